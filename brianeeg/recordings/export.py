"""Write a signal as FIF, EDF or CSV."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np

from brianeeg.common.errors import BrianEEGError, InputError
from brianeeg.common.options import switch
from brianeeg.common.spreadsheets import as_text
from brianeeg.recordings.anonymous import anonymous_info
from brianeeg.recordings.edf.write import write_edf
from brianeeg.recordings.limits import check_values
from brianeeg.recordings.read import quiet_mne
from brianeeg.recordings.tables.columns import ANNOTATION_JOINT, ANNOTATIONS
from brianeeg.recordings.units import VOLTAGE_TYPES

_ROWS_AT_A_TIME = 4096


def export_eeg(raw: mne.io.BaseRaw, path: str | os.PathLike[str], *, force: bool = False) -> Path:
    """Write an EEG signal to a FIF, EDF or CSV file.

    Samples, channel names and annotations are written, and FIF keeps the electrodes' positions as
    well. Patient fields and dates never are. The file appears whole or not at all.

    Parameters
    ----------
    raw : mne.io.Raw
        The signal, in volts. Data without a unit goes in channels of type ``misc``.
    path : path
        The file to write. Its suffix, ``.fif``, ``.edf`` or ``.csv``, sets the format. EDF and CSV
        are in uV.
    force : bool, default False
        Replace the file if it exists.

    Returns
    -------
    pathlib.Path
        The file that was written.
    """
    path = Path(path).expanduser()
    writers: dict[str, Callable[[mne.io.RawArray, Path], None]] = {
        ".fif": _write_fif,
        ".edf": write_edf,
        ".csv": _write_csv,
    }
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"export_eeg writes an MNE Raw, not a {type(raw).__name__}.")
    if path.suffix.lower() not in writers:
        raise InputError(f"Cannot tell the format of {path.name}. End it in .fif, .edf or .csv.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not force:
        raise InputError(
            f"{path} already exists. Choose another name, or replace it with {switch('force')}."
        )
    check_values(len(raw.ch_names) * int(raw.n_times), "The signal", "Export it in parts.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            quiet_mne(),
            tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder,
        ):
            draft = Path(folder) / (path.stem + path.suffix.lower())
            writers[draft.suffix](_anonymous(raw), draft)
            for part in set(Path(folder).iterdir()) - {draft}:  # FIF is split at 2 GB
                part.replace(path.with_name(part.name))
            draft.replace(path)
    except OSError as error:
        raise BrianEEGError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Free some space or choose another place."
        ) from error
    return path


def _anonymous(raw: mne.io.BaseRaw) -> mne.io.RawArray:
    info = anonymous_info(raw.info, raw.ch_names, raw.info["sfreq"])
    info["bads"] = list(raw.info["bads"])
    copy, old = mne.io.RawArray(raw.get_data(), info), raw.annotations
    onsets = old.onset - raw.first_time
    durations = np.nan_to_num(old.duration)
    return copy.set_annotations(
        mne.Annotations(onsets, durations, old.description, ch_names=old.ch_names)
    )


def _write_fif(raw: mne.io.RawArray, path: Path) -> None:
    raw.save(path, fmt="double")


def _write_csv(raw: mne.io.RawArray, path: Path) -> None:
    sfreq = raw.info["sfreq"]
    electric = np.isin(raw.get_channel_types(), list(VOLTAGE_TYPES))
    header = ["time (s)"] + [
        f"{as_text(name)} ({'uV' if in_volts else 'a.u.'})"
        for name, in_volts in zip(raw.ch_names, electric, strict=True)
    ]
    texts: dict[int, list[str]] = {}
    for mark in raw.annotations:
        first = min(round(mark["onset"] * sfreq), raw.n_times - 1)
        for row in range(first, first + max(round(mark["duration"] * sfreq), 1)):
            texts.setdefault(row, []).append(mark["description"])

    # The byte-order mark makes spreadsheets read the names as UTF-8; plain names need none.
    plain = "".join([*header, *raw.annotations.description]).isascii()
    with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        file.write(",".join(map(_quoted, header + [ANNOTATIONS[0]] * bool(texts))) + "\n")
        for first in range(0, raw.n_times, _ROWS_AT_A_TIME):
            block = raw.get_data(start=first, stop=first + _ROWS_AT_A_TIME).T
            for row, values in enumerate((block * np.where(electric, 1e6, 1)).tolist(), first):
                # Twelve digits keep microvolts on an offset of volts; "-inf" would be a formula.
                cells = [repr(row / sfreq), *(f"{v:.12g}" if v - v == 0 else "NaN" for v in values)]
                if texts:
                    cells.append(_quoted(as_text(ANNOTATION_JOINT.join(texts.get(row, ())))))
                file.write(",".join(cells) + "\n")


def _quoted(cell: str) -> str:
    """Quote wherever any locale's spreadsheet splits, lest a formula start the next cell."""
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"|') else cell
