"""Reads a task file. docs/clusters.md describes its keys."""

import glob
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.toml_files import parse_toml, read_text
from brianeeg.tasks.sweep.grid import RANGE_KEYS, names_in
from brianeeg.tasks.sweep.inputs import moved

SECTIONS = ("task", "backend", "grid", "quick", "cluster", "report")
_TABLES_AS_VALUES = ("genes", "circuit")


@dataclass(frozen=True)
class TaskFile:
    """The parts of a file, with dotted names and absolute paths."""

    path: Path
    text: str
    task: str
    backend: str
    settings: dict[str, Any]
    grid: dict[str, Any]
    cluster: dict[str, Any]
    scores: list[str]

    @classmethod
    def read(cls, path: Path, *, quick: bool) -> "TaskFile":
        """Read `path`. With `quick`, its table of that name overrides the rest."""
        text = read_text(path)
        values = parse_toml(text, path)

        def table(parent: dict[str, Any], name: str) -> dict[str, Any]:
            if not isinstance(found := parent.pop(name, {}), dict):
                raise InputError(f"{_place(path, text, name)}: {name} must be a table, [{name}].")
            return found

        if quick and "quick" not in values:
            raise InputError(f"{path} has no [quick] table. Add one, or leave --quick out.")
        grid, cluster, report, small = (
            table(values, name) for name in ("grid", "cluster", "report", "quick")
        )
        if not isinstance(task := values.pop("task", None), str):
            odd = next((key for key in values if did_you_mean(key, ["task"])), None)
            where = _place(path, text, odd) if odd else path
            raise InputError(f'{where}: the file must name its task, as in task = "fit".')
        scores = report.pop("scores", [])
        for key in report:
            hint = did_you_mean(key, ["scores"]) or ' It has only "scores".'
            raise InputError(f'{_place(path, text, key)}: [report] has no key "{key}".{hint}')
        if not isinstance(scores, list) or not all(isinstance(name, str) for name in scores):
            raise InputError(f"{_place(path, text, 'scores')}: scores must be a list of names.")
        backend = values.pop("backend", "cpp")
        settings, axes = dict(_flatten(values)), dict(_flatten(grid))
        if quick:
            backend, cluster = small.pop("backend", backend), {}
            small_axes = dict(_flatten(table(small, "grid")))
            small_settings = dict(_flatten(small))
            replaced = {*small_settings, *(name for key in small_axes for name in names_in(key))}
            kept = {key: each for key, each in axes.items() if not replaced & set(names_in(key))}
            order = [key for key in (*axes, *small_axes) if key in kept or key in small_axes]
            settings, axes = (
                settings | small_settings,
                {key: (kept | small_axes)[key] for key in order},
            )
        home = path.absolute().parent
        if "*" in str(settings.get("eeg")):
            raise InputError(f"{_place(path, text, 'eeg')}: a pattern of files belongs in [grid].")
        settings = {name: _anchored(name, value, home) for name, value in settings.items()}
        axes = {key: _anchored_axis(key, values, home) for key, values in axes.items()}
        return cls(path, text, task, backend, settings, axes, cluster, scores)

    def place_of(self, name: str | None) -> str:
        """Name the file, and the line of the key `name` if it can be found."""
        return _place(self.path, self.text, name) if name else str(self.path)


def _place(path: Path, text: str, name: str) -> str:
    lines = [line.partition("#")[0] for line in text.split("\n")]
    for part in (name, *reversed(name.split("."))):
        key = re.compile(
            rf"(?<![\w-]){re.escape(part)}(?![\w-])[^=]*=|^\s*\[.*\b{re.escape(part)}\b.*\]\s*$"
        )
        if numbers := [number for number, line in enumerate(lines, 1) if key.search(line)]:
            return f"{path}, line {numbers[0]}"
    return str(path)


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        is_table = isinstance(value, dict) and not RANGE_KEYS & set(value)
        if is_table and key not in _TABLES_AS_VALUES:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield ("model" if prefix + key == "model.model" else prefix + key), value


def _anchored(name: str, value: Any, home: Path) -> Any:
    # A file that was written on Windows may have its slashes.
    return moved(name, value, lambda path: home / Path(str(path).replace("\\", "/")).expanduser())


def _anchored_axis(key: str, values: Any, home: Path) -> Any:
    names = names_in(key)
    if names == ("eeg",) and isinstance(values, str):
        pattern = str(Path(values.replace("\\", "/")).expanduser())
        values = sorted(glob.glob(pattern, root_dir=home, recursive=True))  # noqa: PTH207
        if not values:
            raise InputError(f'No file in {home} matches "{pattern}".')
    if not isinstance(values, list):
        return values
    if len(names) == 1:
        return [_anchored(key, value, home) for value in values]
    return [
        [_anchored(name, value, home) for name, value in zip(names, row, strict=True)]
        if isinstance(row, list) and len(row) == len(names)
        else row
        for row in values
    ]
