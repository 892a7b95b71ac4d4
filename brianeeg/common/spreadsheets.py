"""Keeps users' text from being run as a formula."""

import re

_FORMULA = re.compile(r"['\s]*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def as_text(text: str) -> str:
    """Put text on one line, behind an apostrophe if a spreadsheet would run it as a formula."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return f"'{text}" if _FORMULA.match(text) else text


def as_typed(cell: str) -> str:
    """Take away the apostrophe that `as_text` adds."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
