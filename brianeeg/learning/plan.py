"""The settings of one run of online learning, and the arrays in which its state lies."""

import bisect
import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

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
        """Return the row in force at a step; after the end, the last one."""
        return values[min(self.index(timestep * clock_dt, clock_dt), self.rows - 1)]


@dataclass(frozen=True)
class Part:
    """The inputs from `offset` on: spikes through a filter, or with a `decay_ms` of zero, values.

    Spikes count from `first_neuron`, and values are multiplied by `factor`.
    """

    offset: int
    size: int
    first_neuron: int = 0
    rise_ms: float = 0.0
    decay_ms: float = 0.0
    factor: float = 1.0

    @property
    def rows(self) -> slice:
        """Its place among the inputs."""
        return slice(self.offset, self.offset + self.size)

    @property
    def filter(self) -> tuple[float, float] | None:
        """The times of rise and decay, if it has spikes."""
        return (self.rise_ms, self.decay_ms) if self.decay_ms else None


@dataclass(frozen=True)
class Plan:
    """The twin of ``Plan`` in kernels/online_plan.h, whose `read_plan` undoes `numbers`.

    Attributes
    ----------
    clock_dt, steps_per_update
        Update k falls at step ``k * steps_per_update``.
    patience : int
        Updates that compiled code gathers before it changes the weights.
    weights_are_watched : bool
        Something may look at the weights during the run, so they must never lag.
    in_blocks : bool
        Updates may wait for a block, as nothing looks at their result during the run.
    weights_may_change : bool
        Something else writes the weights during the run.
    follows_gradient : bool
        Where there are signs, the recurrent weights move along x, and not along P x.
    windows : tuple of int
        The first update of a window, the first after it, the first of the next window, and so on.
    resets : tuple of int
        The steps at which the spike filters are emptied, in order.
    """

    n_inputs: int
    n_columns: int
    clock_dt: float
    steps_per_update: int
    patience: int
    weights_are_watched: bool
    in_blocks: bool
    weights_may_change: bool
    follows_gradient: bool
    target: Table
    hint: Table
    parts: tuple[Part, ...]
    windows: tuple[int, ...]
    resets: tuple[int, ...]

    def numbers(self) -> NDArray[np.float64]:
        """Flatten the plan. Each tuple is led by its length."""
        *fixed, parts, windows, resets = astuple(self)
        lists = len(parts), *parts, len(windows), windows, len(resets), resets
        return np.hstack([*fixed, *lists], dtype=np.float64)

    def learns_at(self, timestep: int) -> bool:
        """Tell whether an update falls at this step, within a window."""
        update, phase = divmod(timestep, self.steps_per_update)
        return phase == 0 and bisect.bisect(self.windows, update) % 2 == 1


class State(NamedTuple):
    """Brian2's flat arrays. The twin of ``State`` in kernels/online_plan.h.

    `traces` holds each input's filtered spikes, and then their rising phases. `p` counts only
    while `has_p` is set; otherwise P is `p0` times the identity. `diverged` serves the compiled
    twins, which cannot raise.
    """

    weights: NDArray
    traces: NDArray
    p: NDArray
    has_p: NDArray
    p0: NDArray
    forgetting: NDArray
    learning: NDArray
    diverged: NDArray
