"""Where each population sits in a head, and which way its dipole points."""

from typing import Any

import numpy as np
from brian2 import Quantity, have_same_dimensions, metre

from brianeeg.anatomy import Head
from brianeeg.common.errors import InputError


def one_each(value: Any, n_populations: int, name: str) -> list[Any]:
    """Return a list with an entry per population, from such a list or from one value for all."""
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    if not is_list:
        return [value] * n_populations
    if len(value) != n_populations:
        raise InputError(
            f"{name} has {len(value)} entries for {n_populations} population(s). "
            "Give one for each, or a single one for all."
        )
    return list(value)


def place(head: Head, at: Any, orientation: Any, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return positions in mm and unit directions, each (n, 3) in world coordinates."""
    places = [_position(head, entry) for entry in _vectors_each(at, n, "at")]
    directions = [
        outward if entry is None else _direction(entry)
        for (_, outward), entry in zip(
            places, _vectors_each(orientation, n, "orientation"), strict=True
        )
    ]
    return np.array([position for position, _ in places]), np.array(directions)


def _vectors_each(value: Any, n: int, name: str) -> list[Any]:
    return [value] * n if _vector(value) is not None else one_each(value, n, name)


def _vector(value: Any) -> np.ndarray | None:
    """Return three finite numbers, in mm if they are lengths, or None if `value` is not that."""
    try:
        vector = Quantity(value)
    except (TypeError, ValueError):
        return None
    if vector.shape != (3,) or not np.isfinite(np.asarray(vector)).all():
        return None
    if have_same_dimensions(vector, metre):
        return 1e3 * np.asarray(vector)
    return np.asarray(vector, float) if vector.is_dimensionless else None


def _position(head: Head, at: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return a position, and the outward direction there."""
    if isinstance(at, str):
        return head.under(at)
    position = _vector(at)
    if position is None:
        raise InputError(f'at must be an electrode such as "Cz", or (x, y, z) in mm, not {at!r}.')
    if not head.contains(position):
        raise InputError(
            f"{position.round(1).tolist()} mm is outside the brain. Give a place in the head's "
            'world coordinates, or the name of an electrode above it, such as "Cz".'
        )
    nearest = np.linalg.norm(head.scalp.vertices - position, axis=1).argmin()
    return position, head.scalp.normals[nearest]


def _direction(orientation: Any) -> np.ndarray:
    direction = _vector(orientation)
    if direction is None or not direction.any():
        raise InputError(
            "orientation must be a direction (x, y, z), or None for outward, "
            f"but is {orientation!r}."
        )
    return direction / np.linalg.norm(direction)
