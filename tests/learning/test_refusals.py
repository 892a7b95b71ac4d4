"""Each mistake is refused by name, before anything runs."""

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, StateMonitor, TimedArray, ms, mV, pA, second
from brian2.core.base import BrianObjectException

from brianeeg import BrianEEGWarning, InputError, RLSReadout, SpikeFilter
from brianeeg.learning import FullFORCE, full_force, rls

TARGET = TimedArray(np.ones((100, 2)), dt=1 * ms)
LESSON = {"target": TARGET, "dt": 1 * ms, "p0": 1.0}
ENCODERS = np.ones((12, 2)) * pA
HOLED = np.where(np.arange(100) == 40, np.nan, 0)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"target": np.ones(100)}, "target must be a TimedArray"),
        (
            {"target": TimedArray(np.ones((2, 100)), dt=0.5 * ms)},
            r"target has the shape.*transpose",
        ),
        ({"target": TimedArray(HOLED, dt=1 * ms)}, r"target is NaN or infinite at 0.04 s"),
        ({"target": TimedArray([], dt=1 * ms)}, "target needs at least one value"),
        ({"target": None}, "Give a target to learn, or weights"),
        ({"learn": (0 * ms, 102 * ms)}, r"target ends at 100. ms, but learning goes on to 101. ms"),
        ({"learn": (1 * second, None)}, "target ends at"),
        ({"learn": (5 * ms, 1 * ms)}, r"learn must be \(start, stop\)"),
        ({"learn": (0, 5)}, "The start of learn needs a number with a unit"),
        ({"learn": 5 * ms}, "learn must be two times"),
        ({"dt": 0.6 * ms}, r"dt is 0.6 ms, which is no multiple of the 250. us.*nearest is 0.5 ms"),
        ({"dt": 0.1 * ms}, "no multiple"),
        ({"dt": 1}, "dt needs a number with a unit"),
        ({"dt": 0 * ms}, "dt must be above zero"),
        ({"dt": None}, "Give dt"),
        ({"p0": None}, "Give p0"),
        ({"p0": -1}, "p0 must be a plain number above 0"),
        ({"p0": 2 * ms}, "p0 must be a plain number"),
        ({"forgetting": 1.01}, "forgetting must be .* at most 1"),
        ({"forgetting": np.nan}, "forgetting must be"),
        ({"states": "I_sin"}, 'no variable "I_sin". Did you mean "I_(in|syn)"'),
        ({"states": 3}, "states must be a SpikeFilter"),
        ({"states": "v"}, '"v" has the unit volt, so scale must'),
        ({"states": "v", "scale": pA}, '"v" has the unit volt, so scale must'),
        ({"states": "v", "scale": 0 * mV}, "scale must be"),
        ({"states": "v + I_in"}, "cannot be evaluated"),
        ({"states": "v*gian"}, 'no variable "gian"'),
        ({"states": []}, "equally long and not empty"),
        ({"states": ["v", "I_in"], "scale": [mV]}, "states has 2 and scale has 1"),
        ({"states": ["v", "I_in"], "scale": mV}, '"I_in" has the unit amp, so scale must'),
        ({"constant": 1.5}, "constant must be True or False"),
        ({"constant": True, "weights": np.ones((12, 2))}, r"the shape \(13, 2\)"),
        ({"learn": [(0 * ms, 5 * ms), (90 * ms, 110 * ms)]}, "learning goes on to 109. ms"),
        ({"learn": [(0 * ms, 5 * ms, 6 * ms)]}, "or a list of such pairs"),
        ({"reset_at": [1, 2]}, "Each time in reset_at needs a number with a unit"),
        ({"P": np.eye(11)}, r"P must have the shape \(12, 12\)"),
        ({"P": np.tri(12)}, "P must be symmetric"),
        ({"P": np.eye(12), "keep_P": False}, "Leave keep_P=False out"),
        ({"feedback_mode": "sum"}, 'feedback_mode must be "set" or "add"'),
        ({"feedback": [("I_in", ENCODERS)] * 2}, 'sets "I_in" of some cells twice'),
        ({"feedback": [("I_in", ENCODERS), ("v", ENCODERS)]}, "must have one unit"),
        ({"scale": mV}, "scale is for a variable"),
        ({"weights": np.ones((2, 12))}, r"weights must have the shape \(12, 2\)"),
        ({"weights": np.ones((12, 2)) * mV}, "weights must have no unit"),
        ({"weights": np.full((12, 2), np.inf)}, "weights must be finite"),
        ({"weights": "many"}, "weights must be an array of numbers"),
        ({"feedback": "I_in"}, "feedback must be a variable and encoders"),
        ({"feedback": ("I_inn", ENCODERS)}, 'Did you mean "I_in"'),
        ({"feedback": ("wave", ENCODERS / pA)}, '"wave" .* cannot take an input'),
        ({"feedback": ("drive", ENCODERS / pA * mV)}, '"drive" .* cannot take an input'),
        ({"feedback": ("I_in", ENCODERS / pA)}, "encoders of feedback must have the unit amp"),
        ({"feedback": ("I_in", ENCODERS[:, 0])}, r"shape \(12, 2\).*the target's columns"),
    ],
)
def test_a_readout_refuses(cells, mistake, message):
    with pytest.raises(InputError, match=message):
        RLSReadout(cells, **{"states": SpikeFilter(), **LESSON, **mistake})


