"""A linear readout that learns while the network runs."""

from typing import Any

import numpy as np
from brian2 import Group, Quantity, TimedArray
from numpy.typing import ArrayLike, NDArray

from brianeeg.common.errors import InputError
from brianeeg.engine.kernels import Evaluation, backend, may_be_read
from brianeeg.equations import SpikeFilter
from brianeeg.learning import arguments
from brianeeg.learning.base import EVALUATING, Lesson, OnlineLearner
from brianeeg.learning.steps import ReadoutSteps


class RLSReadout(OnlineLearner):
    """A linear readout of a group of neurons, trained by recursive least squares during the run.

    With `feedback` this is FORCE learning (Sussillo and Abbott 2009; Nicola and Clopath 2017). It
    works alike on the runtime device, ``cpp_standalone`` and ``cuda_standalone``.

    Updates fall at t = 0, `dt`, 2 `dt` and so on, in the ``start`` slot and ahead of the monitors.
    Output, error and feedback are refreshed on every step of the neurons, before any update of
    that step, so the error is always that of a sample which has not been learnt yet.

    Parameters
    ----------
    source : NeuronGroup or Subgroup
        The neurons to read.
    states : SpikeFilter or str
        What to read: their spikes through a filter, in spikes per ms, or one of their variables.
    target : TimedArray, optional
        The wanted output, of shape (times,) or (times, outputs), with any unit and time step. It
        must cover the time of learning. Without one, `weights` are applied as they are.
    dt : Quantity
        Time between updates: a multiple of the neurons' time step. Needed only to learn.
    p0 : float
        P starts as `p0` times the identity: the inverse of a ridge penalty. Needed only to learn.
    forgetting : float
        Weight that each update leaves to the past; 1 forgets nothing.
    learn : (Quantity, Quantity or None) or False, optional
        Learn from the first time up to, but not at, the second. By default, throughout.
    feedback : (str, Quantity), optional
        A variable of `source` and encoders of shape (neurons, outputs), in that variable's unit.
        The variable is set to ``encoders @ output``, with the output in base units.
    scale : Quantity or float, optional
        A variable is divided by this. It is needed if the variable has a unit.
    weights : array, shape (neurons, outputs), optional
        Where the weights start; by default at zero.
    name : str
        The Brian2 name.

    Attributes
    ----------
    output, error : VariableView
        One value per output, in the target's unit; the error is output minus target. A
        ``StateMonitor`` can record both.

    Examples
    --------
    >>> from brian2 import Hz, Network, NeuronGroup, TimedArray, ms
    >>> cells = NeuronGroup(2, "x = sin(2*pi*10*Hz*t + i) : 1")
    >>> target = TimedArray(3 * np.sin(2 * np.pi * 0.01 * np.arange(100)), dt=1 * ms)
    >>> readout = RLSReadout(cells, "x", target=target, dt=1 * ms, p0=1e6)
    >>> Network(cells, readout).run(100 * ms)
    >>> readout.weights.round(3).tolist()
    [[3.0], [0.0]]
    """

    def __init__(
        self,
        source: Group,
        states: SpikeFilter | str,
        *,
        target: TimedArray | None = None,
        dt: Quantity | None = None,
        p0: float | None = None,
        forgetting: float = 1.0,
        learn: tuple[Quantity, Quantity | None] | bool | None = None,
        feedback: tuple[str, Quantity] | None = None,
        scale: Quantity | float | None = None,
        weights: ArrayLike | None = None,
        name: str = "rlsreadout*",
    ) -> None:
        if not isinstance(states, SpikeFilter | str):
            raise InputError(
                f'states must be a SpikeFilter or a variable such as "v", but is {states!r}.'
            )
        spike_filter = states if isinstance(states, SpikeFilter) else None
        arguments.neurons(source, "source", spiking=spike_filter is not None)
        divisor = _divisor(source, states, scale)
        lesson = Lesson(source, target, dt, p0, forgetting, learn, weights)
        fed, encoders = (None, None) if feedback is None else _feedback(lesson, feedback)

        super().__init__(lesson, name)
        self.source = source
        values = None
        if isinstance(states, str):
            evaluation = Evaluation(
                source, states, when="start", order=EVALUATING, name=f"{self.name}_states*"
            )
            self.contained_objects.append(evaluation)
            values = evaluation.result
        self._may_wait = values is not None and feedback is None and backend() != "cuda"
        self._array("_weights", lesson.weights)
        plan = lesson.plan(spike_filter, scale=divisor)
        self._start(ReadoutSteps, plan, values, self._array("_encoders", encoders), fed)

    @property
    def weights(self) -> NDArray[np.float64]:
        """A copy of the weights, (neurons, outputs), which give the output in base units."""
        return self._all_weights().copy()

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Choose how to step; Brian2 calls this."""
        if self._may_wait:
            unseen = not may_be_read(self, ("output", "error"))
            self._step.method = "step_unseen" if unseen else "step"
            self._step.closing_method = "finish_unseen" if unseen else None
        super().before_run(run_namespace)


def _divisor(source: Group, states: SpikeFilter | str, scale: Any) -> float:
    """Return `scale` in base units."""
    if isinstance(states, SpikeFilter):
        if scale is not None:
            raise InputError("scale is for a variable. Filtered spikes are read in spikes per ms.")
        return 1.0
    return float(arguments.scale(source, states, scale))


def _feedback(lesson: Lesson, feedback: Any) -> tuple[tuple[Any, int], NDArray]:
    """Return where the feedback goes, and its encoders with a row for each output."""
    if not isinstance(feedback, tuple | list) or len(feedback) != 2:
        raise InputError('feedback must be a variable and encoders, as in ("I_fb", encoders).')
    fed = arguments.input_variable(lesson.source, feedback[0])
    encoders = arguments.matrix(
        feedback[1],
        "The encoders of feedback",
        lesson.weights.shape,
        "neurons by the target's columns",
        fed.dim,
        fed.dim / lesson.dimension,
    )
    return (fed, lesson.source.start), encoders.T
