"""Spectra trial by trial, and the difference between two groups of them."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brianeeg.analysis.inputs import as_signals
from brianeeg.analysis.trials import Channels, Estimate, Subjects, Trials, Window
from brianeeg.common.errors import InputError, warn

ECHG_BANDS: Mapping[str, tuple[float, float]] = MappingProxyType(
    {"alpha": (5.0, 20.0), "beta": (20.0, 40.0), "gamma": (40.0, 100.0)}
)
"""The frequency bands of Shaposhnyk and Villa (2012), as (low, high) in Hz.

They are meant for the signals of that paper's virtual electrodes (electrochipograms, EChG), and
lie higher than `EEG_BANDS`.
"""

_SIGNIFICANCE = 0.05
_NEEDS_ROWS = "Both need two trials or more as rows, with the same frequencies."


class _BySubject(np.ndarray):
    """Rows that remember their subject, through indexing and through arithmetic."""

    subjects: np.ndarray | None

    def __array_finalize__(self, origin: Any) -> None:
        has_same_rows = self.ndim == 2 and self.shape == getattr(origin, "shape", None)
        self.subjects = getattr(origin, "subjects", None) if has_same_rows else None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array.shape == self.shape:
            return super().__array_wrap__(array, context, return_scalar)
        return np.asarray(array)[()]

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        if np.ndim(part) != 2 or self.subjects is None:
            return part
        owners = np.broadcast_to(self.subjects[:, None], self.shape)[key]
        return _of_subjects(part, owners[:, 0]) if owners.size else part


def _of_subjects(rows: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    marked = rows.view(_BySubject)
    marked.subjects = subjects
    return marked


def trial_spectra(
    epochs: Subjects, channels: Channels = None, *, window: Window | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Compute the power spectrum of each single trial, averaged over channels.

    Each is a periodogram under a Hann window.

    Parameters
    ----------
    epochs : mne.Epochs or list of mne.Epochs
        The trials of one subject, or a list with those of each subject.
    channels : sequence of str, optional
        The channels to average; by default the good EEG channels.
    window : (start, stop), optional
        The part of each trial, in s from the event. None leaves an end open.

    Returns
    -------
    frequencies : ndarray
        In Hz.
    density : ndarray, shape (n_trials of all subjects, n_frequencies)
        In the epochs' unit squared, per Hz. With several subjects, the array remembers whose each
        row is, for `spectrum_difference`.
    """
    from scipy.signal import periodogram

    trials, spectra = Trials(epochs, channels), []
    trials.check_one_unit()
    for data in trials.data(trials.samples(window)):
        frequencies, density = periodogram(data, trials.sfreq, "hann")
        spectra.append(density.mean(axis=1))
    if len(spectra) == 1:
        return frequencies, spectra[0]
    subjects = np.repeat(np.arange(len(spectra)), [len(own) for own in spectra])
    return frequencies, _of_subjects(np.concatenate(spectra), subjects)


def spectrum_difference(first: ArrayLike, second: ArrayLike, *, paired: bool = False) -> Estimate:
    """Compare the mean spectra of two groups of trials, with a confidence interval.

    The 95% interval is that of Welch's t-test, for each frequency alone. If `trial_spectra` made
    the spectra from several subjects, the interval comes from how those differ. In any other array,
    each row counts as independent.

    Parameters
    ----------
    first, second : array, shape (n_trials, n_frequencies)
        The spectra of each group, as from `trial_spectra`.
    paired : bool, default False
        Whether both are of the same subjects in the same order or, for one subject, of the same
        trials. The interval is then that of a paired t-test. Without this, it would be too wide.

    Returns
    -------
    value : ndarray, shape (n_frequencies,)
        The mean of ``first`` minus the mean of ``second``, in their unit.
    low, high : ndarray, shape (n_frequencies,)
        The ends of its confidence interval.
    """
    from scipy.stats import t

    groups = [_Group.of(first), _Group.of(second)]
    if groups[0].mean.shape != groups[1].mean.shape:
        raise InputError(_NEEDS_ROWS)
    difference = groups[0].mean - groups[1].mean
    if paired:
        if groups[0].shares.shape != groups[1].shares.shape:
            raise InputError("paired needs the same subjects in both, or the same trials.")
        error = np.sqrt(_variance(groups[0].shares - groups[1].shares))
        margin = t.ppf(1 - _SIGNIFICANCE / 2, groups[0].freedom) * error
        return Estimate(difference, difference - margin, difference + margin)
    fewer, more = sorted(groups, key=lambda group: group.n_subjects)
    if fewer.n_subjects == 1 < more.n_subjects:
        # A lone subject is taken to be as far from its population as those of the other group.
        error = np.sqrt(more.variance * (more.n_subjects + 1))
        margin = t.ppf(1 - _SIGNIFICANCE / 2, more.freedom) * error
        return Estimate(difference, difference - margin, difference + margin)
    total = groups[0].variance + groups[1].variance
    # As shares, since the square of a variance of densities in volts would underflow.
    share = np.divide(groups[0].variance, total, out=np.zeros_like(total), where=total > 0)
    freedom = 1 / (share**2 / groups[0].freedom + (1 - share) ** 2 / groups[1].freedom)
    margin = t.ppf(1 - _SIGNIFICANCE / 2, freedom) * np.sqrt(total)
    return Estimate(difference, difference - margin, difference + margin)


class _Group(NamedTuple):
    """The mean of some spectra, and how far each subject, or each trial of one, moves it."""

    mean: np.ndarray
    shares: np.ndarray
    n_subjects: int

    @property
    def variance(self) -> np.ndarray:
        return _variance(self.shares)

    @property
    def freedom(self) -> int:
        return len(self.shares) - 1

    @classmethod
    def of(cls, spectra: Any) -> "_Group":
        rows, subjects = as_signals(spectra), getattr(spectra, "subjects", None)
        if rows.ndim != 2:
            raise InputError(_NEEDS_ROWS)
        if not (is_good := np.isfinite(rows).all(axis=1)).all():
            warn(f"{(~is_good).sum()} of {len(rows)} spectra hold NaN, and are left out.")
        rows = rows[is_good]
        if len(rows) < 2:
            raise InputError(_NEEDS_ROWS)
        subjects = np.zeros(len(rows)) if subjects is None else subjects[is_good]
        mean = rows.mean(axis=0)
        sums = np.array([(rows[subjects == one] - mean).sum(axis=0) for one in np.unique(subjects)])
        return cls(mean, (sums if len(sums) > 1 else rows - mean) / len(rows), len(sums))


def _variance(shares: np.ndarray) -> np.ndarray:
    return (shares**2).sum(axis=0) * len(shares) / (len(shares) - 1)
