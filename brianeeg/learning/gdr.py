"""The gradient rule of Saeedinia et al. 2021, in Brian2's own equations."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from brian2 import (
    Clock,
    Group,
    NeuronGroup,
    Quantity,
    Synapses,
    TimedArray,
    get_dimensions,
    second,
)
from brian2.core.names import find_name
from brian2.units.fundamentalunits import DIMENSIONLESS
from numpy.typing import ArrayLike, NDArray

from brianeeg.common.errors import InputError, warn
from brianeeg.engine.access import parts_of_run, uses
from brianeeg.engine.arrays import set_as_data
from brianeeg.engine.containers import declare_synapses
from brianeeg.engine.matrices import Matrix, unit_name
from brianeeg.learning import arguments
from brianeeg.learning.base import Trainable
from brianeeg.learning.feeds import AddingFeed, Feed
from brianeeg.learning.lesson import Lesson

_VARIABLES = """
output : 1
error : 1
theta : 1
norm : 1
leverage : 1
net_input : 1
own_state : 1
near_squares : 1
all_squares : 1
weight_change : 1
integral : 1
integral_change : 1
integral_bend : 1
learning_rate : 1 (constant)
learn_from : second (constant)
learn_until : second (constant)
learning : boolean (shared)
has_started : boolean
"""
_LINKS = """
w : 1
is_near : 1 (constant)
is_own : 1 (constant)
state = {variable}_pre/scale : 1
net_input_post = w*state : 1 (summed)
own_state_post = is_own*state : 1 (summed)
near_squares_post = is_near*state**2 : 1 (summed)
all_squares_post = state**2 : 1 (summed)
"""
_STEP = """
norm = sqrt(all_squares + int(all_squares == 0))
squashed = tanh(net_input)
before = squashed + theta
output = {potential}/norm
error = output - {target}
is_due = t > learn_from - dt/1000 and t < learn_until - dt/1000 and gdr_in_window(t) > 0
change = -learning_rate*int(learning and is_due)*error/norm
weight_change = change*(1 - squashed**2)
leverage = (1 + near_squares*(1 - squashed**2)**2)/norm**2
theta += change
after = tanh(net_input + weight_change*near_squares) + theta
integral_bend = after - integral - int(not has_started)*before - integral_change
integral_change += integral_bend
integral = after
has_started = True
"""
_POTENTIALS = {"rule": "(own_state + before)", "membrane": "own_state"}
# Places in the start slot, all ahead of the monitors' 0.
_SUMMING, _STEPPING, _UPDATING = -3, -2, -1


class GDRReadout(Trainable, NeuronGroup):
    """A readout of neurons that follows a target by gradient descent, during the run.

    This is the gradient descent rule (GDR) of Saeedinia et al. (2021), which `Forecast` can use. It
    consists of Brian2 equations, and so runs on every device.

    Let ``s = variable / scale`` over all neurons of ``source``. Output i is the paper's Eq. 9::

        (s[observed[i]] + tanh(sum_j w[j, i] s[j]) + theta[i]) / norm(s)

    It is computed every ``dt``, from t = 0 on and ahead of the monitors. Then the weights ``w`` and
    the offsets ``theta`` take one step down the gradient of half the squared error, with ``s`` held
    fixed. So the error is that of a sample which has not been learnt yet.

    Parameters
    ----------
    source : NeuronGroup or Subgroup
        The neurons to read.
    variable : str, default "v"
        What to read, such as "v".
    target : TimedArray
        The wanted output, of shape (times,) or (times, outputs), without a unit. The weights alone
        reach only ``1 / norm(s)`` to either side, so scale it to lie well within that.
    dt : Quantity
        Time between updates: a multiple of the neurons' time step.
    learning_rate : float, default 1
        The size of a step, the paper's T_s. Learning is stable while its product with the attribute
        ``leverage`` stays below 2. The leverage is near the share of the neurons that are the
        output's ``neighbours``.
    scale : Quantity or float, optional
        The variable is divided by this. It is needed if that has a unit. ``100*mV`` keeps
        potentials near 1.
    neighbours : array of bool, shape (neurons, outputs), optional
        True for each weight that learns. By default, all do.
    observed : sequence of int, optional
        The neuron of ``source`` that stands for each output. Without it, that term is left out.
    feedback : (str, Quantity), optional
        A variable and a capacitance, as in ``("I_ext", 1*pF)``. Each observed neuron's variable
        gets, on top of its own value, the capacitance times the rate of change of
        ``scale * (tanh(...) + theta)``: the paper's Eq. 5.
    feedback_mode : {"accumulate", "add"}, default "accumulate"
        With "accumulate", each change of the feedback is added to the variable, so nothing else may
        set that during the run. With "add", the feedback is added to whatever else sets it, as in
        `RLSReadout`.
    read : {"rule", "membrane"}, default "rule"
        With "rule" the output is the formula above. With "membrane" it is the observed neuron's own
        ``s / norm(s)``, as the paper has it. The weights then act only through ``feedback``,
        against the neuron's leak.
    learn : (Quantity, Quantity or None), a list of such windows, or bool, optional
        Learn from the first time up to, but not at, the second. By default, throughout.
    weights : array, shape (neurons, outputs), optional
        Where the weights start; by default at zero.
    name : str, default "gdrreadout*"
        The Brian2 name.

    Attributes
    ----------
    output, error, theta : VariableView
        One value per output, which a ``StateMonitor`` can record. The error is output minus target.
        The offsets ``theta`` (the paper's leak terms) start at zero, and can be set.
    norm, leverage : VariableView
        ``norm(s)``, and the share of its error that an update removes at a learning rate of 1.
    learning, learning_rate : VariableView
        Updates are made within the windows while the shared ``learning`` is true.

    Examples
    --------
    >>> from brian2 import Network, ms, mV
    >>> cells = NeuronGroup(4, "v : volt")
    >>> cells.v = -65 * mV
    >>> target = TimedArray(np.full(50, 0.2), dt=8 * ms)
    >>> readout = GDRReadout(cells, "v", target=target, dt=8 * ms, scale=100 * mV)
    >>> Network(cells, readout).run(400 * ms)
    >>> round(float(readout.output[0]), 6)
    0.2
    """

    def __init__(
        self,
        source: Group,
        variable: str = "v",
        *,
        target: TimedArray,
        dt: Quantity,
        learning_rate: float = 1.0,
        scale: Quantity | float | None = None,
        neighbours: ArrayLike | None = None,
        observed: ArrayLike | None = None,
        feedback: tuple[str, Quantity] | None = None,
        feedback_mode: Literal["accumulate", "add"] = "accumulate",
        read: Literal["rule", "membrane"] = "rule",
        learn: Sequence[Any] | bool | None = None,
        weights: ArrayLike | None = None,
        name: str = "gdrreadout*",
    ) -> None:
        arguments.neurons(source, "source", spiking=False)
        unit = arguments.variable(source, variable).dim
        divisor = arguments.scale(variable, unit, scale, usual="100*mV")
        _, table, unit = arguments.timed_array(target, "target")
        if not unit.is_dimensionless:
            raise InputError("target must have no unit, as the outputs have none. Divide it first.")
        period = arguments.seconds(dt, "dt", positive=True)
        Lesson(source.clock, None, dt, ()).check_dt(source.name)
        arguments.choice(feedback_mode, "feedback_mode", "accumulate", "add")
        if read not in _POTENTIALS:
            raise InputError(f'read must be "rule" or "membrane", but is {read!r}.')
        if read == "membrane" and feedback is None:
            raise InputError('With read="membrane" nothing can be learnt without feedback.')
        shape = (len(source), table.columns)
        near = _per_link(neighbours, "neighbours", shape, default=1) != 0
        initial = _per_link(weights, "weights", shape, default=0)
        cells = _observed(observed, shape, needed=feedback is not None)
        rate, windows = arguments.number(learning_rate, "learning_rate"), arguments.windows(learn)
        feed, charge = _feedback(source, feedback, feedback_mode, divisor)

        # Parts are stored by name, so with a name that is given they must not be numbered.
        star, name = "*" if name.endswith("*") else "", find_name(name)
        clock = Clock(period * second, name=f"{name}_clock{star}")
        super().__init__(table.columns, _VARIABLES, clock=clock, namespace={}, name=name)
        self._lesson = Lesson(clock, target, dt, ())
        self._source, self._feed, self._shape, self._potential = (
            source,
            feed,
            shape,
            _POTENTIALS[read],
        )
        self._set_windows(windows or ((0.0, math.inf),))
        set_as_data(self.variables["learning"], bool(windows))
        self.learning_rate = rate
        self._step = self.run_regularly("", when="start", order=_STEPPING)
        self._use_target()

        model = _LINKS.format(variable=variable)
        self._links = self._synapses(source, self, model, f"links{star}", scale=divisor)
        senders, outputs = np.indices(shape).reshape(2, -1)
        self.links.connect(i=senders, j=outputs)
        self.links.w = initial.ravel()
        self.links.is_near = near.ravel().astype(float)
        self.links.is_own = (senders == cells[outputs]).astype(float)
        for summing in self.links.summed_updaters.values():
            summing.when, summing.order = "start", _SUMMING
        self.links.run_regularly(
            "w += is_near*weight_change_post*state", when="start", order=_UPDATING
        )
        if isinstance(feed, AddingFeed):
            feed.attach(self, 0, _UPDATING)
            self.contained_objects.extend(feed.parts)
            fixed = {"dtype": np.int32, "constant": True, "read_only": True, "unique": True}
            self.variables.add_array("_observed", len(cells), values=cells, **fixed)
            self.variables.add_reference("_fed", self, feed.place[0].name, index="_observed")
            self.namespace["gdr_charge"] = charge
            self.run_regularly(
                "_fed = gdr_charge*integral_change/dt", when="start", order=_UPDATING
            )
        elif feed is not None:
            back = self._synapses(self, source, "", f"links_1{star}", charge=charge)
            back.connect(i=np.arange(len(cells)), j=cells)
            # Adding the current's change leaves any other input to that variable in place.
            back.run_regularly(
                f"{feed.name}_post += charge*integral_bend_pre/dt", when="start", order=_UPDATING
            )
        self._complete()

    @property
    def links(self) -> Synapses:
        """The weights as ``Synapses`` with the variable ``w``, neuron by neuron."""
        return self._links

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Check the coming run; Brian2 calls this."""
        parts, feed = parts_of_run(), self._feed
        self._check_lesson(any(use.cells for use in uses(parts, self.variables["learning"])))
        if isinstance(feed, AddingFeed):
            feed.check(self, self._step, parts)
        elif feed is not None:
            for use in uses(parts, feed.variable):
                if use.replaces(feed.cells):
                    warn(
                        f'"{use.part.name}" sets "{feed.name}" of "{feed.variable.owner.name}", '
                        f'and so erases the feedback of "{self.name}". Give that '
                        'feedback_mode="add", or a variable of its own.'
                    )
        declare_synapses(self)
        super().before_run(run_namespace)

    def _use_target(self) -> None:
        target = self.namespace["gdr_target"] = self._lesson.target
        call = "gdr_target(t, i)" if np.ndim(getattr(target, "values", 0)) == 2 else "gdr_target(t)"
        self._step.abstract_code = _STEP.format(potential=self._potential, target=call)

    def _set_windows(self, windows: arguments.Windows) -> None:
        """Put the two outer times into variables, and the gaps between windows into a table."""
        super()._set_windows(windows)
        self.learn_from = windows[0][0] * second
        self.learn_until = min(windows[-1][1], 1e12) * second
        *earlier, last = self._lesson.updates()
        in_window = np.zeros(last.start + 1 if earlier else 1)
        for updates in earlier:
            in_window[updates.start : updates.stop] = 1
        in_window[-1] = 1
        self.namespace["gdr_in_window"] = TimedArray(in_window, self.clock.dt, name="gdr_windows*")

    def _matrices(self) -> dict[str, Matrix]:
        return {"weights": Matrix(self, "weights", self._links.w, self._shape)}

    def _synapses(
        self, source: Group, target: Group, model: str, role: str, **namespace: Any
    ) -> Synapses:
        synapses = Synapses(
            source, target, model, clock=self.clock, namespace=namespace, name=f"{self.name}_{role}"
        )
        self.contained_objects.append(synapses)
        return synapses


def _per_link(values: Any, name: str, shape: tuple[int, int], default: float) -> NDArray:
    if values is None:
        return np.full(shape, float(default))
    return arguments.matrix(values, name, shape, "neurons by the target's columns", DIMENSIONLESS)


def _observed(observed: Any, shape: tuple[int, int], *, needed: bool) -> NDArray:
    """Return each output's neuron, or -1 where none is needed."""
    n_neurons, n_outputs = shape
    if observed is None and not needed:
        return np.full(n_outputs, -1)
    cells = np.atleast_1d(observed)
    if (
        cells.shape != (n_outputs,)
        or cells.dtype.kind not in "iu"
        or len(np.unique(cells)) < n_outputs
        or not 0 <= cells.min() <= cells.max() < n_neurons
    ):
        raise InputError(
            f"observed must list a different neuron, from 0 to {n_neurons - 1}, for each of the "
            f"target's {n_outputs} columns, but is {observed!r}."
        )
    return cells


def _feedback(
    source: Group, feedback: Any, mode: str, scale: Quantity
) -> tuple[Feed | None, Quantity | None]:
    """Return what is fed, and what that adds up to over time for a change of 1."""
    if feedback is None:
        return None, None
    if not isinstance(feedback, tuple | list) or len(feedback) != 2:
        raise InputError('feedback must be a variable and a capacitance, as in ("I_ext", 1*pF).')
    name, size = feedback
    feed = (AddingFeed if mode == "add" else Feed)(source, name, "feedback_mode")
    unit = feed.variable.dim * second.dim / get_dimensions(scale)
    if isinstance(size, str) or np.ndim(size) or get_dimensions(size) != unit:
        raise InputError(
            f'To feed "{name}", the capacitance must be one value with '
            f"{unit_name(unit)}, but is {size!r}."
        )
    if not math.isfinite(float(size)):
        raise InputError("The capacitance of feedback must be finite.")
    return feed, size * scale
