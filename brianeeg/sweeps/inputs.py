"""The settings of a job as plain data, and the files that they name."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from enum import Enum
from functools import partial
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

import joblib
import numpy as np
from brian2 import Quantity

from brianeeg import datasets
from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.parameters import Parameters, exact_text, field_holds, read_quantity
from brianeeg.common.user_code import files_of_code, reference_to, split_reference
from brianeeg.models import Model
from brianeeg.models.catalogue import files_of_model, summary_of_model
from brianeeg.tasks.base import Task

SAMPLES: dict[str, Callable[[], Any]] = {
    "sample:eeglab": datasets.eeglab_sample,
    "sample:matplotlib": datasets.demo_eeg,
}
_BASE_UNITS = ("m", "kg", "s", "A")
# What a header file is read with.
_COMPANIONS = {".set": (".fdt",), ".vhdr": (".vmrk", ".eeg", ".dat"), ".hdr": (".img",)}


def file_in(name: str, value: Any) -> Path | None:
    """Return the file or folder that the setting `name` points at, if it does."""
    if not isinstance(value, str | PathLike):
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


def moved(name: str, value: Any, move: Callable[[Path], Path]) -> Any:
    """Return the setting with its file, if it has one, where `move` puts it."""
    if isinstance(value, Mapping):
        return {key: moved(f"{name}.{key}", each, move) for key, each in value.items()}
    if (path := file_in(name, value)) is None:
        return value
    if code := split_reference(value):
        return f"{move(path).as_posix()}:{code[1]}"
    return move(path).as_posix() if file_in(name, str(value)) else move(path)


def as_declared(kind: type[Task], name: str, value: Any) -> Any:
    """Turn the text of a setting that the task declares as a `Path` into one."""
    return Path(value) if isinstance(value, str) and field_holds(kind, name, PurePath) else value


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
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if hasattr(value, "is_directed") and value.is_directed():
        value = list(value.edges())
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def canonical(name: str, value: Any) -> Any:
    """Give one form to the spellings of a plain value, such as "500 ms" and "0.5 s"."""
    if isinstance(value, dict):
        return {key: canonical(key, value[key]) for key in sorted(value)}
    if isinstance(value, str) and name in ("channels", "hide"):
        return [each.strip() for each in value.split(",")]
    if isinstance(value, str) and (quantity := read_quantity(value)) is not None:
        return [
            f"{float(quantity):.12g}",
            *(int(quantity.dim.get_dimension(b)) for b in _BASE_UNITS),
        ]
    return int(value) if isinstance(value, float) and value.is_integer() else value


class Fingerprints:
    """Stands in for files and objects with a hash of their content, which is taken once."""

    def __init__(self) -> None:
        self._known: dict[Any, str] = {}

    def of_file(self, path: Path) -> Path:
        """Name a file by its content and its kind. One that is missing keeps its name."""
        if path not in self._known:
            digest = hashlib.sha256()
            for file in (files := files_of(path)):
                try:
                    with file.open("rb") as stream:
                        digest.update(hashlib.file_digest(stream, "sha256").digest())
                except OSError:  # the job will fail, and say why
                    files = []
            self._known[path] = digest.hexdigest()[:32] + path.suffix if files else path.name
        return Path(self._known[path])

    def of_task(self, source: type[Task] | str) -> str:
        """Name the code of a user's task by its content. That of our own tasks has no name."""
        if code := split_reference(source):
            return self.of_file(code[0]).name
        assert isinstance(source, type)
        users = [each for each in source.__mro__ if not each.__module__.startswith("brianeeg.")]
        steps = [_parts_of(vars(each)["compute"]) for each in users if "compute" in vars(each)]
        return joblib.hash(steps) if steps else ""

    def of_object(self, value: Any) -> str:
        """Name a recording or head by its data, and a function by its code."""
        if isinstance(value, PathLike):
            return str(value)
        if id(value) not in self._known:
            content = value
            if hasattr(value, "get_data"):
                marks = getattr(value, "annotations", None) or ()
                info, spans = (
                    value.info,
                    [(m["onset"], m["duration"], m["description"]) for m in marks],
                )
                content = value.get_data(), info["chs"], info["sfreq"], info["bads"], spans
            elif callable(value):
                content = _parts_of(value)
            elif hasattr(value, "scalp"):
                content = value.scalp.vertices, value.brain.vertices, dict(value.electrodes)
            self._known[id(value)] = joblib.hash(content)
        return self._known[id(value)]


def _parts_of(function: Any) -> Any:
    """Return a function's code, and the values that are bound to it. Globals are not followed."""
    if isinstance(function, partial):
        return _parts_of(function.func), function.args, function.keywords
    if not inspect.isfunction(function):
        return function
    bound = [cell.cell_contents for cell in function.__closure__ or ()]
    try:
        code: Any = inspect.getsource(function)
    except OSError:  # typed into an interpreter
        code = function.__code__.co_names
    constants = [each for each in function.__code__.co_consts if not inspect.iscode(each)]
    values = [getattr(each, "__qualname__", each) for each in bound]
    return code, function.__code__.co_code, constants, function.__defaults__, values
