"""EDF and BDF files, read where they lie.

MNE's reader goes through the whole file for the annotations, joins the pieces of a discontinuous
file without a mark, takes any unit but "uV" and "mV" for volts, and misplaces slower channels
unless the file is loaded whole. The format is small, so it is read here; the tests compare with
MNE wherever MNE is right.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np

from brianeeg.common.errors import InputError, warn
from brianeeg.recordings.labels import interpret
from brianeeg.recordings.limits import check_channels
from brianeeg.recordings.opened import Opened, blank_info
from brianeeg.recordings.units import unit_named
from brianeeg.recordings.wording import listed

PADDING = "BAD_padding"
"""Marks the samples that only fill the last record of a file that we wrote."""

_FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "n_samples": 8,
}
_CHUNK_BYTES = 1 << 23
_RESAMPLING_REACH = 10  # samples of the slower rate, on each side, in SciPy's polyphase filter
_ONSET = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?")
_ONLY_THE_TIME = re.compile(rb"[+-][\d.]+\x14\x14\x00*")


@dataclass(frozen=True)
class _Header:
    """Where the samples are, and how they turn into physical values."""

    width: int
    """Bytes in a sample: 2 in EDF, 3 in BDF."""
    data_start: int
    n_records: int
    record_seconds: float
    discontinuous: bool
    started: datetime | None
    labels: list[str]
    units: list[str]
    counts: np.ndarray
    """Samples of each signal in a record."""
    gains: np.ndarray
    offsets: np.ndarray

    @property
    def record_bytes(self) -> int:
        return int(self.counts.sum()) * self.width

    def bytes_of(self, signal: int) -> slice:
        """Locate a signal within a record."""
        first = int(self.counts[:signal].sum()) * self.width
        return slice(first, first + int(self.counts[signal]) * self.width)


class RawEDF(mne.io.BaseRaw):
    """An EDF or BDF file on disk, whose signals all come at `count` samples a record."""

    def __init__(
        self, path: Path, header: _Header, signals: list[int], count: int, n_times: int
    ) -> None:
        info = blank_info(len(signals), _rate(count, header.record_seconds), path.name)
        extras = {"header": header, "signals": np.array(signals), "count": count}
        super().__init__(
            info,
            last_samps=[n_times - 1],
            filenames=[path.absolute()],
            raw_extras=[extras],
            orig_format="int",
        )

    def _read_segment_file(
        self,
        data: np.ndarray,
        idx: slice | np.ndarray,
        fi: int,
        start: int,
        stop: int,
        cals: np.ndarray | None,
        mult: np.ndarray | None,
    ) -> None:
        """Fill `data`. This is the method that MNE asks a new format to provide."""
        extras = self._raw_extras[fi]
        header, signals, count = extras["header"], extras["signals"][idx], extras["count"]
        step = max(_CHUNK_BYTES // header.record_bytes, 1) * count
        for first in range(start, stop, step):
            last = min(first + step, stop)
            part = _read_signals(self.filenames[fi], header, signals, count, first, last)
            data[:, first - start : last - start] = part * cals if mult is None else mult @ part


def is_edf(start: bytes) -> bool:
    """Tell whether a file that starts with these bytes is EDF or BDF, whatever its name."""
    dated = re.fullmatch(rb"(\d\d\D\d\d\D\d\d){2}", start[168:184])
    return start.startswith(b"\xffBIOSEMI") or (start.startswith(b"0       ") and bool(dated))


def open_edf(path: Path) -> Opened:
    """Read the header and the annotations of an EDF or BDF file."""
    header = _read_header(path)
    texts = [i for i, label in enumerate(header.labels) if label[1:] == "DF Annotations"]
    signals = [i for i, count in enumerate(header.counts) if count and i not in texts]
    if not signals:
        raise InputError(f"{path.name} holds only annotations. Give the file with the signals.")
    labels = [header.labels[i] for i in signals]

    # A fast microphone or ECG must not set the rate of the EEG.
    counts = header.counts[signals]
    is_eeg = np.array([meaning.reason is None for meaning in interpret(labels)])
    count = int(counts[is_eeg].max() if is_eeg.any() else counts.max())
    sfreq, n_times = _rate(count, header.record_seconds), header.n_records * count

    events = list(_read_annotations(path, header, texts, 1 / sfreq))
    for onset, duration, text in events:
        if text == PADDING and 0 < onset * sfreq < n_times <= (onset + duration) * sfreq + 1:
            n_times = round(onset * sfreq)
    raw = RawEDF(path, header, signals, count, n_times)
    raw.set_meas_date(header.started)
    if events := [event for event in events if event[2] != PADDING]:
        raw.set_annotations(mne.Annotations(*zip(*events, strict=True)), emit_warning=False)

    stated = [header.units[i] for i in signals]
    units = [unit_named(unit) or (unit if unit.strip("-?. ") else None) for unit in stated]
    opened = Opened(raw, "EDF" if header.width == 2 else "BDF", labels, units)
    if slow := [labels[index] for index in np.flatnonzero(is_eeg & (counts < count))]:
        opened.notes.append(f"Interpolated to {sfreq:g} Hz from a lower rate: {listed(slow)}.")
    return opened


def _rate(count: int, record_seconds: float) -> float:
    """Divide, but undo the rounding of a duration that has filled its eight characters."""
    rate = count / record_seconds
    if len(text := f"{record_seconds:.7f}".rstrip("0")) >= 7:
        error = rate * 0.51 * 10.0 ** -(7 - text.index(".")) / record_seconds
        return next((r for r in (round(rate, d) for d in range(3)) if abs(r - rate) <= error), rate)
    return rate


def _text(field: bytes) -> str:
    """Decode what should be ASCII, and is often UTF-8 or Latin-1."""
    field = field.partition(b"\x00")[0]
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _number(field: bytes) -> float:
    value = float(_text(field).replace(",", "."))
    if not np.isfinite(value):
        raise ValueError(value)
    return value


def _read_header(path: Path) -> _Header:
    size = path.stat().st_size
    cut_off = InputError(f"{path.name} is cut off within its header. Copy or download it again.")
    try:
        with path.open("rb") as file:
            fixed = file.read(256)
            if len(fixed) < 256 and fixed[:1] in b"0\xff":
                raise cut_off
            n_signals, promised = int(_number(fixed[252:256])), int(_number(fixed[236:244]))
            record_seconds = _number(fixed[244:252])
            check_channels(n_signals, path.name)
            if size < 256 * (n_signals + 1):
                raise cut_off
            fields = {
                name: [file.read(width) for _ in range(n_signals)]
                for name, width in _FIELD_WIDTHS.items()
            }
        counts, low, high, digital_low, digital_high = (
            np.array([_number(field) for field in fields[name]])
            for name in ("n_samples", "physical_min", "physical_max", "digital_min", "digital_max")
        )
        if counts.sum() <= 0 or counts.min() < 0 or record_seconds < 0:
            raise ValueError(counts)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{path.name} is not an EDF or BDF file, or its header is damaged: it has text where "
            "the format has numbers. Export it again, or give it the suffix of its real format."
        ) from error

    labels = [_text(field) for field in fields["label"]]
    units = [_text(field) for field in fields["unit"]]
    unscaled = (low == high) | (digital_low == digital_high)
    gains = np.where(unscaled, 1, (high - low) / np.where(unscaled, 1, digital_high - digital_low))
    width, data_start = 3 if fixed[0] == 0xFF else 2, 256 * (n_signals + 1)
    started = None
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d", fixed[168:184]))
        year += 2000 if year < 85 else 1900
        started = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    return _Header(
        width=width,
        data_start=data_start,
        n_records=_count_records(path, promised, size - data_start, int(counts.sum()) * width),
        record_seconds=record_seconds or 1.0,
        discontinuous=fixed[193:197] == b"DF+D",
        started=started,
        labels=labels,
        # Without a range, the stored integers are all that there is.
        units=["counts" if lost else unit for unit, lost in zip(units, unscaled, strict=True)],
        counts=counts.astype(int),
        gains=gains,
        offsets=np.where(unscaled, 0, low - digital_low * gains),
    )


def _count_records(path: Path, promised: int, n_bytes: int, record_bytes: int) -> int:
    present, rest = divmod(n_bytes, record_bytes)
    if present == 0 or (present < promised and rest):
        raise InputError(
            f"{path.name} is cut off: it holds {present:,} whole data records"
            + (f" of the {promised:,} that its header promises" if promised > 0 else "")
            + ". Copy or download it again."
        )
    if promised > 0 and promised != present:
        # A recorder that was not stopped properly leaves whole records and a stale count.
        cause = "It may be cut off. " if present < promised else ""
        warn(
            f"{path.name} holds {present:,} data records, and its header says {promised:,}. "
            f"{cause}Reading those that are there."
        )
    return present


def _read_signals(
    path: Path, header: _Header, signals: np.ndarray, count: int, start: int, stop: int
) -> np.ndarray:
    """Return physical values, at `count` samples a record."""
    counts = header.counts[signals]
    margin = 0 if (counts == count).all() else -(-_RESAMPLING_REACH // min(counts.min(), count))
    first = max(start // count - margin, 0)
    n_records = min(-(-stop // count) + margin, header.n_records) - first
    records = np.fromfile(
        path,
        np.uint8,
        count=n_records * header.record_bytes,
        offset=header.data_start + first * header.record_bytes,
    ).reshape(n_records, header.record_bytes)

    data = np.empty((len(signals), stop - start))
    for row, signal in zip(data, signals, strict=True):
        octets = records[:, header.bytes_of(signal)].reshape(-1, header.width)
        # Put at the top of four bytes, a sample keeps its sign when it is shifted down.
        words = np.zeros((len(octets), 4), np.uint8)
        words[:, 4 - header.width :] = octets
        digital = words.view("<i4")[:, 0] >> 8 * (4 - header.width)
        values = digital * header.gains[signal] + header.offsets[signal]
        if header.counts[signal] != count:
            from scipy.signal import resample_poly

            level = np.median(values)  # an offset would leak through the filter's ripple
            up, down = count, int(header.counts[signal])
            values = resample_poly(values - level, up, down, window=("kaiser", 8), padtype="edge")
            values += level
        row[:] = values[start - first * count : stop - first * count]
    return data


def _read_annotations(
    path: Path, header: _Header, signals: list[int], sample_seconds: float
) -> Iterator[tuple[float, float, str]]:
    """Yield onset, duration and text, on the clock of the samples as they lie end to end.

    Any record may hold any annotation, so all are visited, but for these few bytes alone.
    """
    events: list[tuple[float, float, str]] = []
    pieces = [(0.0, 0.0)]  # when each unbroken piece starts: by the file's clock, and by ours
    with path.open("rb", buffering=0) as file:
        for signal in signals:
            place, step = header.bytes_of(signal), header.record_bytes
            first, size = header.data_start + place.start, place.stop - place.start
            for record in range(header.n_records):
                file.seek(first + record * step)
                text = file.read(size)
                timed = signal == signals[0] and (record == 0 or header.discontinuous)
                if timed and (stamp := _ONSET.match(text)):
                    theirs, ours = float(stamp[1]), record * header.record_seconds
                    if record == 0:
                        pieces = [(theirs, ours)]
                    elif abs(theirs - ours - (pieces[-1][0] - pieces[-1][1])) > sample_seconds:
                        pieces.append((theirs, ours))
                if not _ONLY_THE_TIME.fullmatch(text):
                    events.extend(_parse_annotations(text))

    theirs_at, ours_at = np.array(pieces).T
    ends = [*ours_at[1:], np.inf]
    for onset, duration, description in events:
        piece = max(int(np.searchsorted(theirs_at, onset, side="right")) - 1, 0)
        yield min(onset - theirs_at[piece] + ours_at[piece], ends[piece]), duration, description
    for onset in ours_at[1:]:
        yield onset, 0.0, "BAD boundary"


def _parse_annotations(text: bytes) -> Iterator[tuple[float, float, str]]:
    for entry in text.rstrip(b"\x00").split(b"\x00"):
        stamp, previous = None, b""
        for part in entry.split(b"\x14"):
            # Some recorders leave out the zero byte between the record's time and the next entry.
            if not previous and (found := _ONSET.fullmatch(part)):
                stamp = found
            elif part and stamp:
                yield float(stamp[1]), float(stamp[2] or 0), _text(part)
            previous = part
