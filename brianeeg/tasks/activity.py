"""What a circuit did during a run: recorded, scored, and packed for a result."""

from dataclasses import dataclass

import numpy as np
from brian2 import BrianObject, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms, second
from numpy.typing import NDArray

from brianeeg import analysis
from brianeeg.common.errors import BrianEEGError, warn
from brianeeg.common.seeds import child_seed
from brianeeg.models import Circuit
from brianeeg.tasks.findings import Findings
from brianeeg.wiring import Wiring

SILENT_BELOW_HZ = 0.1
RUNAWAY_ABOVE_HZ = 70.0
_ADJACENCY_PIXELS = 400


@dataclass(frozen=True)
class Spikes:
    """Each spike's cell, and its time in seconds since the simulation began."""

    neurons: NDArray[np.int32]
    times: NDArray[np.float64]

    @classmethod
    def of(cls, monitor: SpikeMonitor) -> "Spikes":
        """Copy the spikes out of a monitor."""
        return cls(np.array(monitor.i[:], dtype=np.int32), np.array(monitor.t_[:]))


@dataclass(frozen=True)
class Activity:
    """A run's spikes, and the potentials in volts summed over each kind of cell every ms."""

    spikes: Spikes
    summed_voltage: NDArray
    wiring: Wiring
    n_excitatory: int | None

    def measure(
        self, start: float, stop: float, seed: int
    ) -> tuple[dict[str, float], dict[str, NDArray]]:
        """Return rates and complexity from `start` to `stop` seconds, and the module rates."""
        within = (self.spikes.times >= start) & (self.spikes.times < stop)
        neurons, times = self.spikes.neurons[within], self.spikes.times[within] - start
        rates = np.bincount(neurons, minlength=self.wiring.n_neurons) / (stop - start)
        centres, module_rates = analysis.module_rates(
            (neurons, times * second), self.wiring.modules, duration=(stop - start) * second
        )
        scores = rate_scores(rates, self.n_excitatory)
        scores["complexity"] = analysis.complexity(module_rates)
        scores["complexity_surrogate"] = analysis.complexity_surrogate(
            module_rates, seed=child_seed(seed, "surrogates")
        )
        return scores, {"module_rates": module_rates, "module_rate_times": centres + start}

    def summarise(self, start: float, stop: float, seed: int) -> Findings:
        """Return the scores, all arrays that a result keeps, and any warning about the rate."""
        scores, arrays = self.measure(start, stop, seed)
        arrays |= {
            "window": np.array([start, stop]),
            "spike_neurons": self.spikes.neurons,
            "spike_times": self.spikes.times,
            "modules": self.wiring.modules,
            "summed_voltage": self.summed_voltage.astype(np.float32),
            "adjacency": _adjacency_picture(self.wiring),
        }
        return Findings(scores, arrays, notes=rate_flags(scores["rate_hz"]))


class ActivityRecorder:
    """Records an `Activity` through its `objects`, and keeps no trace of any single cell."""

    def __init__(self, circuit: Circuit) -> None:
        cells = np.arange(len(circuit.neurons))
        self._circuit = circuit
        self._n_excitatory = len(circuit.excitatory) if circuit.excitatory is not None else None
        kinds = (cells >= (self._n_excitatory or len(cells))).astype(int)
        totals = NeuronGroup(kinds[-1] + 1, "total : volt", dt=1 * ms, name="summed_voltage*")
        summing = Synapses(
            circuit.neurons, totals, "total_post = v_pre : volt (summed)", clock=totals.clock
        )
        summing.connect(i=cells, j=kinds)
        self._voltage = StateMonitor(totals, "total", record=True, when="end")
        self.spikes = SpikeMonitor(circuit.neurons)
        self.objects: list[BrianObject] = [totals, summing, self._voltage, self.spikes]

    def read(self) -> Activity:
        """Collect the recordings after the run."""
        voltage = np.array(self._voltage.total_[:])
        check_finite(voltage)
        return Activity(Spikes.of(self.spikes), voltage, self._circuit.wiring, self._n_excitatory)


def check_finite(values: NDArray, causes: str = "the weights, drive or feedback") -> None:
    """Stop if the integration has blown up, and name the `causes` to lower."""
    if not np.isfinite(values).all():
        raise BrianEEGError(
            f"The network's state stopped being finite. Use a smaller dt, or lower {causes}."
        )


def _adjacency_picture(wiring: Wiring) -> NDArray[np.float32]:
    """Average the weights over square blocks of cells, sources down and targets across."""
    cells_per_pixel = -(-wiring.n_neurons // _ADJACENCY_PIXELS)
    side = -(-wiring.n_neurons // cells_per_pixel)
    pixels = wiring.sources // cells_per_pixel * side + wiring.targets // cells_per_pixel
    sums = np.bincount(pixels, wiring.weights, minlength=side**2).reshape(side, side)
    return (sums / cells_per_pixel**2).astype(np.float32)


def rate_scores(rates: NDArray, n_excitatory: int | None) -> dict[str, float]:
    """Average the cells' rates by kind, or over all of them in a model without Dale's law."""
    scores = {"rate_hz": rates[:n_excitatory].mean()}
    if n_excitatory:
        scores["rate_inhibitory_hz"] = rates[n_excitatory:].mean()
    return scores


def rate_flags(rate_hz: float, causes: str = "its drive or weights") -> list[str]:
    """Warn of a silent or runaway network, and return the warning as a note."""
    if SILENT_BELOW_HZ <= rate_hz <= RUNAWAY_ABOVE_HZ:
        return []
    state, change = ("is silent", "Raise") if rate_hz < SILENT_BELOW_HZ else ("ran away", "Lower")
    flag = f"The network {state}: its cells fire at {rate_hz:.3g} Hz. {change} {causes}."
    warn(flag)
    return [flag]
