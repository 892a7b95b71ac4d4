"""A linear readout that learns while the network runs."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from brian2 import Group, Quantity, TimedArray, get_dimensions
from brian2.core.namespace import get_local_namespace
from brian2.units.fundamentalunits import Dimension
from numpy.typing import ArrayLike, NDArray

from brianeeg.common.errors import InputError
from brianeeg.engine.kernels import Argument
from brianeeg.engine.matrices import Matrix, unit_name
from brianeeg.equations import SpikeFilter
from brianeeg.learning import arguments
from brianeeg.learning.feeds import Feed, feed
from brianeeg.learning.inputs import Reading, readings
from brianeeg.learning.online import OnlineLearner
from brianeeg.learning.plan import Part
from brianeeg.learning.start import Start
from brianeeg.learning.steps import ReadoutSteps


class RLSReadout(OnlineLearner):
    """A weighted sum of neurons' activity, trained during the run to follow a target signal.

    The weights are learnt by recursive least squares (RLS), which solves a ridge regression one
    sample at a time. With ``feedback``, the output also drives the neurons. That is FORCE learning
    (Sussillo and Abbott 2009; Nicola and Clopath 2017).

    Add the readout to a network as you would a monitor. It works alike on Brian2's runtime device
    and in standalone builds.

    Parameters
    ----------
    source : NeuronGroup or Subgroup, or a list of them
        The neurons to read.
    states : SpikeFilter or str, or a list of them
        What to read. A `SpikeFilter` reads the neurons' filtered spikes, in spikes per ms. A string
        names a variable or an expression, such as "v". Lists in ``source``, ``states`` and
        ``scale`` are matched entry by entry, and a single value serves for all. The inputs are
        numbered in that order.
    target : TimedArray, optional
        The wanted output, of shape (times,) or (times, outputs), with any unit and time step. It
        must cover the time of learning, and any later time at which you read ``error``. Without
        one, ``weights`` are applied as they are.
    dt : Quantity, optional
        The time between updates of the weights: a multiple of the neurons' time step. It is needed
        to learn.
    p0 : float, optional
        The inverse of the ridge penalty: a larger value learns faster, and allows larger weights.
        The matrix ``P`` of RLS starts as ``p0`` times the identity. It is needed to learn.
    forgetting : float, default 1
        The factor by which each update discounts all earlier samples. At 1 nothing is forgotten.
    learn : (Quantity, Quantity or None), a list of such windows, or bool, optional
        When to learn: from the first time up to, but not at, the second. None as the second time
        means no end. By default, throughout.
    reset_at : Quantity, optional
        Times at which the spike filters are emptied, such as the starts of trials.
    constant : bool, default False
        Add a last input that is always 1, so that the output can have an offset.
    feedback : (str, Quantity) or (Group, str, Quantity), or a list of them, optional
        Feeds the output back, as in ``("I_fb", encoders)``. The string names a variable of
        ``source``, or of the group before it. The encoders are fixed weights of shape (neurons,
        outputs), in that variable's unit. The feedback is ``encoders @ output``, with the output in
        base units.
    feedback_mode : {"set", "add"}, default "set"
        Whether the feedback replaces what the variable holds, or is added to that.
    scale : Quantity or float, or a list of them, optional
        A variable or an expression is divided by this, such as ``100*mV``. It is needed if that has
        a unit.
    weights : array, shape (inputs, outputs), optional
        Where the weights start; by default at zero.
    P : array, shape (inputs, inputs), optional
        Where ``P`` starts, to go on from another readout. Unless ``p0`` is given, it is then the
        largest diagonal entry.
    keep_P : bool, optional
        Whether a standalone build lets P be read and set. That takes a second copy in memory, and
        one on disk. By default it does for up to 5,000 inputs.
    name : str, default "rlsreadout*"
        The Brian2 name.

    Attributes
    ----------
    output, error : VariableView
        One value per output, in the target's unit; the error is output minus target. A
        ``StateMonitor`` can record both.
    learning, p0, forgetting : VariableView
        Shared variables. Updates are made within the windows while ``learning`` is true. Setting
        ``p0`` starts P afresh.

    Notes
    -----
    Updates fall at t = 0, ``dt``, twice ``dt`` and so on, in Brian2's ``start`` slot and ahead of
    the monitors. Output, error and feedback are refreshed on every step of the neurons, before any
    update of that step. So the error is always that of a sample which has not been learnt yet.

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
        source: Group | Sequence[Group],
        states: SpikeFilter | str | Sequence[SpikeFilter | str],
        *,
        target: TimedArray | None = None,
        dt: Quantity | None = None,
        p0: float | None = None,
        forgetting: float = 1.0,
        learn: Sequence[Any] | bool | None = None,
        reset_at: Quantity | None = None,
        constant: bool = False,
        feedback: Sequence[Any] | None = None,
        feedback_mode: Literal["set", "add"] = "set",
        scale: Quantity | float | Sequence[Any] | None = None,
        weights: ArrayLike | None = None,
        P: ArrayLike | None = None,
        keep_P: bool | None = None,
        name: str = "rlsreadout*",
    ) -> None:
        read = readings(source, states, scale, get_local_namespace(level=1))
        if not isinstance(constant, bool | np.bool_):
            raise InputError(f"constant must be True or False, but is {constant!r}.")
        start = Start(
            read,
            constant=bool(constant),
            target=target,
            dt=dt,
            p0=p0,
            forgetting=forgetting,
            learn=learn,
            reset_at=reset_at,
            weights=weights,
            p=P,
            keep_p=keep_P,
        )
        arguments.choice(feedback_mode, "feedback_mode", "set", "add")
        feeds, encoders, units = _feedback(read, start, feedback, feedback_mode)

        super().__init__(ReadoutSteps, read, start, (start.weights.shape[1], start.weights), name)
        if constant:
            self._array("_one", np.ones(1))
            self._parts.append(Part(start.n_inputs - 1, 1))
            self._values.append(self.variables["_one"])
        for each in feeds:
            self._attach(each)
        self._add_encoders(encoders, feeds, units)
        self._complete()

    @property
    def source(self) -> Group:
        """The group that is read, or the first of them."""
        return self._readings[0].group

    def _matrices(self) -> dict[str, Matrix]:
        weights = Matrix(self, "weights", self._links.state("w"), self._shape)
        return {"weights": weights} | super()._matrices()

    def _arguments(self) -> list[Argument]:
        feeds = [[each.place, len(each.cells)] for each in self._feeds]
        return [self._values, self.variables.get("_encoders"), feeds]


