"""Millions of random synapses, drawn a few sources at a time so that no temporary is large."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

_LINKS_AT_A_TIME = 200_000
_SPREAD, _LARGEST = 0.5, 10.0  # as multiples of the mean
SMALLEST_WEIGHT = 1e-4
"""The lower end of a weight's distribution, as a share of its mean."""


def successes(n_trials: int, chance: float, rng: Generator) -> NDArray[np.int64]:
    """Return which of `n_trials` succeed, in ascending order, at a cost of one draw for each."""
    found, last = [np.empty(0, dtype=np.int64)], -1
    while chance > 0 and last < n_trials:
        expected = (n_trials - last) * chance
        gaps = rng.geometric(chance, int(expected + 5 * np.sqrt(expected)) + 1)
        found.append(last + np.cumsum(np.minimum(gaps, n_trials + 1)))
        last = found[-1][-1]
    places = np.concatenate(found)
    return places[: np.searchsorted(places, n_trials)]


def link_blocks(
    n_sources: int, n_targets: int, density: float, rng: Generator
) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
    """Link each pair with the chance `density`, and yield sources and targets in sorted blocks."""
    rows = max(1, int(_LINKS_AT_A_TIME / max(n_targets * density, 1)))
    for first in range(0, n_sources, rows):
        pairs = successes(min(rows, n_sources - first) * n_targets, density, rng)
        sources, targets = np.divmod(pairs, n_targets)
        yield (first + sources).astype(np.int32), targets.astype(np.int32)


def truncated_normal(mean: float, lowest: float, size: int, rng: Generator) -> NDArray[np.float32]:
    """Draw with an SD of half of `mean`, and again wherever outside `lowest` to ten means."""
    values = np.empty(size, dtype=np.float32)
    missing = np.arange(size)
    while len(missing):
        drawn = mean + _SPREAD * mean * rng.standard_normal(len(missing), dtype=np.float32)
        values[missing] = drawn
        missing = missing[(drawn < lowest) | (drawn > _LARGEST * mean)]
    return values


def spread_weights(mean: float, size: int, rng: Generator) -> NDArray[np.float32]:
    """Draw weights from a `truncated_normal` that stops just short of zero."""
    return np.float32(mean) * truncated_normal(1.0, SMALLEST_WEIGHT, size, rng)
