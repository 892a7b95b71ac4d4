"""Name an option in a message the way that its reader would type it.

The same mistake is ``duration=`` in Python, ``--duration`` on the command line, and ``duration``
in a task file. A message asks for the name with `option`, and so has to be written only once.
"""

import json
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

Flags = Mapping[str, str]
"""A command's flags, by the name of the option that each one sets."""

_flags: Flags | None = None  # None in Python
_stand_ins: Mapping[str, str] = {}


@contextmanager
def naming_flags(flags: Flags | None) -> Iterator[None]:
    """Write messages for a command with these flags, or for Python if there are none."""
    global _flags
    before, _flags = _flags, flags
    try:
        yield
    finally:
        _flags = before


@contextmanager
def writing_option(name: str, text: str) -> Iterator[None]:
    """Write `text` for the option `name`, where the reader's own option of that name is another."""
    global _stand_ins
    before, _stand_ins = _stand_ins, {**_stand_ins, name: text}
    try:
        yield
    finally:
        _stand_ins = before


def current_flags() -> Flags | None:
    """Return the flags in use, for a worker process that writes to the same reader."""
    return _flags


def option(name: str, value: str | int | None = None, *, unit: str = "") -> str:
    """Write an option, and a value for it, as the reader would type them.

    `name` is the option's key in a task file, such as "duration" or "read.sfreq". `unit` is the
    one that the command line assumes for a bare number.

    Examples
    --------
    >>> option("duration", "2.5", unit="s")
    'duration="2.5 s"'
    >>> with naming_flags({"duration": "--duration"}):
    ...     option("duration", "2.5", unit="s")
    '--duration 2.5'
    """
    if name in _stand_ins:
        return _stand_ins[name]
    group, _, last = name.rpartition(".")
    with_unit = f"{value} {unit}" if unit else value
    literal = json.dumps(with_unit, ensure_ascii=False)
    if _flags is None:
        where = " (in read_eeg)" if group == "read" else ""
        return f"{last}={'' if value is None else literal}{where}"
    if flag := _flags.get(name) or _flags.get(last):
        return flag if value is None else f"{flag} {shlex.quote(str(value))}"
    if value is None:
        return name
    if "settings" in _flags:
        return f"--set {name}={shlex.quote(str(with_unit))}"
    return f"{name} = {literal}"


def together(options: Iterable[str]) -> str:
    """Join what `option` wrote, so that it can be pasted into the reader's call or command."""
    return (", " if _flags is None else " ").join(options)


def switch(name: str) -> str:
    """Write an option that is turned on: ``force=True`` or ``--force``."""
    return f"{name}=True" if _flags is None else _flags.get(name, f"--{name}")


def in_python() -> bool:
    """Tell whether the reader is calling from Python, for advice that differs as a whole."""
    return _flags is None
