"""The combinations of values that a sweep runs."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sized
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from brianeeg.common.errors import InputError

MOST_JOBS = 100_000
RANGE_KEYS = {"from", "to", "step"}


@dataclass(frozen=True)
class _Range:
    """Numbers from one to another with both ends, which are not made until they are counted."""

    start: Decimal
    step: Decimal
    count: int
    is_whole: bool

    def __iter__(self) -> Iterator[float]:
        kind = int if self.is_whole else float
        return (kind(self.start + number * self.step) for number in range(self.count))


class Grid:
    """Axes, each of which is one name with its values, or several that change together."""

    def __init__(self, axes: Mapping[str, Any]) -> None:
        read = {key: _read_values(key, values) for key, values in axes.items()}
        counts = [v.count if isinstance(v, _Range) else len(v) for v in read.values()]
        if (total := math.prod(counts)) > MOST_JOBS:
            sizes = " x ".join(f"{count:,} {key}" for key, count in zip(read, counts, strict=True))
            raise InputError(
                f"The grid has {total:,} jobs ({sizes}), and the limit is {MOST_JOBS:,}. "
                "Use fewer values, or split it."
            )
        self.axes = {names_in(key): _rows(key, values) for key, values in read.items()}
        self.names = [name for names in self.axes for name in names]
        if twice := [name for name in self.names if self.names.count(name) > 1]:
            raise InputError(f'The grid has "{twice[0]}" twice. Keep one.')

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for rows in itertools.product(*self.axes.values()):
            yield dict(zip(self.names, itertools.chain(*rows), strict=True))


def names_in(key: str) -> tuple[str, ...]:
    """Split the key of an axis into its names."""
    return tuple(name.strip() for name in str(key).split(","))


def changed_axis(key: str, values: Any, change: Callable[[str, Any], Any]) -> Any:
    """Apply ``change(name, value)`` to each value that an axis lists. All else stays as it is."""
    names = names_in(key)
    if not isinstance(values, list):
        return values
    if len(names) == 1:
        return [change(names[0], value) for value in values]
    return [
        [change(name, value) for name, value in zip(names, row, strict=True)]
        if isinstance(row, list | tuple) and len(row) == len(names)
        else row
        for row in values
    ]


def _read_values(key: str, values: Any) -> Any:
    if isinstance(values, range):
        count = max(0, -((values.start - values.stop) // values.step))
        values = _Range(Decimal(values.start), Decimal(values.step), count, True) if count else []
    elif isinstance(values, Mapping):
        return _read_range(key, values)
    is_list = (
        isinstance(values, Sized)
        and not isinstance(values, str)
        and getattr(values, "shape", None) != ()
    )
    if not isinstance(values, _Range) and not (is_list and len(values)):
        raise InputError(
            f'In the grid, "{key}" needs a list of values such as [1, 2], or a range such as '
            "{ from = 1, to = 20 }."
        )
    return values


def _read_range(key: str, given: Mapping[str, Any]) -> _Range:
    for odd in given.keys() - RANGE_KEYS:
        raise InputError(f'The range of "{key}" takes from, to and step, but has {odd}.')
    numbers = [given.get("from"), given.get("to"), given.get("step", 1)]
    is_valid = all(type(n) in (int, float) and math.isfinite(n) for n in numbers)  # type: ignore[arg-type]
    if is_valid:
        start, stop, step = (Decimal(repr(number)) for number in numbers)
        if step > 0 and stop >= start:
            is_whole = all(isinstance(number, int) for number in numbers)
            return _Range(start, step, math.floor((stop - start) / step) + 1, is_whole)
    raise InputError(
        f'The range of "{key}" needs rising numbers, as in {{ from = 0.1, to = 0.5, step = 0.1 }}. '
        'List values that have a unit: ["5 ms", "10 ms"].'
    )


def _rows(key: str, values: Any) -> list[tuple[Any, ...]]:
    width = len(names_in(key))
    if width == 1:
        return [(value,) for value in values]
    if not all(isinstance(row, list | tuple) and len(row) == width for row in values):
        raise InputError(f'In the grid, each entry of "{key}" must be a list of {width} values.')
    return [tuple(row) for row in values]
