"""A resting recording, split into a part to fit and a part to score.

The split is by time alone. Every choice that depends on the samples (channels, artefact limits)
is made on the first part, and nothing is filtered, so the second part cannot reach the fit.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.recordings.anonymous import anonymous_info
from brianeeg.recordings.clean import clean_spans, dead_channels, scanners
from brianeeg.recordings.limits import check_values
from brianeeg.recordings.opened import Eeg
from brianeeg.recordings.positions import has_position
from brianeeg.recordings.read import as_read, quiet_mne
from brianeeg.recordings.reading import Reading
from brianeeg.recordings.samples import count_times, epochs_of, read_samples, runs_of
from brianeeg.recordings.wording import listed
from brianeeg.tasks.match.artefacts import ArtefactLimits, odd_channels, usual_amplitude
from brianeeg.tasks.match.spectra import (
    WINDOW_SECONDS,
    CrossSpectra,
    frequency_grid,
    window_coefficients,
    window_length,
)

FEWEST_CHANNELS = 3
FEWEST_FITTED_WINDOWS = 19
FEWEST_SCORED_WINDOWS = 9
LOWEST_FMAX_HZ = 16.0
HIGHEST_FMIN_HZ = 6.0
_PASS_BAND = 0.4  # of the sampling rate: above it, an amplifier's own filter bends the spectrum
_LONGEST_DEFAULT_SECONDS = 1200.0
_EXCERPT_WINDOWS = 11
_BELIEVABLE_VOLTS = 0.1e-6, 1e-3


@dataclass(frozen=True, eq=False)
class SplitRecording:
    """The spectra of a recording's clean windows, against the average of its channels.

    Attributes
    ----------
    info : mne.Info
        The channels in use, with their positions.
    standard_names : list of str
        Those channels whose names are places of the 10-05 system.
    fitted, scored : CrossSpectra
        Of the two parts. They are the same object if nothing is held out.
    halves : pair of CrossSpectra
        What the person's own repeatability is measured on: the two parts, or the two halves of
        the fitted part if nothing is held out.
    excerpt : ndarray, shape (n_channels, n_times)
        Up to 10 clean seconds of the scored part, in volts.
    description : dict
        The source and the times that were used, as plain data.
    notes : list of str
    """

    info: mne.Info
    standard_names: list[str]
    fitted: CrossSpectra
    scored: CrossSpectra
    halves: tuple[CrossSpectra, CrossSpectra]
    excerpt: NDArray[np.float64]
    description: dict[str, Any]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Windows:
    """The windows of a part that have no flat run, NaN, BAD mark or boundary."""

    part: Eeg
    names: list[str]
    starts: list[tuple[int | None, int]]
    """The epoch and first sample of each."""
    coefficients: NDArray[np.complex128]
    losses: list[str]
    """What the rest of the part was lost to, the longest first."""


def split_recording(
    source: Any,
    *,
    holdout: float = 0.5,
    channels: Sequence[str] | None = None,
    start: float = 0.0,
    duration: float | None = None,
    band: tuple[float, float] = (2.0, 30.0),
    reject: bool = True,
) -> SplitRecording:
    """Check a recording, hold out the last `holdout` of it, and estimate both parts' spectra.

    `start` and `duration` are in s, counted through all epochs. `band` is in Hz. With `reject`,
    windows and channels with artefacts are left out.
    """
    eeg, reading = as_read(source)
    notes = list(reading.notes)
    sfreq = float(eeg.info["sfreq"])
    names = scalp_channels(eeg, reading, channels, notes)
    frequencies = frequency_grid(*_usable_band(eeg.info, reading.title, band, notes))
    first, middle, stop = split_times(eeg, reading.title, holdout, start, duration, notes)
    check_values(len(names) * (stop - first), "The recording", f"Shorten {option('duration')}.")

    first_part = _cut(eeg, first, middle)
    if channels is None:
        names = _without(names, dead_channels(first_part, names), notes)
    _check_count(names, reading.title)
    to_fit = _windows(first_part, names, frequencies)
    _check_windows(len(to_fit.starts), FEWEST_FITTED_WINDOWS, reading.title, "fit", to_fit.losses)
    _check_unit(usual_amplitude(to_fit.coefficients), reading.title)
    if reject and channels is None and (odd := odd_channels(to_fit.coefficients)).any():
        names = _without(names, dict.fromkeys(np.array(names)[odd].tolist(), "noisy"), notes)
        _check_count(names, reading.title)
        to_fit = _windows(first_part, names, frequencies)
    limits = ArtefactLimits.learn(frequencies, to_fit.coefficients) if reject else None

    fit_kept = _clean(to_fit, limits, FEWEST_FITTED_WINDOWS, reading.title, "fit", notes)
    fitted = CrossSpectra.of_windows(frequencies, to_fit.coefficients[fit_kept])
    _check_independent(fitted, reading.title)
    if holdout:
        to_score = _windows(_cut(eeg, middle, stop), names, frequencies)
        kept = _clean(to_score, limits, FEWEST_SCORED_WINDOWS, reading.title, "score", notes)
        scored = CrossSpectra.of_windows(frequencies, to_score.coefficients[kept])
        halves = fitted, scored
    else:
        to_score, kept, scored = to_fit, fit_kept, fitted
        early, late = np.array_split(to_fit.coefficients[kept], 2)
        halves = (
            CrossSpectra.of_windows(frequencies, early),
            CrossSpectra.of_windows(frequencies, late),
        )
    return SplitRecording(
        info=anonymous_info(eeg.info, names, sfreq),
        standard_names=[name for name in names if reading.channels[name].role == "electrode"],
        fitted=fitted,
        scored=scored,
        halves=halves,
        excerpt=_excerpt(to_score, kept),
        description={
            "source": reading.source,
            "channels": names,
            "unit": "uV",
            "sfreq": sfreq,
            "start": first / sfreq,
            "duration": (stop - first) / sfreq,
            "held_out_from": middle / sfreq if holdout else None,
        },
        notes=notes,
    )


def scalp_channels(
    eeg: Eeg, reading: Reading, channels: Sequence[str] | None, notes: list[str]
) -> list[str]:
    """Choose the channels that are single scalp electrodes, in volts, with a position."""
    names = reading.default_channels() if channels is None else reading.find(channels)
    if all(reading.channels[name].unit == "none" for name in names):
        raise InputError(
            f"{reading.title} has no unit, and a match is made in volts. Say what its numbers "
            f"are with {option('read.unit', 'uV')}, or V, mV or nV."
        )
    unusable = {}
    for name in names:
        channel = reading.channels[name]
        if channel.role == "pair":
            unusable[name] = "a bipolar pair"
        elif channel.type != "eeg":
            unusable[name] = "not scalp EEG in volts"
        elif not has_position(eeg.info["chs"][eeg.ch_names.index(name)]):
            unusable[name] = "without a position"
        elif channels is None and name in eeg.info["bads"] and not channel.named:
            unusable[name] = "marked bad"
    reasons = list(unusable.values())
    too_few = len(names) - len(unusable) < FEWEST_CHANNELS
    if (too_few or channels is not None) and "without a position" in reasons:
        unplaced = listed(name for name in unusable if unusable[name] == "without a position")
        raise InputError(
            f"{reading.title} has no positions for {unplaced}, and sources cannot be placed "
            f"without them. Give {option('read.montage')} with the name of the cap, such as "
            "biosemi64, or a file of positions. Or name the channels by their electrodes, with "
            f"{option('read.rename')}."
        )
    if too_few and "a bipolar pair" in reasons:
        raise InputError(
            f"{reading.title} holds bipolar pairs, and a match needs electrodes against one "
            "reference. Export the recording in a referential montage."
        )
    if channels is not None and unusable:
        name = next(iter(unusable))
        raise InputError(f"{name} is {unusable[name]}. Leave it out of {option('channels')}.")
    names = _without(names, unusable, notes)
    _check_count(names, reading.title)
    return names


def split_times(
    eeg: Eeg, title: str, holdout: float, start: float, duration: float | None, notes: list[str]
) -> tuple[int, int, int]:
    """Return the first sample, the first one held out, and the end, counted through all epochs."""
    sfreq, n_times = eeg.info["sfreq"], count_times(eeg)
    total = n_times * len(epochs_of(eeg))
    unit = n_times if isinstance(eeg, mne.BaseEpochs) else 1
    if unit > 1 and unit < window_length(sfreq)[0]:
        raise InputError(
            f"{title} has epochs of {unit / sfreq:.3g} s, and a spectrum is taken over "
            f"{WINDOW_SECONDS:g} s. Give the continuous recording, or longer epochs."
        )
    first = round(start * sfreq / unit) * unit
    stop = total if duration is None else first + round(duration * sfreq / unit) * unit
    if first >= total or stop > total:
        raise InputError(
            f"{title} lasts {total / sfreq:g} s, which ends before the part that was asked for. "
            f"Lower {option('start')} or {option('duration')}."
        )
    if duration is None and stop - first > _LONGEST_DEFAULT_SECONDS * sfreq:
        stop = first + round(_LONGEST_DEFAULT_SECONDS * sfreq / unit) * unit
        notes.append(f"Only 20 minutes are used. Set {option('duration')} to use more.")
    needed = (FEWEST_FITTED_WINDOWS + 1) / (1 - holdout)
    if holdout:
        needed = max(needed, (FEWEST_SCORED_WINDOWS + 1) / holdout)
    if (seconds := (stop - first) / sfreq) < needed:
        enough_for_all = holdout and seconds >= FEWEST_FITTED_WINDOWS + 1
        raise InputError(
            f"{title} is too short: {seconds:.3g} s, and a match needs {needed:.3g} s. Record "
            "two minutes of rest or more"
            + (f", or fit all of it with {option('holdout', 0)}." if enough_for_all else ".")
        )
    return first, first + round((stop - first) * (1 - holdout) / unit) * unit, stop


def _usable_band(
    info: mne.Info, title: str, band: tuple[float, float], notes: list[str]
) -> tuple[float, float]:
    low, high = band
    if (sfreq := info["sfreq"]) * _PASS_BAND < high:
        possible = int(sfreq * _PASS_BAND)
        instead = f", or set {option('fmax', possible, unit='Hz')}."
        raise InputError(
            f"{title} has a sampling rate that is too low: {sfreq:g} Hz. A match up to {high:g} Hz "
            f"needs {high / _PASS_BAND:g} Hz. Use the recording from before it was downsampled"
            + (instead if possible >= LOWEST_FMAX_HZ else ".")
        )
    kept = max(low, info["highpass"]), min(high, info["lowpass"])
    if kept[0] > HIGHEST_FMIN_HZ or kept[1] < LOWEST_FMAX_HZ:
        raise InputError(
            f"{title} was filtered to {info['highpass']:g} to {info['lowpass']:g} Hz, and a match "
            f"needs {HIGHEST_FMIN_HZ:g} to {LOWEST_FMAX_HZ:g} Hz at least. Use the recording from "
            "before that filter."
        )
    if kept != band:
        notes.append(f"The recording was filtered, so only {kept[0]:g} to {kept[1]:g} Hz is used.")
    return kept


def _without(names: list[str], reasons: dict[str, str], notes: list[str]) -> list[str]:
    for reason in dict.fromkeys(reasons.values()):
        notes.append(f"Left out as {reason}: {listed(n for n in reasons if reasons[n] == reason)}.")
    return [name for name in names if name not in reasons]


def _check_count(names: list[str], title: str) -> None:
    if len(names) < FEWEST_CHANNELS:
        raise InputError(
            f"{title} has {len(names)} channels that can be used, and a match needs "
            f"{FEWEST_CHANNELS} scalp electrodes or more. `brianeeg info` lists its channels."
        )


def _check_independent(spectra: CrossSpectra, title: str) -> None:
    if spectra.power.mean(axis=1).min() < 1e-22:  # (10 pV)^2 / Hz: rounding error
        raise InputError(
            f"{title} has a channel that equals the average of all, so some are copies of each "
            f"other. Name the electrodes that were really recorded in {option('channels')}."
        )


def _check_unit(volts: float, title: str) -> None:
    if not _BELIEVABLE_VOLTS[0] <= volts <= _BELIEVABLE_VOLTS[1]:
        raise InputError(
            f"{title} has an amplitude of {1e6 * volts:.2g} uV, where EEG has about 10, so its "
            f"unit is probably wrong. Say what its numbers are with {option('read.unit')}: V, mV, "
            "uV or nV."
        )


def _check_windows(found: int, needed: int, title: str, use: str, losses: list[str]) -> None:
    if found < needed:
        why = f" It loses {'; '.join(losses)}." if losses else ""
        raise InputError(
            f"{title} has {found} clean windows of {WINDOW_SECONDS:g} s in the part to {use}, and "
            f"{needed} are needed.{why} Leave a bad electrode out of {option('channels')}, or "
            f"choose a cleaner part with {option('start')} and {option('duration')}."
        )


def _cut(eeg: Eeg, first: int, stop: int) -> Eeg:
    """Copy a part, so that no test for flat or dead channels can look beyond it."""
    with quiet_mne():
        if isinstance(eeg, mne.BaseEpochs):
            return eeg[first // count_times(eeg) : stop // count_times(eeg)]
        return eeg.copy().crop(first / eeg.info["sfreq"], (stop - 1) / eeg.info["sfreq"])


def _windows(part: Eeg, names: list[str], frequencies: NDArray) -> _Windows:
    sfreq, picks = part.info["sfreq"], [part.ch_names.index(name) for name in names]
    length, step = window_length(sfreq)
    starts, blocks = [], [np.empty((0, len(names), len(frequencies)), complex)]
    for span in clean_spans(part, names):
        if span.length >= length:
            volts = read_samples(part, picks, span.first, span.stop, span.epoch)
            blocks.append(window_coefficients(volts, sfreq, frequencies))
            starts += [(span.epoch, span.first + k * step) for k in range(len(blocks[-1]))]
    lost: Counter[str] = Counter()
    for scanner in scanners(part, names):
        counted = 0  # padding is a flat line in every channel too, and is lost only once
        for fault in scanner.faults(0, scanner.n_times):
            lost[fault.what] += max(fault.stop - max(fault.first, counted), 0)
            counted = max(counted, fault.stop)
    losses = [f"{count / sfreq:.3g} s for {what}" for what, count in lost.most_common(3) if count]
    return _Windows(part, names, starts, np.concatenate(blocks), losses)


def _clean(
    windows: _Windows,
    limits: ArtefactLimits | None,
    needed: int,
    title: str,
    use: str,
    notes: list[str],
) -> NDArray[np.bool_]:
    kept = limits.accept(windows.coefficients) if limits else np.ones(len(windows.starts), bool)
    losses = list(windows.losses)
    if limits and not kept.all():
        worst = windows.names[limits.worst_channel(windows.coefficients)]
        losses.append(f"{np.sum(~kept)} of {len(kept)} windows for artefacts, most in {worst}")
    _check_windows(int(kept.sum()), needed, title, use, losses)
    if losses:
        notes.append(f"Not used to {use} the network: {'; '.join(losses)}.")
    return kept


def _excerpt(windows: _Windows, kept: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Read the first run of clean windows that is long enough, or else the longest."""
    length, step = window_length(windows.part.info["sfreq"])
    follows = [
        later == (epoch, sample + step)
        for (epoch, sample), later in zip(windows.starts, windows.starts[1:], strict=False)
    ]
    firsts, stops = runs_of(np.array(follows) & kept[:-1] & kept[1:])
    if len(firsts):
        steps = np.minimum(stops - firsts, _EXCERPT_WINDOWS - 1)
        index, extra = firsts[steps.argmax()], steps.max() * step
    else:
        index, extra = kept.argmax(), 0
    epoch, sample = windows.starts[index]
    picks = [windows.part.ch_names.index(name) for name in windows.names]
    # The taper hides an artefact at the outer edge of the first or last window.
    margin = min(step, extra // 2)
    first, stop = sample + margin, sample + length + extra - margin
    volts = read_samples(windows.part, picks, first, stop, epoch)
    volts -= volts.mean(axis=0)
    return volts - volts.mean(axis=1, keepdims=True)
