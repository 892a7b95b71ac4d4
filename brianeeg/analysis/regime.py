"""How far activity is from the irregular, asynchronous and balanced state (Duarte et al. 2018)."""

from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from brian2 import Quantity, amp, second

from brianeeg.analysis.inputs import (
    as_signals,
    check_count,
    one_number,
    positive,
    read_spikes,
    without_unit,
)
from brianeeg.analysis.recorded_time import end_of_recording
from brianeeg.common.errors import BrianEEGError, InputError

NO_PYSPIKE = (
    "The three measures of synchrony and their index need PySpike. "
    'Install it with `pip install "brianeeg[synchrony]"`.'
)
_NANOAMP = 1e-9


class Regularity(NamedTuple):
    """Means over cells. Both are 0 for a clock and 1 for a Poisson process.

    Attributes
    ----------
    cv : float
        The SD of the intervals between spikes, over their mean.
    lv : float
        Their local variation, which slow changes of rate leave alone.
    """

    cv: float
    lv: float

    @property
    def distance(self) -> float:
        """The index of the paper's Eq. 6: the mean absolute distance from a Poisson process."""
        return _mean_distance(self, (1.0, 1.0))


class Synchrony(NamedTuple):
    """Means over pairs of cells. Independent Poisson trains give about 0.5, 0.3 and 0.25.

    Attributes
    ----------
    isi_distance, spike_distance : float
        0 for identical trains.
    spike_synchronization : float
        1 for identical trains.
    """

    isi_distance: float
    spike_distance: float
    spike_synchronization: float

    @property
    def distance(self) -> float:
        """The index of the paper's Eq. 6: the mean absolute distance from Poisson trains."""
        return _mean_distance(self, (0.5, 0.3, 0.25))


class Balance(NamedTuple):
    """Means over cells, of the magnitudes of their synaptic currents.

    Attributes
    ----------
    difference : float
        Excitation less inhibition, in A.
    correlation : float
        Between the two, over time.
    """

    difference: float
    correlation: float

    @property
    def distance(self) -> float:
        """The index of the paper's Eq. 6: the mean absolute distance from 0 nA and from 1."""
        return _mean_distance((self.difference / _NANOAMP, self.correlation), (0.0, 1.0))


def regularity(spikes: Any) -> Regularity:
    """Measure how regularly cells fire, from the intervals between their spikes.

    Both measures are means over cells. They are 0 for a clock, and 1 for a Poisson process. Cells
    with fewer than three spikes are left out.

    Parameters
    ----------
    spikes : SpikeMonitor or (indices, times)
        The spikes, in any order. Times without a unit are in s.

    Returns
    -------
    cv : float
        The coefficient of variation: the standard deviation of the intervals over their mean.
    lv : float
        The local variation. It compares each interval with the next, so slow changes of rate do not
        affect it.

    Notes
    -----
    The result is a named tuple. Its attribute ``distance`` is the mean absolute distance of the two
    measures from those of a Poisson process (Duarte et al. 2018, Eq. 6).

    Examples
    --------
    >>> regularity(([0, 0, 0], [1.0, 2.0, 5.0]))
    Regularity(cv=0.5, lv=0.75)
    """
    cells, times = _by_cell(*read_spikes(spikes))
    within = cells[1:] == cells[:-1]
    owners, intervals = cells[1:][within], np.diff(times)[within]
    counts = np.bincount(owners)
    if not (counted := counts >= 2).any():
        return Regularity(np.nan, np.nan)
    if not intervals.all():
        raise InputError("A cell has two spikes at the same time. Remove the duplicates.")
    means = np.bincount(owners, intervals) / np.maximum(counts, 1)
    squares = np.bincount(owners, (intervals - means[owners]) ** 2)
    cv = np.sqrt(squares[counted] / counts[counted]) / means[counted]
    changes = (np.diff(intervals) / (intervals[1:] + intervals[:-1])) ** 2
    local = np.bincount(owners[1:], changes * (owners[1:] == owners[:-1]), len(counts))
    return Regularity(float(cv.mean()), float(np.mean(3 * local[counted] / (counts[counted] - 1))))


def has_pyspike() -> bool:
    """Tell whether `synchrony` can run."""
    return find_spec("pyspike") is not None


