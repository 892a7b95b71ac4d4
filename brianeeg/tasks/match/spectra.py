"""Cross-spectra by Welch's method, kept window by window so that bad windows can be left out."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.signal import get_window

WINDOW_SECONDS = 2.0
ALPHA_HZ = 8.0, 13.0


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """The cross-spectral density of some channels against their average.

    Attributes
    ----------
    frequencies : ndarray, shape (n_frequencies,)
        In Hz.
    density : complex ndarray, shape (n_frequencies, n_channels, n_channels)
        One-sided, in V^2/Hz.
    n_windows : int
        How many half-overlapping windows were averaged.
    """

    frequencies: NDArray[np.float64]
    density: NDArray[np.complex128]
    n_windows: int

    @classmethod
    def of_windows(cls, frequencies: NDArray, coefficients: NDArray) -> "CrossSpectra":
        """Average `window_coefficients`, of shape (n_windows, n_channels, n_frequencies)."""
        referenced = coefficients - coefficients.mean(axis=1, keepdims=True)
        by_frequency = np.ascontiguousarray(referenced.transpose(2, 1, 0))
        density = by_frequency @ by_frequency.conj().transpose(0, 2, 1) / len(coefficients)
        return cls(frequencies, density, len(coefficients))

    @classmethod
    def of_signals(cls, volts: NDArray, sfreq: float, frequencies: NDArray) -> "CrossSpectra":
        """Estimate them from every window of (n_channels, n_times)."""
        return cls.of_windows(frequencies, window_coefficients(volts, sfreq, frequencies))

    @property
    def power(self) -> NDArray[np.float64]:
        """Each channel's spectrum, as (n_channels, n_frequencies)."""
        return np.einsum("fcc->cf", self.density).real

    @property
    def in_alpha(self) -> NDArray[np.bool_]:
        """Which of the frequencies lie from 8 to 13 Hz."""
        return (self.frequencies >= ALPHA_HZ[0]) & (self.frequencies <= ALPHA_HZ[1])

    @property
    def alpha_power(self) -> NDArray[np.float64]:
        """Each channel's mean density from 8 to 13 Hz."""
        return self.power[:, self.in_alpha].mean(axis=1)

    @property
    def coherency(self) -> NDArray[np.complex128]:
        """The density divided by both channels' amplitudes."""
        amplitude = np.sqrt(self.power.T)
        return self.density / (amplitude[:, :, None] * amplitude[:, None, :])

    @property
    def alpha_coherence(self) -> NDArray[np.float64]:
        """The squared coherence of each pair of channels, from their density over 8 to 13 Hz."""
        pooled = self.density[self.in_alpha].mean(axis=0)
        return np.abs(pooled) ** 2 / np.outer(self.alpha_power, self.alpha_power)

    def scaled(self, power_gain: float) -> "CrossSpectra":
        """Return those of the same signals with `power_gain` times the power."""
        return CrossSpectra(self.frequencies, power_gain * self.density, self.n_windows)


def frequency_grid(low: float, high: float) -> NDArray[np.float64]:
    """Return the frequencies of the windows from `low` to `high` Hz, both included."""
    bins = np.arange(np.ceil(low * WINDOW_SECONDS - 1e-9), high * WINDOW_SECONDS + 1e-9)
    return bins / WINDOW_SECONDS


def window_length(sfreq: float) -> tuple[int, int]:
    """Return the samples in a window, and those from its start to the next one's."""
    length = round(WINDOW_SECONDS * sfreq)
    return length, length - length // 2


def window_coefficients(volts: NDArray, sfreq: float, frequencies: NDArray) -> NDArray:
    """Return the Fourier coefficients of every Hann window, whose squares are in V^2/Hz.

    The shape is (n_windows, n_channels, n_frequencies).
    """
    length, step = window_length(sfreq)
    taper = get_window("hann", length)
    taper *= np.sqrt(2 / (sfreq * np.sum(taper**2)))
    bins = np.round(frequencies * WINDOW_SECONDS).astype(int)
    n_windows = max((volts.shape[1] - length) // step + 1, 0)
    coefficients = np.empty((n_windows, len(volts), len(bins)), complex)
    for channel, samples in enumerate(volts if n_windows else ()):
        windows = sliding_window_view(samples, length)[::step]
        centred = windows - windows.mean(axis=1, keepdims=True)
        coefficients[:, channel] = fft.rfft(centred * taper)[:, bins]
    return coefficients
