"""A model's network with the EEG flowing into it."""

from dataclasses import dataclass, replace

import numpy as np
from brian2 import Clock, Quantity, SpikeMonitor, StateMonitor, ms, pA
from numpy.typing import NDArray

from brianeeg.common.seeds import child_seed, generator
from brianeeg.engine.simulation import Engine
from brianeeg.models import Circuit, Model
from brianeeg.models.in_head import InHead
from brianeeg.stimuli.signals import SignalInput
from brianeeg.tasks.activity import Spikes, check_finite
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

    @property
    def period(self) -> Quantity:
        """The network's time for one sample: whole ms, or whole steps if those are longer."""
        unit = max(self.model.dt, 1 * ms)
        return max(1, round(1 / self.sfreq / float(unit))) * unit

    def frozen(self) -> "Setup":
        """Return the same network without STDP."""
        if not isinstance(self.model, InHead):
            return self
        return replace(self, model=self.model.replace(plastic=False))

    def build(self) -> Circuit:
        """Make the circuit on the current device."""
        if isinstance(self.model, InHead) and self.positions is not None:
            return self.model._build(self.seed, self.positions, self.n_channels, self.learnt)
        return self.model.build(self.seed)

    def input_weights(self) -> Quantity:
        """Return the current that one SD of each channel sends into each cell."""
        if isinstance(self.model, InHead) and self.positions is not None:
            return self.model._input_weights(self.seed, self.positions, self.n_channels)
        heard = np.arange(self.model.n_neurons) % self.n_channels
        sizes = generator(self.seed, "inputs").uniform(-1, 1, (len(heard), 1))
        return np.eye(self.n_channels)[heard] * sizes * self.model._strong_input()


@dataclass(frozen=True)
class Response:
    """What a network did.

    Attributes
    ----------
    states : ndarray, shape (samples, states)
        At the end of each sample, less what they were at the start of the run.
    heard : ndarray of int
        The channel that each state's cell hears most, or -1.
    spikes : Spikes
        Their times are counted in samples.
    """

    states: NDArray[np.float32]
    heard: NDArray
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
    heard = np.where(sizes.any(axis=1), sizes.argmax(axis=1), -1)
    return Response(states.reshape(len(samples), -1), np.tile(heard, len(names)), fired)


def adapt(
    setup: Setup, samples: NDArray, gain: float, engine: Engine
) -> tuple[Setup, dict[str, NDArray]]:
    """Let STDP run over `samples`, and return the network that it leaves, and its course."""
    with engine.simulation(child_seed(setup.seed, "noise"), "STDP") as run:
        circuit = setup.build()
        clock = Clock(setup.period, name="sample_clock*")
        signal = SignalInput(circuit.neurons, gain * samples, setup.input_weights(), clock)
        watch = WeightWatch(circuit.synapses["links"], len(samples), setup)
        run([circuit, signal, watch.monitor], len(samples) * setup.period)
        course = watch.read() / float(pA)
    return after_learning(setup, circuit.wiring, course[-1]), watch.arrays(circuit.wiring, course)


def after_learning(setup: Setup, wiring: Wiring, weights: NDArray) -> Setup:
    """Return the network with the weights that its model keeps of these."""
    assert isinstance(setup.model, InHead)
    return replace(setup, learnt=setup.model._after_learning(wiring, weights))


class WeightWatch:
    """Takes a few snapshots of the weights of some synapses, the last at the end of the run."""

    def __init__(self, synapses: object, n_samples: int, setup: Setup) -> None:
        self._synapses = synapses
        every = -(-n_samples // _N_SNAPSHOTS)
        self._seconds = np.append(np.arange(0, n_samples, every), n_samples) / setup.sfreq
        links = np.arange(len(synapses))  # type: ignore[arg-type]
        self.monitor = StateMonitor(synapses, "w", record=links, dt=every * setup.period)

    def read(self) -> NDArray:
        """Return the weights in base units, as (snapshots, links)."""
        return np.vstack([self.monitor.w_[:].T, self._synapses.w_[:]])  # type: ignore[attr-defined]

    def arrays(self, wiring: Wiring, course: NDArray) -> dict[str, NDArray]:
        """Return the activation degree at each snapshot, as a result keeps it."""
        degree = spatial.activation_degree(wiring.sources, wiring.targets, course, wiring.n_neurons)
        return {"activation_degree": degree, "activation_times": self._seconds}


def spikes_in_samples(monitor: SpikeMonitor, setup: Setup) -> Spikes:
    """Copy the spikes out of a monitor, with their times in samples."""
    spikes = Spikes.of(monitor)
    return Spikes(spikes.neurons, spikes.times / float(setup.period))
