"""Generate code that the compiler can vectorise, from any model's equations.

The statements are Brian2's own. What changes is their spelling, and the loops around them, which
are in ``templates``.
"""

import re
from pathlib import Path
from typing import Any

from brian2.codegen.generators.cpp_generator import CPPCodeGenerator
from brian2.codegen.statements import Statement
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject

HEADERS = Path(__file__).with_name("include")

_EXP = re.compile(r"(?<![\w:.])exp\(")
_REFRACTORY = re.compile(r"_timestep\(t - lastspike, dt\) >= (_lio_\d+)")
_FLAG_TEST = re.compile(r"not_refractory = (\(t - lastspike\) >= \(_lio_\d+ - 1e-3\)\*dt);")
_FLAG_ACCESS = re.compile(r"^.*_not_refractory\[_idx\].*$", re.MULTILINE)
_STORE = re.compile(r"(_ptr_array_\w+)\[(\w+)\] = ")
_CALL = re.compile(r"([A-Za-z_][\w:]*)\(")
_PURE_FUNCTIONS = {"_clip", "int_", "floor", "ceil", "brianeeg::exp", "_brian_abs", "sqrt", "if"}


class _BranchFreeGenerator(CPPCodeGenerator):
    """Leaves out the branches and library calls that keep a loop over neurons scalar."""

    def translate_expression(self, expr: str) -> str:
        """Write an expression in C++."""
        code = _EXP.sub("brianeeg::exp(", super().translate_expression(expr))
        # Only AVX-512 turns vectors of doubles into 64-bit integers, so compare times instead.
        return _REFRACTORY.sub(r"(t - lastspike) >= (\1 - 1e-3)*dt", code)

    def translate_to_statements(
        self, statements: list[Statement], conditional_write_vars: dict[str, str]
    ) -> list[str]:
        """Write a state update with selections, where Brian2 has ``if`` and ``else``."""
        if self.template_name != "stateupdate":
            return super().translate_to_statements(statements, conditional_write_vars)
        lines = []
        for statement in statements:
            name, operator = statement.var, statement.op
            condition = conditional_write_vars.get(name)
            n_flags = len(statement.used_boolean_variables or ())
            if condition and operator == "=" and n_flags <= 1:
                lines.append(f"{name} = {condition} ? ({self._value(statement)}) : {name};")
            elif not condition and n_flags == 1:
                kind = f"{self.c_data_type(statement.dtype)} " if operator == ":=" else ""
                lines.append(f"{kind}{name} {operator.lstrip(':')} {self._value(statement)};")
            else:
                lines += super().translate_to_statements([statement], conditional_write_vars)
        return lines

    def _value(self, statement: Statement) -> str:
        """Write the right-hand side, choosing between Brian2's cases of its Boolean variable."""
        if not statement.used_boolean_variables:
            return self.translate_expression(statement.expr)
        cases = {
            value: self.translate_expression(expression)
            for ((_, value),), expression in statement.boolean_simplified_expressions.items()
        }
        (flag,) = statement.used_boolean_variables
        return f"brianeeg::choose({flag}, {cases[True]}, {cases[False]})"


def _as_text(vector_code: Any) -> str:
    return vector_code if isinstance(vector_code, str) else "\n".join(vector_code)


def _with_index(vector_code: Any, index: str, value: str) -> str:
    """Make a synapse's code take the `index` of one of its cells from the expression `value`."""
    lookup = rf"(const int32_t {index} = )\w+\[_idx\];"
    return re.sub(lookup, rf"\1{value};", _as_text(vector_code))


def _changes_only_itself(vector_code: Any) -> bool:
    """Tell whether a synapse's code leaves cells, other synapses and the random state alone."""
    code = _as_text(vector_code)
    stored = {array for array, _ in _STORE.findall(code)}
    indices = {index for array in stored for index in re.findall(rf"{array}\[(\w+)\]", code)}
    return indices == {"_idx"} and set(_CALL.findall(code)) <= _PURE_FUNCTIONS


def _without_flag(vector_code: Any) -> tuple[str, str]:
    """Return a state update that does not store ``not_refractory``, and the value of that flag.

    The value is empty, and the update unchanged, unless all cells have one refractory period.
    """
    code = _as_text(vector_code)
    test = _FLAG_TEST.search(code)
    if not test or len(_FLAG_ACCESS.findall(code)) != 2 or "lastspike[_idx] =" in code:
        return code, ""
    return _FLAG_ACCESS.sub("", code).replace(test[0], f"const bool {test[0]}"), test[1]


class FastCodeObject(CPPStandaloneCodeObject):
    """Uses our templates where there is one, and Brian2's elsewhere."""

    templater = CPPStandaloneCodeObject.templater.derive(
        "brianeeg.engine.fast",
        env_globals=CPPStandaloneCodeObject.templater.env.globals
        | {
            "with_index": _with_index,
            "changes_only_itself": _changes_only_itself,
            "without_flag": _without_flag,
        },
    )
    generator_class = _BranchFreeGenerator
