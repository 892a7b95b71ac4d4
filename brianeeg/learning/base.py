"""What every learner offers its user, whichever its rule."""

from typing import Any

import numpy as np
from brian2 import BrianObject, Quantity, StateMonitor, TimedArray
from brian2.core.variables import VariableView

from brianeeg.common.errors import InputError, warn
from brianeeg.engine.access import parts_of_run
from brianeeg.engine.arrays import known_values, refuse_once_built, run_args_are_applied
from brianeeg.engine.kernels import steps_of_run
from brianeeg.engine.matrices import MatrixOwner
from brianeeg.engine.run_args import Schedule
from brianeeg.engine.snapshots import snapshot
from brianeeg.learning import arguments
from brianeeg.learning.lesson import Lesson


class Trainable(MatrixOwner):
    """A Brian2 group with one element per output, weights, a target and a switch ``learning``."""

    add_to_magic_network = True
    invalidates_magic_network = False  # like a monitor, it may join between two runs

    _lesson: Lesson
    _cannot_learn: str | None = None
    """Why it will never be able to learn."""
    _problem_if_on: str | None = None
    """What would have been refused, had learning not been switched off."""
    _is_late = False
    _was_switched_on = False

    @property
    def weights(self) -> Any:
        """The readout weights, of shape (inputs, outputs). They can be set.

        They have no unit, and give the output in base units, such as volts.
        """
        return self._read("weights")

    @weights.setter
    def weights(self, values: Any) -> None:
        self._matrices()["weights"].write(values)

    @property
    def target(self) -> TimedArray | None:
        """The wanted output, as a ``TimedArray``. A new one needs the same unit and columns."""
        return self._lesson.target

    @target.setter
    def target(self, target: TimedArray) -> None:
        self._refuse_once_built("target")
        self._lesson.replace_target(target)
        self._use_target()

    @property
    def learn(self) -> tuple[tuple[Quantity, Quantity | None], ...]:
        """The windows of time in which it learns, as (start, stop) pairs. They can be set.

        There are none while ``learning`` is off. Setting windows switches ``learning`` on, and
        setting False switches it off.
        """
        return Schedule(self._lesson.in_units() if self._may_learn() else ())

    @learn.setter
    def learn(self, learn: Any) -> None:
        self._refuse_once_built("learn")
        windows = arguments.windows(learn)
        self.learning = bool(windows)
        self._was_switched_on = False
        if windows:
            self._set_windows(windows)

    def __setattr__(self, key: str, value: Any, level: int = 0) -> None:
        is_made = "_group_attribute_access_active" in vars(self)
        if is_made and key in ("when", "order"):
            raise InputError(
                f'{key} of "{self.name}" cannot be changed: it runs at the start of each step, '
                "ahead of the monitors."
            )
        if is_made and key in self.variables and not isinstance(value, str):
            self._check_value(key, value)
            self._was_switched_on |= key == "learning" and bool(value)
        super().__setattr__(key, value, level=level + 1)

    def _use_target(self) -> None:
        """Take note of a new target."""

    def _set_windows(self, windows: arguments.Windows) -> None:
        self._lesson.windows = windows

    def _read(self, name: str) -> Any:
        return snapshot(self._matrices()[name])

    def _may_learn(self) -> bool:
        """Tell whether the switch is on, or may be as far as the script can know."""
        switch = known_values(self.variables["learning"])
        return self._cannot_learn is None and (switch is None or bool(switch.any()))

    def _check_value(self, name: str, value: Any) -> None:
        """Refuse a value for one of the Brian2 variables."""
        if name != "learning":
            return
        if np.size(value) != 1 or np.asarray(value).item() not in (False, True):
            raise InputError(
                f"learning must be True or False, but is {value!r}. Times belong in learn."
            )
        if value and self._cannot_learn:
            raise InputError(f'"{self.name}" cannot learn: {self._cannot_learn}')

    def _check_lesson(self, is_switched_in_run: bool) -> None:
        """Check the target against the coming run."""
        switch = known_values(self.variables["learning"])
        if is_switched_in_run or switch is not None:
            self._check_value("learning", is_switched_in_run or switch)
        steps = steps_of_run(self)
        problem = self._lesson.shortfall(self._lesson.last_update(steps))
        if problem and (is_switched_in_run or self._may_learn()):
            raise InputError(problem)
        self._problem_if_on = self._problem_if_on or problem
        ended = self._lesson.windows[-1][1]
        if self._was_switched_on and self._may_learn() and ended <= steps.start * self.clock.dt_:
            warn(
                f'"{self.name}" has learning = True, but its last window ended at {ended:g} s. '
                "Set learn = True, or to a new window, for it to learn again."
            )
        self._was_switched_on = False
        if steps and self._lesson.ends_before(steps[-1]) and self._error_is_recorded():
            warn(
                f'A monitor records the error of "{self.name}", whose target ends at '
                f"{self._lesson.end()}, before this run does. From then on, error compares the "
                "output with the target's last value. To measure a test error, give a target "
                "that covers the whole run."
            )

    def _error_is_recorded(self) -> bool:
        monitors = [part for part in parts_of_run() if isinstance(part, StateMonitor)]
        return any(
            each.active and each.source.name == self.name and "error" in each.record_variables
            for each in monitors
        )

    def _run_args(self, given: dict[str, Any]) -> dict[VariableView, Any]:
        if self._is_late:
            raise InputError(
                f'"{self.name}" was made after the first run, and run_args apply before that. '
                "Make it sooner, and keep it waiting with active = False."
            )
        for name, value in given.items():
            self._check_value(name, value)
        if given.get("learning") and self._problem_if_on:
            raise InputError(self._problem_if_on)
        return super()._run_args(given)

    def _refuse_once_built(self, name: str) -> None:
        refuse_once_built(self.variables["learning"], f"{self.name}.{name}")

    def _complete(self) -> None:
        """End the making of the group, once it has all its parts."""
        self._is_late = run_args_are_applied(self.variables["learning"])
        waiting: list[BrianObject] = list(self.contained_objects)
        while waiting:
            part = waiting.pop()
            part.invalidates_magic_network = False
            waiting.extend(part.contained_objects)
