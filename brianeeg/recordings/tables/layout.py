"""How a table is laid out, judged from its first lines: separator, header, and kinds of column."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from brianeeg.common.errors import InputError
from brianeeg.recordings.labels import names_electrode
from brianeeg.recordings.tables.cells import (
    clock_in,
    decimal_mark,
    is_missing,
    name_and_unit,
    number_in,
    split_row,
    unit_in,
)
from brianeeg.recordings.tables.text import Line
from brianeeg.recordings.units import unit_named
from brianeeg.recordings.wording import printable

Kind = Literal["number", "clock", "text", "empty"]

_SEPARATORS = ("\t", ";", ",", "|", None)
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|NV|[A-Z/0]+!)|%|//)+\s*")
_VALUES = ("number", "clock")
_CELLS_TO_JUDGE = 4000
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|\b(?:s_?rate|sfreq|fs|rate)|abtastrate)"
    r"\W{0,3}(?:in )?(k?hz)?[\s\"'\])=:,;]*(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(k?hz)?",
    re.IGNORECASE,
)
_STATED_UNIT = re.compile(r"(?:\bunits?\b[\s\"'=:,;]*|\bin\s+)([^\s\"',;)]+)", re.IGNORECASE)


@dataclass
class Layout:
    """What is needed to read the rows."""

    separator: str | None
    first_row: int
    """Index, among the lines that were judged, of the first with samples."""
    header: list[str] | None
    unit_row: list[str] | None
    kinds: list[Kind]
    decimals: list[str | None]
    above: list[str]
    """Titles and comments."""


def is_comment(line: str) -> bool:
    """Tell whether a line is a comment; "#N/A" is a spreadsheet's missing value, and is not."""
    return bool(_COMMENT.match(line))


def is_blank(line: str) -> bool:
    """Tell whether a line has only empty cells."""
    return not line.strip(' \t\n,;|"\x00\x1a\x0c\xa0\ufeff')


def stated_rate(lines: list[str]) -> float | None:
    """Find a line such as "Sample Rate = 250 Hz"."""
    for line in lines:
        if found := _STATED_RATE.search(line[:2000]):
            number = number_in(found[2], "." if found[2].endswith(",000") else None) or 0
            kilo = (found[1] or found[3] or "").lower() == "khz"
            if number > 0:
                return number * (1000 if kilo else 1)
    return None


def stated_unit(lines: list[str]) -> str | None:
    """Find a line such as "Unit: mV" or "values in microvolts"."""
    words = (word.rstrip(".") for line in lines for word in _STATED_UNIT.findall(line[:2000]))
    return next(filter(None, map(unit_named, words)), None)


