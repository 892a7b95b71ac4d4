"""Write EDF+ through edfio, within what its ASCII header and whole data records allow."""

import math
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from brianeeg.common.errors import InputError, warn
from brianeeg.recordings.edf.signals import PADDING
from brianeeg.recordings.samples import runs_of
from brianeeg.recordings.units import VOLTAGE_TYPES, VOLTS
from brianeeg.recordings.wording import listed, printable

_LABEL_LENGTH = 16
_LARGEST_IN_HEADER = 9_999_999
_MOST_RECORD_BYTES = 10_000_000
_RATE_TOLERANCE = 1e-6
_MOST_TRIES = 50


def write_edf(raw: mne.io.RawArray, path: Path) -> None:
    """Write every channel in 16 bits over its own range."""
    import edfio

    data, sfreq = raw.get_data(), raw.info["sfreq"]
    events = [(one["onset"], one["duration"], one["description"]) for one in raw.annotations]
    lost = ~np.isfinite(data)
    for first, stop in zip(*runs_of(lost.any(axis=0)), strict=True):
        events.append((first / sfreq, (stop - first) / sfreq, "BAD_NaN"))
    if lost.any():
        warn("EDF cannot hold NaN. Those samples are filled in, and marked BAD_NaN.")
        for row, gaps in zip(data, lost, strict=True):
            row[gaps] = 0 if gaps.all() else np.median(row[~gaps])
    units = [_rescale(row, kind) for row, kind in zip(data, raw.get_channel_types(), strict=True)]
    labels = _labels(raw.ch_names)

    for count, record_seconds in _record_sizes(data.shape[1], sfreq, len(data)):
        rate, n_extra = count / record_seconds, -data.shape[1] % count
        padding = [(data.shape[1] / rate, n_extra / rate, PADDING)] * bool(n_extra)
        signals = [
            edfio.EdfSignal(
                np.pad(row, (0, n_extra), "edge"), rate, label=label, physical_dimension=unit
            )
            for row, label, unit in zip(data, labels, units, strict=True)
        ]
        annotations = [
            edfio.EdfAnnotation(float(onset), float(duration) or None, printable(text, 1000))
            for onset, duration, text in events + padding
        ]
        try:
            edf = edfio.Edf(signals, data_record_duration=record_seconds, annotations=annotations)
        except ValueError:  # edfio checks in floating point that the records fill the duration
            continue
        _check_resolution(signals, data)
        edf.write(path)
        return
    raise InputError(f"EDF cannot describe a rate of {sfreq} Hz. Export as FIF or CSV.")


def _rescale(row: np.ndarray, kind: str) -> str:
    """Put a channel, in place, in the smallest of the units that all readers know and that fit."""
    peak = np.abs(row).max()
    for unit in ("uV", "mV", "V") if kind in VOLTAGE_TYPES else ("a.u.",):
        if peak / VOLTS.get(unit, 1.0) < _LARGEST_IN_HEADER:
            row /= VOLTS.get(unit, 1.0)
            return unit
    raise InputError(f"EDF cannot hold values as large as {peak:.3g}. Export as FIF or CSV.")


def _check_resolution(signals: list[Any], data: np.ndarray) -> None:
    coarse = [
        signal.label
        for signal, spread in zip(signals, np.ptp(data, axis=1), strict=True)
        if 0 < spread < (signal.physical_max - signal.physical_min) / 256
    ]
    if coarse:
        warn(
            f"EDF's header cannot state a range as narrow as that of {listed(coarse)}, so fewer "
            "than 8 bits of it are kept. FIF and CSV keep all."
        )


def _labels(names: list[str]) -> list[str]:
    labels: list[str] = []
    for name in names:
        plain = unicodedata.normalize("NFKD", printable(name, 100)).replace("\u03bc", "u")
        letters = (c if c.isascii() else "_" for c in plain if not unicodedata.combining(c))
        label = stem = "".join(letters).strip()[:_LABEL_LENGTH].strip() or "_"
        number = 1
        while (
            label in labels or label[1:] == "DF Annotations" or (label != name and label in names)
        ):
            number += 1
            label = f"{stem[: _LABEL_LENGTH - 1 - len(str(number))]}~{number}"
        labels.append(label)
    if changed := [f"{old} as {new}" for old, new in zip(names, labels, strict=True) if old != new]:
        warn(f"An EDF label is 16 ASCII characters at most. Writing {listed(changed)}.")
    return labels


def _record_sizes(n_times: int, sfreq: float, n_channels: int) -> Iterator[tuple[int, float]]:
    """Yield samples and seconds for a data record, best first.

    The header gives a record's duration in eight characters, and the rate follows from it. Best is
    a record that divides the signal and gives the rate exactly; next, one that gives it to a
    millionth; last, one that needs padding.
    """
    most = min(_MOST_RECORD_BYTES // (2 * n_channels), max(n_times, math.ceil(100 * sfreq)))
    counts = np.arange(1, most + 1)
    exact = counts / sfreq
    steps = 10.0 ** (6 - np.floor(np.log10(np.maximum(exact, 1))))
    written = np.round(exact * steps) / steps
    error = np.abs(written - exact) / exact
    distance_from_a_second = np.abs(np.log(exact))
    order = np.lexsort((distance_from_a_second, error > 1e-13, n_times % counts != 0))
    for index in order[(error[order] <= _RATE_TOLERANCE) & (written[order] >= 1e-4)][:_MOST_TRIES]:
        yield int(counts[index]), float(written[index])
