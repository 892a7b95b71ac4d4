"""Linear readouts of the recent input, of the network's states, and of both."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brianeeg.tasks.forecast.ridge import BLOCK, Moments, Tuner

_MOST_LAG_FEATURES = 1300
_FEWEST_BINS = 4
_LAG_PENALTIES = 10.0 ** np.arange(-7, 2)
_STATE_PENALTIES = (1e-3, 1e-1, 1e1)
_LONE_STATE_PENALTIES = (1e-7, 1e-5, 1e-3, 1e-2, 1e-1, 1e1)
_OWN_STATE_PENALTIES = (1e-7, 1e-5, 1e-3, 1e-1)
_OWN_PENALTY_FACTORS = (1.0, 1e-2, 1e-4, 1e-6)
_SMALLEST_PENALTY = 1e-8


def lag_edges(n_lags: int, n_channels: int) -> NDArray:
    """Return the edges of the bins of lags: one lag each, or wider late ones for many channels."""
    n_bins = min(n_lags, max(_FEWEST_BINS, _MOST_LAG_FEATURES // n_channels))
    single = np.arange(n_bins + 1)
    if n_bins == n_lags:
        return single
    return np.maximum(single, (np.geomspace(1, n_lags + 1, n_bins + 1) + 1e-9).astype(int) - 1)


@dataclass(frozen=True)
class Features:
    """What a readout sees at each sample: the binned lags of all channels, then the states."""

    signal: NDArray
    edges: NDArray
    states: NDArray

    @property
    def n_direct(self) -> int:
        """The number of features that come straight from the input."""
        return (len(self.edges) - 1) * int(self.signal.shape[1])

    def __call__(self, times: NDArray) -> NDArray:
        """Return the features as (times, features)."""
        bins = [
            sum(self.signal[times - lag] for lag in range(first, stop)) / np.sqrt(stop - first)
            for first, stop in zip(self.edges[:-1], self.edges[1:], strict=True)
        ]
        return np.hstack([*bins, self.states[times]])

    def times_weights(self, times: NDArray, weights: NDArray) -> NDArray:
        """Return the outputs as (times, ...), for weights of (features, ...)."""
        blocks = np.split(times, range(BLOCK, len(times), BLOCK))
        return np.concatenate([np.tensordot(self(block), weights, 1) for block in blocks])


def fit_readouts(
    features: Features,
    input_channel: NDArray,
    deviations: NDArray,
    slices: tuple[NDArray, NDArray],
    horizons: NDArray,
    scored: int,
) -> dict[str, NDArray]:
    """Tune and fit the readouts, and return their weights as (features, channels, horizons).

    `input_channel` is the channel that drives each state's cell. The readout "linear" sees the
    input alone, and "network" the states alone. "both" is a mix of "linear" and a fit to input and
    states together, in the proportion that did best on the tuning slice.
    `scored` is the place in `horizons` of the one that matters most.
    """
    n_channels = len(deviations)
    lags = np.repeat(features.edges[1:], n_channels)

    def targets(times: NDArray) -> NDArray:
        return np.asarray(features.signal[times[:, np.newaxis] + horizons].transpose(0, 2, 1))

    earlier, later = (Moments.over(times, features, targets) for times in slices)
    owners = np.concatenate([np.arange(len(lags)) % n_channels, input_channel])
    tuner = Tuner(earlier, later, owners, deviations**2)

    def joined(of_lags: NDArray | float, of_states: float) -> NDArray:
        return np.concatenate(
            [of_lags * np.ones(len(lags)), np.full(len(input_channel), of_states)]
        )

    linear, trial = tuner.choose(
        (joined(common, np.inf), [joined(own, np.inf) for own in _own_penalties(common)])
        for common in _lag_penalties(lags)
    )
    weights = {"linear": tuner.refit(linear)}
    if not len(input_channel):
        return weights

    def with_states(common: NDArray | float, own: NDArray | float, penalty: float) -> tuple:
        lighter = {min(light, penalty) for light in _OWN_STATE_PENALTIES}
        return joined(common, penalty), [joined(own, light) for light in sorted(lighter)]

    alone, _ = tuner.choose(with_states(np.inf, np.inf, p) for p in _LONE_STATE_PENALTIES)
    # The joint fit is the dearest, so it tries only the lags' best penalties at a few horizons.
    anchors = [linear[column] for column in (1, max(1, len(horizons) - 2), scored)]
    distinct = {(p.common.tobytes(), p.own.tobytes()): p for p in anchors}.values()
    joint, joint_trial = tuner.choose(
        with_states(best.common[: len(lags)], best.own[: len(lags)], penalty)
        for best in distinct
        for penalty in _STATE_PENALTIES
    )
    share = tuner.step_towards(trial, joint_trial)
    weights["network"] = tuner.refit(alone)
    weights["both"] = weights["linear"] + share * (tuner.refit(joint) - weights["linear"])
    return weights


def _lag_penalties(lags: NDArray) -> Iterator[NDArray]:
    """Yield even penalties up to some lag, and ones that grow with the square of the lag."""
    longest = lags.max()
    orders = sorted({min(order, longest) for order in (1, 2, 4, 8, 16, longest)})
    for penalty in _LAG_PENALTIES:
        for order in orders:
            yield np.where(lags <= order, 10 * penalty, np.inf)
        yield penalty * lags**2


def _own_penalties(common: NDArray) -> list[NDArray]:
    """List the smaller penalties to try for a channel's own history."""
    candidates = [penalty_factor * common for penalty_factor in _OWN_PENALTY_FACTORS]
    return [own for own in candidates if own.min() >= _SMALLEST_PENALTY]
