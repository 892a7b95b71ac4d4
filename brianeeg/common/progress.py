"""Notes and progress bars, both on stderr."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

Advance = Callable[[float], None]
"""Takes the share of the work that is done, from 0 to 1."""

_SECONDS_BETWEEN_LINES = 5.0


class _StderrHandler(logging.Handler):
    """Looks `sys.stderr` up for each line, because notebooks and progress bars replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


_logger = logging.getLogger("brianeeg")
_logger.addHandler(_StderrHandler())
_logger.propagate = False
if _logger.level == logging.NOTSET:
    _logger.setLevel(logging.INFO)


def say(message: str) -> None:
    """Tell the user of a choice made for them. The logger "brianeeg" can silence this."""
    _logger.info(message)


@contextmanager
def progress(label: str) -> Iterator[Advance]:
    """Show how far some work is: a bar in a terminal, a line every few seconds elsewhere."""
    console = Console(stderr=True)
    if console.is_terminal and _logger.isEnabledFor(logging.INFO):
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
        )
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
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
