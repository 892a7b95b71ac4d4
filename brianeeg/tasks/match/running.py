"""Run the columns of a thalamocortical network, and keep their dipoles and how they fired."""

from dataclasses import dataclass

import numpy as np
from brian2 import SpikeMonitor, second
from numpy.typing import NDArray

from brianeeg.common.seeds import child_seed
from brianeeg.engine.simulation import Engine
from brianeeg.models.thalamocortical import ThalamocorticalNetwork
from brianeeg.models.thalamocortical.column import POPULATIONS

SETTLE_SECONDS = 2.0
_SECONDS_OF_SPIKES = 10.0


@dataclass(frozen=True)
class ColumnRun:
    """What the columns did once they had settled.

    Attributes
    ----------
    moments : ndarray, shape (n_columns, n_times)
        In A m, before the gains, and without their means.
    rates, irregularity : ndarray, shape (n_columns, 4)
        Of the pyramidal, relay, inhibitory and reticular cells: the mean rate in Hz, and the mean
        coefficient of variation of the intervals between a cell's spikes.
    spike_neurons, spike_times : ndarray
        The spikes of the last 10 s, from which `rates` and `irregularity` come. Times are in s
        from the first sample of the `moments`.
    """

    moments: NDArray[np.float64]
    rates: NDArray[np.float64]
    irregularity: NDArray[np.float64]
    spike_neurons: NDArray[np.int32]
    spike_times: NDArray[np.float64]


def run_columns(
    model: ThalamocorticalNetwork,
    duration: float,
    sfreq: float,
    seed: int,
    engine: Engine,
    label: str = "Simulating",
) -> ColumnRun:
    """Let the network settle, then record `duration` s of it at `sfreq` Hz."""
    first, n_times = round(SETTLE_SECONDS * sfreq), round(duration * sfreq)
    end, watched = (first + n_times) / sfreq, min(duration, _SECONDS_OF_SPIKES)
    with engine.simulation(child_seed(seed, "noise"), label) as run:
        circuit = model.build(seed)
        monitor, spikes = model.monitor(circuit, sfreq), SpikeMonitor(circuit.neurons)
        run([circuit, monitor], end * second, late=[spikes], late_from=(end - watched) * second)
        moments = np.array(monitor.moments)[:, first : first + n_times]
        neurons, times = np.array(spikes.i[:], np.int32), spikes.t_[:] - first / sfreq

    rates = np.bincount(neurons, minlength=model.n_neurons) / watched
    variations = _interval_variations(neurons, times, model.n_neurons)
    columns = range(len(model.columns))
    groups = [[model.cells(name, column) for name in POPULATIONS] for column in columns]
    return ColumnRun(
        moments=moments - moments.mean(axis=1, keepdims=True),
        rates=np.array([[rates[cells].mean() for cells in row] for row in groups]),
        irregularity=np.array(
            [[_known_mean(variations[cells]) for cells in row] for row in groups]
        ),
        spike_neurons=neurons,
        spike_times=times,
    )


def _interval_variations(neurons: NDArray, times: NDArray, n_neurons: int) -> NDArray:
    """Return the SD of each cell's intervals over their mean, or NaN if it has under three."""
    order = np.argsort(neurons, kind="stable")
    same_cell = np.diff(neurons[order]) == 0
    owners, intervals = neurons[order][1:][same_cell], np.diff(times[order])[same_cell]
    count, total, squares = (np.bincount(owners, intervals**k, n_neurons) for k in range(3))
    total = np.where(count >= 3, total, np.nan)
    return np.sqrt(np.maximum(count * squares / total**2 - 1, 0))


def _known_mean(values: NDArray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
