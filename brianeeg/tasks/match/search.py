"""Search the linear theory for the columns that have some spectra."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from brianeeg.models.thalamocortical.column import POPULATIONS
from brianeeg.models.thalamocortical.theory import BANDWIDTHS, FREQUENCIES, ColumnTheory
from brianeeg.tasks.match.priors import RANGES, by_name, violations

_N_CANDIDATES = 8000
# Each round refines this many of a source's best columns, by this many steps.
_ROUNDS = ((12, 6), (6, 8), (4, 10))
_NUDGE = 1e-4
_DAMPINGS = np.array([0.15, 1.0, 8.0])
_COLUMNS_AT_A_TIME = 128  # so that the theory's arrays stay in the processor's cache


def welch_smoothing(frequencies: NDArray) -> NDArray[np.float64]:
    """Return the matrix that turns the theory's spectrum into Welch's, at these frequencies.

    Welch's windows are Hann's, and as long as the spacing of the frequencies implies.
    """
    bins = (frequencies[:, None] - FREQUENCIES) / np.diff(frequencies).min()
    leakage = (np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2) ** 2 * BANDWIDTHS
    return leakage / leakage.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Problem:
    """Some spectra to fit, each with a column of its own. All arrays have a row for each.

    Attributes
    ----------
    theory, smoothing
        What predicts a spectrum, and its `welch_smoothing`.
    targets, precisions : ndarray
        The spectra in dB, and one over the SD of each value.
    slopes : ndarray
        Those of the theory's working point, which change too little to be renewed at each step.
    caution : ndarray
        See `priors.violations`.
    centres : ndarray
        The scores towards which the prior pulls.
    """

    theory: ColumnTheory
    smoothing: NDArray
    targets: NDArray
    precisions: NDArray
    slopes: NDArray
    caution: NDArray
    centres: NDArray

    @classmethod
    def of(
        cls, theory: ColumnTheory, frequencies: NDArray, targets: NDArray, precisions: NDArray
    ) -> Self:
        """Pose the problem before anything is known of the columns."""
        n = len(targets)
        slopes, centres = np.full((n, len(POPULATIONS)), 0.95), np.zeros((n, len(RANGES)))
        smoothing = welch_smoothing(frequencies)
        return cls(theory, smoothing, targets, precisions, slopes, np.ones(n), centres)

    def rows(self, chosen: NDArray | slice) -> Self:
        """Return the problem of some of the spectra, which may be chosen several times."""
        names = ("targets", "precisions", "slopes", "caution", "centres")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def at_working_point(self, scores: NDArray) -> Self:
        """Return the problem with the slopes of the columns that have these `scores`."""
        slopes = self.theory.working_point(by_name(scores)).slopes
        return replace(self, slopes=np.stack([slopes[name] for name in POPULATIONS], axis=-1))

    def predict(self, scores: NDArray) -> tuple[NDArray, NDArray]:
        """Return the spectra in dB and the violations, for `scores` of (row, trial, parameter)."""
        spectra, excesses = [], []
        step = max(1, _COLUMNS_AT_A_TIME // scores.shape[1])
        for first in range(0, len(scores), step):
            rows = slice(first, first + step)
            slopes = dict(zip(POPULATIONS, self.slopes[rows].T[..., None], strict=True))
            prediction = self.theory.predict(by_name(scores[rows]), slopes)
            spectra.append(10 * np.log10(prediction.spectrum @ self.smoothing.T))
            excesses.append(violations(self.theory, prediction, slopes, self.caution[rows, None]))
        return np.concatenate(spectra), np.concatenate(excesses)

    def offsets(self, spectra: NDArray) -> NDArray:
        """Return the gains in dB that bring `spectra` of (row, trial, frequency) nearest."""
        weights = self.precisions[:, None] ** 2
        shortfall = self.targets[:, None] - spectra
        return (weights * shortfall).sum(axis=-1, keepdims=True) / weights.sum(-1, keepdims=True)

    def residuals(self, scores: NDArray) -> NDArray:
        """Return the terms whose squares add up to minus twice the log posterior."""
        spectra, excesses = self.predict(scores)
        misfit = (spectra + self.offsets(spectra) - self.targets[:, None]) * self.precisions[
            :, None
        ]
        return np.concatenate([misfit, excesses, scores - self.centres[:, None]], axis=-1)

    def jacobian(self, scores: NDArray, residuals: NDArray) -> NDArray:
        """Return the slope of the `residuals` at `scores`, as (row, parameter, residual)."""
        nudged = scores[:, None] + _NUDGE * np.eye(len(RANGES))
        return (self.residuals(nudged) - residuals[:, None]) / _NUDGE


def refine(problem: Problem, start: NDArray, n_steps: int) -> tuple[NDArray, NDArray]:
    """Improve each row's scores by steps of Levenberg and Marquardt; return them and their cost."""
    scores, rows = start.copy(), np.arange(len(start))
    residuals = problem.residuals(scores[:, None])[:, 0]
    damping = np.full(len(scores), 10.0)
    for _ in range(n_steps):
        jacobian = problem.jacobian(scores, residuals)
        curvature, slope = jacobian @ jacobian.swapaxes(1, 2), jacobian @ residuals[..., None]
        tried = damping[:, None] * _DAMPINGS
        damped = curvature[:, None] + tried[..., None, None] * np.eye(len(RANGES))
        trials = scores[:, None] - np.linalg.solve(damped, slope[:, None])[..., 0]
        outcomes = problem.residuals(trials)
        costs = (outcomes**2).sum(axis=-1)
        best = costs.argmin(axis=1)
        better = costs[rows, best] < (residuals**2).sum(axis=-1)
        scores[better], residuals[better] = trials[rows, best][better], outcomes[rows, best][better]
        damping = np.where(better, tried[rows, best], 50 * damping).clip(0.01, 1e6)
    return scores, (residuals**2).sum(axis=-1)


