"""Find a task by its name, and make one from the settings of a task file or a command."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.task_names import TASKS, find_entry
from brianeeg.common.user_code import load_class, split_reference, usable_subclasses
from brianeeg.tasks.base import Task, is_ours

# These are given when the task is made, since they decide what the other settings mean.
_FIRST = ("eeg", "size", "model")


def task_class(name: str) -> type[Task]:
    """Return one of our tasks, one of the running script, or the one at "FILE.py:Class".

    Ours may be named in any case, and with or without a hyphen.
    """
    if split_reference(name):
        return load_class(name, Task)
    if entry := find_entry(name.lower().replace("-", "").replace("_", "")):
        return getattr(import_module(f"{entry.package}.task"), entry.class_name)
    if kind := users_tasks().get(name):
        return kind
    ours = [entry.command for entry in TASKS]
    hint = did_you_mean(name, ours) or (
        f' There are {", ".join(ours)}. Name a task of your own as "FILE.py:Class".'
    )
    raise InputError(f'There is no task "{name}".{hint}')


def users_tasks() -> dict[str, type[Task]]:
    """Return the tasks that the user has defined in this process, by their classes' names."""
    return {name: kind for name, kind in usable_subclasses(Task).items() if not is_ours(kind)}


def make_task(kind: type[Task], settings: Mapping[str, Any]) -> Task:
    """Make a task from settings of its own and of its model, by their plain or dotted names."""
    fields = kind.model_fields
    needed = [name for name, field in fields.items() if field.is_required()]
    if "eeg" in needed and settings.get("eeg") is None:
        raise InputError(f'{kind.__name__} needs a recording, as in eeg = "subject.edf".')
    first = {n: settings[n] for n in (*_FIRST, *needed) if n in settings and n in fields}
    rest = {name: value for name, value in settings.items() if name not in first}
    return kind(**first).with_settings(rest)
