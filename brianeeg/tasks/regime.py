"""How irregular, asynchronous and balanced a circuit is: recorded over the end of a run."""

from dataclasses import dataclass

import numpy as np
from brian2 import BrianObject, Quantity, SpikeMonitor, StateMonitor, ms, second
from numpy.typing import NDArray

from brianeeg.analysis.regime import (
    NO_PYSPIKE,
    Synchrony,
    balance,
    has_pyspike,
    regularity,
    synchrony,
)
from brianeeg.models import Circuit
from brianeeg.tasks.activity import Spikes
from brianeeg.tasks.findings import Findings

_LONGEST_WINDOW = 10.0  # s
_CELLS_FOR_CURRENTS = 1000
_CURRENTS_EVERY = 2 * ms
_SECONDS_OF_ONE_CELL = 1.0


@dataclass(frozen=True)
class Regime:
    """From `start` to `stop` seconds: all spikes, some cells' currents, and one cell in full.

    `currents` is (2, n_cells, n_times), excitation first. `cell` has the rows v, I_exc and I_inh.
    """

    start: float
    stop: float
    spikes: Spikes
    currents: NDArray
    cell: NDArray
    dt: float

    def summarise(self) -> Findings:
        """Return the measures and their indices, the arrays that a result keeps, and notes."""
        spikes = self.spikes.neurons, self.spikes.times
        regular, balanced = regularity(spikes), balance(*self.currents)
        together, notes = Synchrony(np.nan, np.nan, np.nan), [NO_PYSPIKE]
        if has_pyspike():
            together, notes = synchrony(spikes, start=self.start, stop=self.stop), []
        scores = {
            "index_regularity": regular.distance,
            "index_synchrony": together.distance,
            "index_balance": balanced.distance,
            **regular._asdict(),
            **together._asdict(),
            "ei_difference_pa": 1e12 * balanced.difference,
            "ei_correlation": balanced.correlation,
        }
        cell = self.cell[:, -round(_SECONDS_OF_ONE_CELL / self.dt) :]
        arrays: dict[str, NDArray] = {
            "cell_times": self.stop - self.dt * np.arange(cell.shape[1], 0, -1),
            "cell_traces": cell.astype(np.float32),
        }
        return Findings(scores, arrays, notes=notes)


class RegimeRecorder:
    """Records a `Regime` through its `objects`, which must join the run at `late_from`."""

    def __init__(self, circuit: Circuit, earliest: float, stop: float) -> None:
        neurons = circuit.neurons
        self._dt = neurons.clock.dt_
        every = self._dt * max(1, round(float(_CURRENTS_EVERY) / self._dt))
        self._start = self._dt * round(max(earliest, stop - _LONGEST_WINDOW) / self._dt)
        self._stop = stop
        n_cells = len(neurons if circuit.excitatory is None else circuit.excitatory)
        cells = np.unique(np.linspace(0, n_cells - 1, _CELLS_FOR_CURRENTS).astype(int))
        self._spikes = SpikeMonitor(neurons, name="regime_spikes*")
        self._currents = StateMonitor(
            neurons, ["I_exc", "I_inh"], cells, dt=every * second, name="regime_currents*"
        )
        self._cell = StateMonitor(neurons, ["v", "I_exc", "I_inh"], 0, name="regime_cell*")
        self.objects: list[BrianObject] = [self._spikes, self._currents, self._cell]
        self.late_from: Quantity = self._start * second

    def read(self) -> Regime:
        """Collect the recordings after the run."""
        currents = np.array([self._currents.I_exc_, self._currents.I_inh_], dtype=np.float32)
        cell = np.concatenate([self._cell.v_, self._cell.I_exc_, self._cell.I_inh_])
        spikes = Spikes.of(self._spikes)
        return Regime(self._start, self._stop, spikes, currents, cell, self._dt)
