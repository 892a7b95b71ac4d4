"""State that has the shape of a matrix, which Brian2's flat variables cannot have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import Group, Quantity
from brian2.core.variables import ArrayVariable, VariableView
from brian2.units.fundamentalunits import (
    DIMENSIONLESS,
    Dimension,
    DimensionMismatchError,
    get_unit,
)
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.engine.arrays import known_values, refuse_once_built, run_args_are_applied


def unit_name(dimension: Dimension) -> str:
    """Name a dimension for a message."""
    return "no unit" if dimension.is_dimensionless else f"the unit {get_unit(dimension)!r}"


@dataclass(frozen=True)
class Matrix:
    """The attribute `name` of `owner`, whose values lie in `flat`.

    `arrange` picks them from an array like `flat`, if they are not all of it, row by row. Any of
    the `units` may be given, and the first is returned. `check` raises for values that are unfit.
    """

    owner: "MatrixOwner"
    name: str
    flat: VariableView
    shape: tuple[int, int]
    units: tuple[Dimension, ...] = (DIMENSIONLESS,)
    arrange: Callable[[NDArray], NDArray] | None = None
    check: Callable[[NDArray], None] | None = None

    @property
    def label(self) -> str:
        """The name for messages."""
        return f"{self.owner.name}.{self.name}"

    @property
    def variable(self) -> ArrayVariable:
        """The Brian2 variable."""
        return self.flat.variable

    def read(self) -> NDArray | None:
        """Copy the values, unless only the binary will know them."""
        flat = known_values(self.variable)
        if flat is None:
            return None
        return np.array(self.arrange(flat) if self.arrange else flat.reshape(self.shape))

    def write(self, value: Any, keys: tuple[Any, ...] = (...,)) -> None:
        """Set the elements that `keys` pick, one key after the other."""
        refuse_once_built(self.variable, self.label)
        known = self.read()
        values, is_given = self.changed(known, value, keys)
        if is_given.all() and self.arrange is None:
            self.flat[:] = values.ravel()
        elif known is not None and not run_args_are_applied(self.variable):
            # All at once, so that the values stay known. Later, that would undo run_args.
            self.flat[:] = self.flattened(values, known_values(self.variable))
        elif is_given.any():
            # Brian2's standalone devices fail on an array of indices, and take a list.
            self.flat[self._places()[is_given].tolist()] = values[is_given]

    def changed(
        self, known: NDArray | None, value: Any, keys: tuple[Any, ...] = (...,)
    ) -> tuple[NDArray, NDArray]:
        """Check `value`, and return the matrix with it, and which elements it gives."""
        values = np.zeros(self.shape) if known is None else known
        is_given = np.zeros(self.shape, dtype=bool)
        if any(isinstance(part, str) for part in (value, *keys)):
            raise InputError(
                f"{self.label} takes numbers and NumPy's indices. Expressions work on the weights "
                'as links, as in readout.links.w["i < 10"] = "0.5*w".'
            )
        part = picked(values, keys[:-1])
        part[keys[-1]] = self.numbers(value, np.shape(part[keys[-1]]))
        picked(is_given, keys[:-1])[keys[-1]] = True
        if self.check:
            self.check(values)
        return values, is_given

    def picks_all(self, keys: tuple[Any, ...]) -> bool:
        """Tell whether `keys` pick as many elements as there are."""
        return bool(np.size(picked(np.empty(self.shape, dtype=bool), keys)) == np.prod(self.shape))

    def flattened(self, values: NDArray, others: NDArray | None) -> NDArray:
        """Lay `values` out as the variable has them. Any other elements come from `others`."""
        if self.arrange is None:
            return values.ravel()
        flat = np.zeros(self.variable.size) if others is None else others.copy()
        flat[self._places()] = values
        return flat

    def _places(self) -> NDArray:
        if self.arrange is None:
            return np.arange(np.prod(self.shape)).reshape(self.shape)
        return self.arrange(np.arange(self.variable.size))

    def numbers(self, value: Any, shape: tuple[int, ...]) -> NDArray:
        """Check a value for a part of this shape, and return it in base units."""
        try:
            quantity = Quantity(value, dtype=float)
        except (TypeError, ValueError, DimensionMismatchError):
            raise InputError(f"{self.label} must be set to numbers.") from None
        numbers = np.asarray(quantity)
        if quantity.dim not in self.units and (numbers.any() or quantity.dim != DIMENSIONLESS):
            raise InputError(
                f"{self.label} must have {unit_name(self.units[0])}, but the values given have "
                f"{unit_name(quantity.dim)}."
            )
        if not np.isfinite(numbers).all():
            raise InputError(f"{self.label} must be finite, but NaN or infinity was given.")
        if numbers.shape == (np.prod(shape),):
            return numbers.reshape(shape)
        try:
            return np.broadcast_to(numbers, shape)
        except ValueError:
            raise InputError(
                f"{self.label} takes the shape {shape} here, but the values given have "
                f"{numbers.shape}."
            ) from None


class MatrixOwner(Group):
    """A group with properties that are matrices, which count among its states."""

    def _matrices(self) -> dict[str, Matrix]:
        """Describe the matrices, by the names of their properties."""
        raise NotImplementedError

    def _run_args(self, given: dict[str, Any]) -> dict[VariableView, Any]:
        """Turn values for this group's attributes into the ``run_args`` that Brian2 takes."""
        matrices = self._matrices()
        views: dict[ArrayVariable, VariableView] = {}
        flat: dict[ArrayVariable, NDArray] = {}
        for matrix in (matrices[name] for name in given if name in matrices):
            values, _ = matrix.changed(None, given[matrix.name])
            others = flat.get(matrix.variable, self._at_first_run(matrix.variable))
            views[matrix.variable] = _Whole(matrix.flat)
            flat[matrix.variable] = matrix.flattened(values, others)
        result = {self.state(name): value for name, value in given.items() if name not in matrices}
        return result | {views[variable]: values for variable, values in flat.items()}

    def _at_first_run(self, variable: ArrayVariable) -> NDArray | None:
        """Return what a variable with several matrices in it held when ``run_args`` apply."""
        return None

    def __setattr__(self, key: str, value: Any, level: int = 0) -> None:
        # Brian2 would first read a property that is inherited, which can be slow or fail.
        if isinstance(getattr(type(self), key, None), property):
            object.__setattr__(self, key, value)
        else:
            super().__setattr__(key, value, level=level + 1)

    def get_states(
        self,
        vars: Any = None,
        units: bool = True,
        format: str = "dict",
        subexpressions: bool = False,
        read_only_variables: bool = True,
        level: int = 0,
    ) -> Any:
        """Return a copy of the state, as Brian2's ``Group.get_states`` does.

        The arguments are Brian2's. In the format "dict", matrices such as ``weights`` are included.

        Returns
        -------
        dict
            The values by name, unless another ``format`` is asked for.
        """
        matrices = list(self._matrices()) if format == "dict" else []
        others = None if vars is None else [name for name in vars if name not in matrices]
        states = super().get_states(
            others, units, format, subexpressions, read_only_variables, level + 1
        )
        for name in matrices:
            if vars is None or name in vars:
                states[name] = np.array(getattr(self, name).copy(), subok=units)
        return states

    def set_states(
        self, values: Any, units: bool = True, format: str = "dict", level: int = 0
    ) -> None:
        """Set the state, as Brian2's ``Group.set_states`` does.

        The arguments are Brian2's. A dictionary may also hold matrices such as ``weights``.
        """
        matrices = {}
        if format == "dict":
            matrices = {name: each for name, each in self._matrices().items() if name in values}
        others = {k: v for k, v in values.items() if k not in matrices} if matrices else values
        super().set_states(others, units, format, level + 1)
        for name, matrix in matrices.items():
            matrix.write(values[name] if units else Quantity(values[name], dim=matrix.units[0]))


class _Whole(VariableView):
    """A key of ``run_args`` with its variable's size, where Brian2's has that of the group."""

    def __init__(self, view: VariableView) -> None:
        self.__dict__ = dict(vars(view))

    @property
    def shape(self) -> tuple[int]:
        return (self.variable.size,)


def picked(array: NDArray, keys: tuple[Any, ...]) -> Any:
    """Index an array with one key after the other."""
    for key in keys:
        array = array[key]
    return array
