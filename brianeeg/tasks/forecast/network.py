"""A model's network with the EEG flowing into it."""

from dataclasses import dataclass, replace

import numpy as np
from brian2 import Clock, Quantity, SpikeMonitor, StateMonitor, Synapses, ms, pA
from numpy.typing import NDArray

from brianeeg.common.seeds import child_seed, generator
from brianeeg.engine.simulation import Engine
from brianeeg.models import Circuit, Model
from brianeeg.models.in_head import InHead, PlacedModel
from brianeeg.stimuli.signals import SignalInput
from brianeeg.tasks.activity import Spikes, check_finite
from brianeeg.tasks.forecast.forecaster import Placement, Plasticity
from brianeeg.tasks.forecast.series import Series
from brianeeg.wiring import Wiring, spatial

MOST_STATES = 1500
"""More would cost the readout more time than the network takes."""

_N_SNAPSHOTS = 20
_STATES = ("v", "u")


@dataclass(frozen=True)
class Setup:
    """All that fixes a network: a model and a seed, and for one in a head its places and weights.

    Attributes
    ----------
    learnt : ndarray or None
        Weights in pA that replace the drawn ones.
    """

    model: Model
    seed: int
    sfreq: float
    n_channels: int
    positions: NDArray | None = None
    learnt: NDArray | None = None

    @classmethod
    def of(cls, model: Model, seed: int, series: Series, placement: Placement | None) -> "Setup":
        """Set a network up for the visible channels of `series`, with its weights as drawn."""
        positions = placement.positions if placement else None
        return cls(model, seed, series.sfreq, len(series.channels.visible), positions)

    @property
    def period(self) -> Quantity:
        """The network's time for one sample: whole ms, or whole steps if those are longer."""
        unit = max(self.model.dt, 1 * ms)
        return max(1, round(1 / self.sfreq / float(unit))) * unit

    @property
    def placed(self) -> PlacedModel | None:
        """The model with its cells at `positions`, if it lies in a head."""
        if isinstance(self.model, InHead) and self.positions is not None:
            return PlacedModel(self.model, self.positions, self.n_channels)
        return None

    def after(self, plasticity: Plasticity | None) -> "Setup":
        """Return the same network with the weights that STDP has left, if there was any."""
        return replace(self, learnt=plasticity.link_weights) if plasticity else self

    def frozen(self) -> "Setup":
        """Return the same network without STDP."""
        if not isinstance(self.model, InHead):
            return self
        return replace(self, model=self.model.replace(plastic=False))

    def build(self) -> Circuit:
        """Make the circuit on the current device."""
        if self.placed:
            return self.placed.build(self.seed, self.learnt)
        return self.model.build(self.seed)

    def input_weights(self) -> Quantity:
        """Return the current that one SD of each channel sends into each cell."""
        if self.placed:
            return self.placed.input_weights(self.seed)
        input_channel = np.arange(self.model.n_neurons) % self.n_channels
        sizes = generator(self.seed, "inputs").uniform(-1, 1, (len(input_channel), 1))
        return np.eye(self.n_channels)[input_channel] * sizes * self.model.default_input_current()


@dataclass(frozen=True)
class Response:
    """What a network did.

    Attributes
    ----------
    states : ndarray, shape (samples, states)
        At the end of each sample, less what they were at the start of the run.
    input_channel : ndarray of int
        The channel that drives each state's cell most, or -1.
    spikes : Spikes
        Their times are counted in samples.
    """

    states: NDArray[np.float32]
    input_channel: NDArray
    spikes: Spikes


def respond(setup: Setup, samples: NDArray, gain: float, engine: Engine, label: str) -> Response:
    """Run the network without STDP, and record its membranes once a sample."""
    weights = setup.input_weights()
    with engine.simulation(child_seed(setup.seed, "noise"), label) as run:
        circuit = setup.frozen().build()
        clock = Clock(setup.period, name="sample_clock*")
        names = [name for name in _STATES if name in circuit.neurons.variables]
        cells = generator(setup.seed, "encoders").permutation(len(circuit.neurons))
        cells = np.sort(cells[: MOST_STATES // len(names)])
        monitor = StateMonitor(circuit.neurons, names, record=cells, clock=clock)
        spikes = SpikeMonitor(circuit.neurons)
        signal = SignalInput(circuit.neurons, gain * samples, weights, clock)
        run([circuit, signal, monitor, spikes], (len(samples) + 1) * setup.period)
        states = np.empty((len(samples), len(names), len(cells)), dtype=np.float32)
        for column, name in enumerate(names):
            # Single precision has digits enough once the resting value is gone.
            recorded = monitor.variables[name].get_value()
            np.subtract(recorded[1 : len(samples) + 1], recorded[0], out=states[:, column])
            check_finite(recorded[-1], "input_gain or the weights")
            del recorded
        fired = spikes_in_samples(spikes, setup)
    sizes = np.abs(weights[cells] / pA)
    input_channel = np.where(sizes.any(axis=1), sizes.argmax(axis=1), -1)
    return Response(states.reshape(len(samples), -1), np.tile(input_channel, len(names)), fired)


def run_stdp(setup: Setup, samples: NDArray, gain: float, engine: Engine) -> Plasticity:
    """Let STDP run over `samples`, and return the weights that it leaves, and their course."""
    with engine.simulation(child_seed(setup.seed, "noise"), "STDP") as run:
        circuit = setup.build()
        clock = Clock(setup.period, name="sample_clock*")
        signal = SignalInput(circuit.neurons, gain * samples, setup.input_weights(), clock)
        snapshots = WeightSnapshots(circuit.synapses["links"], len(samples), setup)
        run([circuit, signal, snapshots.monitor], len(samples) * setup.period)
        course = snapshots.read() / float(pA)
    return summarise_stdp(setup, circuit.wiring, course[-1], course, snapshots.seconds)


def summarise_stdp(
    setup: Setup, wiring: Wiring, final: NDArray, course: NDArray, seconds: NDArray
) -> Plasticity:
    """Return what the model keeps of the `final` weights, and the activation along `course`."""
    assert setup.placed
    return Plasticity(
        link_weights=np.asarray(setup.placed.weights_to_keep(wiring, final)),
        activation_degree=spatial.activation_degree(
            wiring.sources, wiring.targets, course, wiring.n_neurons
        ),
        activation_times=seconds,
    )


class WeightSnapshots:
    """Records the weights of some synapses at a few `seconds`, the last at the end of the run."""

    def __init__(self, synapses: Synapses, n_samples: int, setup: Setup) -> None:
        self._synapses = synapses
        every = -(-n_samples // _N_SNAPSHOTS)
        self.seconds = np.append(np.arange(0, n_samples, every), n_samples) / setup.sfreq
        links = np.arange(len(synapses))
        self.monitor = StateMonitor(synapses, "w", record=links, dt=every * setup.period)

    def read(self) -> NDArray:
        """Return the weights in base units, as (snapshots, links)."""
        return np.vstack([self.monitor.w_[:].T, self._synapses.w_[:]])


def spikes_in_samples(monitor: SpikeMonitor, setup: Setup) -> Spikes:
    """Copy the spikes out of a monitor, with their times in samples."""
    spikes = Spikes.of(monitor)
    return Spikes(spikes.neurons, spikes.times / float(setup.period))
