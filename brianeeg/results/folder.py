"""The files of a result folder. docs/formats.md describes them."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np
import pydantic
from numpy.typing import NDArray

from brianeeg.common.errors import InputError

if TYPE_CHECKING:
    import mne

Signal: TypeAlias = "mne.io.BaseRaw | mne.BaseEpochs"

FORMAT = 1
SUMMARY = "result.json"
REPORT = "report.html"
_ARRAYS = "arrays.npz"
_RAW, _EPOCHS = "_raw.fif", "_epo.fif"
_COPY_AGAIN = "Copy the whole folder again, or repeat the run."

# A plain name, so that a result can never point at a file outside its folder.
_FileName = Annotated[str, pydantic.StringConstraints(pattern=r"^\w[\w.-]*$")]


class _Summary(pydantic.BaseModel):
    task: str
    parameters: dict[str, Any]
    seed: int
    backend: str
    versions: dict[str, str]
    unit: str
    scores: dict[str, float | None]
    timings: dict[str, float]
    notes: list[str] = []
    ancestry: list[str] = []


class _Contents(pydantic.BaseModel):
    files: list[_FileName]
    sha256: dict[str, str] = {}
    channels: dict[str, list[str]] = {}


SUMMARY_FIELDS = tuple(_Summary.model_fields)


def check_export(kind: str | None) -> None:
    """Refuse a format in which a result cannot hold a copy of the model's signal."""
    if kind is not None and kind.lower() not in ("edf", "csv"):
        raise InputError(f'Cannot export as "{kind}". Use edf or csv; FIF is always written.')


def _holds_data(name: str) -> bool:
    """Tell the result itself from the report and the exports, which users may edit or remove."""
    return name.endswith((".npz", ".fif"))


def write(
    folder: Path,
    summary: dict[str, Any],
    arrays: Mapping[str, NDArray],
    signals: Mapping[str, Signal],
) -> None:
    """Fill `folder`, and list in the summary whatever it then holds."""
    np.savez_compressed(folder / _ARRAYS, allow_pickle=False, **arrays)
    for name, signal in signals.items():
        _write_signal(signal, folder, name)
    files = sorted(file.name for file in folder.iterdir())
    contents = _Contents(
        files=files,
        sha256={name: _checksum(folder / name) for name in files if _holds_data(name)},
        channels={name: raw.ch_names for name, raw in signals.items()},
    )
    document = {"format": FORMAT, **summary, **contents.model_dump()}
    text = json.dumps(document, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def read(folder: Path) -> tuple[dict[str, Any], dict[str, NDArray], dict[str, Signal]]:
    """Return the summary, the arrays and the signals, all in memory."""
    summary, contents = _read_summary(folder)
    for name in filter(_holds_data, [_ARRAYS, *contents.files]):
        if not (folder / name).is_file():
            raise InputError(f"{folder} is incomplete: {name} is missing. {_COPY_AGAIN}")
    arrays = _read_file(folder / _ARRAYS, contents, _read_arrays)
    signals = {}
    for file in contents.files:
        if file.endswith((_RAW, _EPOCHS)):
            name = file.rpartition("_")[0]
            signals[name] = raw = _read_file(folder / file, contents, _read_signal)
            raw.rename_channels(dict(zip(raw.ch_names, contents.channels.get(name, ()))))  # noqa: B905
    return summary.model_dump(), arrays, signals


def finished_summary(folder: Path) -> dict[str, Any] | None:
    """Return the summary of a result that has all its files, or else None. No array is read."""
    try:
        summary, contents = _read_summary(folder)
        is_whole = all(
            (folder / name).stat().st_size for name in filter(_holds_data, contents.files)
        )
    except (InputError, OSError):
        return None
    return vars(summary) if is_whole else None


def _read_summary(folder: Path) -> tuple[_Summary, _Contents]:
    if not folder.is_dir():
        state = "is a file" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {state}. Give the folder that holds {SUMMARY}.")
    try:
        document = json.loads((folder / SUMMARY).read_bytes())
    except FileNotFoundError:
        if (folder / "sweep.json").is_file():
            raise InputError(
                f"{folder} is a sweep. Read its results.csv, or load one of the folders in jobs."
            ) from None
        raise InputError(
            f"{folder} has no {SUMMARY}, so it is no result, or an incomplete one. {_COPY_AGAIN}"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{folder / SUMMARY} cannot be read: {error}. {_COPY_AGAIN}") from None
    version = document.get("format") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{folder} has format {version}, and this brianeeg reads up to format {FORMAT}. "
            "Upgrade to a newer brianeeg to open it."
        )
    if version != FORMAT:
        raise InputError(f"{folder / SUMMARY} names no format of a brianeeg result.")
    try:
        return _Summary.model_validate(document), _Contents.model_validate(document)
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f'{folder / SUMMARY} is damaged at "{problem["loc"][0]}": {problem["msg"]}. '
            + _COPY_AGAIN
        ) from None


def _read_file(path: Path, contents: _Contents, reader: Any) -> Any:
    try:
        if path.name in contents.sha256 and contents.sha256[path.name] != _checksum(path):
            raise ValueError("its checksum differs")
        return reader(path)
    except Exception as error:  # zipfile, NumPy and MNE each fail in several ways
        raise InputError(f"{path} is cut off or damaged: {error}. {_COPY_AGAIN}") from None


def _read_arrays(path: Path) -> dict[str, NDArray]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def _write_signal(signal: Signal, folder: Path, name: str) -> None:
    """Write without loss. FIF holds ASCII names only; the summary keeps the true ones."""
    import mne

    if not all(channel.isascii() for channel in signal.ch_names):
        signal = signal.copy().rename_channels(lambda text: text.encode("unicode_escape").decode())
    if isinstance(signal, mne.BaseEpochs):
        data = signal.get_data(copy=False)
        precision = "single" if np.array_equal(data, data.astype(np.float32)) else "double"
        signal.save(folder / f"{name}{_EPOCHS}", fmt=precision, verbose="error")
    else:
        signal.save(folder / f"{name}{_RAW}", fmt="double", verbose="error")


def _read_signal(path: Path) -> Signal:
    import mne

    if path.name.endswith(_EPOCHS):
        return mne.read_epochs(path, verbose="error")
    stored = mne.io.read_raw_fif(path, verbose="error")
    raw = mne.io.RawArray(stored.get_data(), stored.info, stored.first_samp, verbose="error")
    return raw.set_annotations(stored.annotations, verbose="error")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
