"""Learning of recurrent weights from a teacher network."""

from typing import Any

import numpy as np
from brian2 import Group, Quantity, TimedArray
from brian2.units.fundamentalunits import Dimension, quantity_with_dimensions
from numpy.typing import ArrayLike, NDArray

from brianeeg.common.errors import InputError
from brianeeg.common.memory import free_bytes, gigabytes
from brianeeg.engine.kernels import Evaluation
from brianeeg.equations import SpikeFilter
from brianeeg.learning import arguments
from brianeeg.learning.base import EVALUATING, Lesson, OnlineLearner
from brianeeg.learning.plan import Table
from brianeeg.learning.steps import FullForceSteps


class FullFORCE(OnlineLearner):
    """Trains all-to-all recurrent weights so that a network produces a target without feedback.

    This is a spiking form of full-FORCE (DePasquale et al. 2018). A teacher network is driven by
    the target. The student, whose filtered spikes are r, gets the current ``r @ recurrent_weights``
    on top of any synapses of its own. Recursive least squares, with one P for both, trains::

        r @ recurrent_weights  ->  teacher_synaptic + encoders @ target - student_synaptic
        r @ weights            ->  target

    So each student neuron learns to get the input that its teacher neuron gets. Timing is that of
    `RLSReadout`, and so are `target`, `dt`, `p0`, `forgetting`, `learn`, `weights` and `name`.

    Parameters
    ----------
    student : NeuronGroup or Subgroup
    teacher : NeuronGroup or Subgroup or None
        As many neurons, with the same time step. None, to apply given weights without learning.
    spike_filter : SpikeFilter
        Filters the student's spikes, for the learnt synapses and the output alike.
    current : str
        The input variable of both groups, which is set on every step: the student's to the learnt
        current and the teacher's to ``encoders @ target``, each plus the hint.
    teacher_synaptic : str
        An expression for the current from the teacher's own synapses, such as "I_exc + I_inh".
    student_synaptic : str, optional
        The same for the student's fixed synapses, if it has any.
    encoders : Quantity, shape (neurons, outputs)
        In the unit of `current`; they multiply the target in base units.
    hint : (TimedArray, Quantity), optional
        An input that both networks get, during and after learning, and its encoders.
    dale : array, shape (neurons,), optional
        The sign of each neuron's learnt synapses: 1, -1, or 0 for either. A weight that an update
        would take past zero stops there.
    recurrent_weights : Quantity, shape (neurons, neurons), optional
        Where the learnt synapses start; by default at zero.

    Attributes
    ----------
    output, error : VariableView
        As for `RLSReadout`.
    """

    def __init__(
        self,
        student: Group,
        teacher: Group | None,
        spike_filter: SpikeFilter,
        *,
        current: str,
        teacher_synaptic: str | None = None,
        student_synaptic: str | None = None,
        target: TimedArray | None = None,
        encoders: Quantity | None = None,
        dt: Quantity | None = None,
        p0: float | None = None,
        forgetting: float = 1.0,
        learn: tuple[Quantity, Quantity | None] | bool | None = None,
        hint: tuple[TimedArray, Quantity] | None = None,
        dale: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        recurrent_weights: Quantity | None = None,
        name: str = "fullforce*",
    ) -> None:
        if not isinstance(spike_filter, SpikeFilter):
            raise InputError(f"spike_filter must be a SpikeFilter, but is {spike_filter!r}.")
        n = len(arguments.neurons(student, "student", spiking=True))
        student_input = arguments.input_variable(student, current)
        unit = student_input.dim
        if teacher is None:
            _check_frozen(learn, weights, recurrent_weights)
            learn = False
        lesson = Lesson(student, target, dt, p0, forgetting, learn, weights)
        _check_memory(n, lesson.learns)
        teacher_input, drive, synaptic = None, None, {}
        if teacher is not None:
            teacher_input = (_teacher_input(student, teacher, current), teacher.start)
            shape, meaning = lesson.weights.shape, "neurons by the target's columns"
            units = unit, unit / lesson.dimension
            drive = arguments.matrix(encoders, "encoders", shape, meaning, *units).T
            synaptic["teacher"] = teacher, teacher_synaptic
            if student_synaptic is not None:
                synaptic["student"] = student, student_synaptic
        for role, (group, text) in synaptic.items():
            arguments.expression(group, text, f"{role}_synaptic", unit)
        hint_values, hint_table, hint_encoders = _hint(hint, n, unit)
        signs = None if dale is None else _signs(dale, n)
        start = _starting_weights(lesson.weights, recurrent_weights, unit, signs)

        super().__init__(lesson, name)
        self.student, self.teacher = student, teacher
        self._unit = unit
        evaluated = {}
        for role, (group, text) in synaptic.items():
            evaluation = Evaluation(
                group, str(text), when="start", order=EVALUATING, name=f"{self.name}_{role}*"
            )
            self.add_dependency(group)
            self.contained_objects.append(evaluation)
            evaluated[role] = evaluation.result
        self.variables.add_array("_weights", n * (n + len(self)), dtype=np.float64, values=start)
        self._start(
            FullForceSteps,
            lesson.plan(spike_filter, extra_columns=n, hint=hint_table, signed=signs is not None),
            self._array("_signs", signs),
            self._array("_encoders", drive),
            self._array("_hint", hint_values),
            self._array("_hint_encoders", hint_encoders),
            (student_input, student.start),
            teacher_input,
            evaluated.get("student"),
            evaluated.get("teacher"),
        )

    @property
    def weights(self) -> NDArray[np.float64]:
        """A copy of the readout's weights, of shape (neurons, outputs)."""
        return self._all_weights()[:, len(self.student) :].copy()

    @property
    def recurrent_weights(self) -> Quantity:
        """A copy of the learnt synapses, as [from, to]: the current for one spike per ms."""
        learnt = self._all_weights()[:, : len(self.student)].copy()
        return quantity_with_dimensions(learnt, self._unit)


