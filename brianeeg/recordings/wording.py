"""Pieces of messages."""

from collections.abc import Iterable
from contextlib import AbstractContextManager

from brianeeg.common.options import writing_option


def choosing_channels_in_read_eeg() -> AbstractContextManager[None]:
    """Give advice for a task whose own ``channels`` are not those of the recording."""
    return writing_option("channels", "read_eeg(channels=...) in Python")


def printable(text: str, longest: int = 60) -> str:
    """Make text from a file fit for one line of a terminal."""
    shown = "".join(character if character.isprintable() else " " for character in text[:longest])
    return shown + "..." if len(text) > longest else shown


def listed(names: Iterable[str], most: int = 6, *, longest: int = 60) -> str:
    """Write "A, B and C", or the first few and how many more there are."""
    shown = [printable(name, longest) for name in names]
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def seconds(time: float) -> str:
    """Write a time so that, typed as an option, it gives the same sample again."""
    return f"{time:.5f}".rstrip("0").rstrip(".")
