"""What RLSReadout and FullFORCE do on each step. The twin of kernels/online_learning.h.

All arrays are Brian2's own, and flat. `diverged` serves the compiled twins, which cannot raise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianeeg.learning.learners import SpikeLearner, VariableLearner
from brianeeg.learning.plan import Plan


class Steps:
    """The arrays and methods that both kinds of learning have."""

    learner: Any

    def __init__(self, plan: NDArray, target: NDArray, output: NDArray, error: NDArray) -> None:
        self._plan = Plan.from_numbers(plan)
        self._target, self._output, self._error = target, output, error

    def collect(self, timestep: int, dt: float, spikes: NDArray, n_spikes: NDArray) -> None:
        """Take in the spikes of this step."""
        self.learner.collect(timestep, dt, spikes[: n_spikes[0]])

    def finish(self) -> None:
        """End a run. Only the compiled twins defer changes to the weights."""

    def _publish(self, output: NDArray, timestep: int, dt: float) -> NDArray:
        """Set the output and the error, and return the target."""
        wanted = self._plan.target.row(self._target, timestep, dt)
        self._output[:] = output
        np.subtract(output, wanted, out=self._error)
        return wanted

    def _encoded(self, values: NDArray, encoders: NDArray) -> NDArray:
        return np.dot(values, encoders.reshape(len(values), self._plan.n_inputs))


class ReadoutSteps(Steps):
    """The steps of `RLSReadout`."""

    def __init__(
        self,
        plan: NDArray,
        weights: NDArray,
        diverged: NDArray,
        target: NDArray,
        output: NDArray,
        error: NDArray,
        states: NDArray | None,
        encoders: NDArray,
        feedback: NDArray | None,
    ) -> None:
        super().__init__(plan, target, output, error)
        self.learner = (SpikeLearner if states is None else VariableLearner)(self._plan, weights)
        self._states, self._encoders, self._feedback = states, encoders, feedback
        self._last: tuple[int, float] | None = None

    def step(self, timestep: int, dt: float) -> None:
        """Refresh output, error and feedback, and then learn if it is time to."""
        if self._states is not None:
            self.learner.read(self._states)
        wanted = self._publish(self.learner.z, timestep, dt)
        if self._feedback is not None:
            self._feedback[: self._plan.n_inputs] = self._encoded(self._output, self._encoders)
        if self._plan.learns_at(timestep, dt):
            self.learner.learn(wanted)

    def step_unseen(self, timestep: int, dt: float) -> None:
        """Let updates wait for a block; for a state variable, while nothing reads the output."""
        if self._plan.learns_at(timestep, dt):
            self.learner.enqueue(self._states, self._plan.target.row(self._target, timestep, dt))
        self._last = timestep, dt

    def finish_unseen(self) -> None:
        """Repeat the last step in full, which leaves the output as `step` would have."""
        if self._last is None:
            return
        last, self._last = self._last, None
        if self._plan.learns_at(*last):
            self.learner.queue.pop()
        self.learner.drain()
        self.step(*last)


class FullForceSteps(Steps):
    """The steps of `FullFORCE`. The learner's columns are the learnt currents, then the outputs."""

    def __init__(
        self,
        plan: NDArray,
        weights: NDArray,
        diverged: NDArray,
        target: NDArray,
        output: NDArray,
        error: NDArray,
        signs: NDArray | None,
        encoders: NDArray,
        hint: NDArray | None,
        hint_encoders: NDArray,
        student_input: NDArray,
        teacher_input: NDArray | None,
        student_synaptic: NDArray | None,
        teacher_synaptic: NDArray | None,
    ) -> None:
        super().__init__(plan, target, output, error)
        self.learner = SpikeLearner(self._plan, weights, signs)
        self._encoders, self._hint, self._hint_encoders = encoders, hint, hint_encoders
        self._student_input, self._teacher_input = student_input, teacher_input
        self._student_synaptic, self._teacher_synaptic = student_synaptic, teacher_synaptic

    def step(self, timestep: int, dt: float) -> None:
        """Refresh output, error and both networks' inputs, and then learn if it is time to."""
        plan, n = self._plan, self._plan.n_inputs
        target = self._publish(self.learner.z[n:], timestep, dt)
        hint: NDArray | float = 0.0
        if self._hint is not None:
            hint = self._encoded(plan.hint.row(self._hint, timestep, dt), self._hint_encoders)
        self._student_input[:n] = self.learner.z[:n] + hint
        if self._teacher_input is None:
            return
        drive = self._encoded(target, self._encoders)
        self._teacher_input[:n] = drive + hint
        if plan.learns_at(timestep, dt):
            currents = drive + self._teacher_synaptic
            if self._student_synaptic is not None:
                currents -= self._student_synaptic
            self.learner.learn(np.concatenate([currents, target]))
