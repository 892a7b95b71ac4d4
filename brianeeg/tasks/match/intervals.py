"""How well a spectrum determines each parameter of its column."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import stats

from brianeeg.tasks.match.search import Problem, refine

LEVEL = 0.9
_N_DRAWS = 20
_N_STEPS = 10
# The draws stay too near their starts, and the theory is not exact. Without these two factors the
# intervals held 82% of the parameters of 36 simulated columns. Other columns test the result.
_MORE_NOISE, _MORE_WIDTH = 1.5, 1.15


def posterior_draws(problem: Problem, starts: NDArray, rng: Generator) -> NDArray:
    """Return plausible scores for each spectrum, as (row, draw, parameter).

    Each draw is a new fit, to the spectrum plus new noise and with the prior centred on a random
    column (randomised maximum likelihood). Unlike the curvature at the best fit, this follows the
    bent valleys in which parameters make up for each other. A draw begins at whichever of a row's
    `starts`, given as (row, start, parameter), suits it best.
    """
    n_rows, _, n_parameters = starts.shape
    rows = np.repeat(np.arange(n_rows), _N_DRAWS)
    copies = replace(problem, precisions=problem.precisions / _MORE_NOISE).rows(rows)
    copies = replace(
        copies,
        targets=copies.targets + rng.standard_normal(copies.targets.shape) / copies.precisions,
        centres=rng.standard_normal((len(rows), n_parameters)),
    )
    costs = (copies.residuals(starts[rows]) ** 2).sum(axis=-1)
    scores, _ = refine(copies, starts[rows, costs.argmin(axis=1)], _N_STEPS)
    return scores.reshape(n_rows, _N_DRAWS, n_parameters)


def interval(draws: NDArray, best: NDArray) -> tuple[NDArray, NDArray]:
    """Return the scores between which the truth lies with the chance `LEVEL`, and `best` too."""
    n_draws = draws.shape[1]
    reach = _MORE_WIDTH * stats.t.ppf((1 + LEVEL) / 2, n_draws - 1) * np.sqrt(1 + 1 / n_draws)
    centre, half = draws.mean(axis=1), reach * draws.std(axis=1, ddof=1)
    return np.minimum(centre - half, best), np.maximum(centre + half, best)


def is_determined(low: NDArray, high: NDArray) -> NDArray[np.bool_]:
    """Tell whether an interval of scores is under half as wide as it was before the data."""
    return stats.norm.cdf(high) - stats.norm.cdf(low) < LEVEL / 2
