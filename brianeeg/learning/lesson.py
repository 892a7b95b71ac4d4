"""What is learnt, and when: a target and a schedule, which may both change between runs."""

import math
from typing import Any

from brian2 import Clock, Quantity, TimedArray, second
from brian2.units.fundamentalunits import DIMENSIONLESS

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import whole_steps
from brianeeg.engine.matrices import unit_name
from brianeeg.learning import arguments
from brianeeg.learning.plan import NEVER, Table


class Lesson:
    """A checked target, and the times at which it is learnt.

    Attributes
    ----------
    target : TimedArray or None
        The user's own, so that whatever replaces its values reaches the learner too.
    table : Table
        Its shape. Without a target that is one row, whose columns the learner sets.
    dt : float or None
        Seconds from one update to the next.
    windows : Windows
    resets : tuple of float
        The times, in seconds, at which spike filters are emptied.
    """

    def __init__(self, clock: Clock, target: Any, dt: Any, windows: arguments.Windows) -> None:
        self.clock, self.windows = clock, windows
        self.dt = None if dt is None else arguments.seconds(dt, "dt", positive=True)
        self.resets: tuple[float, ...] = ()
        self.target: TimedArray | None = target
        self.table, self.dimension = Table(), DIMENSIONLESS
        if target is not None:
            _, self.table, self.dimension = arguments.timed_array(target, "target")

    def replace_target(self, target: Any) -> None:
        """Take another target, of any length and time step."""
        _, table, dimension = arguments.timed_array(target, "target")
        if (table.columns, dimension) != (self.table.columns, self.dimension):
            raise InputError(
                f"A new target must suit the output, with {self.table.columns} columns and "
                f"{unit_name(self.dimension)}, but has {table.columns} and {unit_name(dimension)}."
            )
        self.target, self.table = target, table

    def in_units(self) -> tuple[tuple[Quantity, Quantity | None], ...]:
        """Return the windows as a user would write them."""
        return tuple((a * second, b * second if b < math.inf else None) for a, b in self.windows)

    def steps_per_update(self) -> int:
        """Return the clock's steps from one update to the next."""
        return max(1, round((self.dt or 0) / self.clock.dt_))

    def updates(self) -> list[range]:
        """Return the numbers of the updates in each window. Update k falls at ``k * dt``."""
        dt = self.dt
        if dt is None:
            return []
        return [range(*(arguments.first_step_from(t, dt) for t in pair)) for pair in self.windows]

    def last_update(self, steps: range) -> int | None:
        """Return the number of the last update among some steps of the clock, if there is one."""
        first, end = (-(-step // self.steps_per_update()) for step in (steps.start, steps.stop))
        parts = (range(max(first, each.start), min(end, each.stop)) for each in self.updates())
        return max((part[-1] for part in parts if part), default=None)

    def check_dt(self, name: str) -> None:
        """Refuse a dt that the clock of the group `name` cannot keep."""
        clock_dt = self.clock.dt_
        if self.dt is not None and not whole_steps(self.dt, clock_dt):
            raise InputError(
                f"dt is {self.dt * second}, which is no multiple of the {clock_dt * second} by "
                f'which "{name}" steps. The nearest is '
                f"{self.steps_per_update() * clock_dt * second}."
            )

    def check_windows(self) -> None:
        """Refuse a target that cannot cover the windows, however long the runs will be."""
        rows, columns = self.table.rows, self.table.columns
        if self.dt is not None and columns > rows and rows * self.table.dt <= self.dt:
            raise InputError(
                f"target has the shape {(rows, columns)}, which ends before the second update. "
                "Time belongs along its first axis: transpose it."
            )
        needed = [each[0 if each.stop >= NEVER else -1] for each in self.updates() if each]
        if problem := self.shortfall(max(needed, default=None)):
            raise InputError(problem)

    def end(self) -> Quantity:
        """Return the time at which the target ends."""
        return self.table.rows * self.table.dt * second

    def ends_before(self, step: int) -> bool:
        """Tell whether there is a target, but none for this step of the clock."""
        row = self.table.index(step * self.clock.dt_, self.clock.dt_)
        return self.target is not None and row >= self.table.rows

    def shortfall(self, update: int | None) -> str | None:
        """Say why the target does not serve for an update, or return None if it does."""
        if update is None or self.dt is None:
            return None
        if self.target is None:
            return "There is no target to learn. Set one, as in readout.target = TimedArray(...)."
        if self.table.index(update * self.dt, self.clock.dt_) < self.table.rows:
            return None
        return (
            f"target ends at {self.end()}, but learning goes on "
            f"to {update * self.dt * second}. Give a longer target, with time along its first "
            "axis, or end learning sooner with learn=(start, stop)."
        )
