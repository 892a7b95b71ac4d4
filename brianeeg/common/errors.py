"""The errors and warnings that users see."""

import difflib
import inspect
import logging
import warnings
from collections.abc import Iterable

# Calls through these lie between the user's line and the place that warns.
_LIBRARIES = {"brianeeg", "brian2", "pydantic", "mne", "contextlib", "functools"}


class BrianEEGError(Exception):
    """The base of all errors that brianeeg raises.

    The message names the cause, and what to do about it.
    """


class InputError(BrianEEGError, ValueError):
    """Raised when a file, name or value that you gave cannot be used.

    It is a `BrianEEGError`, and also a ``ValueError``.
    """


class BrianEEGWarning(UserWarning):
    """Warns that the work goes on, but that its result may not be what you expect."""


def warn(message: str) -> None:
    """Issue a `BrianEEGWarning` that points at the user's own line."""
    if not logging.getLogger("brianeeg").isEnabledFor(logging.WARNING):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BrianEEGWarning, stacklevel=level)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Suggest the closest choice as a sentence with a leading space, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[close[0]]}"?' if close else ""
