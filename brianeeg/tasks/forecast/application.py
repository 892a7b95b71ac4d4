"""Prepare another recording for a trained forecaster."""

from dataclasses import replace
from typing import Any

import numpy as np

from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.recordings.read import as_read
from brianeeg.recordings.wording import listed
from brianeeg.results import Result
from brianeeg.tasks.forecast.channels import match_channels
from brianeeg.tasks.forecast.forecaster import Inputs
from brianeeg.tasks.forecast.plan import SETTLE_SECONDS, Plan
from brianeeg.tasks.forecast.series import Series, load_series
from brianeeg.tasks.preprocessing import Preprocessing

_OFFSET_BEYOND = 5.0  # SDs of training


def read_like_training(
    eeg: Any,
    trained: Result,
    inputs: Inputs,
    *,
    start: float | None,
    duration: float | None,
    preprocessing: Preprocessing,
) -> tuple[Series, Plan]:
    """Read the trained model's channels at its rate. All but the first second is to be scored."""
    opened, reading = as_read(eeg)
    series = load_series(
        opened,
        reading,
        match_channels(reading, inputs.visible.tolist(), inputs.hidden.tolist()),
        start=start,
        duration=duration,
        preprocessing=preprocessing,
        sfreq=trained.parameters["eeg"]["sfreq"],
        training_share=0,
    )
    if series.unit != trained.unit:
        raise InputError(
            f"The model was trained on data in {trained.unit}, and this recording is in "
            f"{series.unit}. Say what its numbers are with {option('read.unit')}."
        )
    series = replace(series, split=min(round(SETTLE_SECONDS * series.sfreq), len(series.age)))
    plan = Plan(trained.parameters["eeg"]["horizon_samples"], inputs.horizons, inputs.lag_edges)
    plan.require(series)
    return series, plan


def adapt_inputs(inputs: Inputs, series: Series) -> tuple[Inputs, list[str]]:
    """Take this recording's names for the channels, and its offsets where they lie far off."""
    visible = np.array(series.channels.visible)
    early = series.seen[: series.split].mean(axis=0)
    shifted = np.abs(early - inputs.offsets) > _OFFSET_BEYOND * inputs.deviations
    notes = []
    if shifted.any():
        notes.append(f"Took new offsets from the first second for {listed(visible[shifted])}.")
    hidden = np.array(series.channels.hidden, dtype=str)
    offsets = np.where(shifted, early, inputs.offsets)
    return replace(inputs, visible=visible, hidden=hidden, offsets=offsets), notes
