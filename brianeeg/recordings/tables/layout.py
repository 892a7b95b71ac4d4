"""How a table is laid out, judged from its first lines: separator, and kinds of column."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from brianeeg.common.errors import InputError, warn
from brianeeg.recordings.tables.cells import (
    SEPARATORS,
    clock_in,
    decimal_mark,
    is_missing,
    number_in,
    split_row,
)
from brianeeg.recordings.tables.header import Header, find_header
from brianeeg.recordings.tables.text import Line, is_comment
from brianeeg.recordings.wording import printable

Kind = Literal["number", "clock", "text", "empty"]
"""What a column's first rows hold. One with only a word now and then counts as empty."""

_ROWS_TO_JUDGE = 40
_CHARACTERS_TO_JUDGE = 2000
_DECIMAL_COMMAS_AMONG_SPACES = re.compile(r"\d,\d+ +[+-]?\d+,\d|^\s*[+-]?\d+ +[+-]?\d+,\d")
_ONE_DECIMAL_COMMA = re.compile(r"\s*[+-]?\d+(?:,(\d+)(?:[eE][+-]?\d+)?)?\s*")


@dataclass
class Layout:
    """What is needed to read the rows."""

    separator: str | None
    first_row: int
    """Index, among the lines that were judged, of the first with samples."""
    header: Header
    kinds: list[Kind]
    decimals: list[str | None]
    """Each column's decimal mark, where it is known."""


