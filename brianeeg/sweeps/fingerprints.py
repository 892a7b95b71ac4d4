"""Hashes of the files, objects and code that a job is made from."""

import hashlib
import inspect
import json
from functools import partial
from os import PathLike
from pathlib import Path
from types import CodeType
from typing import Any

import joblib
import numpy as np

from brianeeg.common.parameters import Parameters
from brianeeg.common.user_code import split_reference
from brianeeg.sweeps.inputs import Unchanged, files_of, plain
from brianeeg.tasks.base import Task, is_ours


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
        if is_ours(source):
            return ""
        text = repr(_code_of(source, source.__module__, set()))
        return hashlib.sha256(text.encode()).hexdigest()

    def of_object(self, value: Any) -> str:
        """Name a recording or head by its data, and a function by its code."""
        if isinstance(value, PathLike):
            return str(value)
        if id(value) not in self._known:
            content = value.value if isinstance(value, Unchanged) else value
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


def _code_of(value: Any, module: str, seen: set[int]) -> Any:
    """Describe a class or function of the user's script, with all there that it refers to.

    That is a class's defaults and methods, and the constants, functions and classes that those
    name. What comes from a library or from our package stands for itself, by its name.
    """
    if isinstance(value, staticmethod | classmethod):
        value = value.__func__
    elif isinstance(value, property):
        value = value.fget
    if isinstance(value, Parameters):
        return _code_of(type(value), module, seen), _data_of(value)
    if not inspect.isclass(value) and not inspect.isfunction(value):
        return _data_of(value)
    is_users = value.__module__ in (module, "__main__") or (
        inspect.isclass(value)
        and issubclass(value, Parameters)
        and not value.__module__.startswith("brianeeg.")
    )
    if id(value) in seen or not is_users:
        return value.__qualname__
    seen.add(id(value))
    if inspect.isfunction(value):
        names, steps = _steps_of(value.__code__)
        parts = {name: value.__globals__[name] for name in names if name in value.__globals__}
        parts |= inspect.getclosurevars(value).nonlocals
        parts["defaults"] = value.__defaults__, value.__kwdefaults__
    else:
        steps = [_code_of(base, module, seen) for base in value.__bases__]
        parts = {name: each for name, each in vars(value).items() if not name.startswith("__")}
        parts |= {name: field.default for name, field in getattr(value, "model_fields", {}).items()}
    return steps, [(name, _code_of(parts[name], value.__module__, seen)) for name in sorted(parts)]


def _steps_of(code: CodeType) -> tuple[set[str], list[Any]]:
    """Return the names that some code uses and its instructions, those of inner functions too."""
    names, steps = set(code.co_names), list[Any]([code.co_code.hex(), code.co_names])
    for constant in code.co_consts:
        if inspect.iscode(constant):
            inner_names, inner_steps = _steps_of(constant)
            names |= inner_names
            steps.append(inner_steps)
        else:  # the order of a set differs from one process to the next
            steps.append(sorted(map(repr, constant if type(constant) is frozenset else [constant])))
    return names, steps


def _data_of(value: Any) -> str:
    """Write numbers, text and containers of them. Any other object counts only by its type."""

    def name_of(other: Any) -> str:
        return str(other) if isinstance(other, PathLike) else type(other).__name__

    if isinstance(value, np.ndarray):  # Brian2's quantities too
        return joblib.hash((np.asarray(value), str(getattr(value, "dim", ""))))
    try:
        return json.dumps(plain(value), default=name_of, skipkeys=True)
    except (RecursionError, TypeError, ValueError):  # it contains itself, or what has no text
        return type(value).__name__