def test_a_source_must_be_neurons_that_spike():
    with pytest.raises(InputError, match="source must be a NeuronGroup"):
        RLSReadout([1, 2], SpikeFilter(), **LESSON)
    with pytest.raises(InputError, match="has no threshold"):
        RLSReadout(NeuronGroup(2, "v : 1"), SpikeFilter(), **LESSON)


def test_several_sources_need_one_time_step_and_a_group_for_feedback(cells):
    slower = NeuronGroup(2, "v : 1", threshold="v > 1", dt=1 * ms)
    with pytest.raises(InputError, match="need one time step"):
        RLSReadout([cells, slower], SpikeFilter(), **LESSON)
    with pytest.raises(InputError, match="feedback must name its group"):
        RLSReadout([cells, slower], [SpikeFilter(), "v"], feedback=("I_in", ENCODERS), **LESSON)


def test_a_target_shorter_than_the_run_is_refused_before_its_first_step(cells):
    network = Network(cells, RLSReadout(cells, SpikeFilter(), **LESSON))
    with pytest.raises(BrianObjectException) as refusal:
        network.run(100.25 * ms)
    assert isinstance(refusal.value.__cause__, InputError)
    assert "target ends at 100. ms" in str(refusal.value.__cause__)
    assert network.t == 0 * ms
    network.run(100 * ms)


def test_recording_the_error_beyond_the_targets_end_warns(cells):
    readout = RLSReadout(cells, SpikeFilter(), **LESSON, learn=(0 * ms, 50 * ms))
    errors, outputs = (StateMonitor(readout, name, record=True) for name in ("error", "output"))
    network = Network(cells, readout, errors, outputs)
    network.run(100 * ms)  # any warning of ours would fail the test
    with pytest.warns(BrianEEGWarning, match="target ends at 100. ms, before this run does"):
        network.run(0.25 * ms)
    errors.active = False
    network.run(1 * ms)


def test_too_many_neurons_are_refused(cells, monkeypatch):
    monkeypatch.setattr(rls, "free_bytes", lambda: 100)
    with pytest.raises(InputError, match="RLS over 12 neurons needs"):
        RLSReadout(cells, SpikeFilter(), **LESSON)
    monkeypatch.setattr(full_force, "free_bytes", lambda: 100)
    given = {"weights": np.ones(12), "recurrent_weights": np.ones((12, 12)) * pA}
    with pytest.raises(InputError, match="Full-FORCE over 12 neurons needs"):
        FullFORCE(cells, None, SpikeFilter(), current="I_in", **given)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"teacher": slice(6, 11)}, "teacher must be of the student's size"),
        ({"teacher": slice(3, 9)}, "teacher and student share neurons"),
        ({"teacher": None}, "Without a teacher nothing can be learnt"),
        ({"spike_filter": "v"}, "spike_filter must be a SpikeFilter"),
        ({"current": "I_ext"}, 'no variable "I_ext"'),
        ({"teacher_synaptic": None}, "teacher_synaptic must be an expression"),
        ({"teacher_synaptic": "I_syn + I_sun"}, 'no variable "I_sun"'),
        ({"teacher_synaptic": "v"}, "teacher_synaptic must have the unit amp"),
        ({"student_synaptic": "I_syn + v"}, "student_synaptic .* cannot be evaluated"),
        ({"student_synaptic": "I_syn +"}, "student_synaptic .* cannot be evaluated"),
        ({"encoders": None}, "encoders must"),
        ({"encoders": ENCODERS}, r"encoders must have the shape \(6, 2\)"),
        ({"hint": TARGET}, "hint must be a TimedArray and its encoders"),
        ({"hint": (TARGET, np.ones(6) * pA)}, r"encoders of hint must have the shape \(6, 2\)"),
        ({"dale": True}, "dale must hold a number for each of the 6 neurons"),
        ({"dale": np.arange(6) < 4}, "dale must hold"),
        ({"recurrent_weights": np.ones((6, 6))}, "recurrent_weights must have the unit amp"),
        ({"recurrent_weights": np.ones((6, 6)) * pA, "dale": [-1] * 6}, "break the signs in dale"),
    ],
)
def test_full_force_refuses(cells, mistake, message):
    arguments = {
        "teacher": slice(6, 12),
        "spike_filter": SpikeFilter(),
        "current": "I_in",
        "teacher_synaptic": "I_syn",
        "encoders": ENCODERS[:6],
        **LESSON,
        **mistake,
    }
    teacher = arguments.pop("teacher")
    with pytest.raises(InputError, match=message):
        FullFORCE(cells[:6], teacher and cells[teacher], **arguments)
