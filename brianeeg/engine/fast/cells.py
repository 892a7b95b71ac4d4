"""One vectorised loop for a group's update, for its threshold, or for both."""

import ast
import re
from dataclasses import dataclass

from brian2.core.variables import Constant
from brian2.utils.stringtools import get_identifiers

from brianeeg.engine.fast.noise import Noise
from brianeeg.engine.fast.source import Source
from brianeeg.engine.fast.spelling import Kind, Speller, Value, local_name, local_type
from brianeeg.engine.fast.translation import Access, Events, Translation, UnfitError
from brianeeg.engine.texts import render

_RECOVERY = re.compile(r"not_refractory = timestep\(t - lastspike, dt\) >= (_lio_\d+)")
_OWN_INDICES = ("_idx", "_sub_idx")
_ARRAY_COST = 3  # of a load or a store, in additions
_LEAST_SHARE = 80_000  # additions for which a thread is worth waking: about three microseconds


@dataclass
class _Flag:
    """A Boolean array, which the loop keeps in bits."""

    name: str
    address: str
    word: str = ""  # the C++ for its bits, if they need not be read from the array
    is_written: bool = False


@dataclass
class _Stage:
    """One code object's part of the loop."""

    source: Source
    scalar_code: str
    vector_code: str


@dataclass(frozen=True)
class _EarlyCall:
    """A call that is made for a whole block before the loop, after `loads` of its inputs."""

    text: str
    c_type: str
    loads: tuple[str, ...]


class CellLoop:
    """Runs the statements of `sources` one after the other, for one block of cells at a time.

    The last of them is a threshold if there are `events`. `steady` holds the pointers of arrays
    that stay as they are during the run. `owns_refractoriness` says that nothing else in the run
    sets ``lastspike`` or ``not_refractory``.

    Raises
    ------
    UnfitError
        If a cell's result could depend on whether other cells have had their turn.
    """

    def __init__(
        self,
        sources: list[Source],
        events: Events | None,
        steady: set[str],
        *,
        owns_refractoriness: bool = False,
    ) -> None:
        self.sources, self.events = sources, events
        self._steady = {
            a.pointer
            for s in sources
            for a in s.translation.vector.accesses
            if a.pointer in steady and a.index == "_idx" and a.dtype != bool
        }
        translations = [source.translation for source in sources]
        self._written = {a.pointer for t in translations for a in t.vector.accesses if a.is_written}
        _check_independence(translations, self._written, events)
        self._noise, self._cost = Noise(), 0
        self._flags: dict[str, _Flag] = {}
        self._early: dict[_EarlyCall, str] = {}
        self._recovery = _fixed_period(sources[0], events) if owns_refractoriness else ""
        if events and self._recovery:
            address = f"{events.not_refractory} + 0"
            self._flags[address] = _Flag("_flag0", address, word="_recovery.recovered")
        self._stages = [self._stage(source) for source in sources]

    @property
    def cells_per_thread(self) -> int | None:
        """The fewest cells that are worth a thread, or None if the loop must have only one."""
        for translation in (source.translation for source in self.sources):
            scalar = translation.scalar  # each thread runs this part for itself
            if any(a.is_written for a in scalar.accesses) or scalar.names & set(translation.random):
                return None
        return _LEAST_SHARE // (self._cost + self._noise.cost + 1) + 1

    def text(self, n_cells: str, n_shares: str) -> str:
        """Write the file, given the C++ for the numbers of cells and of threads."""
        first, last = self.sources[0], self.sources[-1]
        missing = [
            definition
            for name, (_, definition) in last.translation.functions.items()
            if name not in last.translation.random and definition not in _definitions(first)
        ]
        return render(
            "cells.cpp",
            source=first,
            definitions=dict.fromkeys(missing),
            stages=self._stages,
            events=self.events,
            steady=sorted(self._steady),
            recovery=self._recovery,
            bits=32 if first.translation.is_single else 64,
            flags=list(self._flags.values()),
            early_calls=self._early,
            noise=self._noise,
            n_cells=n_cells,
            n_shares=n_shares,
        )

    def _stage(self, source: Source) -> _Stage:
        translation = source.translation
        accesses = translation.vector.accesses
        self._noise.begin(translation, source.variables)

        is_second = source is not self.sources[0]
        changed = {a.name for a in accesses if is_second and a.pointer in self._written}
        speller = Speller(
            translation,
            source.variables,
            lambda name: self._noise.draw(name, translation, source.variables),
            lambda call: self._ahead(call, source, changed),
        )
        lines = [self._load(access, translation) for access in accesses]
        is_recovery_known = bool(self._recovery) and not is_second
        for statement in translation.vector.statements[is_recovery_known:]:
            lines.append(speller.statement(statement))
            changed |= {statement.var, local_name(statement.var)}
        lines += [self._store(access, translation) for access in accesses if access.is_written]
        self._cost += speller.cost + _ARRAY_COST * sum(a.is_read + a.is_written for a in accesses)
        scalar_code = "\n".join([source.scalar_code, *speller.hoisted])
        return _Stage(source, self._own(scalar_code, source), self._own("\n".join(lines), source))

    def _own(self, text: str, source: Source) -> str:
        """Keep apart the temporaries of two code objects, which Brian2 numbers from 1 in each."""
        return text if source is self.sources[0] else re.sub(r"\b_lio_", "_second_lio_", text)

    def _ahead(self, call: Value, source: Source, changed: set[str]) -> Value:
        """Give a call a loop of its own, if it needs only the values that a block starts with.

        A processor overlaps more passes of two short loops than of one long one.
        """
        accesses, names = source.translation.vector.accesses, set(re.findall(r"\w+", call.text))
        needed = names | {access.index for access in accesses if access.name in names}
        inputs = [access for access in accesses if access.name in needed]
        is_plain = all(a.index in ("0", *_OWN_INDICES, *needed) and a.dtype != bool for a in inputs)
        if not is_plain or needed & changed or "_k" in names:
            return call
        loads = tuple(_declaration(a, _element(a, source.translation)) for a in inputs)
        c_type = "float" if call.kind == Kind.FLOAT else "double"
        early = _EarlyCall(self._own(call.text, source), c_type, loads)
        name = self._early.setdefault(early, f"_early{len(self._early)}")
        return Value(f"{name}[_at + _k]", call.kind)

    def _flag(self, access: Access, translation: Translation) -> _Flag | None:
        if Kind.of(access.dtype) != Kind.BOOL or access.index not in _OWN_INDICES:
            return None
        address = f"{access.pointer} + {_offset(access, translation)}"
        return self._flags.setdefault(address, _Flag(f"_flag{len(self._flags)}", address))

    def _load(self, access: Access, translation: Translation) -> str:
        if access.pointer in self._steady and access.index == "_idx":
            return _declaration(access, f"_here{access.pointer}[_k]")
        if flag := self._flag(access, translation):  # its own statement may have been left out
            return f"bool {access.name} = {flag.name};"
        return _declaration(access, _element(access, translation))

    def _store(self, access: Access, translation: Translation) -> str:
        if flag := self._flag(access, translation):
            flag.is_written = not flag.word
        return f"{flag.name if flag else _element(access, translation)} = {access.name};"


