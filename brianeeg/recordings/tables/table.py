"""Open a text table: judge it by its first lines, then read the rest in one pass."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from brianeeg.common.errors import InputError
from brianeeg.recordings.labels import names_electrode
from brianeeg.recordings.limits import MAX_CHANNELS, check_channels, check_values
from brianeeg.recordings.opened import Opened
from brianeeg.recordings.tables.cells import clock_in, name_and_unit, number_in, split_row
from brianeeg.recordings.tables.columns import open_columns
from brianeeg.recordings.tables.layout import find_layout, find_separator
from brianeeg.recordings.tables.rows import RowReader
from brianeeg.recordings.tables.text import Line, is_blank, is_comment, open_text

_HEAD_ROWS = 1000
_HEAD_CHARACTERS = 2_000_000
_MOST_COLUMNS_WITHOUT_HEADER = 300
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}


def open_table(path: Path, sfreq: float | None) -> Opened:
    """Read a table with a column for each channel, or one with a line for each."""
    with open_text(path) as all_lines:
        lines: Iterator[Line] = (line for line in all_lines if not is_blank(line[1]))
        head = _take_head(lines)
        if turned := _turned(head, lines, path.name):
            lines = iter(turned)
            head = _take_head(lines)
        layout = find_layout(head, path.name)
        reader = RowReader(layout, path.name, "Sample" if turned else "Line")
        rows = head[layout.first_row :]
        if not turned and len(rows) >= 10:  # refuse by the file's size, before reading it all
            bytes_per_row = sum(len(line) for _, line in rows) / len(rows)
            check_values(path.stat().st_size / bytes_per_row * len(reader.numeric), path.name)
        columns = reader.read(itertools.chain(rows, lines))

    opened = open_columns(columns, path.name, sfreq)
    opened.format = "table"
    if turned:
        opened.notes.append("Took each line of the table as a channel.")
    elif len(layout.kinds) > 1:
        opened.format = f"table separated by {_SEPARATOR_NAMES[layout.separator]}"
    return opened


def _take_head(lines: Iterator[Line]) -> list[Line]:
    head: list[Line] = []
    n_rows = n_characters = 0
    for line in lines:
        head.append(line)
        n_characters += len(line[1])
        n_rows += bool(re.search(r"\d", line[1])) and not is_comment(line[1])
        if n_rows >= _HEAD_ROWS or (n_characters > _HEAD_CHARACTERS and len(head) >= 3):
            break
    return head


def _turned(head: list[Line], rest: Iterator[Line], name: str) -> list[Line]:
    """Turn a table that has a line for each channel, as EEGLAB exports it. Else return nothing.

    Lines that had to be taken from `rest` to decide are added to `head`.
    """
    plain = [line for _, line in head if not is_comment(line)]
    if not plain:
        return []
    separator = find_separator(plain[-2:], plain)
    width = len(split_row(plain[-1], separator))
    wide = [line for line in plain if 2 * len(split_row(line, separator)) > width]
    starts = [split_row(line[:400], separator)[:4] for line in wide]
    if any(number_in(cell) is None and clock_in(cell) is None for cell in starts[0][1:]):
        check_channels(width, name)
        return []  # it has a header
    labels = [name_and_unit(start[0])[0] for start in starts if start]
    n_electrodes = sum(map(names_electrode, set(labels)))
    labelled = 2 * n_electrodes >= len(labels) and width > 2
    if not labelled and width <= max(_MOST_COLUMNS_WITHOUT_HEADER, len(wide)):
        return []

    more = []
    for line in itertools.islice(rest, min(width, MAX_CHANNELS) + 1):
        more.append(line)
        check_values(len(more) * width * 4, name)  # a cell of text takes far more than a number
    head += more
    wide += [line for _, line in more if not is_comment(line)]
    if len(wide) >= width and not labelled:
        return []
    check_channels(len(wide), name)
    rows = [split_row(line.rstrip("\n" + (separator or " ")), separator) for line in wide]
    if len(lengths := {len(row) for row in rows}) > 1:
        raise InputError(
            f"{name} has a line for each channel, but they hold from {min(lengths):,} to "
            f"{max(lengths):,} cells. It may be cut off; export it again."
        )
    first = 0 if number_in(rows[-1][0]) is None else 1
    turned = ("\t".join(cells) + "\n" for cells in zip(*rows, strict=True))
    return [line for line in head if is_comment(line[1])] + list(enumerate(turned, first))
