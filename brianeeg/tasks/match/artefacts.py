"""Which windows and channels of a resting recording are not the brain's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brianeeg.tasks.match.spectra import WINDOW_SECONDS

# Blinks and movement are slow, and muscle is fast. Alpha lies between: its bursts are no fault.
_SLOW_BELOW_HZ = 7.0
_FAST_ABOVE_HZ = 14.0
# The lower quartile is still a clean window where most of them have a blink.
_CLEAN_QUANTILE = 0.25
_EXCESS_DB = 13.0
_LARGEST_RMS_VOLTS = 150e-6
_ODD_CHANNEL_DB = 20.0


@dataclass(frozen=True, eq=False)
class ArtefactLimits:
    """The most power that a clean window may have, as (band, channel), in V^2."""

    frequencies: NDArray[np.float64]
    limits: NDArray[np.float64]

    @classmethod
    def learn(cls, frequencies: NDArray, coefficients: NDArray) -> "ArtefactLimits":
        """Set them 13 dB above each channel's quiet windows, and at 150 uV RMS at most."""
        quiet = np.quantile(_band_powers(frequencies, coefficients), _CLEAN_QUANTILE, axis=0)
        return cls(frequencies, np.minimum(quiet * 10 ** (_EXCESS_DB / 10), _LARGEST_RMS_VOLTS**2))

    def accept(self, coefficients: NDArray) -> NDArray[np.bool_]:
        """Tell which windows are within the limits in every channel."""
        within = _band_powers(self.frequencies, coefficients) <= self.limits
        return np.asarray(within.all(axis=(1, 2)))

    def worst_channel(self, coefficients: NDArray) -> int:
        """Return the channel that is most often the furthest beyond its limits."""
        excess = (_band_powers(self.frequencies, coefficients) / self.limits).max(axis=1)
        return int(np.bincount(excess[excess.max(axis=1) > 1].argmax(axis=1), minlength=1).argmax())


def usual_amplitude(coefficients: NDArray) -> float:
    """Return the median RMS of a channel in a window, in volts, against the file's reference."""
    return float(np.sqrt(np.median(np.sum(np.abs(coefficients) ** 2, axis=2)) / WINDOW_SECONDS))


def odd_channels(coefficients: NDArray) -> NDArray[np.bool_]:
    """Tell which channels are usually 20 dB stronger than the others, as loose electrodes are."""
    # Against the median of the channels, which one bad channel cannot drag along.
    common = np.median(coefficients.real, axis=1) + 1j * np.median(coefficients.imag, axis=1)
    usual = np.median(np.sum(np.abs(coefficients - common[:, None]) ** 2, axis=2), axis=0)
    return usual > np.median(usual) * 10 ** (_ODD_CHANNEL_DB / 10)


def _band_powers(frequencies: NDArray, coefficients: NDArray) -> NDArray[np.float64]:
    """Return the slow and the fast power against the average, as (window, band, channel)."""
    density = np.abs(coefficients - coefficients.mean(axis=1, keepdims=True)) ** 2
    bands = frequencies < _SLOW_BELOW_HZ, frequencies > _FAST_ABOVE_HZ
    return np.stack([density[..., band].sum(axis=2) for band in bands], axis=1) / WINDOW_SECONDS
