"""Read a text table into columns of numbers, in one pass."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from brianeeg.common.errors import InputError, warn
from brianeeg.recordings.labels import interpret, names_electrode
from brianeeg.recordings.limits import MAX_CHANNELS, check_channels, check_values
from brianeeg.recordings.opened import Opened
from brianeeg.recordings.tables.cells import clock_in, name_and_unit, number_in, split_row
from brianeeg.recordings.tables.columns import ANNOTATIONS, Columns, is_time, open_columns
from brianeeg.recordings.tables.layout import (
    Layout,
    find_layout,
    find_separator,
    is_blank,
    is_comment,
    stated_rate,
    stated_unit,
)
from brianeeg.recordings.tables.text import Line, open_text
from brianeeg.recordings.wording import printable

_HEAD_ROWS = 400
_HEAD_CHARACTERS = 2_000_000
_BATCH_VALUES = 50_000
_MOST_COLUMNS_WITHOUT_HEADER = 300
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}


def open_table(path: Path, sfreq: float | None) -> Opened:
    """Read a table with a column for each channel, or one with a line for each."""
    with open_text(path) as all_lines:
        lines: Iterator[Line] = (line for line in all_lines if not is_blank(line[1]))
        head = _take_head(lines)
        on_its_side = _turned(head, lines, path.name)
        if on_its_side is not None:
            lines = iter(on_its_side)
            head = _take_head(lines)
        layout = find_layout(head, path.name)
        reader = _RowReader(layout, path.name, "Sample" if on_its_side else "Line")
        rows = head[layout.first_row :]
        if on_its_side is None and len(rows) >= 10:
            bytes_per_row = sum(len(line) for _, line in rows) / len(rows)
            check_values(path.stat().st_size / bytes_per_row * len(reader.numeric), path.name)
        columns = reader.read(itertools.chain(rows, lines))

    opened = open_columns(columns, path.name, sfreq)
    opened.format = f"table separated by {_SEPARATOR_NAMES[layout.separator]}"
    if on_its_side:
        opened.format = "table with a line for each channel"
        opened.notes.append("Took each line of the table as a channel.")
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


def _turned(head: list[Line], rest: Iterator[Line], name: str) -> list[Line] | None:
    """Turn a table that has a line for each channel, as EEGLAB exports it. Else return None."""
    plain = [line for _, line in head if not is_comment(line)]
    if not plain:
        return None
    separator = find_separator(plain[-2:], plain)
    width = len(split_row(plain[-1], separator))
    wide = [line for line in plain if width <= len(split_row(line, separator)) + 1]
    starts = [split_row(line[:400], separator)[:4] for line in wide]
    if any(number_in(cell) is None for start in starts[:1] for cell in start[1:]):
        check_channels(width - 1, name)
        return None  # it has a header
    labels = [start[0] for start in starts]
    labelled = len(set(labels)) == len(labels) and 2 * sum(map(names_electrode, labels)) >= len(
        labels
    )
    if not (labelled and width > 2) and width <= max(_MOST_COLUMNS_WITHOUT_HEADER, len(wide)):
        return None

    more = list(itertools.islice(rest, min(width, MAX_CHANNELS) + 1))
    if len(wide) + len(more) >= width and not labelled:
        head.extend(more)
        return None
    wide += [line for _, line in more if not is_comment(line)]
    check_channels(len(wide), name)
    check_values(len(wide) * width * 8, name)  # a cell of text takes eight times a number's room
    rows = [split_row(line.rstrip("\n" + (separator or " ")), separator) for line in wide]
    if len(lengths := {len(row) for row in rows}) > 1:
        raise InputError(
            f"{name} has a line for each channel, but they hold from {min(lengths):,} to "
            f"{max(lengths):,} cells. It may be cut off; export it again."
        )
    above = [line for line in head if is_comment(line[1])]
    first = 0 if number_in(rows[-1][0]) is None else 1
    turned = ("\t".join(cells) + "\n" for cells in zip(*rows, strict=True))
    return above + list(enumerate(turned, first))


def _clock(cell: str) -> float:
    if (time := clock_in(cell.strip())) is None:
        raise ValueError(cell)
    return time


class _RowReader:
    """Turns rows into numbers: through NumPy while they are plain, and else cell by cell."""

    def __init__(self, layout: Layout, name: str, row_word: str) -> None:
        self.layout, self.name, self.row_word = layout, name, row_word
        self.width = len(layout.kinds)
        check_channels(self.width - 1, name)
        header = layout.header or [""] * self.width
        self.headings = header + [""] * (self.width - len(header))
        labels = [name_and_unit(heading)[0] for heading in self.headings]
        could_be_eeg = [meaning.reason is None for meaning in interpret(labels)]

        self.numeric = [
            index
            for index, (kind, label) in enumerate(zip(layout.kinds, labels, strict=True))
            if kind in ("number", "clock")
            or (could_be_eeg[index] and (names_electrode(label) or (kind == "empty" and label)))
        ]
        self.clocks = {index for index in self.numeric if layout.kinds[index] == "clock"}
        # A fault in these columns spoils the recording; in a marker or a battery level, it does not.
        self.vital = {i for i in self.numeric if could_be_eeg[i] or is_time(labels[i])}
        self.vital -= {
            i for i in self.vital if layout.kinds[i] == "empty" and not names_electrode(labels[i])
        }
        self.texts = {i: labels[i] for i in range(self.width) if i not in self.numeric}
        self.annotated = next(
            (i for i, text in self.texts.items() if text.lower() in ANNOTATIONS), None
        )
        self.annotations: list[str] = []
        self.n_rows = 0

    def read(self, lines: Iterable[Line]) -> Columns:
        """Read all the rows."""
        blocks = []
        rows = self._whole_rows(lines)
        while batch := list(itertools.islice(rows, _BATCH_VALUES // self.width + 1)):
            blocks.append(self._parse(batch).T)
            self.n_rows += len(batch)
            if len(blocks) % 64 == 0:
                check_values(self.n_rows * len(self.numeric), self.name)
        if self.n_rows < 2:
            raise InputError(f"{self.name} has only {self.n_rows} row of samples. Export it again.")
        values = np.empty((len(self.numeric), self.n_rows))
        np.concatenate(blocks, axis=1, out=values)

        unit_row = self.layout.unit_row or []
        return Columns(
            headings=[self.headings[index] for index in self.numeric],
            values=values,
            units={row: unit_row[i] for row, i in enumerate(self.numeric) if i < len(unit_row)},
            clocks={row for row, index in enumerate(self.numeric) if index in self.clocks},
            texts=[label for label in self.texts.values() if label],
            annotations=self.annotations,
            sfreq=stated_rate([*self.layout.above, *filter(is_time, self.headings)]),
            unit=stated_unit(self.layout.above),
        )

    def _whole_rows(self, lines: Iterable[Line]) -> Iterator[Line]:
        """Pass the rows on, less comments, repeated headers, and text or half a row at the end."""
        separator, width = self.layout.separator, self.width
        fewest = max(self.vital, default=0) + 1
        odd: tuple[int, str] | None = None  # may stand at the end of the table, and nowhere else
        for number, line in lines:
            n_cells = line.count(separator) + 1 if separator else len(line.split())
            if n_cells != width or line[0] not in "0123456789-" or '"' in line:
                cells = split_row(line, separator)
                if is_comment(line) or self._repeats_header(cells):
                    continue
                while len(cells) > width and not cells[-1].strip("\x00\x1a"):
                    cells.pop()
                ends_in_text = self.layout.kinds[-1] in ("text", "empty") and self.layout.header
                if self._is_prose(cells):
                    odd = odd or (
                        number,
                        f'is text ("{printable(line.strip(), 30)}") among the samples',
                    )
                    continue
                if len(cells) < fewest and not line.endswith("\n"):
                    warn(f"{self.name} is cut off in its last line, {number}, which is left out.")
                    continue
                if len(cells) < fewest or (len(cells) > width and not ends_in_text):
                    odd = odd or (number, f"has {len(cells)} cells where the others have {width}")
                    break
            if odd:
                break
            yield number, line
        else:
            return
        assert odd
        raise InputError(f"{self.row_word} {odd[0]} of {self.name} {odd[1]}. Mend or delete it.")

    def _repeats_header(self, cells: list[str]) -> bool:
        return any(
            known and cells[: len(known)] == known
            for known in (self.layout.header, self.layout.unit_row)
        )

    def _is_prose(self, cells: list[str]) -> bool:
        """Recognise a footer: "End of file", or a row of totals under a word."""
        first = min(self.numeric, default=0)
        values = [self._value(cells[i], i) for i in self.numeric if i < len(cells)]
        if len(cells) > first and values[0] is not None:
            return False
        summary = re.match(r"(?i)(sub|grand )?(total|sum|mean|average|min|max|sd|std)", cells[0])
        return (
            bool(summary)
            or all(value is None or math.isnan(value) for value in values)
            or (len(cells) < self.width and first == 0)
        )

    def _value(self, cell: str, index: int) -> float | None:
        if index in self.clocks and (time := clock_in(cell)) is not None:
            return time
        return number_in(cell, self.layout.decimals[index])

    def _parse(self, batch: list[Line]) -> np.ndarray:
        separator, lines = self.layout.separator, [line for _, line in batch]
        if self.annotated is not None:
            rows = (split_row(line, separator)[self.annotated :] for line in lines)
            self.annotations += [cells[0] if cells else "" for cells in rows]
        marks = {self.layout.decimals[index] for index in self.numeric}
        if "," in marks and separator != ",":
            pointed = "." in marks or any("." in line for line in lines)
            lines = [] if pointed else [line.replace(",", ".") for line in lines]
        elif "," in marks:
            lines = []
        if lines:
            with suppress(ValueError):
                return np.loadtxt(
                    lines,
                    delimiter=separator,
                    usecols=self.numeric,
                    converters=dict.fromkeys(self.clocks, _clock),
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        return np.array([self._parse_row(*line) for line in batch])

    def _parse_row(self, number: int, line: str) -> list[float]:
        cells = split_row(line.rstrip("\x00\x1a"), self.layout.separator)
        cells += [""] * (self.width - len(cells))
        values = []
        for index in self.numeric:
            value = self._value(cells[index], index)
            if value is None and index in self.vital:
                column = printable(self.headings[index]) or index + 1
                raise InputError(
                    f'{self.row_word} {number} of {self.name} has "{printable(cells[index], 30)}" '
                    f"in column {column}, where a number belongs. Mend it, or write NaN for a "
                    "missing sample."
                )
            values.append(math.nan if value is None else value)
        return values
