"""Turns what users pass, with or without Brian2's units, into plain numbers."""

import math
from typing import Any

import numpy as np
from brian2 import Unit, have_same_dimensions, is_dimensionless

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