def find_layout(head: list[Line], name: str) -> Layout:
    """Judge a table by its first lines that are not blank."""
    lines = [line for _, line in head]
    plain = [line for line in lines if not is_comment(line)]
    # The later half is past any title. The very last line may be a footer, or cut off.
    numeric = [line for line in plain if re.search(r"\d", line)]
    sample = _spread(numeric[len(numeric) // 2 : -1] if len(numeric) > 3 else numeric[-1:])
    separator = find_separator(sample, plain)
    rows = [split_row(line, separator) for line in sample]
    if not any(_holds_value(cell) for row in rows for cell in row):
        first = f' (it starts with "{printable(lines[0].strip(), 40)}")' if lines else ""
        raise InputError(
            f"{name} has no rows of numbers{first}. A table of EEG has a column for each channel "
            "and a row for each sample."
        )
    columns = _columns(rows)
    while columns and not any(columns[-1]):  # a separator ends each line
        columns.pop()
    kinds = [_kind_of(column) for column in columns]

    first_row = next(
        index
        for index, line in enumerate(lines)
        if line is sample[-1]
        or (not is_comment(line) and _is_row(split_row(line, separator), kinds))
    )
    header = find_header(
        head[:first_row], separator, len(kinds), name, first_is_text=kinds[0] == "text"
    )
    top_rows = [split_row(line, separator) for line in lines[first_row : first_row + 2]]
    if not header.names and _counts_columns(*top_rows):
        header.names, first_row = top_rows[0], first_row + 1
    kinds += ["empty"] * (len(header.names) - len(kinds))

    rows += [split_row(line, separator) for line in lines[first_row : first_row + 5]]
    decimals = _decimal_marks(_columns(rows), name) + [None] * len(kinds)
    return Layout(separator, first_row, header, kinds, decimals[: len(kinds)])


def find_separator(sample: list[str], lines: list[str]) -> str | None:
    """Choose the separator that leaves the least text outside of the numbers in `sample`."""
    if not sample:
        return ","
    starts = [line[:_CHARACTERS_TO_JUDGE] for line in sample[:: len(sample) // 10 + 1]]
    separator = max(SEPARATORS, key=lambda candidate: _fitness(starts, candidate))
    halves = [_ONE_DECIMAL_COMMA.fullmatch(line) for line in sample]
    if separator == "," and all(halves):
        # "12,5" is one column with a decimal comma, or two of whole numbers.
        headings = [line for line in lines if re.match(r"[^\d\s,+-]", line)] or [","]
        leading_zero = any(half and re.match(r"0\d", half[1] or "") for half in halves)
        if "," not in headings[-1] or leading_zero:
            return ";"
    return separator


def _spread(lines: list[str]) -> list[str]:
    return lines[:: len(lines) // _ROWS_TO_JUDGE + 1]


def _columns(rows: list[list[str]]) -> list[list[str]]:
    """Regroup the cells of those rows that have the usual number of them."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    return [list(cells) for cells in zip(*(row for row in rows if len(row) == width), strict=True)]


def _holds_value(cell: str) -> bool:
    return not is_missing(cell) and (number_in(cell) is not None or clock_in(cell) is not None)


def _fitness(lines: list[str], separator: str | None) -> tuple[float, bool]:
    """Return the share of characters that end up in values, and whether the lines are divided."""
    rows = [split_row(line, separator) for line in lines]
    cells = [cell for row in rows for cell in row if not is_missing(cell)]
    share = sum(map(len, filter(_holds_value, cells))) / max(sum(map(len, cells)), 1)
    divides = 2 * sum(len(row) > 1 for row in rows) > len(rows)
    # Commas that cut through decimals leave halves that look like numbers: "1,5;2,5;text".
    cuts_decimals = separator == "," and any(map(_DECIMAL_COMMAS_AMONG_SPACES.search, lines))
    only_aligns = separator == "\t" and all(re.search(r"\d[,;] *\t", line) for line in lines)
    if divides and share and separator and not (cuts_decimals or only_aligns):
        share = 1.0  # columns of free text must not hand the choice to a later separator
    return share, divides


def _kind_of(cells: list[str]) -> Kind:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "number" if any(cells) else "empty"
    if 2 * sum(number_in(cell) is not None for cell in filled) > len(filled):
        return "number"
    n_clocks = sum(clock_in(cell) is not None for cell in filled)
    if 2 * n_clocks > len(filled):
        return "clock"
    return "text" if 2 * len(filled) > len(cells) else "empty"


def _is_row(cells: list[str], kinds: list[Kind]) -> bool:
    """Tell samples from a title, a header or a row of units."""
    expected = [index for index, kind in enumerate(kinds) if kind in ("number", "clock")]
    judged = [cells[index] for index in expected if index < len(cells)]
    values = list(filter(_holds_value, judged))
    if len(values) + sum(map(is_missing, judged)) == len(expected):
        return bool(values) or any(cell.strip("-") for cell in judged)
    # A row with a spoilt cell is still a row, but "time, 1, 2, 3" is a header.
    numbering = all(map(str.isdigit, values)) and len(set(values)) == len(values)
    return 2 * len(values) >= len(expected) > 2 and not numbering


def _counts_columns(first: list[str], second: list[str] | None = None) -> bool:
    """Recognise the header 0, 1, 2, ... that pandas gives to columns without names."""
    numbers = [cell for cell in first if cell]
    counts = any(numbers == [str(i + base) for i in range(len(numbers))] for base in (0, 1))
    if not counts or second is None:
        return False
    fractions_follow = all(re.search(r"[.,]", cell) for cell in second[-len(numbers) :])
    return len(numbers) >= 5 or fractions_follow


def _decimal_marks(columns: list[list[str]], name: str) -> list[str | None]:
    """Give each column the mark that it proves, or else the one that the others do."""
    marks = [decimal_mark(column) for column in columns]
    if usual := next(filter(None, marks), None):
        return [mark or usual for mark in marks]
    # Every point or comma here has three digits after it. Among whole numbers it marks thousands.
    for column in columns:
        marked = [cell for cell in column if re.search("[.,]", cell) and number_in(cell)]
        if marked and any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in column):
            return ["." if "," in marked[0] else ","] * len(columns)
    commas = (cell for column in columns for cell in column if "," in cell and number_in(cell))
    if example := next(commas, None):
        warn(
            f'In {name}, the comma in "{example}" could mark decimals or thousands, and is read as '
            "a decimal comma. If that is wrong, save the table without thousands separators."
        )
        return [","] * len(columns)
    return marks
