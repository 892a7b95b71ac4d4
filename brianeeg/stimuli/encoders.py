"""Signals into spikes and back. Time runs along the first axis, and nothing here looks ahead."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianeeg.common.errors import InputError


def change_threshold(signal: ArrayLike, spread: float = 0.5) -> NDArray:
    """Choose a threshold for `threshold_encode`, as NeuCube does.

    It is the mean size of the signal's steps from sample to sample, plus ``spread`` standard
    deviations. It draws on all of ``signal``, so give it the training part alone.

    Parameters
    ----------
    signal : array, shape (times,) or (times, channels)
        The samples, with time along the first axis.
    spread : float, default 0.5
        How many standard deviations to add. A larger value gives fewer spikes.

    Returns
    -------
    ndarray, shape () or (channels,)
        The threshold of each channel, in the signal's unit.
    """
    steps = np.abs(np.diff(_samples(signal, fewest=2), axis=0))
    return np.asarray(steps.mean(axis=0) + spread * steps.std(axis=0))


def threshold_encode(signal: ArrayLike, threshold: ArrayLike) -> NDArray[np.int8]:
    """Turn a signal into spikes that mark its large steps up and down.

    Parameters
    ----------
    signal : array, shape (times,) or (times, channels)
        The samples, with time along the first axis.
    threshold : float or array, shape (channels,)
        A step from one sample to the next must be larger than this. It is in the signal's unit, as
        from `change_threshold`.

    Returns
    -------
    ndarray of int, shaped like the signal
        1 where the signal has just risen by more than the threshold, -1 where it has fallen by
        more, and 0 elsewhere.

    Examples
    --------
    >>> threshold_encode([0, 2, 2.5, 0], threshold=1).tolist()
    [0, 1, 0, -1]
    """
    samples, sizes = _samples(signal), np.asarray(threshold, dtype=float)
    if sizes.shape not in ((), samples.shape[1:]) or not (sizes >= 0).all():
        raise InputError("threshold must be one number from 0 up, or one for each channel.")
    steps = np.diff(samples, axis=0, prepend=samples[:1])
    return np.asarray(np.sign(steps) * (np.abs(steps) > sizes), dtype=np.int8)


def baseline_encode(signal: ArrayLike, alpha: float = 0.5) -> NDArray[np.bool_]:
    """Turn a signal into spikes that mark where it lies above a moving baseline.

    The baseline falls with the signal at once, and rises slowly (Saeedinia et al. 2021, Eqs. 18 and
    20). Here it starts at the first sample. The paper's starts at the lowest sample, which cannot
    be known in advance.

    Parameters
    ----------
    signal : array, shape (times,) or (times, channels)
        The samples, with time along the first axis.
    alpha : float, default 0.5
        How fast the baseline rises: the share of its distance to the signal that it covers in one
        sample.

    Returns
    -------
    ndarray of bool, shaped like the signal
        True at each spike.

    Examples
    --------
    >>> baseline_encode([0, 4, 3, 1, 2]).tolist()
    [False, True, True, False, True]
    """
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha must lie from 0 to 1, but is {alpha!r}.")
    samples = _samples(signal)
    spikes, baseline = np.zeros(samples.shape, dtype=bool), samples[0]
    for time, sample in enumerate(samples):
        spikes[time] = sample > baseline
        baseline = np.minimum(sample, baseline + alpha * (sample - baseline))
    return spikes


def decaying_hold(signal: ArrayLike, spikes: ArrayLike, decay: float) -> NDArray:
    """Rebuild a signal from spikes: take its value at each spike, and let that fade.

    This is Eq. 19 of Saeedinia et al. (2021).

    Parameters
    ----------
    signal : array, shape (times,) or (times, channels)
        The samples, with time along the first axis.
    spikes : array of bool, shaped like the signal
        True at each spike, as from `baseline_encode`.
    decay : float
        The time constant of the fading, in samples.

    Returns
    -------
    ndarray, shaped like the signal
        In the signal's unit. It is zero before the first spike.

    Examples
    --------
    >>> decaying_hold([5, 4, 9, 9], [False, True, False, False], decay=1 / np.log(2)).round(9)
    array([0., 4., 2., 1.])
    """
    samples, marks = _samples(signal), np.asarray(spikes, dtype=bool)
    if marks.shape != samples.shape:
        raise InputError(f"spikes must have the signal's shape {samples.shape}: {marks.shape}.")
    if not decay > 0:
        raise InputError(f"decay must be a number of samples above 0, but is {decay!r}.")
    times = np.arange(len(samples)).reshape(-1, *[1] * (samples.ndim - 1))
    last = np.maximum.accumulate(np.where(marks, times, -1), axis=0)
    held = np.take_along_axis(samples, last, axis=0)
    return np.where(last >= 0, held * np.exp((last - times) / decay), 0.0)


def _samples(signal: ArrayLike, fewest: int = 1) -> NDArray[np.float64]:
    samples = np.asarray(signal, dtype=float)
    if samples.ndim not in (1, 2) or len(samples) < fewest or not np.isfinite(samples).all():
        raise InputError(
            f"The signal must be {fewest} or more finite samples, as (times,) or (times, channels)."
        )
    return samples
