"""The names of a sweep's settings, and their values as a table shows them."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from brian2 import Quantity

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.parameters import Parameters
from brianeeg.tasks.base import Task, to_model
from brianeeg.tasks.evoke.task import Evoke
from brianeeg.tasks.sweep.grid import Grid
from brianeeg.tasks.sweep.inputs import moved, plain
from brianeeg.tasks.sweep.job import READING
from brianeeg.tasks.sweep.task_file import SECTIONS


def check_keys(kind: type[Task], settings: Mapping[str, Any], grid: Grid) -> tuple[str, str] | None:
    """Return the first name that neither the task nor any of its models has, and a message."""
    fields = kind.model_fields
    known = {"seed", *(READING if "eeg" in fields else ()), *["subject"] * (kind is Evoke)}
    for name, field in fields.items():
        known |= {name, *(() if name == "model" else _parts(field.default, f"{name}."))}
    owners = [kind.__name__]
    if "model" in fields:
        rows = [
            (names, row) for names, rows in grid.axes.items() if "model" in names for row in rows
        ]
        given = [row[names.index("model")] for names, row in rows]
        for each in given or [settings.get("model", fields["model"].default)]:
            try:
                model = to_model(each)
            except InputError as error:
                return "model", str(error)
            known |= {*_parts(model, ""), *_parts(model, "model.")}
            owners.append(type(model).__name__)
    for name in (*settings, *grid.names):
        if name not in known:
            section = name.partition(".")[0]
            if "." in name and section not in known and (hint := did_you_mean(section, SECTIONS)):
                return section, f"There is no table [{section}].{hint}"
            plain_names = ", ".join(sorted(each for each in known if "." not in each))
            hint = did_you_mean(name, [*known, *SECTIONS]) or f" There are: {plain_names}."
            owner = " or ".join(dict.fromkeys(owners))
            return name, f'"{name}" is no parameter of {owner}.{hint}'
    return None


def shown(name: str, value: Any, home: Path, number: int | None = None) -> Any:
    """Return a setting as a number or a short text. `number` tells objects on one axis apart."""
    if isinstance(value, Quantity):
        return str(value).replace(". ", " ")
    value = moved(name, plain(value), lambda path: _relative(path.absolute(), home))
    if isinstance(value, list):
        return " ".join(">".join(map(str, v)) if isinstance(v, list) else str(v) for v in value)
    if isinstance(value, dict):
        return ", ".join(f"{key}={shown(key, each, home)}" for key, each in value.items())
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", type(value).__name__) + (
        "" if number is None else f" {number}"
    )


def _parts(parameters: Any, prefix: str) -> Iterator[str]:
    if isinstance(parameters, Parameters):
        for name in type(parameters).model_fields:
            yield prefix + name
            yield from _parts(getattr(parameters, name), f"{prefix}{name}.")


def _relative(path: Path, home: Path) -> Path:
    try:
        return Path(os.path.relpath(path, home))
    except ValueError:  # on another drive
        return Path(path.name)
