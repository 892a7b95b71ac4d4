"""Learning of recurrent weights from a teacher network."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from brian2 import BrianObject, Group, Quantity, TimedArray, get_dimensions
from brian2.core.namespace import get_local_namespace
from brian2.core.variables import ArrayVariable, VariableView
from brian2.units.fundamentalunits import Dimension
from numpy.typing import ArrayLike, NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.engine.arrays import known_values
from brianeeg.engine.kernels import Argument, backend
from brianeeg.engine.matrices import Matrix, unit_name
from brianeeg.equations import SpikeFilter
from brianeeg.learning import arguments
from brianeeg.learning.feeds import Feed, feed
from brianeeg.learning.inputs import Reading
from brianeeg.learning.online import OnlineLearner
from brianeeg.learning.plan import Plan
from brianeeg.learning.start import Start
from brianeeg.learning.steps import FullForceSteps


class FullFORCE(OnlineLearner):
    """Trains a network's recurrent weights, so that it produces a target without feedback.

    This is a spiking form of full-FORCE (DePasquale et al. 2018). It takes two networks. The
    teacher is driven by the target. Each neuron of the student learns to get the input that its
    twin in the teacher gets.

    The student's filtered spikes are ``r``. It gets the all-to-all current
    ``r @ recurrent_weights``, on top of any synapses of its own. Recursive least squares trains two
    sets of weights, with one matrix ``P`` for both::

        r @ recurrent_weights  ->  teacher_synaptic + encoders @ target - student_synaptic
        r @ weights            ->  target

    Updates are timed as in `RLSReadout`.

    Parameters
    ----------
    student : NeuronGroup or Subgroup
        The neurons that learn.
    teacher : NeuronGroup or Subgroup or None
        The neurons that the target drives: as many as the student's, with the same time step. Give
        None to apply given weights without learning.
    spike_filter : SpikeFilter
        Filters the student's spikes, for the learnt synapses and the output alike.
    current : str
        The name of the input variable of both groups. On every step, the student's gets the learnt
        current, and the teacher's gets ``encoders @ target``. Both also get the hint.
    current_mode : {"set", "add"}, default "set"
        Whether these currents replace what the variable holds, or are added to that.
    teacher_synaptic : str, optional
        An expression for the current from the teacher's own synapses, such as "I_exc + I_inh". It
        is needed with a teacher.
    student_synaptic : str, optional
        The same for the student's fixed synapses, if it has any.
    target : TimedArray, optional
        The wanted output, of shape (times,) or (times, outputs). It must cover the time of
        learning.
    encoders : Quantity, shape (neurons, outputs), optional
        Fixed weights from the target to the teacher's neurons, in the unit of ``current``. They
        multiply the target in base units, and are needed with a teacher.
    dt : Quantity, optional
        The time between updates of the weights: a multiple of the neurons' time step. It is needed
        to learn.
    p0 : float, optional
        The inverse of the ridge penalty: a larger value learns faster. ``P`` starts as ``p0`` times
        the identity. It is needed to learn.
    forgetting : float, default 1
        The factor by which each update discounts all earlier samples. At 1 nothing is forgotten.
    learn : (Quantity, Quantity or None), a list of such windows, or bool, optional
        When to learn: from the first time up to, but not at, the second. By default, throughout.
    reset_at : Quantity, optional
        Times at which the spike filters are emptied, such as the starts of trials.
    hint : (TimedArray, Quantity), optional
        An input that both networks get, during and after learning, such as a pulse that marks each
        period. The second entry holds its weights onto the neurons, of shape (neurons, columns).
    dale : array, shape (neurons,), optional
        Enforces Dale's law. It holds the sign of each neuron's learnt synapses: 1, -1, or 0 for
        either. A weight that an update would take past zero stops there.
    dale_step : {"rls", "gradient"}, default "rls"
        How the recurrent weights move under ``dale``. With "rls", stopping them at zero can make
        them grow without bound. "gradient" removes the same share of the error by a step of
        gradient descent. That stays stable, but the trained network may be less accurate.
    weights : array, shape (neurons, outputs), optional
        Where the readout weights start; by default at zero.
    recurrent_weights : Quantity, shape (neurons, neurons), optional
        Where the learnt synapses start; by default at zero.
    P : array, shape (neurons, neurons), optional
        Where ``P`` starts, to go on from earlier learning.
    keep_P : bool, optional
        Whether a standalone build lets ``P`` be read and set, as for `RLSReadout`.
    name : str, default "fullforce*"
        The Brian2 name.

    Attributes
    ----------
    output, error : VariableView
        One value per output, in the target's unit; the error is output minus target. A
        ``StateMonitor`` can record both.
    learning, p0, forgetting : VariableView
        Shared variables, as for `RLSReadout`.

    Notes
    -----
    The variable ``w`` of ``links`` holds ``recurrent_weights`` in base units, with ``weights`` as
    the last columns.

    Examples
    --------
    >>> from brian2 import Network, TimedArray, ms, pA
    >>> from brianeeg.models import RandomNetwork
    >>> model = RandomNetwork(n_neurons=50, dt=0.5 * ms)
    >>> student, teacher = model.build(seed=1), model.build(seed=1)
    >>> rule = FullFORCE(
    ...     student.neurons, teacher.neurons, SpikeFilter(), current="I_ext",
    ...     teacher_synaptic="I_exc + I_inh", student_synaptic="I_exc + I_inh",
    ...     target=TimedArray(np.sin(np.arange(50) / 10), dt=1 * ms),
    ...     encoders=np.linspace(-5000, 5000, 50) * pA, dt=2 * ms, p0=2.0,
    ... )
    >>> Network(student, teacher, rule).run(50 * ms)
    >>> rule.recurrent_weights.shape, rule.weights.shape
    ((50, 50), (50, 1))
    """

    def __init__(
        self,
        student: Group,
        teacher: Group | None,
        spike_filter: SpikeFilter,
        *,
        current: str,
        current_mode: Literal["set", "add"] = "set",
        teacher_synaptic: str | None = None,
        student_synaptic: str | None = None,
        target: TimedArray | None = None,
        encoders: Quantity | None = None,
        dt: Quantity | None = None,
        p0: float | None = None,
        forgetting: float = 1.0,
        learn: Sequence[Any] | bool | None = None,
        reset_at: Quantity | None = None,
        hint: tuple[TimedArray, Quantity] | None = None,
        dale: ArrayLike | None = None,
        dale_step: Literal["rls", "gradient"] = "rls",
        weights: ArrayLike | None = None,
        recurrent_weights: Quantity | None = None,
        P: ArrayLike | None = None,
        keep_P: bool | None = None,
        name: str = "fullforce*",
    ) -> None:
        if not isinstance(spike_filter, SpikeFilter):
            raise InputError(f"spike_filter must be a SpikeFilter, but is {spike_filter!r}.")
        n = len(arguments.neurons(student, "student", spiking=True))
        feeds = [feed(student, current, current_mode, "current_mode")]
        unit, read = feeds[0].variable.dim, [Reading(student, spike_filter)]
        if teacher is None:
            _check_frozen(learn, weights, recurrent_weights)
            learn, dt, p0, P = False, None, None, None
        start = Start(
            read,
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
        _check_memory(n, start.learns)
        drive, synaptic = None, {}
        units: tuple[Dimension, ...] = unit, unit / start.lesson.dimension
        if teacher is None:
            start.cannot_learn = "it has no teacher."
        else:
            feeds.append(_teacher_feed(feeds[0], teacher, current_mode))
            shape, meaning = start.weights.shape, "neurons by the target's columns"
            drive = arguments.matrix(encoders, "encoders", shape, meaning, *units).T
            units = get_dimensions(encoders), *units
            synaptic["teacher"] = teacher, teacher_synaptic
            if student_synaptic is not None:
                synaptic["student"] = student, student_synaptic
        namespace = get_local_namespace(level=1)
        for role, (group, text) in synaptic.items():
            found = arguments.unit_of(group, text, f"{role}_synaptic", namespace)
            if found != unit:
                raise InputError(
                    f'{role}_synaptic must have {unit_name(unit)}, but "{text}" has '
                    f"{unit_name(found)}."
                )
        hint_encoders = None if hint is None else _hint_encoders(hint, n, unit)
        signs = None if dale is None else _signs(dale, n)
        arguments.choice(dale_step, "dale_step", "rls", "gradient")
        both = _starting_weights(start.weights, recurrent_weights, unit, signs)

        super().__init__(FullForceSteps, read, start, (n + start.weights.shape[1], both), name)
        self._hint = None if hint is None else hint[0]
        self._dale = signs
        self._follows_gradient = signs is not None and dale_step == "gradient"
        self._first_weights: NDArray | None = None
        for each in feeds:
            self._attach(each)
        self._synaptic = {
            role: self._evaluated(group, str(text), role)
            for role, (group, text) in synaptic.items()
        }
        self._array("_signs", signs)
        self._add_encoders(drive, feeds[1:], units)
        self._array("_hint_encoders", hint_encoders)
        self._complete()

    @property
    def student(self) -> Group:
        """The neurons that learn."""
        return self._feeds[0].group

    @property
    def teacher(self) -> Group | None:
        """The neurons that the target drives."""
        return self._feeds[1].group if len(self._feeds) > 1 else None

    @property
    def recurrent_weights(self) -> Any:
        """The learnt synapses, with a row for each presynaptic neuron. They can be set.

        Each is the current that a rate of one spike per ms causes.
        """
        return self._read("recurrent_weights")

    @recurrent_weights.setter
    def recurrent_weights(self, values: Any) -> None:
        self._matrices()["recurrent_weights"].write(values)

    @property
    def hint(self) -> TimedArray | None:
        """The input that both networks get. Another can be set, with the same unit and columns."""
        return self._hint

    @hint.setter
    def hint(self, hint: TimedArray) -> None:
        self._refuse_once_built("hint")
        if self._hint is None:
            raise InputError(
                f'"{self.name}" was made without a hint, so it has no encoders for one.'
            )
        _, table, unit = arguments.timed_array(hint, "hint")
        columns = self._hint.values[0].size
        if (table.columns, unit) != (columns, self._hint.dim):
            raise InputError(
                f"A new hint must have {columns} columns and {unit_name(self._hint.dim)}, as the "
                f"first had, but has {table.columns} and {unit_name(unit)}."
            )
        self._hint = hint

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Check the coming run, and plan it; Brian2 calls this."""
        if not self._has_run and backend() != "runtime":
            self._first_weights = known_values(self._links.variables["w"])
        super().before_run(run_namespace)

    def _matrices(self) -> dict[str, Matrix]:
        n, flat, units = len(self.student), self._links.state("w"), (self._feeds[0].variable.dim,)
        matrices = [
            Matrix(
                self, "weights", flat, (n, len(self)), arrange=lambda w: w.reshape(n, -1)[:, n:]
            ),
            Matrix(
                self,
                "recurrent_weights",
                flat,
                (n, n),
                units,
                arrange=lambda w: w.reshape(n, -1)[:, :n],
                check=partial(_check_signs, signs=self._dale),
            ),
        ]
        return {matrix.name: matrix for matrix in matrices} | super()._matrices()

    def _at_first_run(self, variable: ArrayVariable) -> NDArray | None:
        return self._first_weights if variable.name == "w" else None

    def _run_args(self, given: dict[str, Any]) -> dict[VariableView, Any]:
        if self._first_weights is None and ("weights" in given) != ("recurrent_weights" in given):
            raise InputError(
                f'Only the binary knows where the weights of "{self.name}" start, so run_args must '
                "set both weights and recurrent_weights, or neither."
            )
        return super()._run_args(given)

    def _plan(self, parts: Sequence[BrianObject]) -> Plan:
        plan = replace(super()._plan(parts), follows_gradient=self._follows_gradient)
        if self._hint is None:
            return plan
        return replace(plan, hint=arguments.timed_array(self._hint, "hint")[1])

    def _arguments(self) -> list[Argument]:
        signs, encoders, hint_encoders = map(
            self.variables.get, ("_signs", "_encoders", "_hint_encoders")
        )
        student, teacher, *_ = *(each.place for each in self._feeds), None
        synaptic = map(self._synaptic.get, ("student", "teacher"))
        return [signs, encoders, self._hint, hint_encoders, student, teacher, *synaptic]


