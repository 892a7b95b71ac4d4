"""Choose the reader for a file, and say what is wrong with one that cannot be read."""

import re
import stat
from pathlib import Path

import mne

from brianeeg.common.errors import BrianEEGError, InputError, did_you_mean
from brianeeg.recordings.arrays import open_array_file
from brianeeg.recordings.edf.signals import is_edf, open_edf
from brianeeg.recordings.opened import Eeg, Opened, from_mne
from brianeeg.recordings.tables.table import open_table
from brianeeg.recordings.tables.text import encoding_of
from brianeeg.recordings.units import VOLTS, unit_named
from brianeeg.recordings.vocabulary import electrodes
from brianeeg.recordings.wording import listed, printable

_TABLES = {".csv", ".tsv", ".txt", ".tab", ".text"}
_ARRAYS = {".npy", ".npz", ".mat"}
_FOLDERS = {".mff", ".ds", ".mefd"}
_FORMATS = {".vhdr": "BrainVision", ".ahdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF"}
_CURRY = {".cdt", ".dap", ".dpa", ".rs3", ".cef"}
_MNE = {*_FORMATS, *_FOLDERS, *_CURRY, ".gdf", ".cnt", ".eeg", ".lay", ".nedf", ".nxe", ".ns3"}
_NIHON_KOHDEN = (b"EEG-", b"QI-", b"DAE-")
_RECORDINGS = {".edf", ".bdf", *_TABLES, *_ARRAYS, *_MNE}
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr .lay .dap", ".fdt": ".set"}
_SAVE_AS_CSV = "a spreadsheet. Save its sheet as CSV"
_IMPOSTORS = (
    (
        rb"(?is)(\xef\xbb\xbf)?\s*(<!--.*?-->\s*|<\?xml.*?>\s*)*<(!doctype html|html|head|body)",
        "a web page, not a recording. Download the file itself (on GitHub, with the Raw button)",
    ),
    (rb"version https://git-lfs", "a Git LFS pointer, not the recording. Run `git lfs pull`"),
    (rb"(\.\./)*(\.git)?/annex/objects", "a git-annex pointer. Fetch it with `datalad get`"),
    (rb"%PDF", "a PDF document, not a recording. Export the signals as EDF or CSV"),
    (rb"\x89PNG|\xff\xd8\xff", "a picture, not a recording. Export the signals as EDF or CSV"),
    (rb"\xd0\xcf\x11\xe0|(?s:PK\x03\x04.*(Content_Types|xl/|opendocument))", _SAVE_AS_CSV),
    (rb"Rar!|7z\xbc\xaf", "an archive. Unpack it first"),
)


def open_file(path: Path, sfreq: float | None, n_channels: int | None) -> Opened:
    """Open any file that we can read, or raise one `InputError` that names the cause."""
    try:
        return _open(path, sfreq, n_channels)
    except (BrianEEGError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"You have no permission to read {error.filename or path}.") from error
    except ImportError as error:
        raise InputError(f"Reading {path.name} needs another package: {error}") from error
    except Exception as error:  # the readers fail in as many ways as files are damaged
        detail = printable(" ".join(str(error).split()) or type(error).__name__, 160)
        raise InputError(
            f"Cannot read {path.name}: it is cut off, damaged, or not what its suffix says "
            f"({detail}). Copy or export it again."
        ) from error


def _open(path: Path, sfreq: float | None, n_channels: int | None) -> Opened:
    zipped = path.suffix.lower() == ".gz"
    suffix = Path(path.stem).suffix.lower() if zipped else path.suffix.lower()
    if suffix in _FOLDERS and path.is_dir():
        return _open_with_mne(path, suffix)
    start = _first_bytes(path)
    for signature, what in _IMPOSTORS:
        if re.match(signature, start):
            raise InputError(f"{path.name} is {what}.")
    if start.startswith(b"PK\x03\x04") and suffix != ".npz":
        raise InputError(f"{path.name} is a zip archive. Unpack it first.")
    if start.startswith(b"\x1f\x8b") and not (zipped and suffix in {".fif", *_TABLES}):
        raise InputError(f"{path.name} is compressed with gzip. Unpack it first.")

    if suffix in (".edf", ".bdf") or is_edf(start):
        return open_edf(path)
    if suffix in _ARRAYS:
        return open_array_file(path, sfreq, n_channels)
    for header_suffix in _HEADER_OF.get(suffix, "").split():
        if (header := path.with_suffix(header_suffix)).is_file():
            return _open(header, sfreq, n_channels)
    if suffix in (".fdt", ".vmrk") or (suffix == ".eeg" and not start.startswith(_NIHON_KOHDEN)):
        raise InputError(
            f"{path.name} cannot be read without its header, {path.stem}{_HEADER_OF[suffix]}. "
            "Put that in the same folder."
        )
    if suffix in _TABLES:
        return open_table(path, sfreq)
    if suffix not in _MNE and encoding_of(start) and not start.startswith((b"BCI2000", b"Header")):
        return open_table(path, sfreq)
    return _open_with_mne(path, suffix)


