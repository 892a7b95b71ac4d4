"""Weights that learn online, in NumPy. The twin of kernels/online_cpu.h."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from brian2 import ms
from numpy.typing import NDArray
from scipy.linalg import blas

from brianeeg.equations import SpikeFilter
from brianeeg.equations.filters import propagator
from brianeeg.learning.plan import Part, Plan, State
from brianeeg.learning.rls import RLS, DivergenceError

# The traces of a silent neuron would decay into denormal numbers, which are very slow.
_NEGLIGIBLE = 1e-60
# Steps by which the traces may fall behind while no update needs them.
_MOST_BEHIND = 256


class Learner:
    """Keeps ``z = x @ weights`` up to date for some states x, and trains the weights in place.

    `values` has an array for each part that is no spike train, and None for the others.
    """

    z: NDArray

    def __init__(self, plan: Plan, state: State, values: Sequence[NDArray | None]) -> None:
        self.plan, self._state = plan, state
        self.weights = state.weights.reshape(plan.n_inputs, plan.n_columns)
        given = zip(plan.parts, values, strict=True)
        self._dense = [(part, array) for part, array in given if array is not None]

    @cached_property
    def rls(self) -> RLS:
        """The matrix P, which is touched only when it is first needed."""
        state, n = self._state, self.plan.n_inputs
        p = state.p.reshape(n, n)
        if not state.has_p[0]:
            p[:] = 0
            np.fill_diagonal(p, state.p0[0])
            state.has_p[0] = 1
        return RLS(n, 0, float(state.p0[0]), float(state.forgetting[0]), p=p)

    def tick(self) -> None:
        """Go on to the next step."""

    def finish(self) -> None:
        """Leave all state in Brian2's arrays."""
        if "rls" in vars(self):
            self.rls.complete()

    def _descend(self, gain: NDArray, step: NDArray) -> None:
        if not np.isfinite(step).all():
            raise DivergenceError("the weights are no longer finite")
        blas.dger(-1.0, step, gain, a=self.weights.T, overwrite_a=True)

    def _dense_values(self) -> NDArray:
        if len(self._dense) == 1:
            return self._dense[0][1] * self._dense[0][0].factor
        return np.concatenate([values * part.factor for part, values in self._dense])


class VariableLearner(Learner):
    """Reads values only."""

    def __init__(self, plan: Plan, state: State, values: Sequence[NDArray | None]) -> None:
        super().__init__(plan, state, values)
        self.queue: list[tuple[NDArray, NDArray]] = []

    def read(self, timestep: int) -> None:
        """Take in the present values."""
        self._x = self._dense_values()
        self.z = self._x @ self.weights

    def learn(self, wanted: NDArray) -> None:
        """Move z towards `wanted`."""
        gain, scale = self.rls.gain(self._x)
        self._descend(gain, scale * (self.z - wanted))

    def enqueue(self, wanted: NDArray) -> None:
        """Save an update for `drain`."""
        if len(self.queue) == self.rls.block:
            self.drain()
        self.queue.append((self._dense_values(), wanted))

    def drain(self) -> None:
        """Make the saved updates, as one block."""
        if self.queue:
            states, targets = map(np.array, zip(*self.queue, strict=True))
            self.queue.clear()
            self.rls.weights = self.weights
            self.rls.update(states, targets)


