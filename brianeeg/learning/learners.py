"""Weights that learn online, in NumPy. The twin of kernels/online_cpu.h."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from brian2 import ms
from numpy.typing import NDArray
from scipy.linalg import blas

from brianeeg.equations import SpikeFilter
from brianeeg.equations.filters import propagator
from brianeeg.learning.plan import Plan
from brianeeg.learning.rls import RLS, DivergenceError

# The traces of a silent neuron would decay into denormal numbers, which are very slow.
_NEGLIGIBLE = 1e-60


class Learner:
    """Keeps ``z = x @ weights`` up to date for some states x, and trains the weights in place."""

    z: NDArray

    def __init__(self, plan: Plan, weights: NDArray) -> None:
        self.plan = plan
        self.weights = weights.reshape(plan.n_inputs, plan.n_columns)

    @cached_property
    def rls(self) -> RLS:
        """The matrix P, which is allocated only when it is first needed."""
        return RLS(self.plan.n_inputs, 0, self.plan.p0, self.plan.forgetting)

    def stored(self) -> dict[str, Any]:
        """Copy all that Brian2's ``store`` does not."""
        return copy.deepcopy({name: part for name, part in vars(self).items() if name != "weights"})

    def restore(self, stored: dict[str, Any]) -> None:
        """Go back to what `stored` returned."""
        self.__dict__ = {**copy.deepcopy(stored), "weights": self.weights}

    def _descend(self, gain: NDArray, step: NDArray) -> None:
        if not np.isfinite(step).all():
            raise DivergenceError("the weights are no longer finite")
        blas.dger(-1.0, step, gain, a=self.weights.T, overwrite_a=True)


class VariableLearner(Learner):
    """Reads a state variable."""

    def __init__(self, plan: Plan, weights: NDArray) -> None:
        super().__init__(plan, weights)
        self.queue: list[tuple[NDArray, NDArray]] = []

    def read(self, states: NDArray) -> None:
        """Take in the variable's present values."""
        self._x = states * self.plan.inverse_scale
        self.z = self._x @ self.weights

    def learn(self, wanted: NDArray) -> None:
        """Move z towards `wanted`."""
        gain, scale = self.rls.gain(self._x)
        self._descend(gain, scale * (self.z - wanted))

    def enqueue(self, states: NDArray, wanted: NDArray) -> None:
        """Save an update for `drain`."""
        if len(self.queue) == self.plan.block:
            self.drain()
        self.queue.append((states * self.plan.inverse_scale, wanted))

    def drain(self) -> None:
        """Make the saved updates, as one block."""
        if self.queue:
            states, targets = map(np.array, zip(*self.queue, strict=True))
            self.queue.clear()
            self.rls.weights = self.weights
            self.rls.update(states, targets)


class SpikeLearner(Learner):
    """Reads filtered spikes, without ever multiplying by them.

    Both z and P x are linear in the spikes, so they follow the spikes' own filter, fed with a row
    of the weights or of P whenever a neuron fires. Each trace here has two rows: the filtered
    value, and the rising phase that feeds it.

    `signs` holds the sign that each neuron's weights onto the first ``n_inputs`` columns must keep.
    """

    def __init__(self, plan: Plan, weights: NDArray, signs: NDArray | None = None) -> None:
        super().__init__(plan, weights)
        self._signs = signs
        self._z = np.zeros((2, plan.n_columns))
        self.z = self._z[0]
        # Kept as it will be at the next update, so that it has to decay only once per update.
        self._x = np.zeros((2, plan.n_inputs))
        self._px: NDArray | None = None
        self._fresh = np.zeros_like(self._x)  # the part of x that P x has yet to take in
        self._dt = 0.0

    def collect(self, timestep: int, dt: float, spikes: NDArray) -> None:
        """Take in the spikes of this step, which enter the filter at the next."""
        if dt != self._dt:
            self._tabulate(dt)
        plan = self.plan
        self._z = self._step_decay @ self._z
        self.z = self._z[0]
        tracking = plan.learns_after(timestep, dt)
        phase = timestep % len(self._after_spike)
        if tracking and phase == 0:
            self._x = self._interval_decay @ self._x
            self._x[np.abs(self._x) < _NEGLIGIBLE] = 0
            if self._px is not None:
                self._px = self._interval_decay @ self._px
        if len(spikes) == 0:
            return
        fired = spikes - plan.first_neuron
        fired = fired[(fired >= 0) & (fired < plan.n_inputs)]
        self._z += self._after_spike[0] * self.weights[fired].sum(axis=0)
        if tracking:
            then = self._after_spike[-1 - phase]
            self._x[:, fired] += then
            self._fresh[:, fired] += then

    def learn(self, wanted: NDArray) -> None:
        """Move z towards `wanted`."""
        if self._px is None:
            self._px = self._x @ self.rls.rows(slice(None))
        else:
            fired = np.flatnonzero(self._fresh.any(axis=0))
            self._px += self._fresh[:, fired] @ self.rls.rows(fired)
        self._fresh[:] = 0
        gain, scale = self.rls.gain(self._x[0], self._px[0])
        if self.rls.n_deferred == 0:
            self._px = None
        step = scale * (self.z - wanted)
        self._descend(gain, step)
        if self._signs is None:
            self._z -= np.outer(self._x @ gain, step)
        else:
            recurrent = self.weights[:, : self.plan.n_inputs]
            recurrent[recurrent * self._signs[:, np.newaxis] < 0] = 0
            self._z[:] = self._x @ self.weights
        self.z = self._z[0]

    def _tabulate(self, dt: float) -> None:
        spike_filter = SpikeFilter(rise=self.plan.rise_ms * ms, decay=self.plan.decay_ms * ms)

        def decay_over(seconds: float) -> NDArray:
            a, b, c = propagator(spike_filter, 1e3 * seconds)
            return np.array([[a, b], [0, c]])

        self._dt = dt
        self._step_decay, self._interval_decay = decay_over(dt), decay_over(self.plan.dt)
        lags_ms = 1e3 * dt * np.arange(self.plan.steps_per_update(dt))
        self._after_spike = np.transpose(spike_filter._after_spike(lags_ms))[:, :, np.newaxis]
