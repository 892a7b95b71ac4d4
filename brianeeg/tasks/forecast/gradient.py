"""The paper's methods: the gradient rule for observed cells, and STDP for hidden ones.

The EEG reaches this network only through the rule's error. So the scored part is run twice: with
the rule still on, predicting each sample before it learns from it, and free, with the rule off.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from brian2 import Quantity, SpikeMonitor, StateMonitor, ms, mV, pA, pF
from numpy.typing import NDArray
from scipy.signal import lfilter

from brianeeg.common.seeds import child_seed
from brianeeg.engine.simulation import Engine
from brianeeg.learning.gdr import GDRReadout
from brianeeg.models.in_head import CircuitInHead
from brianeeg.stimuli.encoders import baseline_encode, decaying_hold
from brianeeg.stimuli.signals import padded_table
from brianeeg.tasks.activity import Spikes, check_finite
from brianeeg.tasks.forecast import network
from brianeeg.tasks.forecast.forecaster import GradientRule, Plasticity, RuleState, RuleTraining
from brianeeg.tasks.forecast.problem import Forecasts, Problem
from brianeeg.tasks.forecast.readout import Features, fit_readouts

_SCALE = 250 * mV  # so large that tanh can make up for a resting potential and stay nearly linear
_RESTING_STATE = float(65 * mV / _SCALE)
_SWING = float(5 * mV / _SCALE)  # for one SD of EEG
_COURSE_POINTS = 40


@dataclass(frozen=True, kw_only=True)
class RuleOptions:
    """How the rule runs: on the EEG itself, or `on_spikes` made of it. `Forecast` has the rest."""

    on_spikes: bool
    learning_rate: float | None
    read: Literal["rule", "membrane"]
    baseline_alpha: float
    spike_decay: Quantity


@dataclass(frozen=True)
class _Run:
    """One run. Sample k of `output` was made before sample k of the target was seen."""

    output: NDArray
    hidden: NDArray
    corrected_shares: NDArray
    spikes: Spikes
    plasticity: Plasticity
    state: RuleState


def train(
    problem: Problem, options: RuleOptions, n_free: int, engine: Engine
) -> tuple[GradientRule, Forecasts]:
    """Learn from the training part, forecast the rest, and run `n_free` samples without input."""
    target = _target(problem, options)
    run = _run(problem, options, None, target[: problem.series.split], engine, "Learning")
    rule = GradientRule(run.state, _summarise_training(problem, run), run.plasticity)
    if not n_free:
        return rule, apply(problem, rule, options, engine)
    nothing = np.zeros((n_free, target.shape[1]))
    forecasts, free = engine.each(
        lambda: apply(problem, rule, options, engine),
        lambda: _run(problem, options, rule, nothing, engine, "Running free", learn=False),
    )
    return rule, replace(forecasts, free=free.output)


def apply(problem: Problem, rule: GradientRule, options: RuleOptions, engine: Engine) -> Forecasts:
    """Forecast from where training ended, with the rule still on."""
    target, times = _target(problem, options), problem.scored_times
    padded = np.pad(target[times], [(0, 1), (0, 0)])
    run = _run(problem, options, rule, padded, engine, "Forecasting")

    def held(outputs: NDArray) -> NDArray:
        # The rule has no notion of a horizon: its latest output is its forecast for all of them.
        return np.broadcast_to(
            outputs[..., np.newaxis], (*outputs.shape, len(problem.plan.horizons))
        )

    # With every potential at rest, all that is left of the rule is exponential smoothing.
    pairs = zip(run.corrected_shares, target.T, strict=True)
    smoothed = [lfilter([share], [1, share - 1], channel) for share, channel in pairs]
    direct = Features(problem.signal, problem.plan.edges, problem.signal[:, :0])
    hidden = (run.hidden[:-1] - rule.training.hidden_cell_means) * problem.inputs.deviations.mean()
    return Forecasts(
        ahead={
            "": held(run.output[1:]),
            "network_only": held(run.output[1:]),
            "without_network": held(np.transpose(smoothed)[times]),
            "linear": direct.times_weights(times, rule.training.weights_linear),
        },
        spikes=run.spikes,
        hidden_network_only=hidden,
    )


def _target(problem: Problem, options: RuleOptions) -> NDArray:
    if not options.on_spikes:
        return problem.signal
    spikes = baseline_encode(problem.signal, options.baseline_alpha)
    return decaying_hold(problem.signal, spikes, float(options.spike_decay) * problem.series.sfreq)


def _summarise_training(problem: Problem, run: _Run) -> RuleTraining:
    """Follow the error through training, and fit the linear baseline to the same samples."""
    series, plan, deviations = problem.series, problem.plan, problem.inputs.deviations
    errors = ((run.output - problem.signal[: series.split]) * deviations) ** 2
    # The pieces grow, because all that is learnt is learnt early.
    ends = np.unique(np.geomspace(1, len(errors), _COURSE_POINTS).round().astype(int))
    features, no_cells = (
        Features(problem.signal, plan.edges, problem.signal[:, :0]),
        np.zeros(0, int),
    )
    weights = fit_readouts(
        features, no_cells, deviations, plan.slices(series), plan.horizons, plan.column
    )
    return RuleTraining(
        training_rmse=np.sqrt([piece.mean() for piece in np.split(errors, ends[:-1])]),
        training_times=ends / series.sfreq,
        hidden_cell_means=run.hidden.mean(axis=0),
        weights_linear=weights["linear"],
    )


def _usual_rate(circuit: CircuitInHead) -> float:
    """Return the rate at which the cell with most neighbours just corrects its error, at rest."""
    most = circuit.neighbours.sum(axis=0).max()
    return float(len(circuit.positions) / (most + _RESTING_STATE**-2))


def _run(
    problem: Problem,
    options: RuleOptions,
    trained: GradientRule | None,
    target: NDArray,
    engine: Engine,
    label: str,
    *,
    learn: bool = True,
) -> _Run:
    """Run over `target`, from the end of training if there has been one."""
    setup = problem.setup.after(trained.plasticity if trained else None)
    size = _SWING / (_RESTING_STATE * np.sqrt(setup.model.n_neurons))
    # A membrane's share of the norm is never near zero, so there the target swings about rest.
    centre = -1 / np.sqrt(setup.model.n_neurons) if options.read == "membrane" else 0.0
    with engine.simulation(child_seed(setup.seed, "noise"), label) as run:
        circuit = setup.build()
        assert isinstance(circuit, CircuitInHead)
        rate = options.learning_rate or _usual_rate(circuit)
        readout = GDRReadout(
            circuit.neurons,
            target=padded_table(centre + size * target, setup.period),
            dt=setup.period,
            learning_rate=rate,
            scale=_SCALE,
            neighbours=circuit.neighbours,
            observed=circuit.observed,
            feedback=("I_ext", 1 * pF),
            read=options.read,
            learn=(0 * ms, len(target) * setup.period if learn else 0 * ms),
            weights=trained.state.weights if trained else None,
        )
        # The first run writes its own starting values too, so that all runs share one build.
        readout.theta = trained.state.theta if trained else np.zeros(len(readout))
        circuit.neurons.v_[:] = trained.state.last_v if trained else circuit.neurons.v_[:]
        circuit.neurons.u_[:] = trained.state.last_u if trained else circuit.neurons.u_[:]
        outputs = StateMonitor(readout, ["output", "norm", "leverage"], record=True)
        sites = problem.hidden.hidden_cells if problem.hidden else None
        cells = StateMonitor(
            circuit.neurons, "v", record=[0] if sites is None else [0, *sites], clock=readout.clock
        )
        spikes = SpikeMonitor(circuit.neurons)
        links = (circuit.synapses["links"], readout.links)
        snapshots = [network.WeightSnapshots(each, len(target), setup) for each in links]
        monitors = [outputs, cells, spikes, *(each.monitor for each in snapshots)]
        run([circuit, readout, *monitors], len(target) * setup.period)

        check_finite(outputs.output[:], "learning_rate or the weights")
        wiring, (of_links, of_rule) = circuit.wiring, (each.read() for each in snapshots)
        course, onto = of_links / float(pA), wiring.targets < len(readout)
        # For the activation degree, links onto observed cells count with the rule's weights.
        both = course.copy()
        both[:, onto] = of_rule[:, wiring.sources[onto] * len(readout) + wiring.targets[onto]]
        return _Run(
            output=(outputs.output[:].T - centre) / size,
            hidden=(cells.v_[1:] / float(_SCALE) / outputs.norm[0]).T / size,
            corrected_shares=rate * outputs.leverage[:].mean(axis=1),
            spikes=network.spikes_in_samples(spikes, setup),
            plasticity=network.summarise_stdp(
                setup, wiring, course[-1], both, snapshots[0].seconds
            ),
            state=RuleState(
                weights=readout.weights,
                theta=np.array(readout.theta[:]),
                last_v=np.array(circuit.neurons.v_[:]),
                last_u=np.array(circuit.neurons.u_[:]),
            ),
        )
