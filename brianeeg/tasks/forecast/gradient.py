"""The paper's methods: the gradient rule for observed cells, and STDP for hidden ones.

The EEG reaches this network only through the rule's error. So the scored part is run twice: with
the rule still on, predicting each sample before it learns from it, and free, with the rule off.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from brian2 import SpikeMonitor, StateMonitor, ms, mV, pA, pF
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
from brianeeg.tasks.forecast.readout import Features, fit_readouts
from brianeeg.tasks.forecast.trained import Forecasts, Job, scored_times
from brianeeg.wiring import Wiring

if TYPE_CHECKING:
    from brianeeg.tasks.forecast.task import Forecast

_SCALE = 250 * mV  # so large that tanh can make up for a resting potential and stay nearly linear
_RESTING_STATE = float(65 * mV / _SCALE)
_SWING = float(5 * mV / _SCALE)  # for one SD of EEG
_COURSE_POINTS = 40


@dataclass(frozen=True)
class _Run:
    """One run. Sample k of `output` was made before sample k of the target was seen."""

    output: NDArray
    hidden: NDArray
    corrected_shares: NDArray
    spikes: Spikes
    wiring: Wiring
    link_weights: NDArray
    activation: dict[str, NDArray]
    ending: dict[str, NDArray]


def train(task: "Forecast", job: Job, engine: Engine) -> Forecasts:
    """Learn from the training part, and forecast the rest."""
    series, learnt = job.series, job.learnt
    target = _target(task, job)
    training = _run(task, job, target[: series.split], engine, "Learning")
    setup = network.after_learning(job.setup, training.wiring, training.link_weights)
    learnt.update(training.ending, **training.activation, link_weights=np.asarray(setup.learnt))
    learnt["hidden_cell_means"] = training.hidden.mean(axis=0)
    job = replace(job, setup=setup)

    errors = ((training.output - job.signal[: series.split]) * learnt["deviations"]) ** 2
    # The pieces grow, because all that is learnt is learnt early.
    ends = np.unique(np.geomspace(1, len(errors), _COURSE_POINTS).round().astype(int))
    learnt["training_rmse"] = np.sqrt([piece.mean() for piece in np.split(errors, ends[:-1])])
    learnt["training_times"] = ends / series.sfreq
    features = Features(job.signal, job.plan.edges, job.signal[:, :0])
    slices, nobody = job.plan.slices(series), np.zeros(0, dtype=int)
    weights = fit_readouts(
        features, nobody, learnt["deviations"], slices, job.plan.horizons, job.plan.column
    )
    learnt["weights_linear"] = weights["linear"]

    if not job.free_samples:
        return _online(task, job, target, engine)
    nothing = np.zeros((job.free_samples, target.shape[1]))
    forecasts, free = engine.each(
        lambda: _online(task, job, target, engine),
        lambda: _run(task, job, nothing, engine, "Running free", learn=False),
    )
    return replace(forecasts, free=free.output)


def apply(task: "Forecast", job: Job, engine: Engine) -> Forecasts:
    """Forecast from where training ended, with the rule still on."""
    return _online(task, job, _target(task, job), engine)


def _target(task: "Forecast", job: Job) -> NDArray:
    if task.method == "gdr":
        return job.signal
    spikes = baseline_encode(job.signal, task.baseline_alpha)
    return decaying_hold(job.signal, spikes, float(task.spike_decay) * job.series.sfreq)


def _online(task: "Forecast", job: Job, target: NDArray, engine: Engine) -> Forecasts:
    learnt, times = job.learnt, scored_times(job.series)
    run = _run(task, job, np.pad(target[times], [(0, 1), (0, 0)]), engine, "Forecasting")

    def held(outputs: NDArray) -> NDArray:
        # The rule has no notion of a horizon: its latest output is its forecast for all of them.
        return np.broadcast_to(outputs[..., np.newaxis], (*outputs.shape, len(job.plan.horizons)))

    # With every potential at rest, all that is left of the rule is exponential smoothing.
    pairs = zip(run.corrected_shares, target.T, strict=True)
    smoothed = [lfilter([share], [1, share - 1], channel) for share, channel in pairs]
    direct = Features(job.signal, job.plan.edges, job.signal[:, :0])
    hidden = (run.hidden[:-1] - learnt["hidden_cell_means"]) * learnt["deviations"].mean()
    return Forecasts(
        ahead={
            "": held(run.output[1:]),
            "network_only": held(run.output[1:]),
            "without_network": held(np.transpose(smoothed)[times]),
            "linear": direct.times_weights(times, learnt["weights_linear"]),
        },
        spikes=run.spikes,
        hidden_network_only=hidden,
    )


def _usual_rate(circuit: CircuitInHead) -> float:
    """Return the rate at which the cell with most neighbours just corrects its error, at rest."""
    most = circuit.neighbours.sum(axis=0).max()
    return float(len(circuit.positions) / (most + _RESTING_STATE**-2))


def _run(
    task: "Forecast", job: Job, target: NDArray, engine: Engine, label: str, *, learn: bool = True
) -> _Run:
    """Run over `target`, from the end of training if there has been one."""
    setup, learnt = job.setup, job.learnt
    size = _SWING / (_RESTING_STATE * np.sqrt(setup.model.n_neurons))
    # A membrane's share of the norm is never near zero, so there the target swings about rest.
    centre = -1 / np.sqrt(setup.model.n_neurons) if task.read == "membrane" else 0.0
    with engine.simulation(child_seed(setup.seed, "noise"), label) as run:
        circuit = setup.build()
        assert isinstance(circuit, CircuitInHead)
        readout = GDRReadout(
            circuit.neurons,
            target=padded_table(centre + size * target, setup.period),
            dt=setup.period,
            learning_rate=(rate := task.learning_rate or _usual_rate(circuit)),
            scale=_SCALE,
            neighbours=circuit.neighbours,
            observed=circuit.observed,
            feedback=("I_ext", 1 * pF),
            read=task.read,
            learn=(0 * ms, len(target) * setup.period if learn else 0 * ms),
            weights=learnt.get("weights"),
        )
        readout.theta = learnt.get("theta", np.zeros(len(readout)))
        for name in ("v", "u"):
            state = getattr(circuit.neurons, f"{name}_")
            state[:] = learnt.get(f"last_{name}", state[:])
        outputs = StateMonitor(readout, ["output", "norm", "leverage"], record=True)
        sites = learnt.get("hidden_cells", np.zeros(0, dtype=int))
        cells = StateMonitor(circuit.neurons, "v", record=[0, *sites], clock=readout.clock)
        spikes = SpikeMonitor(circuit.neurons)
        links = (circuit.synapses["links"], readout.links)
        watches = [network.WeightWatch(each, len(target), setup) for each in links]
        monitors = [outputs, cells, spikes, *(watch.monitor for watch in watches)]
        run([circuit, readout, *monitors], len(target) * setup.period)

        check_finite(outputs.output[:], "learning_rate or the weights")
        wiring, (of_links, of_rule) = circuit.wiring, (watch.read() for watch in watches)
        course, onto = of_links / float(pA), wiring.targets < len(readout)
        both = course.copy()
        both[:, onto] = of_rule[:, wiring.sources[onto] * len(readout) + wiring.targets[onto]]
        return _Run(
            output=(outputs.output[:].T - centre) / size,
            hidden=(cells.v_[1:] / float(_SCALE) / outputs.norm[0]).T / size,
            corrected_shares=rate * outputs.leverage[:].mean(axis=1),
            spikes=network.spikes_in_samples(spikes, setup),
            wiring=wiring,
            link_weights=course[-1],
            activation=watches[0].arrays(wiring, both),
            ending={
                "weights": readout.weights,
                "theta": np.array(readout.theta[:]),
                "last_v": np.array(circuit.neurons.v_[:]),
                "last_u": np.array(circuit.neurons.u_[:]),
            },
        )