def stable_draws(problem: Problem, n_draws: int, rng: Generator) -> tuple[NDArray, NDArray]:
    """Draw scores from the prior, and return those within the margins with their spectra in dB."""
    scores = rng.standard_normal((n_draws, len(RANGES)))
    spectra, excesses = problem.rows(np.zeros(n_draws, int)).predict(scores[:, None])
    stable = excesses[:, 0].sum(axis=-1) < 1
    return scores[stable], spectra[stable, 0]


def search(problem: Problem, rng: Generator) -> NDArray:
    """Start from the nearest of many random columns, and return each spectrum's best few scores.

    They are (row, rank, parameter), with the best first.
    """
    candidates, spectra = stable_draws(problem, _N_CANDIDATES, rng)
    n_rows = len(problem.targets)
    costs = np.zeros((n_rows, len(candidates)))
    for row in range(n_rows):
        one = problem.rows(slice(row, row + 1))
        misfit = spectra + one.offsets(spectra[None])[0] - one.targets
        costs[row] = ((misfit * one.precisions) ** 2).sum(axis=-1)
    scores = np.broadcast_to(candidates, (n_rows, *candidates.shape))
    for n_kept, n_steps in _ROUNDS:
        rows, kept = np.repeat(np.arange(n_rows), n_kept), costs.argsort(axis=1)[:, :n_kept].ravel()
        starts = scores[rows, kept]
        scores, costs = refine(problem.rows(rows).at_working_point(starts), starts, n_steps)
        scores, costs = scores.reshape(n_rows, n_kept, -1), costs.reshape(n_rows, n_kept)
    return np.take_along_axis(scores, costs.argsort(axis=1)[..., None], axis=1)


def polish(problem: Problem, scores: NDArray) -> NDArray:
    """Refine scores that are nearly right, until they agree with their own working point."""
    for _ in range(3):
        scores, _ = refine(problem.at_working_point(scores), scores, 4)
    return scores
