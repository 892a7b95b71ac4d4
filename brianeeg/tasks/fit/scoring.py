"""The errors of a fit beside their baselines, and the signals of its result."""

import numpy as np
from numpy.typing import NDArray

from brianeeg.learning.rls import DivergenceError
from brianeeg.recordings.stretch import Stretch
from brianeeg.tasks.findings import Findings, combine
from brianeeg.tasks.fit.timeline import Timeline
from brianeeg.tasks.fit.training import Training
from brianeeg.tasks.preprocessing import describe_stretch

_DIVERGED_ABOVE = 100  # times the signal's SD


def score(
    training: Training,
    target: NDArray,
    offsets: NDArray,
    stretch: Stretch,
    timeline: Timeline,
    seed: int,
) -> Findings:
    """Score the outputs against `target`, which is the stretch less its `offsets`."""
    errors = _errors_by_channel(training, target, timeline)
    _check_converged(errors)
    signals = {
        "target": stretch.to_raw(stretch.data),
        "model": stretch.to_raw(timeline.to_recording(training.frozen) + offsets),
    }
    continuation = timeline.to_recording(training.frozen, free=True)
    if continuation.size:
        signals["continuation"] = stretch.to_raw(continuation + offsets)
    return combine(
        Findings(
            scores={name: _pooled(name, values) for name, values in errors.items()},
            arrays={"channels": np.array(stretch.channels), "offsets": offsets[:, 0], **errors},
            signals=signals,
            notes=stretch.notes,
        ),
        _activity(training, timeline, seed),
        Findings({}, training.arrays),
        unit=stretch.unit,
        inputs={"eeg": describe_stretch(stretch)},
    )


def _errors_by_channel(
    training: Training, target: NDArray, timeline: Timeline
) -> dict[str, NDArray]:
    every, split = timeline.every, timeline.split
    return {
        "rmse_online": _rms(training.online[::every] - target[::every]),
        "rmse_hold": _rms(target[every:] - target[:-every]),
        "rmse_frozen": _rms(training.frozen[timeline.scored] - target),
        "rmse_fresh_noise": _rms(training.fresh - target),
        "rmse_mean": target.std(axis=0),
        "rmse_heldout": _rms(training.heldout - target[split:]),
        "rmse_heldout_mean": _rms(target[split:] - target[:split].mean(axis=0)),
        "root_sum_squares": np.linalg.norm(training.online - target, axis=0),
    }


def _pooled(name: str, by_channel: NDArray) -> float:
    """Combine the channels' errors into the error over all of their samples."""
    return float(np.linalg.norm(by_channel) if name == "root_sum_squares" else _rms(by_channel))


def _rms(values: NDArray) -> NDArray:
    return np.sqrt(np.mean(np.square(values), axis=0))


def _check_converged(errors: dict[str, NDArray]) -> None:
    """Stop if training did far worse than never learning at all, which no stable fit does."""
    worst = np.max(errors["rmse_online"] / errors["rmse_mean"])
    if not worst < _DIVERGED_ABOVE:  # also if it is NaN
        raise DivergenceError(f"the error in training is {worst:.3g} times the signal's SD")


def _activity(training: Training, timeline: Timeline, seed: int) -> Findings:
    window = timeline.scored.start / 1000, timeline.scored.stop / 1000
    findings = training.activity.summarise(*window, seed)
    if training.activity_in_training:
        scores, _ = training.activity_in_training.measure(*window, seed)
        findings.scores |= {f"training_{name}": value for name, value in scores.items()}
    return findings
