"""The settings of a job as plain data, and the files that they name."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from brian2 import Quantity

from brianeeg import datasets
from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.parameters import Parameters, exact_text, field_holds, mentions, read_quantity
from brianeeg.common.user_code import files_of_code, reference_to, split_reference
from brianeeg.models import Model
from brianeeg.models.catalogue import files_of_model, summary_of_model
from brianeeg.tasks.base import Task
from brianeeg.tasks.fields import Recording

SAMPLES: dict[str, Callable[[], Any]] = {
    "sample:eeglab": datasets.eeglab_sample,
    "sample:matplotlib": datasets.demo_eeg,
}
_BASE_UNITS = ("m", "kg", "s", "A")
# What a header file is read with.
_COMPANIONS = {".set": (".fdt",), ".vhdr": (".vmrk", ".eeg", ".dat"), ".hdr": (".img",)}


class Text(str):
    """A setting that is no path, whatever its name suggests."""


@dataclass(frozen=True, eq=False)
class Unchanged:
    """A setting that reaches its job as the object that it is."""

    value: Any


def file_in(name: str, value: Any) -> Path | None:
    """Return the file or folder that the setting `name` points at, if it does.

    That is any `Path`, any "FILE.py:Name", and the text of a recording, head, model or montage.
    """
    if not isinstance(value, str | PathLike) or isinstance(value, Text):
        return None
    path, last = Path(value), name.rpartition(".")[2]
    if code := split_reference(value):
        return code[0]
    if last == "model" and (summary := summary_of_model(value)):
        return summary
    is_path = (
        isinstance(value, PathLike)
        or (last in ("eeg", "head") and not str(value).startswith("sample:"))
        or (last == "model" and path.suffix.lower() == ".toml")
        or (last == "montage" and bool(path.suffix))
    )
    return path if is_path else None


def with_files_moved(name: str, value: Any, move: Callable[[Path], Path]) -> Any:
    """Return the setting with its file, if it has one, where `move` puts it."""
    if isinstance(value, Mapping):
        return {key: with_files_moved(f"{name}.{key}", each, move) for key, each in value.items()}
    if isinstance(value, list) and any(isinstance(each, PathLike) for each in value):
        return [with_files_moved(name, each, move) for each in value]
    if (path := file_in(name, value)) is None:
        return value
    if code := split_reference(value):
        return f"{move(path).as_posix()}:{code[1]}"
    return move(path).as_posix() if file_in(name, str(value)) else move(path)


def as_declared(kind: type[Task], name: str, value: Any) -> Any:
    """Mark a setting by the type of its field: as a file, as mere text, or as an array to keep."""
    if name not in kind.model_fields:
        return value
    field = kind.model_fields[name]
    if isinstance(value, np.ndarray) and (field.exclude or field_holds(kind, name, np.ndarray)):
        return Unchanged(value)
    is_other_recording = name != "eeg" and field_holds(kind, name, Recording)
    if is_other_recording or mentions(field.annotation, PurePath):
        if isinstance(value, list | tuple):
            return [Path(each) if isinstance(each, str) else each for each in value]
        return Path(value) if isinstance(value, str) else value
    return Text(value) if isinstance(value, str) and field.annotation is str else value


def default_files(kind: type[Task]) -> dict[str, Any]:
    """Return the fields whose default is an input file, or a list of them."""
    return {
        name: field.default
        for name, field in kind.model_fields.items()
        if mentions(field.annotation, PurePath) and not field.is_required() and field.default
        if field.default_factory is None
    }


def files_of(path: Path) -> list[Path]:
    """List the files that make up an input."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.suffix.lower() in (".py", ".toml") and path.is_file():
        files = files_of_code(path) if path.suffix.lower() == ".py" else files_of_model(path)
        return [file for file in files if file.is_file()]
    others = (path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ()))
    return [file for file in (path, *others) if file.is_file()]


def recording_in(value: Any) -> Any:
    """Replace the name of a sample with the sample."""
    if not isinstance(value, str) or not value.startswith("sample:"):
        return value
    if value not in SAMPLES:
        hint = did_you_mean(value, SAMPLES) or f" There are {' and '.join(SAMPLES)}."
        raise InputError(f'There is no "{value}".{hint}')
    return SAMPLES[value]()


def plain(value: Any) -> Any:
    """Return JSON values that a task reads as `value`. What has no such form stays as it is."""
    if isinstance(value, Parameters):
        kind = {}
        if isinstance(value, Model):
            kind["model"] = reference_to(type(value)) or type(value).__name__
        return kind | {name: plain(getattr(value, name)) for name in sorted(value.model_fields_set)}
    if isinstance(value, Quantity) and not value.is_dimensionless:
        return exact_text(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if inspect.isfunction(value):
        return reference_to(value) or value
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, dict):
        return {plain(key): plain(each) for key, each in value.items()}
    if hasattr(value, "edges") and hasattr(value, "is_directed") and value.is_directed():
        value = list(value.edges())
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def canonical(name: str, value: Any) -> Any:
    """Give one form to the spellings of a plain value, such as "500 ms" and "0.5 s"."""
    if isinstance(value, dict):
        return {key: canonical(key, value[key]) for key in sorted(value, key=str)}
    if isinstance(value, str) and name in ("channels", "hide"):
        return [each.strip() for each in value.split(",")]
    if isinstance(value, str) and (quantity := read_quantity(value)) is not None:
        return [
            f"{float(quantity):.12g}",
            *(int(quantity.dim.get_dimension(b)) for b in _BASE_UNITS),
        ]
    return int(value) if isinstance(value, float) and value.is_integer() else value