def _check_frozen(learn: Any, weights: Any, recurrent_weights: Any) -> None:
    windows = arguments.windows(False if learn is None else learn)
    if windows or weights is None or recurrent_weights is None:
        raise InputError(
            "Without a teacher nothing can be learnt. Give a teacher, or give weights and "
            "recurrent_weights and no learning window."
        )


def _check_memory(n: int, learns: bool) -> None:
    # The weights take as much as P, and a standalone run has them in Python and in the binary.
    needed = 8 * n**2 * (2 + learns)
    if needed > (free := free_bytes()):
        raise InputError(
            f"Full-FORCE over {n:,} neurons needs {gigabytes(needed)} for its matrices, and "
            f"{gigabytes(free)} are free. Use {int(n * (free / needed) ** 0.5):,} or fewer."
        )


def _teacher_feed(ours: Feed, teacher: Group, mode: str) -> Feed:
    arguments.neurons(teacher, "teacher", spiking=False)
    student, theirs = ours.group, feed(teacher, ours.name, mode, "current_mode")
    if len(teacher) != len(student) or teacher.clock.dt_ != student.clock.dt_:
        raise InputError(
            f"teacher must be of the student's size and time step, {len(student)} neurons and "
            f"{student.clock.dt}, but has {len(teacher)} and {teacher.clock.dt}."
        )
    if theirs.overlaps(ours):
        raise InputError("teacher and student share neurons. Build the network twice.")
    if theirs.variable.dim != ours.variable.dim:
        raise InputError(f'"{ours.name}" must have the same unit in the teacher and the student.')
    return theirs