def _first_bytes(path: Path) -> bytes:
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        if path.is_symlink():
            raise InputError(
                f"{path} is a link to a file that is not there. In a DataLad dataset, fetch it "
                "with `datalad get`."
            ) from None
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"There is no file {path}.{did_you_mean(path.name, beside)}") from None
    if stat.S_ISDIR(mode):
        inside = sorted(one.name for one in path.iterdir() if one.suffix.lower() in _RECORDINGS)
        choice = f"Name one file in it: {listed(inside, 4)}." if inside else "Name an EEG file."
        raise InputError(f"{path} is a folder, not a recording. {choice}")
    if not stat.S_ISREG(mode):
        raise InputError(f"{path} is a pipe or a device. Save the recording to a file first.")
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError(f"{path.name} is empty (0 bytes). Copy or download it again.")
    return start


def _open_with_mne(path: Path, suffix: str) -> Opened:
    format = _FORMATS.get(suffix, f"{suffix[1:].upper()}, through MNE")
    try:
        eeg = _read_with_mne(path, suffix)
    except FileNotFoundError as error:
        missing = error.filename or next(iter(re.findall(r"\S+\.\w+", str(error))[::-1]), "")
        raise InputError(
            f"{path.name} is only a header, and its data file {Path(missing).name} is missing. "
            "Put that in the same folder, under that name."
        ) from error
    except ValueError as error:
        if "Unsupported file type" not in str(error):
            raise
        raise InputError(
            f'{path.name} is in no format that can be read (its suffix is "{suffix}"). Export it '
            "as EDF, BDF, BrainVision, EEGLAB, FIF or CSV."
        ) from error
    if isinstance(eeg, mne.io.BaseRaw) and not eeg.preload:
        _check_whole(eeg, path, suffix)
    opened = from_mne(eeg, format, "V" if suffix == ".fif" else "uV")
    if format == "BrainVision":
        _restore_voltages(opened)
    return opened


def _read_with_mne(path: Path, suffix: str) -> Eeg:
    if suffix == ".fif":
        kind = mne.what(path)
        if kind == "epochs":
            return mne.read_epochs(path, proj=False)
        if kind == "evoked":
            return mne.read_evokeds(path, condition=0, proj=False)
        return mne.io.read_raw_fif(path, allow_maxshield="yes")
    if suffix == ".raw":
        return mne.io.read_raw_egi(path)
    try:
        return mne.io.read_raw(path)
    except TypeError as error:
        if suffix == ".set" and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        raise


def _check_whole(raw: mne.io.BaseRaw, path: Path, suffix: str) -> None:
    """Find out now, and not in the middle of a run, that the end of the data is missing."""
    data_file = Path(raw.filenames[-1])
    cut_off = InputError(
        f"{data_file.name} is cut off: it ends before the last sample that the header promises. "
        "Copy or download it again."
    )
    if suffix == ".vhdr":  # MNE counts the samples by the size of the file, whatever it should be
        header = path.read_text("latin-1")
        points = re.search(r"(?im)^DataPoints=(\d+)", header)
        bits = re.search(r"(?im)^BinaryFormat=\w+_(\d+)", header)
        frame = len(raw.ch_names) * int(bits[1]) // 8 if bits else 1
        if raw.n_times < int(points[1]) if points else data_file.stat().st_size % frame:
            raise cut_off
    if suffix == ".fif" and data_file.suffix.lower() == ".fif":  # likewise
        with data_file.open("rb") as file:
            file.seek(-min(data_file.stat().st_size, 256), 2)
            if b"\x00\x00\x00\x69\x00\x00\x00\x03\x00\x00\x00\x04" not in file.read():  # block end
                raise cut_off
    try:
        raw.get_data([0], start=raw.n_times - 1)
    except (ValueError, RuntimeError, AssertionError, IndexError, AttributeError) as error:
        raise cut_off from error


def _restore_voltages(opened: Opened) -> None:
    """Undo MNE's calling a BrainVision channel ``misc`` merely because it has no coordinates."""
    stated = getattr(opened.eeg, "_orig_units", {})
    for index, kind in enumerate(opened.eeg.get_channel_types()):
        name = opened.labels[index]
        if (unit := unit_named(stated.get(name, ""))) in VOLTS:
            opened.units[index] = unit
            if kind == "misc":
                kind = "eeg" if name.lower() in electrodes() else "bio"
                opened.eeg.set_channel_types({name: kind}, on_unit_change="ignore")