def _check_frozen(learn: Any, weights: Any, recurrent_weights: Any) -> None:
    start, stop = arguments.window(False if learn is None else learn)
    if stop > start or weights is None or recurrent_weights is None:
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


def _teacher_input(student: Group, teacher: Group, current: str) -> Any:
    arguments.neurons(teacher, "teacher", spiking=False)
    theirs, ours = arguments.input_variable(teacher, current), student.variables[current]
    if len(teacher) != len(student) or teacher.clock.dt_ != student.clock.dt_:
        raise InputError(
            f"teacher must be of the student's size and time step, {len(student)} neurons and "
            f"{student.clock.dt}, but has {len(teacher)} and {teacher.clock.dt}."
        )
    if theirs is ours and abs(teacher.start - student.start) < len(student):
        raise InputError("teacher and student share neurons. Build the network twice.")
    if theirs.dim != ours.dim:
        raise InputError(f'"{current}" must have the same unit in the teacher as in the student.')
    return theirs


def _hint(hint: Any, n: int, unit: Dimension) -> tuple[Any, Table | None, Any]:
    if hint is None:
        return None, None, None
    if not isinstance(hint, tuple | list) or len(hint) != 2:
        raise InputError("hint must be a TimedArray and its encoders, as in (pulses, encoders).")
    values, table, own_unit = arguments.timed_array(hint[0], "hint")
    shape, meaning = (n, table.columns), "neurons by the hint's columns"
    name = "The encoders of hint"
    return values, table, arguments.matrix(hint[1], name, shape, meaning, unit, unit / own_unit).T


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
    if signs is not None and (recurrent * signs[:, np.newaxis] < 0).any():
        raise InputError(
            "recurrent_weights break the signs in dale; a row is one neuron's outputs."
        )
    return np.hstack([recurrent, readout]).ravel()
