"""Keep a script's numbers out of its C++, so that one build serves any seed, data and duration.

Brian2 writes seeds, single values and array lengths into the source, and random wiring changes
those lengths with every seed. Here they go into two files, which ``brianeeg_runtime.cpp`` reads.
"""

import shutil
from collections.abc import Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

SCRIPT, VALUES = "static_arrays/script", "static_arrays/values"


class Action(IntEnum):
    """What the binary does to an array. Its ``enum Action`` has the same order."""

    RESIZE = 0
    COUNT_UP = 1
    FILL = 2
    COPY = 3
    SCATTER = 4
    LOAD = 5
    SEED = 6
    SEED_AT_RANDOM = 7


class Assignment(NamedTuple):
    """`amount` is a number of values, a first value or a seed. `place` is an offset in `VALUES`."""

    action: Action
    array: str | None = None
    amount: int = 0
    place: int = 0


class Values:
    """The content of the file `VALUES`, of which memory holds only what is not yet written."""

    def __init__(self) -> None:
        self._waiting: list[np.ndarray] = []
        self._size = self._written = 0
        self._file: Path | None = None

    def add(self, *arrays: np.ndarray) -> int:
        """Append arrays that nobody will change, and return where they start."""
        place = self._size
        self._waiting += arrays
        self._size += sum(array.nbytes for array in arrays)
        return place

    def write(self, project: Path) -> None:
        """Bring the file in `project` up to date."""
        file = project.resolve() / VALUES
        if self._file and self._file != file:  # the script builds into a second folder
            shutil.copyfile(self._file, file)
        with file.open("r+b" if self._file else "wb") as stream:
            stream.seek(self._written)
            for array in self._waiting:
                array.tofile(stream)
        self._waiting, self._written, self._file = [], self._size, file


class Script:
    """The content of the file `SCRIPT`: numbers, and assignments in groups that run together."""

    def __init__(self) -> None:
        self._numbers: list[int] = []
        self._groups: list[list[Assignment]] = [[]]

    def number(self, value: int) -> str:
        """Store a whole number, and return the C++ that reads it."""
        self._numbers.append(int(value))
        return f"brianeeg::number({len(self._numbers) - 1})"

    def real_number(self, value: float) -> str:
        """Store a float, and return the C++ that reads it."""
        self._numbers.append(np.float64(value).view(np.int64).item())
        return f"brianeeg::real_number({len(self._numbers) - 1})"

    def at_start(self, assignment: Assignment) -> None:
        """Add to what is done before anything else."""
        self._groups[0].append(assignment)

    def group(self, assignments: Sequence[Assignment]) -> str:
        """Store some assignments, and return the C++ that carries them out."""
        self._groups.append(list(assignments))
        return f"brianeeg::assign({len(self._groups) - 1});"

    def write(self, project: Path, rows: Mapping[str, int]) -> None:
        """Write the file. `rows` gives each array's row in the binary's table."""
        records = [
            (number, action, rows[array] if array else 0, amount, place)
            for number, group in enumerate(self._groups)
            for action, array, amount, place in group
        ]
        with (project / SCRIPT).open("wb") as stream:
            for part in ([len(self._numbers), len(records)], self._numbers, records):
                np.array(part, dtype=np.int64).tofile(stream)
