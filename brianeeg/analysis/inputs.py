"""Turns what users pass, with or without Brian2's units, into plain numbers."""

import math
from typing import Any

import numpy as np
from brian2 import Unit, have_same_dimensions, is_dimensionless, second

from brianeeg.common.errors import InputError


def without_unit(values: Any, unit: Unit, name: str) -> np.ndarray:
    """Return `values` in `unit`, an SI unit that plain numbers are taken to be in already."""
    if not (is_dimensionless(values) or have_same_dimensions(values, unit)):
        raise InputError(f"{name} has the wrong unit: it must be convertible to {unit}.")
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be numeric, with a Brian2 unit or as plain {unit}.")
    return array


def positive(value: Any, unit: Unit, name: str) -> float:
    """Return one finite value above zero, in `unit`."""
    array = without_unit(value, unit, name)
    if array.ndim != 0 or not 0 < array < math.inf:
        raise InputError(f"{name} must be one finite value above zero, but is {value!r}.")
    return float(array)


def as_signals(signals: Any) -> np.ndarray:
    """Return real numbers with time along the last axis."""
    try:
        array = np.asarray(signals)
    except ValueError:
        raise InputError("signals must all have the same length.") from None
    if array.ndim == 0 or array.dtype.kind not in "biuf":
        raise InputError("signals must be an array of real numbers, with one row per signal.")
    return array.astype(float, copy=False)


def read_spikes(spikes: Any) -> tuple[np.ndarray, np.ndarray, float]:
    """Return indices, times in s, and the latest time known to have been recorded."""
    end = 0.0
    if hasattr(spikes, "num_spikes"):
        if not spikes.record:
            raise InputError("The SpikeMonitor kept no spike times. Create it with record=True.")
        end = float(spikes.clock.t_[:])
        spikes = spikes.i, spikes.t
    try:
        indices, times = spikes
    except (TypeError, ValueError):
        raise InputError("spikes must be a SpikeMonitor or a pair (indices, times).") from None
    indices, times = np.asarray(indices), without_unit(times, second, "The spike times")
    if indices.ndim != 1 or indices.shape != times.shape:
        raise InputError(
            f"spikes needs one time for each index, but their shapes are {indices.shape} and "
            f"{times.shape}."
        )
    if len(times) == 0:
        return indices.astype(np.intp), times, end
    if indices.dtype.kind not in "iu":
        raise InputError("The neuron indices must be integers. The order is (indices, times).")
    if not np.isfinite([times.min(), times.max()]).all():
        raise InputError("Some spike times are NaN or infinite. Remove those spikes.")
    return indices, times, max(end, float(times.max()))
