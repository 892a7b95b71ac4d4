"""Filters that never look ahead. Time runs along the first axis."""

import math
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from brianeeg.common.errors import InputError
from brianeeg.common.options import option

_DECIMATE_ABOVE_HZ = 200.0
_WORKING_HZ = 125.0
_PASSBAND = 0.8  # of the highest frequency that a rate can hold
_ATTENUATION_DB = 80.0
_RIPPLE = 0.01
_NOTCH_QUALITY = 30.0


def working_rate(sfreq: float) -> float:
    """Return the rate to work at: `sfreq`, or above 200 Hz its whole fraction nearest to 125."""
    return sfreq / round(sfreq / _WORKING_HZ) if sfreq > _DECIMATE_ABOVE_HZ else sfreq


def rate_ratio(sfreq: float, wanted: float) -> Fraction:
    """Return a simple fraction that takes `sfreq` to `wanted`, or to within 0.1% of it."""
    candidates = (Fraction(wanted / sfreq).limit_denominator(10**digits) for digits in range(7))
    return next(ratio for ratio in candidates if math.isclose(ratio * sfreq, wanted, rel_tol=1e-3))


def resample(data: NDArray, ratio: Fraction) -> NDArray:
    """Change the rate. New sample k draws on the old ones up to ``k / ratio``, and so lags."""
    up, down = ratio.as_integer_ratio()
    if up == 1:
        if down == 1:
            return data
        return recursive(data, signal.butter(8, _PASSBAND / down, output="sos"))[::down]
    taps = up * signal.firwin(20 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 8.0))
    changed = signal.upfirdn(taps, data - data[0], up, down, axis=0)
    return np.asarray(changed[: math.ceil(len(data) * ratio)] + data[0])


def recursive(data: NDArray, sections: NDArray) -> NDArray:
    """Filter as if the first sample had always been there, so that an offset causes no ringing."""
    steady_gain = np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1))
    return np.asarray(signal.sosfilt(sections, data - data[0], axis=0) + steady_gain * data[0])


def cleaning_filter(sfreq: float, edges: dict[str, float]) -> NDArray | None:
    """Design the "highpass", "lowpass" and "notch" in `edges`, in Hz, as second-order sections."""
    sections = []
    for kind, hertz in edges.items():
        if not 0 < hertz < sfreq / 2:
            raise InputError(
                f"{hertz:g} Hz for {option(f'preprocessing.{kind}')} is out of range: at "
                f"{sfreq:g} samples a second it must lie above 0 and below {sfreq / 2:g} Hz."
            )
        if kind == "notch":
            sections.append(signal.tf2sos(*signal.iirnotch(hertz, _NOTCH_QUALITY, fs=sfreq)))
        else:
            order = 2 if kind == "highpass" else 4
            sections.append(signal.butter(order, hertz, kind, fs=sfreq, output="sos"))
    if edges.get("highpass", 0) >= edges.get("lowpass", math.inf):
        raise InputError(
            f"{option('preprocessing.highpass')} must be below {option('preprocessing.lowpass')}, "
            "or nothing is left."
        )
    return np.vstack(sections) if sections else None


def output_filter(kind: Literal["equiripple", "kaiser"], edge: float, sfreq: float) -> NDArray:
    """Design the paper's low-pass: it keeps up to `edge` Hz and takes 80 dB off what lies above.

    The edge is lowered to 0.4 of the rate if need be. The equiripple one is the shortest that does.
    """
    kept = min(edge / sfreq, _PASSBAND / 2)
    stopped = kept + 0.05
    n_taps, beta = signal.kaiserord(_ATTENUATION_DB + 1, 2 * (stopped - kept))
    if kind == "kaiser":
        return np.asarray(signal.firwin(n_taps | 1, kept + stopped, window=("kaiser", beta)))
    leak = 10 ** (-_ATTENUATION_DB / 20)
    for length in range(n_taps // 3 | 1, 2 * n_taps, 2):
        taps = signal.remez(length, [0, kept, stopped, 0.5], [1, 0], weight=[1, _RIPPLE / leak])
        if np.abs(signal.freqz(taps, worN=np.linspace(stopped, 0.5, 512), fs=1)[1]).max() <= leak:
            break
    return np.asarray(taps / taps.sum())


def smooth(data: NDArray, taps: NDArray) -> NDArray:
    """Apply an `output_filter`, which delays the signal by half its length."""
    return np.asarray(signal.lfilter(taps, 1, data - data[0], axis=0) + data[0])
