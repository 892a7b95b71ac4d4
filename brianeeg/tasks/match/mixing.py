"""The scalp patterns and the sensor noise that best suit sources with given spectra.

No column has exactly its source's spectrum, so the patterns of the separation are no longer the
best ones. They are refitted to what is seen on the scalp: each channel's spectrum, and each
pair's coherence.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from brianeeg.tasks.match.spectra import CrossSpectra

# Each error is counted in units of about what is usual between two halves of one recording.
_LOG_POWER_ERROR = 0.17
_COHERENCY_ERROR = 0.12
_LOG_ALPHA_ERROR = 0.2
_ALPHA_COHERENCE_ERROR = 0.07
_FIRST_NOISE_SHARE = 0.05
_MOST_STEPS = 300


@dataclass(frozen=True, eq=False)
class Mixing:
    """What lies between the sources and the electrodes.

    Attributes
    ----------
    patterns : ndarray, shape (n_channels, n_sources)
        Against the average.
    noise : ndarray, shape (n_channels,)
        The density of each electrode's white noise before the reference, in V/sqrt(Hz).
    """

    patterns: NDArray[np.float64]
    noise: NDArray[np.float64]

    def density(self, source_spectra: NDArray) -> NDArray[np.float64]:
        """Return the cross-spectra on the scalp, as (n_frequencies, n_channels, n_channels)."""
        signal = (self.patterns * source_spectra.T[:, None, :]) @ self.patterns.T
        return signal + _against_average(np.diag(self.noise**2))


class ScalpMisfit:
    """How far real cross-spectra are from the recording's, with the gradient."""

    def __init__(self, target: CrossSpectra) -> None:
        self._log_power = np.log(target.power.T)
        self._coherency = target.coherency.real
        self._alpha = target.in_alpha
        self._log_alpha = np.log(target.alpha_power)
        self._coherence = target.alpha_coherence

    def __call__(self, density: NDArray) -> tuple[float, NDArray[np.float64]]:
        """Return the misfit, and its derivative by each entry of `density`."""
        power = np.einsum("fcc->fc", density)
        scale = power[:, :, None] ** -0.5 * power[:, None, :] ** -0.5
        coherency = density * scale
        spectra, by_log_power = _squared(np.log(power) - self._log_power, _LOG_POWER_ERROR)
        pairs, by_coherency = _squared(coherency - self._coherency, _COHERENCY_ERROR)
        gradient = by_coherency * scale
        by_log_power -= np.sum(by_coherency * coherency, axis=2)
        np.einsum("fcc->fc", gradient)[:] += by_log_power / power

        alpha = density[self._alpha].mean(axis=0)
        alpha_power = np.diag(alpha)
        products = np.outer(alpha_power, alpha_power)
        coherence = alpha**2 / products
        alpha_map, by_log_alpha = _squared(np.log(alpha_power) - self._log_alpha, _LOG_ALPHA_ERROR)
        alpha_pairs, by_coherence = _squared(coherence - self._coherence, _ALPHA_COHERENCE_ERROR)
        by_log_alpha -= 2 * np.sum(by_coherence * coherence, axis=1)
        by_alpha = 2 * by_coherence * alpha / products + np.diag(by_log_alpha / alpha_power)
        gradient[self._alpha] += by_alpha / np.count_nonzero(self._alpha)
        return spectra + pairs + alpha_map + alpha_pairs, gradient


def refit_mixing(target: CrossSpectra, patterns: NDArray, source_spectra: NDArray) -> Mixing:
    """Fit the patterns, from `patterns` on, and the noise. The sources' spectra stay as given."""
    misfit = ScalpMisfit(target)
    n_channels, n_sources = patterns.shape
    # In these units every unknown matters about as much as the others.
    level = target.power.mean(axis=0)
    pattern_unit = np.mean(source_spectra / level, axis=1) ** -0.5
    noise_unit = np.sqrt(target.power.min(axis=1))

    def unpack(values: NDArray) -> Mixing:
        free = values[n_channels:].reshape(n_channels, n_sources)
        return Mixing((free - free.mean(axis=0)) * pattern_unit, values[:n_channels] * noise_unit)

    def objective(values: NDArray) -> tuple[float, NDArray]:
        mixing = unpack(values)
        value, by_density = misfit(mixing.density(source_spectra))
        by_pattern = 2 * np.einsum("fcs,sf->cs", by_density @ mixing.patterns, source_spectra)
        by_pattern = (by_pattern - by_pattern.mean(axis=0)) * pattern_unit
        by_noise = 2 * mixing.noise * np.diag(_against_average(by_density.sum(axis=0)))
        return value, np.concatenate([by_noise * noise_unit, by_pattern.ravel()])

    first = np.concatenate(
        [np.full(n_channels, np.sqrt(_FIRST_NOISE_SHARE)), (patterns / pattern_unit).ravel()]
    )
    options = {"maxiter": _MOST_STEPS, "ftol": 1e-6}
    best = unpack(minimize(objective, first, jac=True, method="L-BFGS-B", options=options).x)
    return Mixing(best.patterns, np.abs(best.noise))


def _squared(errors: NDArray, usual: float) -> tuple[float, NDArray[np.float64]]:
    """Return the mean square of `errors` in units of `usual`, and its gradient."""
    weight = 1 / (usual**2 * errors.size)
    return weight * float(np.vdot(errors, errors)), 2 * weight * errors


def _against_average(matrix: NDArray) -> NDArray[np.float64]:
    centred = matrix - matrix.mean(axis=0)
    return centred - centred.mean(axis=1, keepdims=True)
