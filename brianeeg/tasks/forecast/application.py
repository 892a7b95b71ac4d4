"""A trained forecaster at work on another recording."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from brianeeg.common.errors import InputError
from brianeeg.common.progress import say
from brianeeg.engine.simulation import Engine
from brianeeg.recordings.read import as_read
from brianeeg.recordings.wording import listed
from brianeeg.results import Result
from brianeeg.tasks.base import Findings
from brianeeg.tasks.forecast import gradient, reservoir
from brianeeg.tasks.forecast.channels import match_channels
from brianeeg.tasks.forecast.network import Setup
from brianeeg.tasks.forecast.plan import SETTLE_SECONDS, Plan
from brianeeg.tasks.forecast.series import load_series
from brianeeg.tasks.forecast.task import Forecast
from brianeeg.tasks.forecast.trained import Job

_OFFSET_BEYOND = 5.0  # SDs of training
_SCORED = ("rmse", "curve", "interval", "scored", "rates", "spike")  # arrays that were not learnt


class Apply(Forecast):
    """What `Forecast.apply` runs. Its result is that of a forecast, and can be applied in turn."""

    trained: Any = Field(exclude=True)

    @classmethod
    def of(cls, result: Result, eeg: Any) -> "Apply":
        """Take the parameters from `result`."""
        Forecast._check_result(result, "applied")
        known = Forecast.model_fields.keys() - {"eeg", "head", "start", "duration"}
        values = {name: value for name, value in result.parameters.items() if name in known}
        return cls(eeg=eeg, trained=result, **values)

    def run(self, seed: int = 0, *, backend: str = "cpp") -> Result:
        """Do the work."""
        return replace(super().run(seed, backend=backend), task="forecast")

    def _run(self, seed: int, engine: Engine) -> Findings:
        before = self.trained.parameters
        learnt = {k: v for k, v in self.trained.arrays.items() if not k.startswith(_SCORED)}
        eeg, reading = as_read(self.eeg)
        channels = match_channels(reading, learnt["visible"].tolist(), learnt["hidden"].tolist())
        series = load_series(
            eeg,
            reading,
            channels,
            start=None if self.start is None else float(self.start),
            duration=None if self.duration is None else float(self.duration),
            preprocessing=self.preprocessing,
            sfreq=before["eeg"]["sfreq"],
            training_share=0,
        )
        if series.unit != self.trained.unit:
            raise InputError(
                f"The model was trained on data in {self.trained.unit}, and this recording is in "
                f"{series.unit}. Say what its numbers are with --unit."
            )
        series = replace(series, split=min(round(SETTLE_SECONDS * series.sfreq), len(series.age)))
        plan = Plan(before["eeg"]["horizon_samples"], learnt["horizons"], learnt["lag_edges"])
        plan.require(series)
        self._check_size(series)

        notes = list(series.notes)
        early = series.seen[: series.split].mean(axis=0)
        shifted = np.abs(early - learnt["offsets"]) > _OFFSET_BEYOND * learnt["deviations"]
        if shifted.any():
            learnt["offsets"] = np.where(shifted, early, learnt["offsets"])
            names = listed(np.array(channels.visible)[shifted])
            notes.append(f"Took new offsets from the first second for {names}.")
        for note in notes:
            say(note)
        learnt["visible"] = np.array(channels.visible)
        learnt["hidden"] = np.array(channels.hidden, dtype=str)
        places, weights = learnt.get("positions"), learnt.get("link_weights")
        setup = Setup(self.model, seed, series.sfreq, len(channels.visible), places, weights)
        signal = (series.seen - learnt["offsets"]) / learnt["deviations"]
        job = Job(series, plan, setup, signal, learnt)
        findings = self._work(job, engine, (reservoir.apply, gradient.apply))
        findings.notes[:0] = notes
        findings.inputs["head"] = before["head"]
        findings.inputs["trained_on"] = before.get("trained_on", before["eeg"])
        return findings
