"""Which neurons an electrode reaches, and how far away each is."""

from typing import Any

import numpy as np
from brian2 import DimensionMismatchError, Group, Quantity, Synapses
from brian2.units.fundamentalunits import get_unit_for_display

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.monitors.sources import Cells

CENTRES = "".join(f"probe_at{axis} : 1 (constant)\n" for axis in range(3))
_EDGE = 1 + 1e-6  # on a lattice some cells lie on the very edge, and rounding must not decide


class Reach:
    """The geometry of a `VirtualElectrode`, with lengths in units of its radius."""

    def __init__(self, cells: Cells, positions: Any, at: Any, radius: Any, torus: Any) -> None:
        self._cells = cells
        self._radius = _numbers(radius, "radius")
        if self._radius.ndim != 0 or float(self._radius) <= 0:
            raise InputError(f"radius must be one length above zero, but is {radius!r}.")
        self._names = _variable_names(positions, cells.group)
        for name in self._names:
            self._scaled(Quantity(1, dim=cells.group.variables[name].dim), f'"{name}"')
        if not self._names:
            self._positions = self._scaled(positions, "positions")
            if self._positions.ndim != 2 or len(self._positions) != cells.size:
                raise InputError(
                    f"positions needs a row for each of the {cells.size} neurons, but its shape is "
                    f"{self._positions.shape}."
                )
        n_axes = len(self._names) or self._positions.shape[1]
        self.at = np.atleast_2d(self._scaled(at, "at"))
        if self.at.ndim != 2 or self.at.shape[1] != n_axes or n_axes > 3 or not self.at.size:
            raise InputError(
                f"positions has {n_axes} axes and at has the shape {self.at.shape}. Both need the "
                "same one, two or three axes."
            )
        self._sizes = None
        if torus is not None:
            sizes = self._scaled(torus, "torus")
            if sizes.shape not in ((), (n_axes,)) or (sizes <= 0).any():
                raise InputError(f"torus must be one length above zero, or {n_axes} of them.")
            self._sizes = np.broadcast_to(sizes, n_axes)

    def connect(self, links: Synapses, electrodes: Group) -> None:
        """Link each electrode to the neurons in its reach, and set ``probe_distance``."""
        if self._names:
            self._connect_on_device(links, electrodes)
            return
        offsets = self._positions[:, None] - self.at
        if self._sizes is not None:
            offsets -= self._sizes * np.round(offsets / self._sizes)
        distances = np.linalg.norm(offsets, axis=2)
        reached = distances <= _EDGE
        check_reached(reached.any(axis=0))
        neurons, targets = np.nonzero(reached)
        links.connect(i=neurons + self._cells.start, j=targets)
        links.probe_distance = distances[reached]

    def _connect_on_device(self, links: Synapses, electrodes: Group) -> None:
        """Let Brian2 measure: a standalone device cannot tell the positions before it runs."""
        squares = []
        for axis, name in enumerate(self._names):
            setattr(electrodes, f"probe_at{axis}", self.at[:, axis])
            offset = f"({name}_pre / probe_radius - probe_at{axis}_post)"
            if self._sizes is not None:
                size = float(self._sizes[axis])
                offset = f"({offset} - {size} * floor({offset} / {size} + 0.5))"
            squares.append(f"{offset}**2")
        distance = f"sqrt({' + '.join(squares)})"
        links.namespace = {**self._cells.group.namespace, "probe_radius": self._radius}
        inside = f"i >= {self._cells.start} and i < {self._cells.stop} and {distance} <= {_EDGE}"
        links.connect(inside, namespace={})
        links.probe_distance.set_item(slice(None), distance, namespace={})

    def _scaled(self, lengths: Any, name: str) -> np.ndarray:
        values = _numbers(lengths, name)
        if values.dim is not self._radius.dim:
            raise InputError(
                f"{name} has the unit {get_unit_for_display(values.dim)}, and radius has "
                f"{get_unit_for_display(self._radius.dim)}. Give every length a unit, or none."
            )
        return np.asarray(values) / float(self._radius)


def check_reached(reaches_some: np.ndarray) -> None:
    """Refuse an electrode that senses nothing."""
    if not reaches_some.all():
        raise InputError(
            f"Electrode {reaches_some.argmin()} senses no neuron. Check at and radius against the "
            "positions, and that the profile is finite and not zero."
        )


def _numbers(values: Any, name: str) -> Quantity:
    try:
        if isinstance(values, list | tuple):  # Brian2 would drop the units of nested lists
            rows = [_numbers(row, name) for row in values]
            if len({row.dim for row in rows}) == 1:
                return Quantity(np.array(rows), dim=rows[0].dim, force_quantity=True)
        elif np.isfinite(np.asarray(quantity := Quantity(values, dtype=float))).all():
            return quantity
    except (DimensionMismatchError, TypeError, ValueError):
        pass
    raise InputError(f"{name} must be finite numbers, all with the same unit or all without.")


def _variable_names(positions: Any, group: Group) -> list[str]:
    names = [positions] if isinstance(positions, str) else positions
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        return []
    for name in names:
        if name not in group.variables:
            hint = did_you_mean(name, group.variables)
            raise InputError(f'{group.name} has no variable "{name}" to take positions from.{hint}')
    return list(names)
