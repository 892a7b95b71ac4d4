"""Power spectra, and the power in the usual bands of the EEG."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from brian2 import Hz, Quantity, second
from numpy.typing import ArrayLike

from brianeeg.analysis.inputs import as_signals, one_number, positive
from brianeeg.common.errors import InputError

EEG_BANDS: Mapping[str, tuple[float, float]] = MappingProxyType(
    {
        "delta": (1.0, 4.0),
        "theta": (4.0, 8.0),
        "alpha": (8.0, 13.0),
        "beta": (13.0, 30.0),
        "gamma": (30.0, 45.0),
    }
)
"""The usual frequency bands of the EEG, as (low, high) in Hz. Gamma stops short of mains hum."""


def power_spectrum(
    signals: ArrayLike, sfreq: Quantity | float, *, window: Quantity | float = 2 * second
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the power of signals at each frequency, by Welch's method.

    The result is the one-sided power spectral density. The Hann windows overlap by half, and each
    has its mean removed.

    Parameters
    ----------
    signals : array, shape (..., n_samples)
        The signals, with time along the last axis.
    sfreq : float or Quantity
        The sampling rate, in Hz.
    window : Quantity or float, default 2 s
        The length of a window. A plain number is in s. The frequencies are ``1 / window`` apart. A
        shorter signal is taken as one window.

    Returns
    -------
    frequencies : ndarray, shape (n_frequencies,)
        In Hz.
    density : ndarray, shape (..., n_frequencies)
        In the signals' unit squared, per Hz.

    Examples
    --------
    >>> wave = np.sin(2 * np.pi * 10 * np.arange(1000) / 100)  # 10 Hz, sampled at 100 Hz
    >>> frequencies, density = power_spectrum(wave, 100)
    >>> float(frequencies[density.argmax()])
    10.0
    """
    from scipy.signal import welch

    samples, rate = as_signals(signals), positive(sfreq, Hz, "sfreq")
    length = min(round(positive(window, second, "window") * rate), samples.shape[-1])
    if length < 2:
        raise InputError(
            f"A spectrum needs two samples or more in a window, but there are {length}. "
            "Give longer signals, with time along the last axis, or a longer window."
        )
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    density = np.empty((*samples.shape[:-1], len(frequencies)))
    for row in np.ndindex(samples.shape[:-1]):  # Welch's copies are several times its input
        density[row] = welch(samples[row], rate, nperseg=length)[1]
    return frequencies, density


def band_powers(
    signals: ArrayLike,
    sfreq: Quantity | float,
    *,
    bands: Mapping[str, tuple[float | None, float | None]] = EEG_BANDS,
    window: Quantity | float = 2 * second,
) -> dict[str, np.ndarray]:
    """Compute the power of signals in frequency bands, such as alpha and beta.

    It is the integral of the `power_spectrum` over each band.

    Parameters
    ----------
    signals : array, shape (..., n_samples)
        The signals, with time along the last axis.
    sfreq : float or Quantity
        The sampling rate, in Hz.
    window : Quantity or float, default 2 s
        The length of a window of the spectrum. A plain number is in s.
    bands : mapping of str to (low, high), default EEG_BANDS
        The edges of each band, in Hz. None leaves an end open. `EEG_BANDS` has delta (1 to 4),
        theta (to 8), alpha (to 13), beta (to 30) and gamma (to 45).

    Returns
    -------
    dict of name to ndarray, shape (...)
        Each signal's power, in its unit squared. NaN for a band that reaches beyond half the
        sampling rate, or is narrower than 1 / window.

    Examples
    --------
    >>> wave = 2 * np.sin(2 * np.pi * 10 * np.arange(1000) / 100)
    >>> float(band_powers(wave, 100)["alpha"].round(3))
    2.0
    """
    if not isinstance(bands, Mapping):
        raise InputError('bands must name each band, as in {"alpha": (8, 13)}.')
    frequencies, density = power_spectrum(signals, sfreq, window=window)
    spacing, nyquist = frequencies[1], positive(sfreq, Hz, "sfreq") / 2
    starts = np.maximum(frequencies - spacing / 2, 0)
    stops = np.minimum(frequencies + spacing / 2, nyquist)
    powers = {}
    for name, band in bands.items():
        low, high = _edges(name, band, nyquist)
        # A bin on an edge is shared between its two bands, so that adjoining bands add up.
        shares = (np.clip(high, starts, stops) - np.clip(low, starts, stops)) / (stops - starts)
        resolved = high <= nyquist and high - low >= spacing * (1 - 1e-9)
        powers[name] = density @ shares * (spacing if resolved else np.nan)
    return powers


def _edges(name: str, band: Any, nyquist: float) -> tuple[float, float]:
    if not hasattr(band, "__len__") or not getattr(band, "ndim", 1) or len(band) != 2:
        raise InputError(f'The band "{name}" must be (low, high) in Hz, but is {band!r}.')
    low, high = (
        limit if edge is None else one_number(edge, Hz, f'Each end of the band "{name}"')
        for edge, limit in zip(band, (0.0, nyquist), strict=True)
    )
    if low < 0 or (high <= low and band[1] is not None):
        raise InputError(f'The band "{name}" must be (low, high) in Hz, but is {band!r}.')
    return low, high
