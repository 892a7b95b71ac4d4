"""The settings of online learning, as the plain numbers that its kernels read."""

import math
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

NEVER = 1e18
"""The number of an update that no run reaches."""


@dataclass(frozen=True)
class Table:
    """The shape of a ``TimedArray``, with `dt` in seconds."""

    rows: int = 1
    columns: int = 0
    dt: float = 1.0

    def index(self, time: float, clock_dt: float) -> int:
        """Find the row in force at `time`, rounding as Brian2 does. It may lie beyond the end."""
        slack = 0.5 / 2 ** max(0, math.ceil(math.log2(8 / clock_dt * self.dt)))
        return int(time / self.dt + slack)

    def row(self, values: NDArray, timestep: int, clock_dt: float) -> NDArray:
        """Return the row of the flat `values` in force at a step; after the end, the last one."""
        start = min(self.index(timestep * clock_dt, clock_dt), self.rows - 1) * self.columns
        return values[start : start + self.columns]


@dataclass(frozen=True)
class Plan:
    """The twin of ``Plan`` in kernels/online_plan.h, field for field.

    Update k falls at ``k * dt`` seconds, and is made if ``first_update <= k < end_update``. A
    `decay_ms` of zero means that a state variable is read, not spikes. Compiled code gathers
    `patience` updates before it changes the weights.
    """

    n_inputs: int
    n_columns: int
    first_neuron: int
    dt: float
    first_update: int
    end_update: int
    p0: float
    forgetting: float
    block: int
    ceiling: float
    patience: int
    rise_ms: float
    decay_ms: float
    inverse_scale: float
    target: Table
    hint: Table

    def numbers(self) -> NDArray[np.float64]:
        """Flatten the plan."""
        return np.hstack(astuple(self), dtype=np.float64)

    @classmethod
    def from_numbers(cls, numbers: NDArray) -> Self:
        """Undo `numbers`."""
        values: list = [
            int(number) if number.is_integer() else number for number in numbers.tolist()
        ]
        return cls(*values[:-6], Table(*values[-6:-3]), Table(*values[-3:]))  # type: ignore[call-arg]

    def steps_per_update(self, clock_dt: float) -> int:
        """Return the clock's steps from one update to the next."""
        return max(1, round(self.dt / clock_dt))

    def learns_at(self, timestep: int, clock_dt: float) -> bool:
        """Tell whether an update is made at this step."""
        update, phase = divmod(timestep, self.steps_per_update(clock_dt))
        return phase == 0 and self.first_update <= update < self.end_update

    def learns_after(self, timestep: int, clock_dt: float) -> bool:
        """Tell whether any update is made after this step."""
        following = timestep // self.steps_per_update(clock_dt) + 1
        return max(following, self.first_update) < self.end_update
