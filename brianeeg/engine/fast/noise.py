"""Draw a loop's random numbers beforehand, for a block of cells at once."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import BinomialFunction
from brian2.core.functions import DEFAULT_FUNCTIONS

from brianeeg.engine.fast.spelling import Kind, Value, random_calls
from brianeeg.engine.fast.translation import Translation, UnfitError

_UNIFORM_COST, _NORMAL_COST = 24, 50  # in additions
_MOST_COUNTS = 200

# A BinomialFunction keeps its parameters nowhere but in its code.
_AS_NORMAL = re.compile(r"return _randn\(vectorisation_idx\) \* ([\d.]+) \+ ([\d.]+);")
_BY_INVERSION = re.compile(
    r"double px = (?P<none>[\d.]+);.*if \(X > (?P<most>[\d.]+)\).*"
    r"px = \(\((?P<n>\d+)-X\+1\) \* (?P<p>[\d.]+) \* px\)/\(X\*(?P<q>[\d.]+)\);.*"
    r"return (?P<mirror>\d+-)?X;",
    re.DOTALL,
)


class Noise:
    """Gives each random call of one loop its own stretch of the generator's draws.

    The calls of ``rand()`` in a code object take turns within one stretch, as they do in a plain
    loop. Each stretch has a draw for each cell, so nothing depends on blocks or on threads.

    Attributes
    ----------
    fills : list of str
        The C++ that fills the buffers of a block.
    cost : int
        Roughly the additions that a cell's draws are worth.
    """

    def __init__(self) -> None:
        self.fills: list[str] = []
        self.cost = 0
        self._n_buffers = self._draws_per_cell = self._spare_draws = 0
        self._uniform_start, self._n_uniform, self._next_uniform = "", 0, 0

    @property
    def n_draws(self) -> str:
        """The C++ for all the draws of a step."""
        return f"({self._draws_per_cell}*uint64_t(_N) + {self._spare_draws})"

    def begin(self, translation: Translation, variables: Mapping[str, Any]) -> None:
        """Go on to the calls of another code object."""
        calls = [
            n for s in translation.vector.statements for n in random_calls(translation, s.expr)
        ]
        self._n_uniform = sum(variables[name] is DEFAULT_FUNCTIONS["rand"] for name in calls)
        self._uniform_start, self._next_uniform = self.n_draws, 0
        self._draws_per_cell += self._n_uniform

    def draw(self, name: str, translation: Translation, variables: Mapping[str, Any]) -> Value:
        """Return a cell's value for one call of the function `name`."""
        function, real = variables[name], Kind.FLOAT if translation.is_single else Kind.DOUBLE
        if function is DEFAULT_FUNCTIONS["rand"]:
            start = (
                f"{self._uniform_start} + {self._n_uniform}*uint64_t(_first) + {self._next_uniform}"
            )
            self._next_uniform += 1
            return self._fill("uniform", Kind.DOUBLE, start, self._n_uniform)
        if function is DEFAULT_FUNCTIONS["randn"]:
            return self._fill("normal", real, self._new_stretch())
        definition = (
            translation.functions[name][1] if isinstance(function, BinomialFunction) else ""
        )
        if normal := _AS_NORMAL.search(definition):
            value = self._fill("normal", real, self._new_stretch())
            scale, mean = (number + "f" * (real == Kind.FLOAT) for number in normal.groups())
            return Value(f"float({value.text}*{scale} + {mean})", Kind.FLOAT)
        if (counts := _BY_INVERSION.search(definition)) and float(counts["most"]) <= _MOST_COUNTS:
            table = f"_chances{self._n_buffers}"
            self.fills.append(f"static const double {table}[] = {{{_cumulative(counts)}}};")
            value = self._fill("counts", real, self._new_stretch(), table)
            return Value(f"({counts['mirror'] or ''}int({value.text}))", Kind.INTEGER)
        raise UnfitError(f"calls {name}(), which takes an unknown number of random draws")

    def _new_stretch(self) -> str:
        start = f"{self.n_draws} + _first"
        self._draws_per_cell += 1
        self._spare_draws += 1  # normal numbers come in pairs
        return start

    def _fill(self, law: str, kind: Kind, start: str, *more: object) -> Value:
        buffer, c_type = f"_noise{self._n_buffers}", "float" if kind == Kind.FLOAT else "double"
        self._n_buffers += 1
        self.cost += _UNIFORM_COST if law == "uniform" else _NORMAL_COST
        arguments = [buffer, "_count", f"_state + ({start})*brianeeg::ONE_DRAW", *map(str, more)]
        self.fills.append(f"alignas(64) {c_type} {buffer}[brianeeg::BLOCK];")
        self.fills.append(f"brianeeg::fill_{law}({', '.join(arguments)});")
        return Value(f"{buffer}[_at + _k]", kind)


def _cumulative(counts: re.Match[str]) -> str:
    """List the chances of each count or fewer. Brian2 draws again above its highest count."""
    n, p, q = (float(counts[name]) for name in "npq")
    successes = np.arange(1, int(float(counts["most"])) + 1)
    ratios = (n - successes + 1) * p / (successes * q)
    sums = np.cumsum(np.cumprod([1.0, *ratios]))
    return ", ".join(map(repr, (sums / sums[-1]).tolist()))
