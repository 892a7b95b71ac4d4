"""Reads a task file. docs/sweeps.md describes its keys."""

import glob
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.options import switch
from brianeeg.common.parameters import Parameters, field_holds
from brianeeg.common.toml_files import parse_toml, read_text
from brianeeg.common.user_code import split_reference
from brianeeg.models.catalogue import summary_of_model
from brianeeg.sweeps.bids import is_root, with_recordings_listed
from brianeeg.sweeps.grid import RANGE_KEYS, changed_axis, names_in
from brianeeg.sweeps.inputs import READING, as_declared, default_files, with_files_moved
from brianeeg.sweeps.job import TaskSource
from brianeeg.tasks.base import Task
from brianeeg.tasks.catalogue import task_class

SECTIONS = ("task", "backend", "grid", "quick", "cluster", "report", "bids")


@dataclass(frozen=True)
class TaskFile:
    """The parts of a file, with dotted names and absolute paths."""

    path: Path
    text: str
    task: TaskSource
    backend: str
    settings: dict[str, Any]
    grid: dict[str, Any]
    cluster: dict[str, Any]
    scores: list[str]
    is_quick: bool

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
            raise InputError(
                f"{path} has no [quick] table. Add one, or leave out {switch('quick')}."
            )
        grid, cluster, report, small = (
            table(values, name) for name in ("grid", "cluster", "report", "quick")
        )
        if not isinstance(task := values.pop("task", None), str):
            odd = next((key for key in values if did_you_mean(key, ["task"])), None)
            where = _place(path, text, odd) if odd else path
            raise InputError(f'{where}: the file must name its task, as in task = "fit".')
        home = path.absolute().parent
        try:
            kind = task_class(task := _anchored("task", task, home))
        except InputError as error:
            raise InputError(f"{_place(path, text, 'task')}: {error}") from None
        scores = report.pop("scores", [])
        for key in report:
            hint = did_you_mean(key, ["scores"]) or ' It has only "scores".'
            raise InputError(f'{_place(path, text, key)}: [report] has no key "{key}".{hint}')
        if not isinstance(scores, list) or not all(isinstance(name, str) for name in scores):
            raise InputError(f"{_place(path, text, 'scores')}: scores must be a list of names.")
        backend = values.pop("backend", "cpp")
        has_bids = "bids" not in kind.model_fields
        wanted = table(values, "bids") if has_bids else {}
        settings, axes = dict(_flatten(values, kind)), dict(_flatten(grid, kind))
        if quick:
            backend = small.pop("backend", backend)
            wanted |= table(small, "bids") if has_bids else {}
            small_axes = dict(_flatten(table(small, "grid"), kind))
            small_settings = dict(_flatten(small, kind))
            replaced = {*small_settings, *(name for key in small_axes for name in names_in(key))}
            kept = {key: each for key, each in axes.items() if not replaced & set(names_in(key))}
            order = [key for key in (*axes, *small_axes) if key in kept or key in small_axes]
            settings, axes = (
                settings | small_settings,
                {key: (kept | small_axes)[key] for key in order},
            )
        if "*" in str(settings.get("eeg")):
            raise InputError(f"{_place(path, text, 'eeg')}: a pattern of files belongs in [grid].")

        def anchored(name: str, value: Any) -> Any:
            return _anchored(name, as_declared(kind, name, value), home)

        settings = default_files(kind) | settings
        settings = {name: anchored(name, value) for name, value in settings.items()}
        axes = {
            key: changed_axis(key, _matched(key, each, home), anchored)
            for key, each in axes.items()
        }
        if is_root(settings.get("eeg")) and not any("eeg" in names_in(key) for key in axes):
            axes = {"eeg": [settings.pop("eeg")], **axes}
        try:
            if isinstance(given := axes.get("eeg"), list) and any(map(is_root, given)):
                axes["eeg"] = with_recordings_listed(given, wanted)
            elif wanted and not quick:
                raise InputError("[bids] chooses within a data set. Give its folder as eeg.")
        except InputError as error:
            raise InputError(
                f"{_place(path, text, 'bids' if wanted else 'eeg')}: {error}"
            ) from None
        return cls(
            path,
            text,
            task if split_reference(task) else kind,
            backend,
            settings,
            axes,
            cluster,
            scores,
            quick,
        )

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


def _flatten(
    table: Mapping[str, Any], kind: type[Task], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Give the keys of nested tables dotted names. A parameter that is a dict keeps its table."""
    for key, value in table.items():
        is_table = isinstance(value, dict) and not RANGE_KEYS & set(value)
        is_value = prefix + key in kind.model_fields and not field_holds(kind, key, Parameters)
        if is_table and key == "read" and any(f"read.{name}" in READING for name in value):
            is_value = False  # a task may have a parameter of that name too
        if is_table and not is_value and prefix + key != "read.rename":
            yield from _flatten(value, kind, f"{prefix}{key}.")
        else:
            yield ("model" if prefix + key == "model.model" else prefix + key), value


def _anchored(name: str, value: Any, home: Path) -> Any:
    if name == "model" and isinstance(value, str):
        summary = summary_of_model(value.replace("\\", "/"), home)
        if summary:
            return summary.as_posix()
    # A file that was written on Windows may have its slashes.
    return with_files_moved(
        name, value, lambda path: home / Path(str(path).replace("\\", "/")).expanduser()
    )


def _matched(key: str, values: Any, home: Path) -> Any:
    """Replace a pattern of recordings with the files that match it."""
    if names_in(key) != ("eeg",) or not isinstance(values, str):
        return values
    pattern = str(Path(values.replace("\\", "/")).expanduser())
    if is_root(home / pattern):  # its name may have what a pattern takes for special
        return [pattern]
    files = sorted(glob.glob(pattern, root_dir=home, recursive=True))  # noqa: PTH207
    if not files:
        raise InputError(f'No file in {home} matches "{pattern}".')
    return files
