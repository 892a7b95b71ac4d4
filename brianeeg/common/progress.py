"""Notes and progress bars, both on stderr."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from brianeeg.common.errors import InputError

Advance = Callable[[float], None]
"""Takes the share of the work that is done, from 0 to 1."""

_SECONDS_BETWEEN_LINES = 5.0
_LEVELS = ("debug", "info", "warning", "error", "critical")


class _StderrHandler(logging.Handler):
    """Looks `sys.stderr` up for each line, because notebooks and progress bars replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


_logger = logging.getLogger("brianeeg")
_logger.addHandler(_StderrHandler())
_logger.propagate = False
if _logger.level == logging.NOTSET:
    _logger.setLevel(logging.INFO)


def set_log_level(level: str | int | bool | None = "info") -> int:
    """Choose how much brianeeg prints while it works. A result keeps its notes at every level.

    Parameters
    ----------
    level : {"info", "warning", "error"}, bool or int, default "info"
        "info" shows messages, progress bars and warnings. "warning" shows only the warnings, and
        "error" nothing. As in MNE, True and None mean "info", and False means "warning". A level of
        the module ``logging`` works too.

    Returns
    -------
    int
        The level until now. Pass it back to restore it.

    Examples
    --------
    >>> before = set_log_level("warning")
    >>> set_log_level(before) == logging.WARNING
    True
    """
    if level is None or isinstance(level, bool):
        level = logging.WARNING if level is False else logging.INFO
    elif isinstance(level, str) and level.lower() in _LEVELS:
        level = level.upper()
    elif not isinstance(level, int):
        raise InputError(f'level= must be "info", "warning" or "error", but is {level!r}.')
    before = _logger.level
    _logger.setLevel(level)
    return before


def say(message: str) -> None:
    """Tell the user of a choice made for them."""
    _logger.info(message)


@contextmanager
def progress(label: str) -> Iterator[Advance]:
    """Show how far some work is: a bar in a terminal, a line every few seconds elsewhere."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_terminal and _logger.isEnabledFor(logging.INFO):
        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeRemainingColumn(),
        )
        with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=1.0)
            yield lambda done: bar.update(task, completed=done)
        return

    last_line = time.monotonic()

    def write_line(done: float) -> None:
        nonlocal last_line
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            say(f"{label}: {done:.0%}")

    yield write_line
