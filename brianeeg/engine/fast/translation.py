"""Keep what Brian2 knows of a code object's statements, so that they can be written out anew."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from brian2 import Subgroup, prefs
from brian2.codegen.generators.cpp_generator import CPPCodeGenerator
from brian2.codegen.statements import Statement
from brian2.core.functions import Function
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject
from brian2.utils.stringtools import get_identifiers

from brianeeg.engine.foreign import is_foreign

_KEPT_TEMPLATES = {"stateupdate", "threshold", "synapses", "summed_variable", "reset"}
_KEPT_TEMPLATES |= {"statemonitor", "spikemonitor"}


class UnfitError(Exception):
    """A fast path cannot be shown to give Brian2's result. The message says what the code does."""


@dataclass(frozen=True)
class Access:
    """An array that statements use under `name`. Brian2's C++ for it is ``pointer[index]``."""

    name: str
    pointer: str
    index: str
    dtype: np.dtype
    is_read: bool
    is_written: bool


@dataclass(frozen=True)
class Events:
    """The pointers through which a threshold reports. The last three serve refractoriness."""

    space: str
    not_refractory: str = ""
    lastspike: str = ""
    t: str = ""

    @property
    def written(self) -> set[str]:
        """The pointers of the arrays that it writes."""
        return {self.space, self.not_refractory, self.lastspike} - {""}


@dataclass(frozen=True)
class Part:
    """The statements that run once a step, or those that run for each cell or synapse.

    `text` is Brian2's own C++ for them. Among the `accesses`, indices come before what they index.
    """

    statements: list[Statement]
    accesses: list[Access]
    text: str

    @property
    def names(self) -> set[str]:
        """The variables and functions on the right-hand sides."""
        return {name for statement in self.statements for name in get_identifiers(statement.expr)}


@dataclass(frozen=True)
class Translation:
    """One code object's statements. It is plain data, as a device may be sent to another process.

    Attributes
    ----------
    conditions : dict
        For each variable marked ``(unless refractory)``, the name of its flag.
    functions : dict
        For each function of Brian2's own, its name in C++ and the code that defines it.
    foreign, random : list of str
        The functions that the user wrote, and those of Brian2 that draw random numbers.
    owner : str
        The group's name. Brian2 holds the group itself only weakly, so it may be gone by the build.
    offset : int
        Where the owner starts in its group, if it is a subgroup.
    """

    scalar: Part
    vector: Part
    conditions: dict[str, str]
    pointers: str
    functions: dict[str, tuple[str, str]]
    foreign: list[str]
    random: list[str]
    owner: str
    offset: int
    is_single: bool

    @property
    def accesses(self) -> list[Access]:
        """Those of both parts."""
        return self.scalar.accesses + self.vector.accesses

    @property
    def used(self) -> set[str]:
        """The pointers of all arrays that are read or written."""
        return {access.pointer for access in self.accesses}

    @property
    def written(self) -> set[str]:
        """The pointers of the arrays that are written."""
        return {access.pointer for access in self.accesses if access.is_written}


class _KeepingGenerator(CPPCodeGenerator):
    """Writes what Brian2's generator writes, and leaves a `Translation` with the device."""

    def translate_statement_sequence(self, scalar: dict, vector: dict) -> tuple[dict, dict, dict]:
        """Return Brian2's C++ for the statements."""
        scalar_text, vector_text, keywords = super().translate_statement_sequence(scalar, vector)
        if self.template_name in _KEPT_TEMPLATES and list(scalar) == [None]:
            each = list(self._accesses(vector[None]))
            shared = [a for a in each if self.variables[a.name].scalar and not a.is_written]
            foreign = sorted(n for n, value in self.variables.items() if is_foreign({n: value}))
            known = {
                name: value
                for name, value in self.variables.items()
                if isinstance(value, Function) and name not in foreign
            }
            self.device.translations[self.name] = Translation(
                Part(
                    scalar[None], [*self._accesses(scalar[None]), *shared], _text(scalar_text[None])
                ),
                Part(vector[None], [a for a in each if a not in shared], _text(vector_text[None])),
                self.get_conditional_write_vars(),
                _text(keywords["pointers_lines"]),
                {name: self._definition(name, value) for name, value in known.items()},
                foreign,
                [name for name, value in known.items() if not value.stateless],
                self.owner.name,
                self.owner.start if isinstance(self.owner, Subgroup) else 0,
                prefs["core.default_float_dtype"] == np.float32,
            )
        return scalar_text, vector_text, keywords

    def _accesses(self, statements: list[Statement]) -> Iterator[Access]:
        read, written, indices, _ = self.arrays_helper(statements)
        for name in [*sorted(indices), *sorted((read | written) - indices)]:
            variable = self.variables[name]
            yield Access(
                name,
                self.get_array_name(variable),
                self.variable_indices[name],
                np.dtype(variable.dtype),
                is_read=name in read | indices,
                is_written=name in written,
            )

    def _definition(self, name: str, function: Function) -> tuple[str, str]:
        _, _, support_code, _ = self._add_user_function(name, function, set())
        return self.func_name_replacements.get(name, name), "\n".join(support_code)


def _text(lines: str | Iterable[str]) -> str:
    return lines if isinstance(lines, str) else "\n".join(lines)


class FastCodeObject(CPPStandaloneCodeObject):
    """Brian2's own code object, whose loop can be replaced once the whole run is known."""

    generator_class = _KeepingGenerator
