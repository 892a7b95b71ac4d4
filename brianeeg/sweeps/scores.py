"""The scores of a sweep's table, averaged over its seeds."""

from collections.abc import Sequence

import numpy as np
import pandas
from numpy.typing import NDArray
from scipy import stats


def over_seeds(table: pandas.DataFrame, by: Sequence[str], score: str) -> pandas.DataFrame:
    """Return the ``mean``, the ``margin`` of its 95% interval and ``n``, for each value of `by`.

    Whatever else varies is averaged within each seed first, so that seeds are the only repeats.
    """
    rows = table.assign(_all=0).dropna(subset=[score])
    keys = list(by) or ["_all"]
    by_seed = rows.groupby([*keys, "seed"], sort=False, dropna=False)[score].mean()
    found = by_seed.groupby(level=keys, sort=False, dropna=False).agg(["mean", "sem", "count"])
    margin = found["sem"] * stats.t.ppf(0.975, np.maximum(found["count"] - 1, 1))
    return pandas.DataFrame({"mean": found["mean"], "margin": margin, "n": found["count"]})


def on_the_front(errors: NDArray, complexities: NDArray) -> NDArray[np.bool_]:
    """Mark the points that no other beats with an error as low and a complexity as high."""
    order = np.lexsort((-complexities, errors))
    best_before = np.maximum.accumulate(np.append(-np.inf, complexities[order]))[:-1]
    marks = np.zeros(len(order), dtype=bool)
    marks[order] = complexities[order] > best_before
    return marks
