"""Lines of text, whatever their encoding and line ends."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from brianeeg.common.encodings import marked_encoding
from brianeeg.common.errors import InputError
from brianeeg.recordings.limits import MAX_LINE_LENGTH

Line = tuple[int, str]
"""A line's number, from 1, and its text with its line end."""

_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINES_IN_A_CELL = 50

COMMENT = re.compile(r"\s*\"?(#(?!N/A|NV|[A-Z/0]+!)|%|//)+\s*")


def is_comment(line: str) -> bool:
    """Tell whether a line is a comment; "#N/A" is a spreadsheet's missing value, and is not."""
    return bool(COMMENT.match(line))


def is_blank(line: str) -> bool:
    """Tell whether a line has only empty cells."""
    return not line.strip(' \t\n,;|"\x00\x1a\x0c\xa0\ufeff')


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252. Digits are the same in every code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("brianeeg.windows", _as_windows_text)


def encoding_of(start: bytes) -> str | None:
    """Name the encoding of a file that starts with these bytes, or None if it is not text."""
    if marked := marked_encoding(start):
        return marked
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        narrow = start[others::2]
        if 2 * start[zeros::2].count(0) > len(narrow) > 20 * len(_CONTROL_BYTES.findall(narrow)):
            return encoding
    text = start.rstrip(b"\x00") or start
    return None if 50 * len(_CONTROL_BYTES.findall(text)) > len(text) else "utf-8"


@contextmanager
def open_text(path: Path) -> Iterator[Iterator[Line]]:
    """Yield the lines of a text file, which may be compressed with gzip."""
    opener: Any = gzip.open if path.suffix.lower() == ".gz" else open
    with opener(path, "rb") as file:
        encoding = encoding_of(file.read(4096))
        if encoding is None:
            raise InputError(
                f"{path.name} holds binary data, not a text table. Give it the suffix of its real "
                "format, or export it as CSV."
            )
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors="brianeeg.windows") as text:
            yield _lines(text, path.name)


def _lines(text: io.TextIOWrapper, name: str) -> Iterator[Line]:
    number = 0
    while line := text.readline(MAX_LINE_LENGTH + 1):
        number += 1
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"Line {number} of {name} is longer than the limit of {MAX_LINE_LENGTH:,} "
                "characters. Save the table with one sample to a line."
            )
        first = number
        if '"' in line and _opens_a_quote(line):  # a spreadsheet's cell may hold line breaks
            more: list[str] = []
            while len(more) < _LINES_IN_A_CELL and (part := text.readline(MAX_LINE_LENGTH)):
                more.append(part)
                if '"' in part:
                    break
            number += len(more)
            if more and more[-1].count('"') % 2:
                line = " ".join(part.rstrip("\n") for part in (line, *more)) + "\n"
            else:
                yield first, line.replace('"', "")
                yield from enumerate(more, first + 1)
                continue
        yield first, line


def _opens_a_quote(line: str) -> bool:
    return line.count('"') % 2 == 1 and bool(re.search(r'(^|[,;\t])"([^"]|"")*$', line))