class SpikeLearner(Learner):
    """Reads filtered spikes, without ever multiplying by them, and any values beside them.

    Both z and P x are linear in the spikes, so they follow the spikes' own filter, fed with a row
    of the weights or of P whenever a neuron fires. Each trace here has two rows: the filtered
    value, and the rising phase that feeds it. Spikes through any filter but the first count as
    values, and are filtered on every step.

    `signs` holds the sign that each neuron's weights onto the first ``n_inputs`` columns must keep.
    """

    def __init__(
        self,
        plan: Plan,
        state: State,
        values: Sequence[NDArray | None],
        signs: NDArray | None = None,
    ) -> None:
        self._traces = state.traces.reshape(2, plan.n_inputs)
        self._filter = next(part.filter for part in plan.parts if part.filter)
        self._others = [part for part in plan.parts if part.filter not in (None, self._filter)]
        values = [
            self._traces[0, part.rows] if part in self._others else given
            for part, given in zip(plan.parts, values, strict=True)
        ]
        super().__init__(plan, state, values)
        self._signs, self._resets = signs, set(plan.resets)
        self._is_dense = np.zeros(plan.n_inputs, dtype=bool)
        for part, _ in self._dense:
            self._is_dense[part.rows] = True
        span = max(plan.steps_per_update, _MOST_BEHIND) + 1
        self._decays, self._after_spike = _tables(self._filter, plan.clock_dt, span)

        # x is brought up to date only when it is needed, from the spikes that have come since.
        self._x = self._traces * ~self._is_dense
        self._behind = 0
        self._since: list[tuple[int, NDArray]] = []
        self._px: NDArray | None = None
        self._z = self._x @ self.weights

    def read(self, timestep: int) -> None:
        """Bring z up to date."""
        if timestep in self._resets:
            for trace in (self._traces, self._x, self._z):
                trace[:] = 0
            self._since.clear()
            self._px = None
        if self.plan.weights_may_change:
            self._advance_without_update()
            self._z = self._x @ self.weights
        self.z = self._z[0]
        for part, values in self._dense:
            self.z = self.z + part.factor * (values @ self.weights[part.rows])

    def learn(self, wanted: NDArray) -> None:
        """Move z towards `wanted`."""
        fresh = self._advance()
        if self._px is None:
            self._px = self._x @ self.rls.rows(slice(None))
        else:
            fired = np.flatnonzero(fresh.any(axis=0))
            self._px += fresh[:, fired] @ self.rls.rows(fired)
        x, px = self._x[0], self._px[0]
        if self._dense:
            x = x.copy()
            x[self._is_dense] = self._dense_values()
            px = px + sum(x[part.rows] @ self.rls.rows(part.rows) for part, _ in self._dense)
        gain, scale = self.rls.gain(x, px)
        if self.rls.n_deferred == 0:
            self._px = None
        step = scale * (self.z - wanted)
        if self.plan.follows_gradient:
            self._descend_along_states(x, gain, step)
        else:
            self._descend(gain, step)
        if self._signs is None:
            self._z -= np.outer(self._x @ gain, step)
        else:
            recurrent = self.weights[:, : self.plan.n_inputs]
            recurrent[recurrent * self._signs[:, np.newaxis] < 0] = 0
            self._z = self._x @ self.weights

    def _descend_along_states(self, x: NDArray, gain: NDArray, step: NDArray) -> None:
        """Change z as `_descend` would, by the shortest step of the recurrent weights.

        Neither that step nor the clipping after it can take the weights further from any that fit
        and keep their signs. RLS approaches those in the metric of P, in which clipping can.
        """
        is_recurrent = np.arange(len(step)) < self.plan.n_inputs
        self._descend(gain, step * ~is_recurrent)
        if (squares := x @ x) > 0:
            self._descend(x @ gain / squares * x, step * is_recurrent)

    def tick(self) -> None:
        """Go on to the next step."""
        self._z = self._decays[1] @ self._z
        self._behind += 1
        if self._behind == len(self._decays) - 1:
            self._advance_without_update()
        for part in self._others:
            trace = self._traces[:, part.rows]
            trace[:] = _tables(part.filter, self.plan.clock_dt, 1)[0][1] @ trace
            trace[np.abs(trace) < _NEGLIGIBLE] = 0

    def collect(self, part: Part, spikes: NDArray) -> None:
        """Take in spikes, after `tick`: they enter the filter on the step after their own."""
        fired = spikes - part.first_neuron
        fired = fired[(fired >= 0) & (fired < part.size)] + part.offset
        if part.filter != self._filter:
            self._traces[:, fired] += _tables(part.filter, self.plan.clock_dt, 1)[1][:, :1]
        elif len(fired):
            self._z += self._after_spike[:, :1] * self.weights[fired].sum(axis=0)
            self._since.append((self._behind, fired))

    def finish(self) -> None:
        """Leave all state in Brian2's arrays."""
        self._advance()
        np.copyto(self._traces, self._x, where=~self._is_dense)
        super().finish()

    def _advance(self) -> NDArray:
        """Bring x to the present, let P x decay as long, and return what spikes have added to x."""
        decay, fresh = self._decays[self._behind], np.zeros_like(self._x)
        for step, fired in self._since:
            fresh[:, fired] += self._after_spike[:, self._behind - step, np.newaxis]
        self._x = decay @ self._x + fresh
        self._x[np.abs(self._x) < _NEGLIGIBLE] = 0
        if self._px is not None:
            self._px = decay @ self._px
        self._behind = 0
        self._since.clear()
        return fresh

    def _advance_without_update(self) -> None:
        self._px = None
        self._advance()


@lru_cache(maxsize=64)
def _tables(times_ms: tuple[float, float], dt: float, span: int) -> tuple[NDArray, NDArray]:
    """For 0 to `span` steps, return how a trace decays, (steps, 2, 2), and a spike's (2, steps)."""
    spike_filter = SpikeFilter(rise=times_ms[0] * ms, decay=times_ms[1] * ms)
    lags_ms = 1e3 * dt * np.arange(span + 1)
    a, b, c = propagator(spike_filter, lags_ms)
    decays = np.array([[a, b], [np.zeros_like(a), c]]).transpose(2, 0, 1).copy()
    return decays, np.array(spike_filter._after_spike(lags_ms))
