"""Spell Brian2's expressions in C++ that a compiler can vectorise.

The operations and their order are Brian2's. Its functions give way to those of
``brianeeg_math.h``, and in single precision a constant no longer turns a float into a double.
"""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from brian2.codegen.generators.cpp_generator import c_data_type
from brian2.codegen.statements import Statement
from brian2.core.functions import DEFAULT_FUNCTIONS
from brian2.core.variables import Constant
from brian2.parsing.rendering import CPPNodeRenderer

from brianeeg.engine.fast.translation import Translation, UnfitError

# What a call costs, roughly, in additions.
_INLINE = {"exp": 18, "expm1": 22, "exprel": 30, "tanh": 30, "cosh": 26, "sinh": 32}
_INLINE |= {"log": 32, "log10": 32, "log1p": 36}
_FROM_LIBRARY = {name: name for name in ("sin", "cos", "tan")}
_FROM_LIBRARY |= {f"arc{name}": f"a{name}" for name in _FROM_LIBRARY}
_LIBRARY_COST, _DIVISION_COST = 50, 4
_SIMPLE = 7  # what an argument may cost, to be computed apart from the rest
_ROUNDING = ("int", "floor", "ceil")
_HIGHEST_POWER = 32
_SMALLEST_FLOAT, _LARGEST_FLOAT = 1e-20, 1e20  # leaves room for a product of two
_OPERATORS = {"+=": ast.Add, "-=": ast.Sub, "*=": ast.Mult, "/=": ast.Div}


class Kind(IntEnum):
    """C++'s type of a value, in the order of promotion.

    A `CONSTANT` is a double that comes from no variable, and may be rounded to meet a float.
    """

    BOOL = 0
    INTEGER = 1
    FLOAT = 2
    CONSTANT = 3
    DOUBLE = 4

    @classmethod
    def of(cls, dtype: Any) -> "Kind":
        """Return the kind of a variable of that NumPy type."""
        dtype = np.dtype(dtype)
        if dtype.kind == "f":
            return cls.FLOAT if dtype == np.float32 else cls.DOUBLE
        return cls.BOOL if dtype.kind == "b" else cls.INTEGER


@dataclass(frozen=True)
class Value:
    """An expression in C++. `is_scalar` says that it is the same for all cells."""

    text: str
    kind: Kind
    is_scalar: bool = False


def local_type(dtype: Any) -> str:
    """Name the C++ type of a variable inside a loop."""
    return "bool" if Kind.of(dtype) == Kind.BOOL else c_data_type(dtype)


def local_name(name: str) -> str:
    """Keep Brian2's temporaries, such as ``_k`` for a variable k, apart from a loop's own names."""
    is_temporary = name.startswith("_") and name not in ("_cond", "_synaptic_var")
    return f"_local{name}" if is_temporary else name


def _refuse_to_draw(name: str) -> Value:
    raise UnfitError(f"draws random numbers with {name}()")


