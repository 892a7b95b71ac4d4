"""Which samples are learnt from, tuned on and scored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.tasks.forecast.readout import lag_edges
from brianeeg.tasks.forecast.series import Series

LONGEST_LAG_SECONDS = 0.25
SETTLE_SECONDS = 1.0
_CURVE_SECONDS = (0.05, 0.1, 0.2)
_TUNING_SHARE = 0.25
_FEWEST_TO_LEARN = 100
_FEWEST_TO_SCORE = 20


def in_samples(seconds: float, sfreq: float) -> int:
    """Round a time to whole samples, and at least one."""
    return max(1, round(round(seconds * sfreq, 6)))


@dataclass(frozen=True)
class Plan:
    """Times in working samples.

    Attributes
    ----------
    horizon : int
        The one that is scored.
    horizons : ndarray of int
        All that are fitted, in rising order: 0, which hidden channels need, 1, and some more.
    edges : ndarray of int
        Of the bins of lags.
    """

    horizon: int
    horizons: NDArray
    edges: NDArray

    @classmethod
    def of(cls, series: Series, seconds: float | None) -> "Plan":
        """Choose lags and horizons that the pieces of the training part have room for."""
        horizon = 1 if seconds is None else in_samples(seconds, series.sfreq)
        room = max(1, series.typical_length // 6)
        n_lags = max(1, min(int(LONGEST_LAG_SECONDS * series.sfreq + 1e-6), room))
        curve = [in_samples(each, series.sfreq) for each in _CURVE_SECONDS]
        horizons = np.unique([0, 1, horizon, *(each for each in curve if each <= room)])
        plan = cls(horizon, horizons, lag_edges(n_lags, series.seen.shape[1]))
        earlier, later = plan.slices(series)
        plan.require(series, len(earlier) >= _FEWEST_TO_LEARN and len(later) >= _FEWEST_TO_SCORE)
        return plan

    @property
    def column(self) -> int:
        """The place of the scored horizon among all."""
        return int(np.searchsorted(self.horizons, self.horizon))

    def slices(self, series: Series) -> tuple[NDArray, NDArray]:
        """Return the samples to forecast from in training: to fit, and then to judge penalties."""
        settled = min(round(SETTLE_SECONDS * series.sfreq), series.split // 10)
        longest = int(self.horizons[-1])
        times = series.origins(settled, series.split, history=self.edges[-1], ahead=longest)
        n_earlier = round((1 - _TUNING_SHARE) * len(times))
        return times[:n_earlier], times[n_earlier:]

    def origins(self, series: Series, horizon: int) -> NDArray:
        """Return the samples to forecast from in the scored part, none of which was learnt."""
        return series.origins(series.split, len(series.age), history=self.edges[-1], ahead=horizon)

    def require(self, series: Series, can_learn: bool = True) -> None:
        """Refuse a recording that leaves too little to learn from or to score."""
        if can_learn and len(self.origins(series, self.horizon)) >= _FEWEST_TO_SCORE:
            return
        sfreq, n_pieces = series.sfreq, np.count_nonzero(series.age == 0)
        ahead = f"{1000 * self.horizon / sfreq:.4g} ms ahead"
        needed = (max(_FEWEST_TO_LEARN, _FEWEST_TO_SCORE + self.horizon) + 30) / 0.3 / sfreq
        what = f"{len(series.age) / sfreq:.3g} s of clean EEG"
        if n_pieces > 1:
            what += f" in {n_pieces} pieces"
        fix = f"Use {np.ceil(needed):g} s or more in one piece"
        if self.horizon > 1:
            fix += f", or a shorter {option('horizon')}"
        raise InputError(f"{what} are too short to forecast {ahead}. {fix}.")
