"""Event-related potentials, of virtual electrodes and of real EEG alike."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from brian2 import Quantity, ms, second
from scipy.ndimage import convolve1d

from brianeeg.analysis.inputs import positive
from brianeeg.analysis.trials import Channels, Estimate, Subjects, Trials, Window
from brianeeg.common.errors import InputError
from brianeeg.common.seeds import generator

if TYPE_CHECKING:
    import mne

_N_RESAMPLES = 1000


def erp(
    epochs: Subjects, channels: Channels = None, *, smoothing: Quantity | float | None = 20 * ms
) -> "mne.Evoked":
    """Average over all trials of all subjects.

    Parameters
    ----------
    epochs : mne.Epochs, or a list with one for each subject
    channels : sequence of str, optional
        By default, the EEG channels that are not marked bad.
    smoothing : Quantity, float or None
        Length in s of a Blackman window that smooths the average, without delaying it.
    """
    import mne

    trials = Trials(epochs, channels)
    mean, count = _grand_average(trials)
    info = mne.pick_info(
        trials.first.info, [trials.first.ch_names.index(n) for n in trials.channels]
    )
    smooth = _smooth(mean, smoothing, trials.sfreq)
    return mne.EvokedArray(smooth, info, tmin=trials.times[0], nave=count, verbose="error")


def trial_image(
    epochs: Subjects, channels: Channels = None, *, smoothing: Quantity | float | None = 20 * ms
) -> np.ndarray:
    """Average over channels and subjects, trial by trial. The arguments are those of `erp`.

    Returns
    -------
    ndarray, shape (n_trials, n_times)
        In the unit of the epochs. A late trial is the mean of those subjects that have it.
    """
    trials = Trials(epochs, channels)
    return _smooth(_by_trial(data.mean(axis=1) for data in trials.data()), smoothing, trials.sfreq)


def peak_to_peak(
    epochs: Subjects, channels: Channels = None, *, window: Window | None = None
) -> np.ndarray:
    """Return each trial's range within `window` (in s), as a mean over channels and subjects."""
    trials = Trials(epochs, channels)
    within = trials.data(trials.samples(window))
    return _by_trial(np.ptp(data, axis=2).mean(axis=1) for data in within)


def response_strength(
    epochs: Subjects,
    channels: Channels = None,
    *,
    stimulus: Window,
    rest: Window,
    block: Quantity | float = 20 * ms,
    seed: int = 0,
) -> Estimate:
    """Measure the ERP's median during a stimulus, in median absolute deviations of it at rest.

    The ERP is the mean over trials, subjects and channels, less its median at rest. Averaging
    lowers its noise, so compare strengths only between like numbers of trials. The interval is a
    smoothed percentile bootstrap over the ERP's samples. It says nothing of other subjects.

    Parameters
    ----------
    epochs, channels
        As for `erp`.
    stimulus, rest : (start, stop)
        The two windows, in s from the event.
    block : Quantity or float
        The bootstrap draws stretches of this length, in s, as neighbouring samples are alike.
    seed : int

    Returns
    -------
    (value, low, high)
        NaN if the ERP is flat at rest.
    """
    trials = Trials(epochs, channels)
    wave = _grand_average(trials)[0].mean(axis=0)
    parts = wave[trials.samples(stimulus, "stimulus")], wave[trials.samples(rest, "rest")]
    value = float(strength(*parts))
    if np.isnan(value):
        return Estimate(value, value, value)
    rng, length = (
        generator(seed, "bootstrap"),
        round(positive(block, second, "block") * trials.sfreq),
    )
    resampled = strength(*(_resample(part, max(length, 1), rng) for part in parts))
    return Estimate(value, *np.nanpercentile(resampled, [2.5, 97.5]).tolist())


def strength(during: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Return the response strength of samples along the last axis."""
    centre, deviation = _median_and_deviation(rest)
    return (np.median(during, axis=-1) - centre) / np.where(deviation > 0, deviation, np.nan)


def _median_and_deviation(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centre = np.median(samples, axis=-1)
    return centre, np.median(np.abs(samples - centre[..., None]), axis=-1)


def _resample(samples: np.ndarray, block: int, rng: np.random.Generator) -> np.ndarray:
    """Draw blocks around a circle, and blur them with Silverman's kernel, keeping their spread."""
    n, (centre, deviation) = len(samples), _median_and_deviation(samples)
    block = min(block, max(n // 4, 1))
    starts = rng.integers(n, size=(_N_RESAMPLES, -(-n // block), 1))
    drawn = samples[(starts + np.arange(block)).reshape(_N_RESAMPLES, -1)[:, :n] % n]
    width = 0.9 * n**-0.2
    blur = width * 1.4826 * deviation * rng.standard_normal(drawn.shape)
    return centre + (drawn - centre + blur) / np.hypot(1, width)


def _grand_average(trials: Trials) -> tuple[np.ndarray, int]:
    sums, counts = zip(*((data.sum(axis=0), len(data)) for data in trials.data()), strict=True)
    return np.sum(sums, axis=0) / sum(counts), sum(counts)


def _by_trial(subjects: Iterable[np.ndarray]) -> np.ndarray:
    arrays = list(subjects)
    total = np.zeros_like(max(arrays, key=len))
    counts = np.zeros(len(total))
    for array in arrays:
        total[: len(array)] += array
        counts[: len(array)] += 1
    return (total.T / counts).T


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