class Speller:
    """Spells the statements that one code object runs for each cell or synapse.

    `draw` gives the value of a call of the random function of that name. `ahead` is offered each
    costly call with simple arguments, and may return a value that is computed before the loop.

    Attributes
    ----------
    hoisted : list of str
        Declarations that must come before the loop.
    cost : int
        Roughly the additions that the statements so far are worth.
    has_functions : bool
        Whether any of them calls a transcendental function.
    """

    def __init__(
        self,
        translation: Translation,
        variables: Mapping[str, Any],
        draw: Callable[[str], Value] = _refuse_to_draw,
        ahead: Callable[[Value], Value] = lambda call: call,
    ) -> None:
        self.hoisted: list[str] = []
        self.cost, self.has_functions = 0, False
        self._translation, self._variables = translation, variables
        self._draw, self._ahead = draw, ahead
        self._is_guarded = self._is_exact = False
        self._names: dict[str, Value] = {}
        for part in (translation.scalar, translation.vector):
            declared = [(s.var, s.dtype) for s in part.statements if s.op == ":="]
            for name, dtype in [*declared, *((a.name, a.dtype) for a in part.accesses)]:
                kind = Kind.CONSTANT if name == "dt" else Kind.of(dtype)
                self._names[name] = Value(name, kind, part is translation.scalar)
        for statement in translation.vector.statements:
            if statement.op == ":=":
                self._names[statement.var] = Value(
                    local_name(statement.var), Kind.of(statement.dtype)
                )

    def statement(self, statement: Statement) -> str:
        """Write a statement without a branch."""
        target = self._names[statement.var]
        name = target.text
        is_conditional = name in self._translation.conditions or statement.used_boolean_variables
        has_condition = is_conditional or re.search(r"\b(and|or)\b", statement.expr)
        self._is_guarded = bool(has_condition) and can_trap(statement.expr)
        self._is_exact = target.kind == Kind.INTEGER
        value = self.right_side(statement)
        if statement.op in _OPERATORS:
            # C++ divides integers here, and so then does Brian2.
            symbol, (_, value) = statement.op[0], self._meet(target, value)
            value = Value(
                f"({name} {symbol} {value.text})", max(target.kind, value.kind, Kind.INTEGER)
            )
        elif statement.op not in ("=", ":="):
            raise UnfitError(f"uses the operator {statement.op}")
        if target.kind == Kind.BOOL != value.kind:
            raise UnfitError(f"gives the Boolean variable {name} a number")
        c_type = local_type(statement.dtype)
        if statement.op == ":=":
            return f"{c_type} {name} = {value.text};"
        if flag := self._translation.conditions.get(name):
            value = Value(f"decltype({name})({value.text})", target.kind)
            return f"{name} = {self._choice(flag, value, target, statement.expr)};"
        return f"{name} = {value.text};"

    def right_side(self, statement: Statement) -> Value:
        """Write the right-hand side, choosing among Brian2's cases of its Boolean variables."""
        flags = statement.used_boolean_variables
        if (
            not flags
            or Kind.of(statement.dtype) == Kind.BOOL
            or random_calls(self._translation, statement.expr)
        ):
            return self.expression(statement.expr)
        cases = statement.boolean_simplified_expressions
        values = {frozenset(case): self.expression(text) for case, text in cases.items()}

        def given(known: frozenset[tuple[str, bool]]) -> Value:
            if len(known) == len(flags):
                return values[known]
            flag = flags[len(known)]
            yes, no = self._meet(given(known | {(flag, True)}), given(known | {(flag, False)}))
            return Value(self._choice(flag, yes, no, statement.expr), max(yes.kind, no.kind))

        return given(frozenset())

    def expression(self, text: str) -> Value:
        """Write an expression."""
        return self.value(ast.parse(text.strip(), mode="eval").body)

    def value(self, node: ast.expr) -> Value:
        """Write a part of an expression.

        Where a result jumps at whole numbers, as in ``int(8**(1/3))``, the last bit of a function
        matters, so it comes from the C library.
        """
        was_exact = self._is_exact
        if isinstance(node, ast.Compare):
            self._is_exact = isinstance(node.ops[0], ast.Eq | ast.NotEq)
        elif isinstance(node, ast.BinOp):
            self._is_exact |= isinstance(node.op, ast.Mod | ast.FloorDiv)
        else:
            self._is_exact |= any(self._is_default(node, name) for name in _ROUNDING)
        value = self._spell(node)
        self._is_exact = was_exact
        return value

    def _spell(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value=number):
                return Value(CPPNodeRenderer().render_node(node), _kind_of_constant(number), True)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=operator, operand=operand):
                inner = self.value(operand)
                kind = Kind.BOOL if isinstance(operator, ast.Not) else max(inner.kind, Kind.INTEGER)
                return Value(f"({_symbol(operator)}{inner.text})", kind, inner.is_scalar)
            case ast.BoolOp(op=operator, values=nodes):
                values = [self.value(each) for each in nodes]
                symbol = _symbol(operator)[: 2 if can_trap(ast.unparse(node)) else 1]
                return _joined(
                    f"bool({f' {symbol} '.join(f'bool({v.text})' for v in values)})",
                    Kind.BOOL,
                    values,
                )
            case ast.BinOp():
                return self._arithmetic(node)
            case ast.Compare(left=left, ops=[operator], comparators=[right]):
                return self._comparison(left, operator, right)
            case ast.Call():
                return self._call(node)
        raise UnfitError(f"uses the expression {ast.unparse(node)}")

    def _name(self, name: str) -> Value:
        if name in self._names:
            return self._names[name]
        if name == "inf":
            return Value("INFINITY", Kind.FLOAT, True)
        variable = self._variables.get(name)
        if not isinstance(variable, Constant):
            raise UnfitError(f"uses {name}, which is neither a variable nor a constant")
        kind = Kind.of(variable.dtype)
        return Value(name, _kind_of_constant(variable.value) if kind == Kind.DOUBLE else kind, True)

    def _choice(self, flag: str, yes: Value, no: Value, expression: str) -> str:
        self.cost += 1
        flag = self._name(flag).text
        if can_trap(expression):
            return f"({flag} ? {yes.text} : {no.text})"
        if yes.kind == no.kind >= Kind.FLOAT:
            return f"brianeeg::blend({flag}, {yes.text}, {no.text})"
        return f"brianeeg::choose({flag}, {yes.text}, {no.text})"

    def _meet(self, *values: Value) -> list[Value]:
        """Round the constants among `values` to floats, if nothing else is more precise."""
        kinds = {value.kind for value in values}
        if not self._translation.is_single or Kind.FLOAT not in kinds or Kind.DOUBLE in kinds:
            return list(values)
        return [
            Value(f"float({v.text})", Kind.FLOAT, v.is_scalar) if v.kind == Kind.CONSTANT else v
            for v in values
        ]

    def _real(self, *values: Value) -> list[Value]:
        """Make `values` all floats or all doubles, as a function's arguments."""
        met = self._meet(*values)
        kind = max(value.kind for value in met)
        if kind != Kind.FLOAT or not self._translation.is_single:
            kind = max(kind, Kind.CONSTANT)
        c_type = "float" if kind == Kind.FLOAT else "double"
        return [Value(f"{c_type}({value.text})", kind, value.is_scalar) for value in met]

    def _arithmetic(self, node: ast.BinOp) -> Value:
        self.cost += 1
        if isinstance(node.op, ast.Pow):
            return self._power(node)
        operands = [self.value(node.left), self.value(node.right)]
        if isinstance(node.op, ast.Mod | ast.FloorDiv):  # these jump, so nothing is rounded first
            name = "_brian_mod" if isinstance(node.op, ast.Mod) else "_brian_floordiv"
            return _called(name, max(Kind.INTEGER, *(v.kind for v in operands)), operands)
        left, right = self._meet(*operands)
        kind = max(left.kind, right.kind, Kind.INTEGER)
        if isinstance(node.op, ast.Div):
            self.cost += 0 if right.is_scalar else _DIVISION_COST
            return _joined(f"(1.0f*{left.text}/{right.text})", max(kind, Kind.FLOAT), operands)
        return _joined(f"({left.text} {_symbol(node.op)} {right.text})", kind, operands)

    def _power(self, node: ast.BinOp) -> Value:
        known = self._number(node.right)
        if isinstance(node.left, ast.Call) and self._is_default(node.left, "exp") and known:
            # SymPy writes exp(x/18) as exp(x)**(1/18), and a compiler would undo that too.
            product = ast.BinOp(node.left.args[0], ast.Mult(), ast.Constant(known))
            return self._call(ast.Call(node.left.func, [product], []))
        base, exponent = self._real(self.value(node.left), self.value(node.right))
        if self._is_exact:
            return _called("std::pow", base.kind, [base, exponent])
        if known is not None and abs(known) <= _HIGHEST_POWER and known == int(known):
            return _called(f"brianeeg::power<{int(known)}>", base.kind, [base])
        if known is not None and abs(2 * known) <= _HIGHEST_POWER and 2 * known == int(2 * known):
            root = _called("brianeeg::root", base.kind, [base])
            return _called(f"brianeeg::power<{int(2 * known)}>", base.kind, [root])
        self.cost, self.has_functions = self.cost + _LIBRARY_COST, True
        if known is not None and known != int(known):
            return _called("brianeeg::fractional_power", base.kind, [base, exponent])
        return _called("brianeeg::pow", base.kind, [base, exponent])

    def _number(self, node: ast.expr) -> float | None:
        """Return the value of a number or a named constant, with its sign."""
        match node:
            case ast.Constant(value=int() | float() as number) if np.isfinite(number):
                return float(number)
            case ast.Name(id=name) if isinstance(self._variables.get(name), Constant):
                number = float(self._variables[name].value)
                return number if np.isfinite(number) else None
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                inner = self._number(operand)
                return None if inner is None else -inner
        return None

    def _comparison(self, first: ast.expr, operator: ast.cmpop, second: ast.expr) -> Value:
        self.cost += 1
        right, symbol = self._compared(second), _symbol(operator)
        is_recovery = self._is_default(first, "timestep") and symbol == ">=" and right.is_scalar
        if is_recovery and ast.unparse(first) == "timestep(t - lastspike, dt)":
            latest = Value(f"brianeeg::latest_spike(t, dt, {right.text})", Kind.DOUBLE, True)
            left, symbol, right = self._name("lastspike"), "<=", self._hoist(latest)
        else:
            left = self._compared(first)
        if right.kind == Kind.FLOAT and left.is_scalar:
            left, symbol, right = right, symbol.translate(str.maketrans("<>", "><")), left
        is_ordering = symbol not in ("==", "!=")
        if left.kind == Kind.FLOAT < right.kind and right.is_scalar and is_ordering:
            side = "below" if symbol in (">", "<=") else "above"
            right = self._hoist(_called(f"brianeeg::float_{side}", Kind.FLOAT, [right]))
        return _joined(f"({left.text} {symbol} {right.text})", Kind.BOOL, [left, right])

    def _compared(self, node: ast.expr) -> Value:
        if isinstance(node, ast.Call) and self._is_default(node, "timestep"):
            return _called("brianeeg::whole_steps", Kind.DOUBLE, [self.value(a) for a in node.args])
        return self.value(node)

    def _is_default(self, node: ast.expr, name: str) -> bool:
        """Tell whether `node` calls Brian2's function of that name, under whatever name."""
        is_call = isinstance(node, ast.Call)
        return is_call and self._variables.get(called_name(node)) is DEFAULT_FUNCTIONS[name]

    def _hoist(self, value: Value) -> Value:
        name = f"_lio_fixed{len(self.hoisted)}"
        self.hoisted.append(f"const auto {name} = {value.text};")
        return Value(name, value.kind, True)

    def _call(self, node: ast.Call) -> Value:
        if called_name(node) in self._translation.random:
            return self._draw(called_name(node))
        name = next((name for name in DEFAULT_FUNCTIONS if self._is_default(node, name)), None)
        cost_before = self.cost
        arguments = [self.value(argument) for argument in node.args]
        kind, is_simple = max(arguments[0].kind, Kind.INTEGER), self.cost - cost_before < _SIMPLE
        self.cost += 2
        if name is None:  # a TimedArray, whose code has branches
            table = self._translation.functions[called_name(node)][0]
            call = _called(table, Kind.CONSTANT, arguments)
            return call if self._is_guarded else self._ahead(call)
        if name in _INLINE or name in _FROM_LIBRARY:
            self.cost, self.has_functions = self.cost + _INLINE.get(name, _LIBRARY_COST), True
            arguments = self._real(*arguments)
            home = "std" if self._is_exact and name != "exprel" else "brianeeg"
            function = f"{home}::{_FROM_LIBRARY.get(name, name)}"
            call = _called(function, arguments[0].kind, arguments)
            return self._ahead(call) if is_simple and not self._is_guarded else call
        match name:
            case "sqrt" | "floor" | "ceil":
                return _called(
                    f"std::{name}", Kind.CONSTANT if kind == Kind.INTEGER else kind, arguments
                )
            case "abs":
                return _called("std::abs", kind, arguments)
            case "clip":  # rounding the bounds first gives the same float as rounding the result
                bound = "float" if kind == Kind.FLOAT else "double"
                return _called(f"brianeeg::clip<{bound}>", kind, arguments)
            case "int" | "sign":
                return _called(
                    "int" if name == "int" else "brianeeg::sign", Kind.INTEGER, arguments
                )
            case "timestep":
                steps = _called("brianeeg::whole_steps", Kind.DOUBLE, arguments)
                return _called("int64_t", Kind.INTEGER, [steps])
        raise UnfitError(f"calls {name}(), which has no vector form")


