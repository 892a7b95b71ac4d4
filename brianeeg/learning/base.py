"""What RLSReadout and FullFORCE have in common: a schedule, weights, an output and an error."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import Group, Quantity, TimedArray, ms, second
from brian2.core.variables import ArrayVariable, Variables
from brian2.units.fundamentalunits import DIMENSIONLESS
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import whole_steps
from brianeeg.engine.kernels import Argument, Kernel, backend, last_time_of_run
from brianeeg.equations import SpikeFilter
from brianeeg.learning import arguments
from brianeeg.learning.plan import Plan, Table
from brianeeg.learning.rls import P_GROWTH_LIMIT, DivergenceError, block_size, check_memory

_HEADER = Path(__file__).with_name("kernels") / "online_learning.h"

# Places in the start slot, all ahead of the monitors' 0.
_CHECKING, EVALUATING, _LEARNING = -3, -2, -1


class Lesson:
    """The checked arguments that say what is learnt, and when.

    Attributes
    ----------
    target : ndarray, shape (rows, n_outputs)
        One row of zeros, if none was given.
    weights : ndarray, shape (n_neurons, n_outputs)
    dimension : Dimension
        That of the target.
    """

    def __init__(
        self,
        source: Group,
        target: TimedArray | None,
        dt: Quantity | None,
        p0: float | None,
        forgetting: float,
        learn: Any,
        weights: Any,
    ) -> None:
        start, stop = arguments.window(False if target is None and learn is None else learn)
        self.learns = stop > start
        if target is None and (self.learns or weights is None):
            raise InputError("Give a target to learn, or weights and no learning window.")
        if self.learns and dt is None:
            raise InputError("Give dt, the time from one update to the next, as in dt=2*ms.")
        if self.learns and p0 is None:
            raise InputError("Give p0, the inverse of the ridge penalty, as in p0=2.0.")
        self.source = source
        self.dt = 1.0 if dt is None else arguments.seconds(dt, "dt", positive=True)
        self.p0 = 1.0 if p0 is None else arguments.number(p0, "p0")
        self.forgetting = arguments.number(forgetting, "forgetting", most=1)
        self.first_update = arguments.first_update_from(start, self.dt)
        self.end_update = arguments.first_update_from(stop, self.dt)

        n_outputs, self.dimension = None, DIMENSIONLESS
        if target is not None:
            self.target, self.table, self.dimension = arguments.timed_array(target, "target")
            n_outputs = self.table.columns
            self._check_orientation()
        if weights is None:
            self.weights = np.zeros((len(source), self.table.columns))
        else:
            shape, meaning = (len(source), n_outputs), "neurons by the target's columns"
            self.weights = arguments.matrix(weights, "weights", shape, meaning, DIMENSIONLESS)
        if target is None:
            self.target = np.zeros((1, self.weights.shape[1]))
            self.table = Table(*self.target.shape)

        self.check(stop if stop < math.inf else self.first_update * self.dt)
        if self.learns and backend() != "cuda":
            check_memory(len(source))

    def check(self, last_time: float) -> None:
        """Refuse a dt or a target that does not suit the updates up to `last_time`, in seconds."""
        if not self.learns:
            return
        clock_dt = self.source.clock.dt_
        if not whole_steps(self.dt, clock_dt):
            nearest = max(1, round(self.dt / clock_dt)) * clock_dt
            raise InputError(
                f"dt is {self.dt * second}, which is no multiple of the {clock_dt * second} by "
                f'which "{self.source.name}" steps. The nearest is {nearest * second}.'
            )
        last = min(self.end_update - 1, math.floor(last_time / self.dt + 1e-6))
        if (
            last >= self.first_update
            and self.table.index(last * self.dt, clock_dt) >= self.table.rows
        ):
            raise InputError(
                f"target ends at {self.table.rows * self.table.dt * second}, but learning goes on "
                f"to {last * self.dt * second}. Give a longer target, with time along its first "
                "axis, or end learning sooner with learn=(start, stop)."
            )

    def plan(
        self,
        spike_filter: SpikeFilter | None,
        *,
        extra_columns: int = 0,
        scale: float = 1.0,
        hint: Table | None = None,
        signed: bool = False,
    ) -> Plan:
        """Gather the settings for the kernels."""
        n_columns = extra_columns + self.table.columns
        # Wide weights are worth deferring, like P, but signs have to be checked every time.
        deferring = spike_filter is not None and n_columns > 16 and not signed
        return Plan(
            n_inputs=len(self.source),
            n_columns=n_columns,
            first_neuron=self.source.start,
            dt=self.dt if self.learns else self.source.clock.dt_,
            first_update=self.first_update if self.learns else 0,
            end_update=self.end_update if self.learns else 0,
            p0=self.p0,
            forgetting=self.forgetting,
            block=block_size(self.forgetting),
            ceiling=P_GROWTH_LIMIT * self.p0,
            patience=32 if deferring else 1,
            rise_ms=float(spike_filter.rise / ms) if spike_filter else 0.0,
            decay_ms=float(spike_filter.decay / ms) if spike_filter else 0.0,
            inverse_scale=1 / scale,
            target=self.table,
            hint=hint or Table(),
        )

    def _check_orientation(self) -> None:
        rows, columns = self.target.shape
        if self.learns and columns > rows and rows * self.table.dt <= self.dt:
            raise InputError(
                f"target has the shape {(rows, columns)}, which ends before the second update. "
                "Time belongs along its first axis: transpose it."
            )


class OnlineLearner(Group):
    """A Brian2 group with one element per output, whose contained objects do the learning."""

    add_to_magic_network = True

    def __init__(self, lesson: Lesson, name: str) -> None:
        super().__init__(clock=lesson.source.clock, when="start", order=_CHECKING, name=name)
        self._lesson = lesson
        self._N = lesson.table.columns
        self.add_dependency(lesson.source)
        self.variables = Variables(self)
        self.variables.add_constant("N", self._N)
        self.variables.add_arange("i", self._N)
        self.variables.create_clock_variables(self.clock)
        for recordable in ("output", "error"):
            self.variables.add_array(
                recordable, self._N, lesson.dimension, dtype=np.float64, read_only=True
            )
        # Tells a standalone device that the binary changes these.
        self.written_readonly_vars = {self.variables["output"], self.variables["error"]}

    def __len__(self) -> int:
        return self._N

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Check the target against the length of the run; Brian2 calls this."""
        self._lesson.check(last_time_of_run(self))
        super().before_run(run_namespace)

    def _array(self, name: str, values: NDArray | None) -> ArrayVariable | None:
        """Hand numbers to the device as data, so that they stay out of the generated source."""
        if values is None:
            return None
        self.variables.add_array(name, values.size, dtype=np.float64, values=values.ravel())
        return self.variables[name]

    def _start(self, steps: type, plan: Plan, *others: Argument) -> None:
        """Schedule `steps`, once ``_weights`` exists, and finish the group."""
        self.variables.add_array("_diverged", 1, dtype=np.float64)
        self._kernel = Kernel(
            self,
            steps,
            _HEADER,
            self._array("_plan", plan.numbers()),
            self.variables["_weights"],
            self.variables["_diverged"],
            self._array("_target", self._lesson.target),
            self.variables["output"],
            self.variables["error"],
            *others,
        )
        self._step = self._kernel.every_step("step", when="start", order=_LEARNING)
        self.contained_objects.append(self._step)
        if plan.decay_ms:
            spikes = self._lesson.source.variables["_spikespace"]
            n_spikes = (spikes, spikes.size - 1)
            self.contained_objects.append(
                self._kernel.every_step("collect", spikes, n_spikes, when="end", order=0)
            )
        if plan.patience > 1:
            self._step.closing_method = "finish"
        self._enable_group_attributes()

    def _all_weights(self) -> NDArray[np.float64]:
        self._check_for_invalid_states()
        return self.variables["_weights"].get_value().reshape(len(self._lesson.source), -1)

    def _check_for_invalid_states(self) -> None:
        """Raise what a binary could only flag; Brian2 calls this after a run."""
        if self.variables["_diverged"].get_value()[0]:
            raise DivergenceError(f'"{self.name}" met numbers too large or too uneven to go on')

    def _full_state(self) -> dict[str, Any]:
        return {**super()._full_state(), "learner": self._kernel.in_python.learner.stored()}

    def _restore_from_full_state(self, state: dict[str, Any]) -> None:
        arrays = dict(state)
        self._kernel.in_python.learner.restore(arrays.pop("learner"))
        for name, (values, _) in arrays.items():
            self.variables[name].get_value()[:] = values