def _check_independence(
    translations: list[Translation], written: set[str], events: Events | None
) -> None:
    changing = written | (events.written if events else set())
    indices: dict[str, str] = {}
    for number, translation in enumerate(translations):
        if translation.foreign:
            raise UnfitError(f"calls {translation.foreign[0]}(), whose C++ may do anything")
        for access in translation.vector.accesses:
            is_own = access.index in _OWN_INDICES
            if access.is_written and not is_own:
                raise UnfitError(f"writes {access.name} through an index, which may repeat")
            is_alike = indices.setdefault(access.pointer, access.index) == access.index
            if access.pointer in changing and not (is_own and is_alike):
                raise UnfitError(f"reads {access.name} of other cells while it changes them")
        if number and any(access.pointer in written for access in translation.scalar.accesses):
            raise UnfitError("reads one cell for all, which the update changes")


def _fixed_period(update: Source, events: Events | None) -> str:
    """Write the latest spike time of a recovered cell, if all have one period that stays."""
    vector = update.translation.vector
    if not (events and events.lastspike and vector.statements):
        return ""
    first, *others = vector.statements
    test = _RECOVERY.fullmatch(
        f"{first.var} {first.op} {ast.unparse(ast.parse(first.expr.strip()))}"
    )
    if not test or any(statement.var in ("lastspike", "not_refractory") for statement in others):
        return ""
    periods = {s.var: get_identifiers(s.expr) for s in update.translation.scalar.statements}
    constants = {name for name, var in update.variables.items() if isinstance(var, Constant)}
    is_fixed = test[1] in periods and periods[test[1]] <= {"timestep", "dt", *constants}
    return f"brianeeg::latest_spike(t, dt, {test[1]})" if is_fixed else ""


def _definitions(source: Source) -> set[str]:
    return {definition for _, definition in source.translation.functions.values()}


def _offset(access: Access, translation: Translation) -> int:
    return translation.offset if access.index == "_sub_idx" else 0


def _element(access: Access, translation: Translation) -> str:
    is_shifted = access.index == "_sub_idx"
    return f"{access.pointer}[{f'_idx + {translation.offset}' if is_shifted else access.index}]"


def _declaration(access: Access, value: str) -> str:
    declared = f"{'' if access.is_written else 'const '}{local_type(access.dtype)} {access.name}"
    return f"{declared} = {value};" if access.is_read else f"{declared};"
