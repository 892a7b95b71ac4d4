"""The errors and warnings that users see."""

import difflib
import warnings
from collections.abc import Iterable


class BrianEEGError(Exception):
    """Something stopped the work. The message names the cause and what to do about it."""


class InputError(BrianEEGError, ValueError):
    """A file, name or value given by the user cannot be used."""


class BrianEEGWarning(UserWarning):
    """The work goes on, but its result may not be what the user expects."""


def warn(message: str) -> None:
    """Issue a `BrianEEGWarning`."""
    warnings.warn(message, BrianEEGWarning, stacklevel=3)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Suggest the closest choice as a sentence with a leading space, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[close[0]]}"?' if close else ""