def synchrony(
    spikes: Any,
    *,
    start: Quantity | float | None = 0.0,
    stop: Quantity | float | None = None,
    max_cells: int = 100,
) -> Synchrony:
    """Measure how synchronously cells fire, in three ways.

    Each measure is a mean over pairs of cells. Silent cells are left out. This needs PySpike:
    ``pip install "brianeeg[synchrony]"``.

    Parameters
    ----------
    spikes : SpikeMonitor or (indices, times)
        The spikes, in any order. Times without a unit are in s.
    start : Quantity or float, default 0
        The start of the stretch to measure, in s unless it has a unit.
    stop : Quantity, optional
        Its end. By default the time that the monitor's network has reached, or the last spike if
        there is no monitor.
    max_cells : int, default 100
        The most cells to use, evenly spaced. The work grows with the square of this number.

    Returns
    -------
    isi_distance : float
        How much the intervals between spikes differ. It is 0 for identical trains, and about 0.5
        for independent Poisson trains.
    spike_distance : float
        How much the spike times differ. It is 0 for identical trains, and about 0.3 for Poisson
        trains.
    spike_synchronization : float
        The share of spikes that coincide. It is 1 for identical trains, and about 0.25 for Poisson
        trains.

    Notes
    -----
    The result is a named tuple. Its attribute ``distance`` is the mean absolute distance of the
    three measures from those of Poisson trains (Duarte et al. 2018, Eq. 6).
    """
    if not has_pyspike():
        raise BrianEEGError(NO_PYSPIKE)
    import pyspike

    indices, times = read_spikes(spikes)
    begin = 0.0 if start is None else one_number(start, second, "start")
    if stop is None:
        end = end_of_recording(spikes, times, "stop")
    elif (end := positive(stop, second, "stop")) <= begin:
        raise InputError(f"stop must come after start, but they are {end:g} and {begin:g} s.")
    check_count(max_cells, "max_cells", least=2)
    within = (times >= begin) & (times <= end)
    cells, times = _by_cell(indices[within], times[within])
    every = np.split(times, np.flatnonzero(np.diff(cells)) + 1)
    if len(every) < 2 or end <= begin:
        return Synchrony(np.nan, np.nan, np.nan)
    chosen = np.unique(np.linspace(0, len(every) - 1, max_cells).round().astype(int))
    trains = [pyspike.SpikeTrain(every[cell], (begin, end)) for cell in chosen]
    measures = pyspike.isi_distance, pyspike.spike_distance, pyspike.spike_sync
    return Synchrony(*(float(measure(trains)) for measure in measures))


def balance(excitatory: Any, inhibitory: Any) -> Balance:
    """Measure how closely inhibition matches excitation in each cell.

    Only the sizes of the currents count, so inhibition may have either sign. NaN in a current gives
    NaN.

    Parameters
    ----------
    excitatory, inhibitory : Quantity or array, shape (n_cells, n_times)
        The currents, as a ``StateMonitor`` gives them. Plain numbers are taken as amps.

    Returns
    -------
    difference : float
        The mean excitatory current minus the mean inhibitory one, in A.
    correlation : float
        The correlation of the two over time, averaged over cells. A cell with a constant current is
        left out.

    Notes
    -----
    The result is a named tuple. Its attribute ``distance`` is the mean absolute distance from
    perfect balance, which is a difference of 0 nA and a correlation of 1 (Duarte et al. 2018, Eq.
    6).

    Examples
    --------
    >>> from brian2 import nA
    >>> round(balance([[1, 2, 3]] * nA, [[-2, -3, -4]] * nA).distance, 6)
    0.5
    """
    exc, inh = (
        np.atleast_2d(as_signals(without_unit(current, amp, name)))
        for name, current in (("excitatory", excitatory), ("inhibitory", inhibitory))
    )
    if exc.shape != inh.shape or exc.ndim != 2:
        raise InputError(
            f"The currents need one shape (n_cells, n_times), not {exc.shape} and {inh.shape}."
        )
    if not exc.size or not (np.isfinite(exc).all() and np.isfinite(inh).all()):
        return Balance(np.nan, np.nan)
    exc, inh = np.abs(exc), np.abs(inh)
    difference = float(exc.mean() - inh.mean())
    varying = (np.ptp(exc, axis=1) > 0) & (np.ptp(inh, axis=1) > 0)
    if not varying.any():
        return Balance(difference, np.nan)
    exc, inh = _standardised(exc[varying]), _standardised(inh[varying])
    return Balance(difference, float(np.mean(exc * inh)))


def _standardised(rows: np.ndarray) -> np.ndarray:
    rows = rows / rows.max(axis=1, keepdims=True)  # the square of a faded current would underflow
    return (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)


def _by_cell(indices: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort spikes by cell and time, and number the cells that have any from 0."""
    order = np.lexsort((times, indices))
    return np.unique(indices[order], return_inverse=True)[1], times[order].astype(float)


def _mean_distance(measured: tuple[float, ...], ideal: tuple[float, ...]) -> float:
    return float(np.mean(np.abs(np.subtract(measured, ideal))))