def _feedback(
    read: list[Reading], start: Start, feedback: Any, mode: str
) -> tuple[list[Feed], NDArray | None, tuple[Dimension, ...]]:
    """Return where the feedback goes, its encoders as the kernels read them, and their units."""
    if feedback is None:
        return [], None, ()
    is_list = isinstance(feedback, tuple | list) and bool(feedback)
    entries = feedback if is_list and isinstance(feedback[0], tuple | list) else [feedback]
    feeds: list[Feed] = []
    blocks = []
    for entry in entries:
        each = feed(*_place(read, entry), mode, "feedback_mode")
        if feeds and each.variable.dim != feeds[0].variable.dim:
            raise InputError(
                f'The variables of feedback must have one unit, but "{feeds[0].name}" has '
                f'{unit_name(feeds[0].variable.dim)} and "{each.name}" '
                f"{unit_name(each.variable.dim)}."
            )
        if mode == "set" and any(map(each.overlaps, feeds)):
            raise InputError(f'feedback sets "{each.name}" of some cells twice. Name each once.')
        units = each.variable.dim, each.variable.dim / start.lesson.dimension
        shape = len(each.cells), start.weights.shape[1]
        name, meaning = "The encoders of feedback", "neurons by the target's columns"
        blocks.append(arguments.matrix(entry[-1], name, shape, meaning, *units).T.ravel())
        feeds.append(each)
    return feeds, np.concatenate(blocks), (get_dimensions(entries[0][-1]), *units)


def _place(read: list[Reading], entry: Any) -> tuple[Group, Any]:
    """Return the group and the variable that one entry of ``feedback`` names."""
    if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
        raise InputError('feedback must be a variable and encoders, as in ("I_fb", encoders).')
    if len(entry) == 3:
        return arguments.neurons(entry[0], "The group of feedback", spiking=False), entry[1]
    if any(each.group is not read[0].group for each in read):
        raise InputError(
            'With several sources, feedback must name its group, as in (cells, "I_fb", encoders). '
            "A list of these feeds several groups."
        )
    return read[0].group, entry[0]
