"""The data of a result. Tables and figures read this, and `Result` adds the ways to use it."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from brianeeg.results.folder import Signal


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResultData:
    """The fields that `brianeeg.Result` describes."""

    task: str
    parameters: dict[str, Any]
    seed: int
    backend: str
    versions: dict[str, str]
    unit: str
    scores: dict[str, Any]
    timings: dict[str, float]
    arrays: dict[str, NDArray] = field(default_factory=dict)
    signals: dict[str, Signal] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ancestry: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        scores = {
            name: None if value is None or not math.isfinite(value) else float(value)
            for name, value in self.scores.items()
        }
        object.__setattr__(self, "scores", scores)
        if not self.ancestry or self.ancestry[0].lower() != self.task:
            object.__setattr__(self, "ancestry", [self.task])
