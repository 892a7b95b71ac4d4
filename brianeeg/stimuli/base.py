"""What stimuli share: a container, groups of their own, and sparse random input weights."""

import weakref
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from brian2 import BrianObject, Clock, NeuronGroup, Quantity, Subgroup, Synapses, linked_var
from brian2.core.variables import ArrayVariable, VariableView
from brian2.units.fundamentalunits import get_dimensions, get_unit
from numpy.typing import NDArray

from brianeeg.common.errors import InputError, did_you_mean
from brianeeg.engine.containers import Attachment, OwnGroup, contain, unit_in_equations
from brianeeg.wiring.sparse import link_blocks, spread_weights

Cells: TypeAlias = NeuronGroup | Subgroup

_INJECTOR = """
injected : {unit} (linked)
amplitude : {unit} (shared, constant)
"""
# A value that the script or another stimulus has put there since stays.
_UNLESS_OURS = "injected*int(abs(injected - level*weight) > 1e-5*abs(level*weight))"


class Stimulus(Attachment):
    """Brian2 objects that act on `variable` of `target`, in amounts like `size`, and run as one."""

    def __init__(
        self, target: Cells, variable: str, size: Quantity, density: float, name: str
    ) -> None:
        _check_target(target, variable, size)
        if not 0 < density <= 1:
            raise InputError(f"density must be above 0 and at most 1, but is {density!r}.")
        super().__init__(clock=target.clock, name=name)
        self.add_dependency(target)
        self._target, self._variable, self._size, self._density = target, variable, size, density
        self._unit = unit_in_equations(target.variables[variable])
        self._first_dt = target.clock.dt

    def _check_same_dt(self) -> None:
        """Refuse a changed time step, for a stimulus that is laid out in steps."""
        if self.clock.dt != self._first_dt:
            raise InputError(
                f"{self.name} was made for a dt of {self._first_dt}, which is now {self.clock.dt}. "
                "Set dt before you make the stimulus, and keep it."
            )

    def _draw_weights(self, n_channels: int, rng: np.random.Generator) -> NDArray[np.float32]:
        """Return (n_channels, n_cells) weights around 1, of which a share `density` is not zero."""
        weights = np.zeros((n_channels, len(self._target)), dtype=np.float32)
        for channels, cells in link_blocks(*weights.shape, self._density, rng):
            weights[channels, cells] = spread_weights(1.0, len(cells), rng)
        return weights

    def _project(self, inputs: NeuronGroup, rng: np.random.Generator) -> Synapses:
        """Connect `inputs` to the target at random, with a delay of one step."""
        synapses = Synapses(
            inputs,
            self._target,
            f"input_weight : {self._unit} (constant)",
            on_pre=f"{self._variable}_post += input_weight",
            delay=self.clock.dt,
            clock=self.clock,
            namespace={},
            dtype=np.float32,
            name=f"{self.name}_synapses",
        )
        blocks = link_blocks(len(inputs), len(self._target), self._density, rng)
        sources, targets = map(np.concatenate, zip(*blocks, strict=True))
        if len(sources):
            synapses.connect(i=sources, j=targets)
            synapses.input_weight_ = spread_weights(float(self._size), len(sources), rng)
        else:
            synapses.connect(False)
        contain(self, inputs, synapses)
        return synapses

    def _chance_per_step(self, rate: Any, n_inputs: int) -> float:
        """Check the size and rate of a population of inputs."""
        if not isinstance(n_inputs, int | np.integer) or n_inputs < 1:
            raise InputError(f"n_inputs must be a whole number from 1 up, but is {n_inputs!r}.")
        chance = rate * self.clock.dt
        if not get_dimensions(chance).is_dimensionless or not 0 <= chance < 1:
            raise InputError(
                f"rate must be a frequency below one spike a step, such as 14*Hz, but is {rate!r}."
            )
        return float(chance)


class CurrentStimulus(Stimulus):
    """Sets the target's variable, to ``level*weight`` of a group of its own."""

    _cells: OwnGroup

    @property
    def amplitude(self) -> VariableView:
        """The size of the current. It can be set between runs, and through ``run_args``."""
        return self._cells.amplitude

    @amplitude.setter
    def amplitude(self, value: Quantity) -> None:
        _check_target(self._target, self._variable, value)
        self._cells.amplitude = value

    def _make_cells(self, model: str, clock: Clock) -> OwnGroup:
        """Make the group. Its ``injected`` is the target's variable, whose unit is "{unit}"."""
        model = (model + _INJECTOR).format(unit=self._unit)
        cells = OwnGroup(len(self._target), model, clock=clock, name=f"{self.name}_cells")
        cells.injected = linked_var(self._target, self._variable)
        cells.amplitude = self._size
        cells.contained_objects.append(_Withdrawal(cells))
        self._cells = cells
        return cells


class _Withdrawal(BrianObject):
    """Takes back the current of an inactive stimulus, which would otherwise flow on for ever.

    Brian2 prepares only active objects for a run, so this one always says that it is.
    """

    def __init__(self, cells: OwnGroup) -> None:
        super().__init__(clock=cells.clock, when="before_start", name=f"{cells.name}_withdrawal")
        self.group = weakref.proxy(cells)

    @property
    def active(self) -> bool:
        return True

    @active.setter
    def active(self, value: bool) -> None:
        pass

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        if not self.group.active:
            self.group.injected.set_item(slice(None), _UNLESS_OURS, namespace={})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"group": self.group.__repr__.__self__}  # type: ignore[attr-defined]


def add_table(group: NeuronGroup, name: str, values: NDArray, *, index: str) -> None:
    """Give `group` a constant array of any length, which each cell reads at its own `index`.

    A ``TimedArray`` would take twice the memory, and put its length into a standalone source.
    """
    group.variables.add_dynamic_array(name, size=0, dtype=values.dtype, constant=True, index=index)
    # Brian2 takes a single value for one to repeat, and writes it into the source.
    values = values if len(values) > 1 else np.repeat(values, 2)
    group.variables[name].resize(len(values))
    group.variables[name].set_value(values)


def _check_target(target: Any, variable: str, size: Quantity) -> None:
    if not isinstance(target, Cells):
        raise InputError(
            f"A stimulus needs a NeuronGroup, such as circuit.neurons, not {type(target).__name__}."
        )
    settable = [
        name
        for name, each in target.variables.items()
        if isinstance(each, ArrayVariable) and not (each.read_only or each.constant or each.scalar)
    ]
    if variable not in settable:
        raise InputError(
            f'{target.name} has no variable "{variable}" that can be set for each cell.'
            f"{did_you_mean(variable, settable)} Name one with variable=."
        )
    if get_dimensions(size) != target.variables[variable].dim or np.ndim(size):
        dim = target.variables[variable].dim
        unit = "without a unit" if dim.is_dimensionless else f"in {get_unit(dim)!r}"
        raise InputError(
            f'The input to "{variable}" must be one value {unit}, not {size!r}. '
            "Give a weight or amplitude that suits it."
        )
