"""What a method of forecasting is given, and the forecasts that it hands back."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from brianeeg.tasks.activity import Spikes
from brianeeg.tasks.forecast.forecaster import HiddenElectrodes, Inputs
from brianeeg.tasks.forecast.network import Setup
from brianeeg.tasks.forecast.plan import Plan
from brianeeg.tasks.forecast.series import Series


@dataclass(frozen=True)
class Problem:
    """The EEG, the samples to forecast, and the network to do it with."""

    series: Series
    plan: Plan
    setup: Setup
    inputs: Inputs
    hidden: HiddenElectrodes | None

    @cached_property
    def signal(self) -> NDArray:
        """The EEG less its offsets, in SDs of the training part: (times, visible channels)."""
        return self.inputs.standardise(self.series.seen)

    @property
    def scored_times(self) -> NDArray:
        """Every sample from the split on."""
        return np.arange(self.series.split, len(self.series.age))


def learn_inputs(series: Series, plan: Plan) -> Inputs:
    """Take the channels' means and SDs from the training part."""
    training = series.seen[: series.split]
    deviations = training.std(axis=0)
    return Inputs(
        visible=np.array(series.channels.visible),
        hidden=np.array(series.channels.hidden, dtype=str),
        offsets=training.mean(axis=0),
        deviations=np.where(deviations > 0, deviations, 1.0),
        horizons=plan.horizons,
        lag_edges=plan.edges,
    )


@dataclass(frozen=True)
class Forecasts:
    """A method's outputs from the split on, in the units of `Problem.signal`.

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
