"""Event-related potentials, of virtual electrodes and of real EEG alike."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from brian2 import Quantity, ms, second
from scipy.ndimage import convolve1d

from brianeeg.analysis.inputs import positive
from brianeeg.analysis.trials import Channels, Estimate, Subjects, Trials, Window, in_own_order
from brianeeg.common.errors import InputError
from brianeeg.common.seeds import generator

if TYPE_CHECKING:
    import mne

_N_RESAMPLES = 1000


def erp(
    epochs: Subjects, channels: Channels = None, *, smoothing: Quantity | float | None = 20 * ms
) -> "mne.Evoked":
    """Compute the event-related potential (ERP): the average over all trials of all subjects.

    Trials that hold NaN are left out, with a warning.

    Parameters
    ----------
    epochs : mne.Epochs or list of mne.Epochs
        The trials of one subject, or a list with those of each subject.
    channels : sequence of str, optional
        The channels to use; by default the EEG channels. A channel that is marked bad in any
        subject is left out.
    smoothing : Quantity, float or None, default 20 ms
        The length of a Blackman window that smooths the average without delaying it. A plain number
        is in s, and None turns smoothing off.

    Returns
    -------
    mne.Evoked
        The average of each channel, in the unit of the epochs.

    Examples
    --------
    >>> import mne
    >>> volts = np.random.default_rng(0).normal(5e-6, 10e-6, (400, 1, 100))  # 5 uV under noise
    >>> epochs = mne.EpochsArray(volts, mne.create_info(["Cz"], 250, "eeg"), verbose="error")
    >>> evoked = erp(epochs)
    >>> evoked.nave, round(1e6 * evoked.get_data().mean())
    (400, 5)
    """
    import mne

    trials = Trials(epochs, channels)
    mean, count = _grand_average(trials)
    info = mne.pick_info(
        trials.model.info, [trials.model.ch_names.index(n) for n in trials.channels]
    )
    smooth = _smooth(mean, smoothing, trials.sfreq)
    evoked = mne.EvokedArray(smooth, info, nave=count, verbose="error")
    # Its own `tmin` would be rounded to a whole sample, which resampled epochs need not start on.
    return evoked.shift_time(trials.times[0], relative=False)


def trial_image(
    epochs: Subjects, channels: Channels = None, *, smoothing: Quantity | float | None = 20 * ms
) -> np.ndarray:
    """Average each trial over channels and subjects, to show how a response changes over trials.

    Parameters
    ----------
    epochs : mne.Epochs or list of mne.Epochs
        The trials of one subject, or a list with those of each subject.
    channels : sequence of str, optional
        The channels to average; by default the good EEG channels.
    smoothing : Quantity, float or None, default 20 ms
        The length of the window that smooths each trial, as for `erp`.

    Returns
    -------
    ndarray, shape (n_trials, n_times)
        In the unit of the epochs. Each row is the mean over those subjects that have this trial
        without NaN.
    """
    trials = Trials(epochs, channels)
    trials.check_one_unit()
    means = ((data.mean(axis=1), is_good) for data, is_good in trials.numbered())
    return _smooth(_by_trial(means), smoothing, trials.sfreq)


def peak_to_peak(
    epochs: Subjects, channels: Channels = None, *, window: Window | None = None
) -> np.ndarray:
    """Measure each trial's amplitude, from its lowest value to its highest.

    Parameters
    ----------
    epochs : mne.Epochs or list of mne.Epochs
        The trials of one subject, or a list with those of each subject.
    channels : sequence of str, optional
        The channels to use; by default the good EEG channels.
    window : (start, stop), optional
        The part of each trial to use, in s from the event; by default all of it. None leaves an end
        open.

    Returns
    -------
    ndarray, shape (n_trials,)
        The amplitude, averaged over channels and subjects, in the unit of the epochs.
    """
    trials = Trials(epochs, channels)
    trials.check_one_unit()
    within = trials.numbered(trials.samples(window))
    return _by_trial((np.ptp(data, axis=2).mean(axis=1), is_good) for data, is_good in within)


def response_strength(
    epochs: Subjects,
    channels: Channels = None,
    *,
    stimulus: Window,
    rest: Window,
    block: Quantity | float = 20 * ms,
    seed: int = 0,
) -> Estimate:
    """Measure how far an evoked response stands out from the noise at rest.

    The event-related potential (ERP) is taken as the mean over trials, subjects and channels. The
    strength is its median during the stimulus, minus its median at rest, divided by its median
    absolute deviation at rest. Averaging lowers the noise, so compare strengths only between
    similar numbers of trials.

    Parameters
    ----------
    epochs : mne.Epochs or list of mne.Epochs
        The trials of one subject, or a list with those of each subject.
    channels : sequence of str, optional
        The channels to average; by default the good EEG channels.
    stimulus, rest : (start, stop)
        The two windows, in s from the event. None leaves an end open.
    block : Quantity or float, default 20 ms
        Has no effect. Whole trials or subjects are resampled, which keeps the spectrum of the
        noise.
    seed : int, default 0
        Fixes the resampling for the confidence interval.

    Returns
    -------
    value : float
        The strength, which has no unit. NaN if the ERP is flat at rest.
    low, high : float
        The ends of its 95% confidence interval. NaN for a single trial.

    Notes
    -----
    With several subjects, the interval comes from how they differ, so it is wide for two or three.
    With one subject it comes from how the trials differ, and says nothing about other subjects.
    """
    trials = Trials(epochs, channels)
    trials.check_one_unit()
    windows = trials.samples(stimulus, "stimulus"), trials.samples(rest, "rest")
    subjects = in_own_order([data.mean(axis=1) for data in trials.data()])
    wave = np.concatenate(subjects).mean(axis=0)
    value = float(strength(*(wave[window] for window in windows)))
    if np.isnan(value) or sum(map(len, subjects)) < 2:
        return Estimate(value, np.nan, np.nan)
    return _with_interval(subjects, *windows, generator(seed, "bootstrap"))


def strength(during: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Return the response strength of samples along the last axis."""
    centre, deviation = _median_and_deviation(rest)
    return (np.median(during, axis=-1) - centre) / np.where(deviation > 0, deviation, np.nan)