def _hint_encoders(hint: Any, n: int, unit: Dimension) -> NDArray:
    if not isinstance(hint, tuple | list) or len(hint) != 2:
        raise InputError("hint must be a TimedArray and its encoders, as in (pulses, encoders).")
    _, table, own_unit = arguments.timed_array(hint[0], "hint")
    shape, meaning = (n, table.columns), "neurons by the hint's columns"
    name = "The encoders of hint"
    return arguments.matrix(hint[1], name, shape, meaning, unit, unit / own_unit).T


def _signs(dale: Any, n: int) -> NDArray:
    signs = np.asarray(dale)
    if signs.shape != (n,) or signs.dtype.kind not in "if" or not np.isin(signs, (-1, 0, 1)).all():
        raise InputError(
            f"dale must hold a number for each of the {n} neurons: 1 if it excites, -1 if it "
            "inhibits, and 0 if it may do both."
        )
    return signs


def _starting_weights(
    readout: NDArray, recurrent: Any, unit: Dimension, signs: NDArray | None
) -> NDArray | None:
    """Lay the weights out for the kernels, or return None to spare a large array of zeros."""
    n = len(readout)
    if recurrent is None:
        return np.hstack([np.zeros((n, n)), readout]).ravel() if readout.any() else None
    recurrent = arguments.matrix(recurrent, "recurrent_weights", (n, n), "from by to", unit)
    _check_signs(recurrent, signs)
    return np.hstack([recurrent, readout]).ravel()


def _check_signs(recurrent: NDArray, signs: NDArray | None) -> None:
    if signs is not None and (recurrent * signs[:, np.newaxis] < 0).any():
        raise InputError(
            "recurrent_weights break the signs in dale; a row is one neuron's outputs."
        )
