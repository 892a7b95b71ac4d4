"""Independent sources with different spectra, by joint diagonalisation of the cross-spectra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from brianeeg.tasks.match.spectra import CrossSpectra

MOST_SOURCES = 16  # more cost time, and gain under 0.05 dB even on 64 channels
# Weaker directions are what a reference, an interpolated channel or a cleaning by ICA removed.
_WEAKEST_SHARE = 2e-3
_MOST_STEPS = 300
_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Sources:
    """Sources whose cross-spectra on the scalp are ``patterns @ diag(spectrum) @ patterns.T``.

    Attributes
    ----------
    patterns : ndarray, shape (n_channels, n_sources)
        Each of unit length, against the average.
    spectra : ndarray, shape (n_sources, n_frequencies)
        In V^2/Hz.
    """

    patterns: NDArray[np.float64]
    spectra: NDArray[np.float64]

    def strongest(self, channels: Sequence[int], band: NDArray[np.bool_]) -> int:
        """Return the source that puts most power on `channels` at the frequencies in `band`."""
        weights = np.sum(self.patterns[list(channels)] ** 2, axis=0)
        return int(np.argmax(weights * self.spectra[:, band].sum(axis=1)))


def separate(spectra: CrossSpectra, n_sources: int | None = None) -> Sources:
    """Find the sources, the strongest first: as many as the rank allows, up to `n_sources`."""
    # A head conducts without delay, so independent sources make only the real part.
    density = spectra.density.real
    level = np.einsum("fcc->f", density)
    levelled = density / level[:, None, None]
    strengths, directions = np.linalg.eigh(levelled.mean(axis=0))
    rank = int(np.sum(strengths > _WEAKEST_SHARE * strengths.mean()))
    count = min(rank, n_sources or MOST_SOURCES)
    strengths, directions = strengths[-count:], directions[:, -count:]

    whitening = (directions / np.sqrt(strengths)).T
    # Neighbouring frequencies are pooled, or a short recording would give singular matrices.
    pooled = convolve1d(whitening @ levelled @ whitening.T, [0.25, 0.5, 0.25], axis=0)
    rotation = diagonalise(pooled, first_guess=pooled[spectra.in_alpha].mean(axis=0))
    patterns = directions * np.sqrt(strengths) @ np.linalg.inv(rotation)
    lengths = np.linalg.norm(patterns, axis=0)
    unmixing = lengths[:, None] * rotation @ whitening
    powers = np.einsum("sc,fcd,sd->sf", unmixing, density, unmixing, optimize=True)
    order = np.argsort(-powers.sum(axis=1))
    return Sources((patterns / lengths)[:, order], powers[order])


def diagonalise(matrices: NDArray, first_guess: NDArray) -> NDArray[np.float64]:
    """Find the B that makes every ``B @ matrix @ B.T`` as diagonal as it can be.

    This maximises the likelihood of independent Gaussian sources (Pham 2001) by quasi-Newton
    steps (Ablin et al. 2019), from the eigenvectors of `first_guess`.
    """
    unmixing = np.linalg.eigh(first_guess)[1].T
    identity = np.eye(len(unmixing))

    def misfit(candidate: NDArray) -> float:
        variances = np.einsum("fsc,sc->fs", candidate @ matrices, candidate)
        return np.log(variances).sum(axis=1).mean() / 2 - np.linalg.slogdet(candidate)[1]

    current = misfit(unmixing)
    for _ in range(_MOST_STEPS):
        turned = unmixing @ matrices @ unmixing.T
        variances = np.einsum("fss->fs", turned)
        gradient = np.mean(turned / variances[:, :, None], axis=0) - identity
        if np.abs(gradient).max() < _TOLERANCE:
            break
        # The Hessian is nearly made of 2 x 2 blocks, one for each pair of sources.
        curvature = np.mean(variances[:, None, :] / variances[:, :, None], axis=0)
        determinant = np.maximum(curvature * curvature.T - 1, 1e-4)
        step = (gradient.T - curvature.T * gradient) / determinant
        for size in 0.5 ** np.arange(20):
            candidate = (identity + size * step) @ unmixing
            if (value := misfit(candidate)) < current:
                unmixing, current = candidate, value
                break
        else:
            break
    return unmixing
