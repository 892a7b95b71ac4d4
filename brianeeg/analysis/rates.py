"""Firing rates of groups of neurons, in sliding windows."""

from typing import Any

import numpy as np
from brian2 import Quantity, ms, second
from numpy.typing import ArrayLike

from brianeeg.analysis.inputs import as_array, positive, read_spikes
from brianeeg.analysis.recorded_time import end_of_recording
from brianeeg.common.errors import InputError

_CHUNK = 1 << 18  # spikes handled at once, which bounds the temporary arrays
_SLACK = 1e-9  # s; far below any time step, far above the rounding of a float64 time


def module_rates(
    spikes: Any,
    modules: ArrayLike,
    *,
    duration: Quantity | float | None = None,
    window: Quantity | float = 50 * ms,
    step: Quantity | float = 20 * ms,
) -> tuple[np.ndarray, np.ndarray]:
    """Compute the mean firing rate of each module (a group of neurons) in sliding windows.

    Window k holds the spikes with ``k * step <= t < k * step + window``. Only windows that end
    within the duration are returned. Times without a unit are taken as seconds.

    Parameters
    ----------
    spikes : SpikeMonitor or (indices, times)
        The spikes, in any order.
    modules : array of int, shape (n_neurons,)
        Each neuron's module, counted from 0. A neuron with -1 is left out.
    duration : Quantity, optional
        The end of the recording. By default the time that the monitor's network has reached, or the
        last spike if there is no monitor.
    window : Quantity, default 50 ms
        The width of a window.
    step : Quantity, default 20 ms
        The time from one window to the next.

    Returns
    -------
    times : ndarray, shape (n_windows,)
        The centres of the windows, in s.
    rates : ndarray, shape (n_modules, n_windows)
        Spikes per neuron and second, in Hz. NaN for a module number that no neuron has.

    Examples
    --------
    >>> spikes = [0, 1, 2, 0], [5, 30, 45, 50] * ms
    >>> times, rates = module_rates(spikes, modules=[0, 0, 1], duration=90 * ms)
    >>> rates.round().tolist()
    [[20.0, 20.0, 10.0], [20.0, 20.0, 20.0]]
    """
    width, stride = positive(window, second, "window"), positive(step, second, "step")
    indices, times = read_spikes(spikes)
    if duration is None:
        end = end_of_recording(spikes, times, "duration")
    else:
        end = positive(duration, second, "duration")
    module_of = _read_modules(modules, indices)
    sizes = np.bincount(module_of[module_of >= 0])
    n_windows = max(int(np.floor((end + _SLACK - width) / stride)) + 1, 0)

    # A spike raises the count at the first window that holds it, and lowers it after the last.
    changes = np.zeros((len(sizes), n_windows + 1), dtype=np.int64)
    # A spike on an edge belongs to the later window, even if rounding has put it just before.
    stretch = 1 + float(np.finfo(times.dtype).eps) if times.dtype.kind == "f" else 1.0
    for start in range(0, len(times), _CHUNK):
        module = module_of[indices[start : start + _CHUNK]]
        counted = module >= 0
        t = times[start : start + _CHUNK][counted].astype(float) * stretch + _SLACK
        row_starts = module[counted] * (n_windows + 1)
        for edge, change in ((t - width, 1), (t, -1)):
            column = np.clip(np.floor(edge / stride) + 1, 0, n_windows).astype(np.intp)
            np.add.at(changes.reshape(-1), row_starts + column, change)

    neuron_seconds = np.where(sizes > 0, sizes * width, np.nan)
    rates = changes[:, :-1].cumsum(axis=1) / neuron_seconds[:, None]
    return np.arange(n_windows) * stride + width / 2, rates


def _read_modules(modules: ArrayLike, indices: np.ndarray) -> np.ndarray:
    module_of = as_array(modules)
    if module_of.ndim != 1 or module_of.dtype.kind not in "iu" or (module_of < -1).any():
        raise InputError("modules needs one integer per neuron: its module from 0 up, or -1.")
    if len(indices) and not 0 <= indices.min() <= indices.max() < len(module_of):
        raise InputError(
            f"modules lists {len(module_of)} neurons, but the spikes come from neurons "
            f"{indices.min()} to {indices.max()}. List every neuron, with -1 to leave one out."
        )
    return module_of.astype(np.intp)