def called_name(call: Any) -> str:
    """Return the name of the function in a call."""
    return str(call.func.id)


def can_trap(expression: str) -> bool:
    """Tell whether computing this without need could divide an integer by zero."""
    return "%" in expression or "//" in expression


def random_calls(translation: Translation, expression: str) -> list[str]:
    """Name the random function of each call in `expression`."""
    nodes = ast.walk(ast.parse(expression.strip()))
    names = [called_name(node) for node in nodes if isinstance(node, ast.Call)]
    return [name for name in names if name in translation.random]


def _symbol(operator: ast.AST) -> str:
    return str(CPPNodeRenderer.expression_ops[type(operator).__name__])


def _kind_of_constant(number: Any) -> Kind:
    if isinstance(number, bool | int):
        return Kind.BOOL if isinstance(number, bool) else Kind.INTEGER
    fits = number == 0 or np.isinf(number) or _SMALLEST_FLOAT < abs(number) < _LARGEST_FLOAT
    return Kind.CONSTANT if fits else Kind.DOUBLE


def _joined(text: str, kind: Kind, parts: list[Value]) -> Value:
    return Value(text, kind, all(part.is_scalar for part in parts))


def _called(function: str, kind: Kind, arguments: list[Value]) -> Value:
    return _joined(f"{function}({', '.join(a.text for a in arguments)})", kind, arguments)
