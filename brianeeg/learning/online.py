"""What RLSReadout and FullFORCE have in common: inputs, the matrix P, and a kernel that learns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import BrianObject, Group, Quantity, second
from brian2.core.variables import ArrayVariable, Variable, Variables, VariableView
from brian2.units.fundamentalunits import Dimension
from numpy.typing import NDArray

from brianeeg.common.errors import InputError
from brianeeg.engine.access import may_be_read, parts_of_run, uses
from brianeeg.engine.arrays import known_values, run_args_are_applied, set_as_data
from brianeeg.engine.kernels import Argument, Evaluation, Kernel
from brianeeg.engine.matrices import Matrix
from brianeeg.engine.run_args import Schedule
from brianeeg.engine.snapshots import snapshot
from brianeeg.learning import arguments
from brianeeg.learning.base import Trainable
from brianeeg.learning.feeds import Feed, encoders_by_feed
from brianeeg.learning.inputs import Reading, check_time_steps, leading_group
from brianeeg.learning.links import Links
from brianeeg.learning.plan import Part, Plan, Table
from brianeeg.learning.rls import DivergenceError
from brianeeg.learning.start import Start, check_p

_HEADER = Path(__file__).with_name("kernels") / "online_learning.h"

# Places in the start slot, all ahead of the monitors' 0.
_CHECKING, _EVALUATING, _LEARNING = -3, -2, -1


class OnlineLearner(Trainable):
    """A learner by recursive least squares. All its state is in Brian2's arrays between runs."""

    def __init__(
        self,
        steps: type,
        readings: list[Reading],
        start: Start,
        links: tuple[int, NDArray | None],
        name: str,
    ) -> None:
        """Make the variables. `links` has the kernel's number of columns, and their weights."""
        lesson, n = start.lesson, start.n_inputs
        super().__init__(clock=lesson.clock, when="start", order=_CHECKING, name=name)
        self._lesson, self._readings, self._cannot_learn = lesson, readings, start.cannot_learn
        self._N, self._shape = lesson.table.columns, (n, links[0])
        self.start, self.stop = 0, self._N
        self._kernel = Kernel(steps, _HEADER)
        self._links = Links(self._shape, links[1], self._kernel, self.clock, f"{self.name}_links")
        self._step = self._kernel.every_step(self, "step", when="start", order=_LEARNING)
        self.contained_objects.extend([self._links, self._step])
        self._feeds: list[Feed] = []
        self._has_run = self._in_blocks = False

        self.variables = variables = _Variables(self)
        variables.add_constant("N", self._N)
        variables.add_arange("i", self._N)
        variables.create_clock_variables(self.clock)
        for recordable in ("output", "error"):
            variables.add_array(
                recordable, self._N, lesson.dimension, dtype=np.float64, read_only=True
            )
        # Tells a standalone device that the binary changes these.
        self.written_readonly_vars = {variables["output"], variables["error"]}
        variables.add_array("learning", 1, dtype=bool, scalar=True)
        for setting in ("p0", "forgetting"):
            variables.add_array(setting, 1, dtype=np.float64, scalar=True, constant=True)
        for private, size in {"_traces": 2 * n, "_has_P": 1, "_diverged": 1}.items():
            variables.add_array(private, size, dtype=np.float64)
        if start.keeps_p:
            values = None if start.p is None else start.p.ravel()
            variables.add_array("_P", n * n, dtype=np.float64, values=values)
        first = {"learning": start.learns, "p0": start.p0, "forgetting": start.forgetting}
        for key, value in (first | {"_has_P": start.p is not None}).items():
            set_as_data(variables[key], value)

        self._parts: list[Part] = []
        self._values: list[ArrayVariable | None] = []
        for reading in readings:
            self._read_from(reading)

    def __len__(self) -> int:
        return self._N

    @property
    def links(self) -> Links:
        """The weights as a Brian2 group with the variable ``w``, which a monitor can record."""
        self._links.add_indices()
        return self._links

    @property
    def P(self) -> Any:
        """The running inverse of the inputs' correlation matrix. It can be set.

        Its shape is (inputs, inputs). It decides how far an error moves each weight.
        """
        self._kernel.finish()
        self._check_for_invalid_states()
        return snapshot(self._p())

    @P.setter
    def P(self, values: Any) -> None:
        self._p().write(values)

    @property
    def encoders(self) -> Any:
        """The weights by which the output or target drives the cells. They can be set.

        Their shape is (neurons, outputs).
        """
        return snapshot(self._encoders_matrix())

    @encoders.setter
    def encoders(self, values: Any) -> None:
        self._encoders_matrix().write(values)

    @property
    def reset_at(self) -> tuple[Quantity, ...]:
        """The times at which the spike filters are emptied. They can be set."""
        return Schedule(time * second for time in self._lesson.resets)

    @reset_at.setter
    def reset_at(self, times: Any) -> None:
        self._refuse_once_built("reset_at")
        self._lesson.resets = Start.resets(times, self._readings)

    def reset_P(self) -> None:
        """Start ``P`` afresh, as ``p0`` times the identity. The weights stay."""
        self._refuse_once_built("P")
        self._kernel.finish()
        self.variables["_has_P"].set_value(0.0)

    def reset_filters(self) -> None:
        """Empty the spike filters, as between two trials. The weights and P stay."""
        self._refuse_once_built("reset_filters()")
        self._kernel.finish()
        self.variables["_traces"].set_value(0.0)

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Check the coming run, and plan it; Brian2 calls this."""
        self._kernel.finish()  # of a run that an error has ended
        parts, variables = parts_of_run(), self.variables
        switch = [use for use in uses(parts, variables["learning"]) if use.cells]
        check_time_steps(self._readings)
        if switch or self._may_learn():
            self._lesson.check_dt(leading_group(self._readings).name)
        self._check_lesson(is_switched_in_run=bool(switch))
        for name in ("p0", "forgetting"):
            if (known := known_values(variables[name])) is not None:
                self._check_value(name, known)
        for feed in self._feeds:
            feed.check(self, self._step, parts)

        plan, p = self._plan(parts), variables.get("_P")
        changed = [self._links.variables["w"], variables["_traces"], p, variables["_has_P"]]
        settings = [variables[name] for name in ("p0", "forgetting", "learning", "_diverged")]
        results = [variables["output"], variables["error"]]
        state = [*changed, *settings]
        self._kernel.arguments = [plan, state, self._lesson.target, *results, *self._arguments()]
        self._kernel.written = [
            a for a in (*changed, *results, variables["_diverged"]) if a is not None
        ]
        self._has_run, self._in_blocks = True, plan.in_blocks
        super().before_run(run_namespace)

    def check_variable_write(self, variable: Variable) -> None:
        """Make a new ``p0`` or ``forgetting`` take effect; Brian2 calls this."""
        if variable.name in ("p0", "forgetting", "learning"):
            self._refuse_once_built(variable.name)
        if variable.name == "forgetting" and self._has_run and "_P" not in self.variables:
            raise InputError("forgetting can change after the first run only with keep_P=True.")
        if variable.name == "p0":
            self.reset_P()
        elif variable.name != "learning":
            self._kernel.finish()

    def _arguments(self) -> list[Argument]:
        """Return what the kernel takes beyond the arrays that all have."""
        raise NotImplementedError

    def _plan(self, parts: Sequence[BrianObject]) -> Plan:
        lesson, weights = self._lesson, self._links.variables["w"]
        is_watched = may_be_read(parts, weights)
        has_spikes = [part.filter is not None for part in self._parts]
        in_blocks = not (
            any(has_spikes)
            or self._feeds
            or is_watched
            or may_be_read(parts, self.variables["output"], self.variables["error"])
        )
        # Wide weights are worth deferring, like P, but signs have to be checked every time.
        one_filter = all(has_spikes) and len({part.filter for part in self._parts}) == 1
        defers = one_filter and self._shape[1] > 16 and "_signs" not in self.variables
        return Plan(
            n_inputs=self._shape[0],
            n_columns=self._shape[1],
            clock_dt=self.clock.dt_,
            steps_per_update=lesson.steps_per_update(),
            patience=32 if defers and not is_watched else 1,
            weights_are_watched=is_watched,
            in_blocks=in_blocks,
            weights_may_change=any(use.cells for use in uses(parts, weights)),
            follows_gradient=False,
            target=lesson.table,
            hint=Table(),
            parts=tuple(self._parts),
            windows=tuple(edge for each in lesson.updates() for edge in (each.start, each.stop)),
            resets=tuple(arguments.first_step_from(time, self.clock.dt_) for time in lesson.resets),
        )

    def _read_from(self, reading: Reading) -> None:
        self.add_dependency(reading.group)
        self._parts.append(reading.part(sum(part.size for part in self._parts)))
        if isinstance(reading.states, str):
            self._values.append(self._evaluated(reading.group, reading.states, "states"))
            return
        self._values.append(None)
        spikes, number = reading.group.variables["_spikespace"], len(self._parts) - 1
        given = number, spikes, (spikes, spikes.size - 1)
        self.contained_objects.append(
            self._kernel.every_step(self, "collect", *given, when="end", order=0)
        )

    def _evaluated(self, group: Group, expression: str, role: str) -> ArrayVariable:
        """Have an expression computed on each step, ahead of the kernel."""
        name = f"{self.name}_{role}*"
        evaluation = Evaluation(
            group, expression, when="start", order=_EVALUATING, name=name, clock=self.clock
        )
        self.contained_objects.append(evaluation)
        return evaluation.result

    def _attach(self, feed: Feed) -> None:
        self.add_dependency(feed.group)
        feed.attach(self, len(self._feeds), _LEARNING)
        self._feeds.append(feed)
        self.contained_objects.extend(feed.parts)
        written, first = feed.place
        self._step.assigns.append((written, range(first, first + len(feed.cells))))

    def _array(self, name: str, values: NDArray | None) -> None:
        """Hand numbers to the device as data, so that they stay out of the generated source."""
        if values is not None:
            self.variables.add_array(name, values.size, dtype=np.float64, values=values.ravel())

    def _add_encoders(
        self, values: NDArray | None, feeds: Sequence[Feed], units: tuple[Dimension, ...]
    ) -> None:
        self._array("_encoders", values)
        self._encoded_sizes, self._encoder_units = [len(each.cells) for each in feeds], units

    def _complete(self) -> None:
        super()._complete()
        self._enable_group_attributes()

    def _read(self, name: str) -> Any:
        if self._in_blocks:  # an error may have ended the run
            self._kernel.finish()
        self._check_for_invalid_states()
        return super()._read(name)

    def _matrices(self) -> dict[str, Matrix]:
        makers = {"encoders": self._encoders_matrix, "P": self._p}
        return {name: make() for name, make in makers.items() if f"_{name}" in self.variables}

    def _encoders_matrix(self) -> Matrix:
        if not (sizes := self._encoded_sizes):
            raise InputError(f'"{self.name}" has no encoders, as it has no feedback or teacher.')
        flat, arrange = self.state("_encoders"), partial(encoders_by_feed, sizes=sizes)
        return Matrix(self, "encoders", flat, (sum(sizes), len(self)), self._encoder_units, arrange)

    def _p(self) -> Matrix:
        if "_P" not in self.variables:
            reason = self._cannot_learn or "make it with keep_P=True."
            raise InputError(f'"{self.name}" has no P to read or set: {reason}')
        return _P(self, "P", self.state("_P"), (self._shape[0],) * 2, check=check_p)

    def _check_value(self, name: str, value: Any) -> None:
        super()._check_value(name, value)
        if name in ("p0", "forgetting"):
            is_plain = not isinstance(value, Quantity) and np.size(value) == 1
            number = np.asarray(value).item() if is_plain else value
            arguments.number(number, name, most=1 if name == "forgetting" else math.inf)

    def _run_args(self, given: dict[str, Any]) -> dict[VariableView, Any]:
        result = super()._run_args(given)
        if "P" in given or "p0" in given:
            result[self.state("_has_P")] = float("P" in given)
        return result

    def _check_for_invalid_states(self) -> None:
        """Raise what a binary could only flag; Brian2 calls this after a run."""
        flag = known_values(self.variables["_diverged"])
        if flag is not None and flag[0]:
            raise DivergenceError(f'"{self.name}" met numbers too large or too uneven to go on')

    def _full_state(self) -> dict[str, Any]:
        self._kernel.finish()
        return dict(super()._full_state())

    def _restore_from_full_state(self, state: dict[str, Any]) -> None:
        self._kernel.running = None
        arrays = (var for var in self.variables.values() if isinstance(var, ArrayVariable))
        sizes = {var.name: var.size for var in arrays if var.owner.name == self.name}
        if sizes != {name: size for name, (_, size) in state.items()}:
            raise InputError(
                f'The stored state of "{self.name}" does not fit it. Make it with the arguments '
                "that it had when it was stored."
            )
        super()._restore_from_full_state(state)


@dataclass(frozen=True)
class _P(Matrix):
    """P, whose array counts only once ``_has_P`` is set."""

    def read(self) -> NDArray | None:
        has_p, p0 = (known_values(self.owner.variables[name]) for name in ("_has_P", "p0"))
        if has_p is None or has_p[0]:
            return None if has_p is None else super().read()
        return None if p0 is None else p0[0] * np.eye(self.shape[0])

    def write(self, value: Any, keys: tuple[Any, ...] = (...,)) -> None:
        self.owner._kernel.finish()
        super().write(value, keys)
        self.owner.variables["_has_P"].set_value(1.0)

    def changed(
        self, known: NDArray | None, value: Any, keys: tuple[Any, ...] = (...,)
    ) -> tuple[NDArray, NDArray]:
        if (known is None or run_args_are_applied(self.variable)) and not self.picks_all(keys):
            raise InputError(f"Between the runs of a build, {self.label} can be set only whole.")
        values, is_given = super().changed(known, value, keys)
        return (values + values.T) / 2, is_given


class _NoVariable(InputError, KeyError):
    __str__ = InputError.__str__


class _Variables(Variables):
    """Tells someone who gives a matrix to a monitor what to do instead."""

    def __getitem__(self, name: str) -> Any:
        if name in ("weights", "recurrent_weights", "encoders", "P"):
            raise _NoVariable(
                f"{name} is a matrix, and no variable of each output. To record the weights, use "
                'StateMonitor(readout.links, "w", record=True, dt=...).'
            )
        return super().__getitem__(name)
