"""A trained forecaster as plain arrays, and the forecasts that it makes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from brianeeg.tasks.activity import Spikes
from brianeeg.tasks.forecast.network import Setup
from brianeeg.tasks.forecast.plan import Plan
from brianeeg.tasks.forecast.series import Series


@dataclass(frozen=True)
class Job:
    """What a method works on.

    Attributes
    ----------
    signal : ndarray, shape (times, visible channels)
        The EEG less its offsets, in SDs of the training part.
    learnt : dict
        What has been learnt so far, under the names that the result stores. A method adds to it.
    free_samples : int
        How long to run on without input after training.
    """

    series: Series
    plan: Plan
    setup: Setup
    signal: NDArray
    learnt: dict[str, NDArray]
    free_samples: int = 0


@dataclass(frozen=True)
class Forecasts:
    """A method's outputs from the split on, in the units of `Job.signal`.

    Attributes
    ----------
    ahead : dict of str to ndarray, shape (origins, channels, horizons)
        By score: "" for the model itself, "network_only", and so on.
    hidden_network_only : ndarray, shape (times, hidden channels), or None
        For a method that reads hidden channels from cells of their own; in the result's unit.
    free : ndarray, shape (times, channels), or None
        The output when no input comes after training.
    spikes : Spikes
        With times in samples since the split.
    """

    ahead: dict[str, NDArray]
    spikes: Spikes
    hidden_network_only: NDArray | None = None
    free: NDArray | None = None
    notes: list[str] = field(default_factory=list)


def scored_times(series: Series) -> NDArray:
    """List every sample from the split on."""
    return np.arange(series.split, len(series.age))