def find_layout(head: list[Line], name: str) -> Layout:
    """Judge a table by its first lines that are not blank."""
    lines = [line for _, line in head]
    plain = [line for line in lines if not is_comment(line)]
    # The later half is past any title. The very last line may be a footer, or cut off.
    numeric = [line for line in plain if re.search(r"\d", line)]
    sample = numeric[len(numeric) // 2 : -1] if len(numeric) > 3 else numeric[-1:]
    sample = sample[:: max(len(sample) // 60, 1)]
    separator = find_separator(sample, plain)
    rows = [split_row(line, separator) for line in sample]
    if not any(_holds_value(cell) for row in rows for cell in row[:_CELLS_TO_JUDGE]):
        first = printable(lines[0].strip(), 40) if lines else ""
        raise InputError(
            f"{name} has no rows of numbers"
            + (f' (it starts with "{first}")' if first else "")
            + ". A table of EEG has a column for each channel and a row for each sample."
        )
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    columns = [
        list(column) for column in zip(*(row[:_CELLS_TO_JUDGE] for row in rows), strict=True)
    ]
    while width == len(columns) and not any(columns[-1]):  # a separator ends each line
        width, columns = width - 1, columns[:-1]
    kinds = [_kind_of(column) for column in columns]

    first_row = next(
        index
        for index, line in enumerate(lines)
        if not is_comment(line)
        and (line is sample[-1] or _is_row(split_row(line, separator), kinds))
    )
    if _counts_columns(*(split_row(line, separator) for line in lines[first_row : first_row + 2])):
        first_row += 1
    header, unit_row, above = _find_header(head[:first_row], separator, width, name)

    marks = [decimal_mark(column) for column in columns]
    usual = next(filter(None, marks), None)
    # Where "1,234" stands among whole numbers, the other columns tell what the comma is.
    decimals = [
        mark or (usual if any(cell.lstrip("-").isdigit() for cell in column) else None)
        for mark, column in zip(marks, columns, strict=True)
    ]
    extra = max(width, len(header or ())) - len(kinds)
    kinds += ["number" if width > _CELLS_TO_JUDGE else "empty"] * extra
    return Layout(separator, first_row, header, unit_row, kinds, decimals + [None] * extra, above)


def _holds_value(cell: str) -> bool:
    return not is_missing(cell) and (number_in(cell) is not None or clock_in(cell) is not None)


def find_separator(sample: list[str], lines: list[str]) -> str | None:
    """Choose the separator that leaves the least text outside of numbers."""

    def score(separator: str | None) -> tuple[float, bool]:
        rows = [split_row(line[:5000], separator) for line in sample[:: len(sample) // 12 + 1]]
        cells = [cell for row in rows for cell in row if not is_missing(cell)]
        # Commas that cut through decimals leave halves that look like numbers: "1,5;2,5;text".
        cut = separator in (",", None) and any(re.search(r"\d[;\t|]", cell) for cell in cells)
        share = sum(len(cell) for cell in cells if _holds_value(cell)) / max(
            sum(map(len, cells)), 1
        )
        divides = all(len(row) > 1 for row in rows)
        if (
            divides
            and share
            and separator
            and not cut
            and not re.search(r"\d,\d+ +-?\d+,", sample[0])
        ):
            share = max(share, 0.99)  # a column of free text must not hand the choice to spaces
        return round(share, 2), divides

    separator = max(_SEPARATORS, key=score) if sample else ","
    halves = [re.fullmatch(r"\s*[+-]?\d+(?:,(\d+)(?:[eE][+-]?\d+)?)?\s*", line) for line in sample]
    if separator == "," and sample and all(halves):
        # "12,5" is one column with a decimal comma, or two of whole numbers.
        heading = next((line for line in lines if re.search(r"[^\d\s,+-]", line[:1])), ",")
        if "," not in heading or any(half and re.match(r"0\d", half[1] or "") for half in halves):
            return ";"
    return separator


def _kind_of(cells: list[str]) -> Kind:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "number" if any(cells) else "empty"
    if 2 * sum(number_in(cell) is not None for cell in filled) > len(filled):
        return "number"
    return (
        "clock" if 2 * sum(clock_in(cell) is not None for cell in filled) > len(filled) else "text"
    )


def _is_row(cells: list[str], kinds: list[Kind]) -> bool:
    """Tell samples from a title or a header. A row with one spoilt cell is still a row."""
    judged = [cell for cell, kind in zip(cells, kinds, strict=False) if kind in _VALUES]
    n_expected = sum(kind in _VALUES for kind in kinds)
    n_values = sum(map(_holds_value, judged))
    n_missing = sum(map(is_missing, judged))
    if n_values + n_missing == n_expected:
        return any(judged)
    fractions = sum(_holds_value(cell) and not cell.isdigit() for cell in judged)
    return 2 * fractions >= n_expected > 2


def _counts_columns(first: list[str], second: list[str] | None = None) -> bool:
    """Recognise the header 0, 1, 2, ... that pandas gives to columns without names."""
    numbers = [cell for cell in first if cell]
    counts = any(numbers == [str(i + base) for i in range(len(numbers))] for base in (0, 1))
    fractional = second is not None and all(re.search(r"[.,]", cell) for cell in second[-2:])
    return counts and second is not None and (len(numbers) >= 5 or (fractional and len(first) > 1))


def _find_header(
    above: list[Line], separator: str | None, width: int, name: str
) -> tuple[list[str] | None, list[str] | None, list[str]]:
    """Return the names, the row of units under them, and the other lines above the samples."""
    texts = [line for _, line in above]
    unit_row, unnamed = None, None
    # A comment counts only where no plain line will do: numpy.savetxt writes its header as one.
    order = sorted(range(len(above)), key=lambda i: (is_comment(texts[i]), -i))
    for index in order:
        commented = is_comment(texts[index])
        text = texts[index]
        if commented and not re.match(r"#\s*[,;\t]", text):  # "#" may head a column of row numbers
            text = _COMMENT.sub('"' if text.lstrip().startswith('"') else "", text, count=1)
        cells = _header_cells(text, separator, width)
        filled = [cell for cell in cells if cell]
        n_electrodes = sum(names_electrode(name_and_unit(cell)[0]) for cell in filled[:64])
        if len(cells) == width - 1 and n_electrodes and '"' in text:
            cells = ["", *cells]  # R writes no heading over its row names
        if len(cells) >= width and 2 * len(filled) >= width - 1 and filled:
            if unit_row is None and 2 * sum(bool(unit_in(cell)) for cell in filled) > len(filled):
                unit_row = cells
                continue
            prose = (separator is None or commented or width == 1) and not n_electrodes
            if prose and (
                len(cells) > width or re.search(r"[=:]", text) or (commented and width == 1)
            ):
                continue
            if len(filled) == 1 and width > 2:
                continue
            if len(cells) == width or separator is not None:
                if (
                    n_electrodes
                    or unnamed is not None
                    or not _has_names(texts[:index], separator, width)
                ):
                    return cells, unit_row, texts[:index] + texts[index + 1 :]
                unnamed = cells
                continue
        if n_electrodes and 2 * n_electrodes >= len(filled) and not commented:
            raise InputError(
                f"The header of {name} (line {above[index][0]}) names {len(cells)} columns, but "
                f"its rows have {width}. Give each column one name; if the numbers have decimal "
                "commas, save the table with semicolons between the columns."
            )
    return unnamed, unit_row, texts


def _has_names(lines: list[str], separator: str | None, width: int) -> bool:
    """Tell whether the line just above names electrodes, and so is the real header."""
    cells = _header_cells(lines[-1], separator, width) if lines else []
    return len(cells) == width and 2 * sum(map(names_electrode, cells)) >= width


def _header_cells(text: str, separator: str | None, width: int) -> list[str]:
    cells = split_row(text, separator)
    if len(cells) == width:
        return cells
    if separator is not None:
        while len(cells) > width and not cells[-1]:
            cells.pop()
        for other in _SEPARATORS if len(cells) == 1 else ():  # a header typed in by hand
            names = split_row(text, other)
            if len(names) == width and all(map(names_electrode, names[1:])):
                return names
        return cells
    # Spaces separate the columns, and occur within names too: "EEG Fp1 (uV)".
    glued = re.findall(r"(?:(?i:EEG|EOG|ECG|EMG|POL|ch|channel) )?\S+(?: [(\[][^)\]]*[)\]])?", text)
    guesses = (re.split(r"\s{2,}|\t", text.strip()), glued, *(split_row(text, s) for s in ",;"))
    return next((guess for guess in guesses if len(guess) == width), cells)
