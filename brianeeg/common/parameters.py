"""Frozen, validated parameters that serve Python, TOML and ``--set`` alike."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from os import PathLike
from pathlib import PurePath
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Self, Union, get_args, get_origin

import numpy as np
import pydantic
from brian2 import Hz, Quantity, have_same_dimensions, ms, mV, pA
from brian2.core.namespace import DEFAULT_UNITS
from brian2.units.fundamentalunits import Unit, get_unit

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.common.html import html_table
from brianeeg.common.options import option
from brianeeg.common.signatures import ShortHelp, plain_signature

_UNITS: dict[str, Unit] = {
    **DEFAULT_UNITS,
    "s": DEFAULT_UNITS["second"],
    "sec": DEFAULT_UNITS["second"],
    "seconds": DEFAULT_UNITS["second"],
    "min": 60 * DEFAULT_UNITS["second"],
    "h": 3600 * DEFAULT_UNITS["second"],
    "V": DEFAULT_UNITS["volt"],
    "uV": DEFAULT_UNITS["uvolt"],
    "A": DEFAULT_UNITS["amp"],
    "pC": DEFAULT_UNITS["pcoulomb"],
}
_LONGEST_ROW = 400  # characters
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\*?\s*(\w+)\s*")


def read_quantity(text: str) -> Quantity | None:
    """Return the quantity in a text such as "20 ms", or None if it holds none."""
    match = _NUMBER_AND_UNIT.fullmatch(re.sub("[\u00b5\u03bc]", "u", text))
    quantity = float(match[1]) * _UNITS[match[2]] if match and match[2] in _UNITS else None
    return quantity if isinstance(quantity, Quantity) else None


def to_quantity(value: Any, like: Unit) -> Quantity:
    """Read a Brian2 quantity or a text such as "20 ms", and insist on the dimension of `like`."""
    quantity = read_quantity(value) if isinstance(value, str) else value
    if not isinstance(quantity, Quantity) or not have_same_dimensions(quantity, like):
        raise InputError(f'needs a number with a unit like {like}, as in "20 {like}"')
    if np.ndim(quantity) != 0 or not math.isfinite(float(quantity)):
        raise InputError("must be one finite value")
    return Quantity(float(quantity), dim=like.dim)


def _as_text(quantity: Quantity, unit: Unit) -> str:
    """Write the shortest text that `to_quantity` reads back to the very same number."""
    units = [each for each in (unit, quantity.get_best_unit()) if str(each) in _UNITS]
    texts = (f"{float(quantity / u):.{digits}g} {u}" for digits in (12, 16, 17) for u in units)
    exact = (text for text in texts if to_quantity(text, unit) == quantity)
    return next(exact, f"{float(quantity)!r} {Quantity(1, dim=unit.dim).get_best_unit()}")


def exact_text(value: Any) -> str:
    """Write a number, or a quantity in its base unit, so that it is read back unchanged."""
    if isinstance(value, Quantity) and not value.is_dimensionless:
        return f"{float(value)!r} {get_unit(value.dim)!r}"
    return str(value)


def quantity_type(unit: Unit, *, positive: bool = False, signed: bool = False) -> Any:
    """Make the type of a field with the dimension of `unit`: by default, zero or more."""
    # By name, as a unit loses its own when a user's class is pickled for a worker.
    name = repr(unit)
    return Annotated[
        Quantity,
        pydantic.PlainValidator(partial(_validate, unit=name, positive=positive, signed=signed)),
        pydantic.PlainSerializer(partial(_serialise, unit=name), str, when_used="json"),
    ]


def _validate(value: Any, *, unit: str, positive: bool, signed: bool) -> Quantity:
    quantity = to_quantity(value, _UNITS[unit])
    if positive and float(quantity) <= 0:
        raise InputError("must be above zero")
    if not signed and float(quantity) < 0:
        raise InputError("cannot be negative")
    return quantity


def _serialise(value: Quantity, *, unit: str) -> str:
    return _as_text(value, _UNITS[unit])


if TYPE_CHECKING:
    Time = Quantity
    PositiveTime = Quantity
    Frequency = Quantity
    Current = Quantity
    Voltage = Quantity
else:
    Time = quantity_type(ms)
    """The type of a parameter that is a time of zero or more: ``20*ms`` or "20 ms"."""
    PositiveTime = quantity_type(ms, positive=True)
    """The type of a parameter that is a time above zero: ``20*ms`` or "20 ms"."""
    Frequency = quantity_type(Hz)
    """The type of a parameter that is a frequency of zero or more: ``10*Hz`` or "10 Hz"."""
    Current = quantity_type(pA)
    """The type of a parameter that is a current of zero or more: ``17*pA`` or "17 pA"."""
    Voltage = quantity_type(mV, signed=True)
    """The type of a parameter that is a potential of either sign: ``-65*mV`` or "-65 mV"."""


def _to_names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


Probability = Annotated[float, pydantic.Field(ge=0, le=1)]
Names = Annotated[tuple[str, ...], pydantic.BeforeValidator(_to_names)]


@dataclass(frozen=True)
class Formerly:
    """Marks a new field with the value that results stored without it had.

    The value is written as a result would hold it. It may be a function of the other stored
    values, as in ``Annotated[Time, Formerly(lambda stored: stored["dt"])]``.
    """

    value: Any


def whole_steps(duration: Quantity, step: Quantity) -> int | None:
    """Return how many steps make up `duration`, or None if that is no whole number."""
    steps = float(duration / step)
    return round(steps) if math.isclose(steps, round(steps), rel_tol=1e-9, abs_tol=1e-9) else None


if TYPE_CHECKING:
    _Base = pydantic.BaseModel
else:

    class _Base(pydantic.BaseModel, metaclass=ShortHelp):
        pass


class Parameters(_Base):
    """The base class for a set of named parameters that are checked, and cannot change.

    Models and tasks derive from it. Derive from it yourself to group some parameters within a task
    or model of your own. `Parameters.with_settings` and the grid of a `Sweep` then reach them by
    names with a dot.

    Examples
    --------
    >>> class Band(Parameters):
    ...     low: Frequency = "8 Hz"
    >>> class Filter(Parameters):
    ...     band: Band = Band()
    >>> Filter().with_settings({"band.low": "4 Hz"})
    Filter(band=Band(low="4 Hz"))
    """

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except pydantic.ValidationError as error:
            raise InputError(self._explain(error.errors()[0])) from None

    def __setattr__(self, name: str, value: Any) -> None:
        fix = "Keep other values in local variables."
        if name in type(self).model_fields:
            fix = f"Make a changed copy with .replace({name}=...)."
        raise InputError(f"{type(self).__name__} is frozen. {fix}")

    def __hash__(self) -> int:
        return hash(self.model_dump_json())  # Brian2's quantities have no hash

    def __repr__(self) -> str:
        names = filter(self._is_changed, type(self).model_fields)
        return f"{type(self).__name__}({', '.join(f'{n}={self._written(n)}' for n in names)})"

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        reference = escape(getattr(type(self), "reference", ""))
        title = f"<b>{escape(type(self).__name__)}</b>" + (reference and f" ({reference})")
        return f"<p>{title}</p>{html_table(('Parameter', 'Value'), list(self._rows()))}"

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        _read_defaults_given_as_text(cls)
        cls.__signature__ = plain_signature(cls)
        for name, field in cls.model_fields.items():
            if field.annotation is Quantity and not field.metadata:
                raise InputError(
                    f"{cls.__name__}.{name} is a bare Quantity, which cannot be checked or saved. "
                    "Declare it as a Time, Frequency, Current or Voltage from brianeeg.models."
                )

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some parameters changed.

        Parameters
        ----------
        **changes
            New values, by name. They are checked like those of a new object.

        Returns
        -------
        copy : Parameters
            An object of the same class. The original stays as it is.
        """
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))

    def with_settings(self, settings: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Return a copy with parameters changed by name, as ``--set`` does on the command line.

        Unlike ``replace``, this reaches the parameters within parameters. Their names have a dot,
        as in ``{"cell.b": "40 pA"}``.

        Parameters
        ----------
        settings : dict of str to value, optional
            New values, by name. Each is a Python value, or text such as "20 ms". All change at
            once.
        **more
            The same as keywords, for names without a dot.

        Returns
        -------
        copy : Parameters
            An object of the same class. The original stays as it is.
        """
        values = merge_settings(settings, more)
        changes = {name: value for name, value in values.items() if "." not in name}
        for name in {path.partition(".")[0] for path in values if "." in path}:
            part = getattr(self.replace(**changes) if name in changes else self, name, None)
            if name not in type(self).model_fields:
                raise InputError(self._explain({"type": "extra_forbidden", "loc": (name,)}))
            if not isinstance(part, Parameters):
                raise InputError(f'"{name}" has no parts to set with a dot.')
            prefix = f"{name}."
            inner = {p.removeprefix(prefix): v for p, v in values.items() if p.startswith(prefix)}
            changes[name] = part.with_settings(inner)
        return self.replace(**changes)

    def _is_changed(self, name: str) -> bool:
        """Tell whether a value differs from its default, which may depend on the other values."""
        if name not in self.model_fields_set:
            return False
        others = {other: getattr(self, other) for other in self.model_fields_set - {name}}
        try:
            return type(self)(**others)._written(name) != self._written(name)
        except (InputError, TypeError):  # the others need it
            return True

    def _written(self, name: str) -> str:
        """Write a value as it could be typed, or else name its kind."""
        value = getattr(self, name)
        if isinstance(value, str | PathLike):
            value = str(value)
        elif value is None or isinstance(value, Parameters):
            return repr(value)
        elif type(self).model_fields[name].exclude:
            return f"<{getattr(value, '__name__', type(value).__name__)}>"
        else:
            try:
                value = self.model_dump(mode="json", include={name})[name]
            except ValueError:  # an object of the user's that has no such form
                return f"<{type(value).__name__}>"
        return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)

    def _rows(self, prefix: str = "") -> Iterator[tuple[str, str]]:
        """Yield every parameter as text, under the dotted name that ``--set`` takes."""
        for name, value in self:
            if isinstance(value, Parameters):
                yield prefix + name, type(value).__name__
                yield from value._rows(f"{prefix}{name}.")
            else:
                text = self._written(name)
                if isinstance(value, tuple) and len(text) > _LONGEST_ROW:
                    text = f"{len(value)} entries"
                yield prefix + name, json.loads(text) if text.startswith('"') else text

    @classmethod
    def _explain(cls, problem: Any) -> str:
        """Turn pydantic's account of a problem into a sentence."""
        name = str(problem["loc"][0]) if problem["loc"] else ""
        if problem["type"] == "extra_forbidden":
            known = list(cls.model_fields)
            hint = did_you_mean(name, known) or f" It has: {', '.join(known)}."
            model = cls.model_fields["model"].default if "model" in known else None
            if isinstance(model, Parameters) and name in type(model).model_fields:
                hint = f" Its model has: use .with_settings({name}=...)."
            return f'{cls.__name__} has no parameter "{name}".{hint}'
        if problem["type"] == "missing":
            return f"{cls.__name__} needs a value for {option(name)}."
        reason = str(problem["msg"]).removeprefix("Value error, ").removeprefix("Input ")
        if not name or reason.endswith("."):  # a check of ours that wrote its own sentence
            return reason
        return f"{cls.__name__}: {option(name)} {reason}, but is {problem['input']!r}."


def _read_defaults_given_as_text(kind: type[Parameters]) -> None:
    """Let a class give a default as it would give a value: "1 s", a path, or a model's name.

    Other defaults stay unchecked, as a user's class may rely on one such as None.
    """
    for field in kind.model_fields.values():
        defaults = field.default if isinstance(field.default, list | tuple) else [field.default]
        is_text = any(isinstance(each, str) for each in defaults) and not field.validate_default
        if is_text and mentions(field.annotation, (Quantity, Parameters, PurePath)):
            field.validate_default = True
            kind.model_rebuild(force=True, raise_errors=False)


def mentions(annotation: Any, kind: type | tuple[type, ...]) -> bool:
    """Tell whether a type is `kind`, or is made with it, as ``list[Path] | None`` is with Path."""
    if get_origin(annotation) is None:
        return isinstance(annotation, type) and issubclass(annotation, kind)
    return any(mentions(each, kind) for each in get_args(annotation))


def field_holds(parameters: type[Parameters], name: str, kind: type | tuple[type, ...]) -> bool:
    """Tell whether there is a field `name` that is declared as a `kind`, optional or not."""
    if name not in parameters.model_fields:
        return False
    return any(issubclass(each, kind) for each in _declared_types(parameters, name))


def _declared_types(parameters: type[Parameters], name: str) -> list[type]:
    declared = parameters.model_fields[name].annotation
    choices = get_args(declared) if get_origin(declared) in (Union, UnionType) else [declared]
    choices = [get_args(each)[0] if get_origin(each) is Annotated else each for each in choices]
    return [each for each in choices if isinstance(each, type)]


def with_former_values(kind: type[Parameters], stored: Mapping[str, Any]) -> dict[str, Any]:
    """Add the `Formerly` values of the fields that `stored` lacks, in its groups too."""
    values = dict(stored)
    # A user's subclass that gives a field another default loses its mark, so parents count.
    for parent in (each for each in kind.__mro__ if issubclass(each, Parameters)):
        for name, field in parent.model_fields.items():
            marks = [mark.value for mark in field.metadata if isinstance(mark, Formerly)]
            if marks and name not in values:
                values[name] = marks[-1](stored) if callable(marks[-1]) else marks[-1]
    for name in values.keys() & kind.model_fields.keys():
        groups = [each for each in _declared_types(kind, name) if issubclass(each, Parameters)]
        if groups and isinstance(values[name], Mapping):
            values[name] = with_former_values(groups[0], values[name])
    return values


def merge_settings(settings: Mapping[str, Any] | None, more: Mapping[str, Any]) -> dict[str, Any]:
    """Check and join the two forms in which `Parameters.with_settings` takes its values."""
    settings = {} if settings is None else settings
    if not isinstance(settings, Mapping) or not all(isinstance(name, str) for name in settings):
        raise InputError(f'Settings are a dict such as {{"n_neurons": 4000}}, not {settings!r}.')
    return {**settings, **more}


def fill_defaults(parameters: Parameters, **values: Any) -> None:
    """Set, from a validator, the values that were not given. `replace` works them out anew."""
    missing = values.keys() - parameters.model_fields_set
    parameters.__dict__.update({name: values[name] for name in missing})