def _median_and_deviation(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centre = np.median(samples, axis=-1)
    return centre, np.median(np.abs(samples - centre[..., None]), axis=-1)


def _with_interval(
    subjects: list[np.ndarray], during: slice, rest: slice, rng: np.random.Generator
) -> Estimate:
    """Join the intervals of the ERP's rise and of its deviation (Donner and Zou 2012)."""
    from scipy.stats import t

    trials = np.concatenate(subjects)
    wave = trials.mean(axis=0)
    centre, deviation = _median_and_deviation(wave[rest])
    value = float((np.median(wave[during]) - centre) / deviation)

    units = [own.sum(axis=0) - len(own) * wave for own in subjects]
    residuals = np.array(units) if len(units) > 1 else trials - wave
    noise = _like_the_noise(residuals, rng) / len(trials) / deviation
    rises = np.median(noise[:, during], axis=1) - np.median(noise[:, rest], axis=1)
    margin = t.ppf(0.975, len(residuals) - 1) * np.sqrt(np.mean(rises**2))

    deviations = _median_and_deviation(_like_the_noise(trials[:, rest] - wave[rest], rng))[1]
    factor = np.exp(1.96 * np.log(deviations).std()) if deviations.all() else 1.0
    # A limit moves towards zero if the deviation was larger, and away if it was smaller.
    larger, smaller = factor - 1, 1 - 1 / factor
    lower = _ratio_limit(abs(value), margin, larger if abs(value) > margin else smaller, -1)
    upper = _ratio_limit(abs(value), margin, smaller, 1)
    return Estimate(value, lower, upper) if value >= 0 else Estimate(value, -upper, -lower)


def _like_the_noise(residuals: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Sum the rows with random weights, to vary as their plain sum would: a wild bootstrap."""
    n_rows = len(residuals)
    weights = rng.standard_normal((_N_RESAMPLES, n_rows))
    weights -= weights.mean(axis=1, keepdims=True)
    # All of one length, so that only the shape of the waves varies, and not their size.
    return weights * (np.sqrt(n_rows) / np.linalg.norm(weights, axis=1, keepdims=True)) @ residuals


def _ratio_limit(value: float, margin: float, error: float, side: int) -> float:
    """Solve (value - x)**2 = margin**2 + (error*x)**2 on one `side` of a positive `value`."""
    root = np.sqrt(max((value * error) ** 2 + margin**2 * (1 - error**2), 0))
    if side > 0:
        return float((value + root) / (1 - error**2))
    return float((value**2 - margin**2) / (value + root)) if value + root else 0.0


def _grand_average(trials: Trials) -> tuple[np.ndarray, int]:
    sums, counts = zip(*((data.sum(axis=0), len(data)) for data in trials.data()), strict=True)
    return np.sum(sums, axis=0) / sum(counts), sum(counts)


def _by_trial(subjects: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Average each trial over the subjects that have it, and in which it is good."""
    parts = list(subjects)
    total = np.zeros_like(max((array for array, _ in parts), key=len))
    counts = np.zeros(len(total))
    for array, is_good in parts:
        (rows,) = np.nonzero(is_good)
        total[rows] += array[rows]
        counts[rows] += 1
    return (total.T / np.where(counts > 0, counts, np.nan)).T


def _smooth(signals: np.ndarray, length: Quantity | float | None, sfreq: float) -> np.ndarray:
    if length is None:
        return signals
    half = round(positive(length, second, "smoothing") * sfreq / 2)
    if half > signals.shape[-1]:
        raise InputError(
            f"smoothing of {length} is longer than the epochs. A plain number is in s."
        )
    window = np.blackman(2 * half + 1)
    return convolve1d(signals, window / window.sum(), axis=-1, mode="nearest")
