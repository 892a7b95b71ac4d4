"""Entropy, integration and complexity of signals taken to be jointly Gaussian, in nats.

These are Eqs. 6 to 9 of Ioannides, Kourouklides and Astolfi (2022), after Tononi, Sporns and
Edelman (1994). Each is NaN where the covariance is singular: for a constant signal, a signal that
the others determine, or no more samples than signals. NaN in the signals gives NaN too.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from brianeeg.analysis.inputs import as_signals, check_count
from brianeeg.common.errors import InputError
from brianeeg.common.seeds import check_seed

_ROUNDING = 1e-13  # a spread or eigenvalue this small, relative to its scale, is taken for zero


def entropy(signals: ArrayLike) -> float:
    """Compute the joint entropy of some signals, taking them to be Gaussian.

    For n signals with the covariance matrix COV, it is ``H = ln((2 pi e)^n det COV) / 2``.

    Parameters
    ----------
    signals : array, shape (n_signals, n_samples)
        One signal in each row. The entropy depends on their unit, and Brian2 quantities are taken
        in SI units.

    Returns
    -------
    float
        In nats. NaN if the covariance is singular: when a signal is constant, when it follows from
        the others, or when there are no more samples than signals.
    """
    rows = _rows(signals)
    shared = integration(rows)
    if math.isnan(shared):
        return math.nan
    apart = np.log(math.sqrt(2 * math.pi * math.e) * rows.std(axis=1, ddof=1)).sum()
    return float(apart - shared)


def integration(signals: ArrayLike) -> float:
    """Measure how far some Gaussian signals are from being independent of each other.

    Integration is the sum of each signal's own `entropy`, minus their joint entropy (Tononi, Sporns
    and Edelman 1994). It is 0 for independent signals.

    Parameters
    ----------
    signals : array, shape (n_signals, n_samples)
        One signal in each row, in any unit.

    Returns
    -------
    float
        In nats; NaN if the covariance is singular.
    """
    correlation = _correlation(_rows(signals))
    return math.nan if correlation is None else _integration(correlation)


def mutual_information(signals: ArrayLike, part: int | Sequence[int]) -> float:
    """Measure the information that some Gaussian signals share with all the others.

    For a part X of the signals S, it is ``H(X) + H(S - X) - H(S)``, where H is the `entropy`.

    Parameters
    ----------
    signals : array, shape (n_signals, n_samples)
        One signal in each row, in any unit.
    part : int or sequence of int
        The row or rows that make up X.

    Returns
    -------
    float
        In nats; NaN if the covariance is singular.
    """
    rows = _rows(signals)
    inside = np.zeros(len(rows), dtype=bool)
    try:
        inside[np.asarray(part)] = True
    except (IndexError, ValueError):
        raise InputError(f"part must name rows 0 to {len(rows) - 1}, but is {part!r}.") from None
    correlation = _correlation(rows)
    if correlation is None:
        return math.nan
    within = sum(_integration(correlation[np.ix_(side, side)]) for side in (inside, ~inside))
    return _integration(correlation) - within


def complexity(signals: ArrayLike, *, differences: int = 2) -> float:
    """Measure dynamical complexity: how far signals are both coupled and distinct.

    It is the sum of each signal's `mutual_information` with the rest, minus the `integration` of
    all of them (Ioannides et al. 2022).

    The estimate is biased upwards, and over a few seconds the bias can be all of it. Always read it
    beside `complexity_surrogate`.

    Parameters
    ----------
    signals : array, shape (n_signals, n_samples)
        One signal in each row, such as the rates from `module_rates`.
    differences : int, default 2
        How many times each signal is first replaced by its steps from sample to sample. This
        removes slow trends.

    Returns
    -------
    float
        In nats; NaN if the covariance is singular.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(9, 5000))
    >>> coupled = noise[:8] + 0.5 * noise[8]
    >>> round(complexity(coupled), 1), round(complexity_surrogate(coupled), 1)
    (0.2, 0.0)
    """
    return _complexity(_differenced(signals, differences))


def complexity_surrogate(
    signals: ArrayLike, *, differences: int = 2, n_surrogates: int = 50, seed: int = 0
) -> float:
    """Estimate the bias of `complexity`: what these signals would score if independent.

    Every signal gets its own random Fourier phases. That removes what the signals share. It keeps
    each one's autocorrelation, which sets the bias, and which shuffling the samples would destroy.

    Parameters
    ----------
    signals : array, shape (n_signals, n_samples)
        One signal in each row.
    differences : int, default 2
        Give the value that you gave to `complexity`.
    n_surrogates : int, default 50
        How many sets of randomised signals to average over.
    seed : int, default 0
        Fixes the random phases.

    Returns
    -------
    float
        In nats; NaN for a constant signal, or too few samples.
    """
    check_count(n_surrogates, "n_surrogates", least=1)
    rows = _differenced(signals, differences)
    if not _all_vary(rows):
        return math.nan
    n_samples = rows.shape[1]
    amplitudes = np.abs(np.fft.rfft(rows - rows.mean(axis=1, keepdims=True)))
    rng = np.random.default_rng(check_seed(seed))
    scores = []
    for _ in range(n_surrogates):
        phases = np.exp(2j * np.pi * rng.random(amplitudes.shape))
        if n_samples % 2 == 0:  # the Nyquist term of a real signal has only a sign
            phases[:, -1] = np.sign(phases[:, -1].real)
        scores.append(_complexity(np.fft.irfft(amplitudes * phases, n_samples)))
    return float(np.mean(scores))


def _complexity(rows: np.ndarray) -> float:
    correlation = _correlation(rows)
    if correlation is None:
        return math.nan
    # The diagonal of the inverse holds det(S - X_i) / det(S), so one inverse gives every MI.
    shared_with_rest = np.log(np.diag(np.linalg.inv(correlation))) / 2
    return float(shared_with_rest.sum()) - _integration(correlation)


def _integration(correlation: np.ndarray) -> float:
    return -float(np.linalg.slogdet(correlation).logabsdet) / 2 + 0.0  # never "-0.0"


def _correlation(rows: np.ndarray) -> np.ndarray | None:
    """Return the correlation matrix, or None if it is singular to within rounding."""
    if not _all_vary(rows):
        return None
    correlation = np.atleast_2d(np.corrcoef(rows))
    eigenvalues = np.linalg.eigvalsh(correlation)
    return correlation if eigenvalues[0] > _ROUNDING * eigenvalues[-1] else None


def _all_vary(rows: np.ndarray) -> bool:
    """Tell whether there are enough finite samples, and no signal is constant."""
    if not 0 < rows.shape[0] < rows.shape[1] or not np.isfinite(rows).all():
        return False
    return bool((np.ptp(rows, axis=1) > _ROUNDING * np.abs(rows).max(axis=1)).all())


def _differenced(signals: ArrayLike, differences: int) -> np.ndarray:
    check_count(differences, "differences", least=0)
    rows = _rows(signals)
    with np.errstate(invalid="ignore"):
        result = np.diff(rows, n=differences)
        if differences and result.size:
            # Differencing a straight line leaves rounding errors, which must not pass for signal.
            result[np.ptp(result, axis=1) <= _ROUNDING * np.abs(rows).max(axis=1)] = 0
    return result


def _rows(signals: ArrayLike) -> np.ndarray:
    rows = np.atleast_2d(as_signals(signals))
    if rows.ndim != 2:
        raise InputError(f"signals must have the shape (n_signals, n_samples), not {rows.shape}.")
    return rows
