"""Deliver a pathway's spikes from the queue of ``brianeeg_queue.h``.

Any statements can be run on one synapse after the other, in Brian2's order and with its C++.
What more is possible depends on which arrays they touch.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property

from brian2.codegen.statements import Statement

from brianeeg.engine.fast.source import Source
from brianeeg.engine.fast.spelling import Kind, Speller, Value, can_trap, local_type
from brianeeg.engine.fast.translation import Access, UnfitError

_STAGED_TYPES = {Kind.BOOL: "int32_t", Kind.INTEGER: "int64_t", Kind.FLOAT: "float"}


@dataclass
class Stages:
    """A pathway's statements as three loops over some synapses, of which the second vectorises.

    The first gathers their variables into `buffers`, and the third writes the results back and
    adds to the targets, in order.
    """

    buffers: list[str] = field(default_factory=list)
    hoisted: list[str] = field(default_factory=list)
    gather: list[str] = field(default_factory=list)
    compute: list[str] = field(default_factory=list)
    scatter: list[str] = field(default_factory=list)


class Delivery:
    """What is known of a pathway whose targets Brian2 finds through the index `far_end`."""

    def __init__(self, source: Source, far_end: str) -> None:
        self.source, self._far_end = source, far_end
        self._translation = source.translation
        self._accesses = [a for a in self._translation.vector.accesses if a.name != far_end]

    @property
    def columns(self) -> list[Access]:
        """The arrays that it reads or writes at the synapse's own place, each once."""
        return list({a.pointer: a for a in self._accesses if a.index == "_idx"}.values())

    @property
    def statements(self) -> str:
        """Brian2's C++ for a synapse, which takes its target from ``_cell_at_far_end``."""
        lookup = rf"(const int32_t {self._far_end} = )\w+\[_idx\];"
        return re.sub(lookup, r"\1_cell_at_far_end;", self._translation.vector.text)

    @property
    def is_local(self) -> bool:
        """Tell whether only the synapses onto one cell need to keep their order."""
        translation = self._translation
        indices: dict[str, set[str]] = {}
        for access in translation.accesses:
            indices.setdefault(access.pointer, set()).add(access.index)
        are_apart = all(indices[p] in ({"_idx"}, {self._far_end}) for p in translation.written)
        return are_apart and not translation.foreign and not translation.random

    def uses_only_targets(self, pointers: set[str]) -> bool:
        """Tell whether it uses some arrays at no other place than that of a synapse's target."""
        accesses = self._translation.accesses
        return all(a.index == self._far_end for a in accesses if a.pointer in pointers)

    @property
    def bytes_per_target(self) -> int:
        """The size of what it uses of each target."""
        return sum(a.dtype.itemsize for a in self._accesses if a.index == self._far_end)

    @cached_property
    def stages(self) -> Stages | None:
        """The statements in stages, if that is possible and there are functions to gain from it."""
        statements = self._translation.vector.statements
        if not self.is_local or any(can_trap(statement.expr) for statement in statements):
            return None
        sums = [a for a in self._accesses if a.is_written and a.index == self._far_end]
        if not all(self._is_only_added_to(access) for access in sums):
            return None
        speller = Speller(self._translation, self.source.variables)
        stages = Stages(hoisted=speller.hoisted)
        target = f"const int32_t {self._far_end} = _targets[_k];"
        stages.gather.append(target)
        stages.compute.append(target)
        stages.scatter.append(target)
        for access in self._accesses:
            self._stage_array(access, stages, is_sum=access in sums)
        try:
            for statement in statements:
                if any(statement.var == access.name for access in sums):
                    self._stage_addition(statement, speller.right_side(statement), stages)
                else:
                    stages.compute.append(speller.statement(statement))
        except UnfitError:
            return None
        for access in (a for a in self._accesses if a.is_written):
            value = access.name if access in sums else f"_each_{access.name}[_k]"
            stages.scatter.append(f"{access.pointer}[{access.index}] = {value};")
            if access not in sums:
                stages.compute.append(f"{value} = {access.name};")
        return stages if speller.has_functions else None

    def _is_only_added_to(self, access: Access) -> bool:
        vector = self._translation.vector
        operators = {s.op for s in vector.statements if s.var == access.name}
        names = [a.name for a in self._accesses if a.pointer == access.pointer]
        is_read = (
            access.name in vector.names or access.name in self._translation.conditions.values()
        )
        return operators <= {"+=", "-="} and names == [access.name] and not is_read

    def _stage_array(self, access: Access, stages: Stages, *, is_sum: bool) -> None:
        name, c_type = access.name, local_type(access.dtype)
        load = f"{c_type} {name} = {access.pointer}[{access.index}];"
        if is_sum:
            stages.scatter.append(load)
            return
        stages.buffers.append(f"{'int32_t' if c_type == 'bool' else c_type} _each_{name}")
        if access.is_read:
            stages.gather += [load, f"_each_{name}[_k] = {name};"]
        stages.compute.append(f"{c_type} {name}{f' = _each_{name}[_k]' if access.is_read else ''};")

    def _stage_addition(self, statement: Statement, value: Value, stages: Stages) -> None:
        term = f"_term{len(stages.buffers)}"
        stages.buffers.append(f"{_STAGED_TYPES.get(value.kind, 'double')} {term}")
        stages.compute.append(f"{term}[_k] = {value.text};")
        flag = self._translation.conditions.get(statement.var)
        condition = f"if (_each_{flag}[_k]) " if flag else ""
        stages.scatter.append(f"{condition}{statement.var} {statement.op} {term}[_k];")
