"""What one cell of a table holds: a number, a time of day, a name with a unit, or nothing."""

import csv
import math
import re
import shlex
import unicodedata

from brianeeg.common.spreadsheets import as_typed
from brianeeg.recordings.units import unit_named

SEPARATORS = ("\t", ";", "|", ",", None)
"""In the order of preference. None stands for any run of spaces."""

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_LONGEST_VALUE = 80
_MISSING = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "missing"}
_MISSING |= {"#value!", "#div/0!", "#num!", "#ref!", "#nv", "\u2013", "\u2014"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(inf(inity)?|nan)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019\xa0\u202f\u2009]\d{3})+([.,]\d*)?")
_CLOCK = re.compile(
    r"(?:[\w./,-]+[ T_]+){0,4}?(?:(\d+):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?"
    r"\s*(?:([AP])\.?M\.?)?\s*(?:Z|UTC|GMT|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_TIME_UNITS = {
    "s": r"s|secs?|seconds?|sek(unden?)?",
    "ms": r"ms|msecs?|millis(ec(ond)?s?)?",
    "us": r"[uμ]s(ec)?|micros(ec(ond)?s?)?",
    "ns": r"ns|nanos(ec(ond)?s?)?",
    "min": r"min(ute)?s?",
    "h": r"h|hours?",
}
_OTHER_UNITS = re.compile(
    r"m?g|%|bpm|hz|°[cf]?|deg(/s)?|°/s|rad/s|m/s.*|k?(ohms?|ω)|db|[uμ]t|mmhg|[uμ]v(\^?2|²).*"
)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_UNIT_AT_END = (
    re.compile(r"(.*?)\s*[(\[{<]\s*(?:in\s+)?([^()\[\]]*?)\s*[)\]}>]"),
    re.compile(r"(.*?\S)(?:\s+in\s+|\s*[,/_:]\s*|\s+|-)([^\s,/_:-]+)"),
)


def split_row(line: str, separator: str | None) -> list[str]:
    """Cut a line into trimmed cells."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        if separator is None:
            return shlex.split(line)
        cells = next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True))
    except (ValueError, csv.Error):
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def is_missing(cell: str) -> bool:
    """Tell whether a cell is one of the ways to say that there is no value."""
    return cell.lower() in _MISSING


def decimal_mark(cells: list[str]) -> str | None:
    """Return the decimal mark that these cells prove, or None: "1,234" proves nothing."""
    for cell in cells:
        last = max(".,", key=cell.rfind)
        if last not in cell or is_missing(cell) or number_in(cell) is None:
            continue
        if not _GROUPED[last].fullmatch(cell.replace("\u2212", "-").strip("'")):
            return last
    return None


def number_in(cell: str, decimal: str | None = None) -> float | None:
    """Read a number as any locale writes it: NaN if it is missing, and None if the cell is text.

    A lone point or comma is the decimal mark, unless it could group thousands and `decimal` is
    known to be the other one.
    """
    if len(cell) > _LONGEST_VALUE:
        return None
    if _NUMBER.fullmatch(cell) and decimal != ",":
        return float(cell)
    text = unicodedata.normalize("NFKC", cell).lower()
    text = text.replace("\u2212", "-").replace("\u2013", "-").strip("'\u200b\ufeff")
    if text in _MISSING:
        return math.nan
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    for mark, other in (".,", ",."):
        whole = text.partition(other)[0]
        groups = other in text or decimal == other or text.count(mark) > 1
        if groups and _GROUPED[mark].fullmatch(whole):
            text = whole.replace(mark, "") + text[len(whole) :]
            break
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def clock_in(cell: str) -> float | None:
    """Read a time of day as seconds. Any date is passed over, so its order does not matter."""
    found = _CLOCK.fullmatch(cell.strip("'[]")) if len(cell) <= _LONGEST_VALUE else None
    if not found:
        return None
    hours, minutes, seconds, fraction, half = found.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + 12 * (half in "Pp")
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")


def unit_in(text: str) -> str | None:
    """Read a unit: one of `unit_named`, one of `SECONDS`, or another that we know is not EEG's."""
    text = text.strip("()[]{}' ")
    folded = text.casefold()
    of_time = (unit for unit, known in _TIME_UNITS.items() if re.fullmatch(known, folded))
    return unit_named(text) or next(of_time, text if _OTHER_UNITS.fullmatch(folded) else None)


def name_and_unit(cell: str) -> tuple[str, str | None]:
    """Split a heading such as "Fp1 (uV)" or "time_ms"."""
    cell = cell.strip("\ufeff\u200b ").translate(_WIDE_BRACKETS)
    if as_typed(cell) != cell:
        cell = as_typed(cell)
    elif len(cell) > 2 and cell[0] == cell[-1] == "'":  # as MATLAB quotes text
        cell = cell[1:-1]
    bracketed, trailing = (pattern.fullmatch(cell[:500]) for pattern in _UNIT_AT_END)
    if bracketed and (unit := unit_in(bracketed[2])):
        return bracketed[1], unit
    # Without brackets, a last word such as "G" or "count" is more likely part of the name.
    if trailing and (unit := unit_in(trailing[2])) in (
        "V",
        "mV",
        "uV",
        "nV",
        "s",
        "ms",
        "us",
        "ns",
    ):
        return trailing[1], unit
    return cell, None
