"""Every backend against the textbook rule, on the states that the same run recorded."""

import numpy as np
import pytest
from brian2 import amp, have_same_dimensions, volt

from brianeeg.learning.rls import P_GROWTH_LIMIT, block_size

MONITORED = [
    "spikes",
    "forgetting",
    "many outputs",
    "feedback",
    "frozen",
    "variable",
    "subexpression",
]


def assert_close(actual, expected, tolerance=1e-8):
    """Compare to 1e-8, or closer where the numbers are small, as volts and amps are."""
    size = np.abs(np.asarray(expected)).max()
    assert size > 0
    np.testing.assert_allclose(np.asarray(actual), expected, rtol=0, atol=tolerance * min(size, 1))


def replay(textbook, record):
    case = record.case
    settings = case.get("p0", 1.0), case.get("forgetting", 1.0), case.get("weights")
    return textbook(record.states, record.targets, record.learning, *settings)


@pytest.mark.parametrize("name", [*MONITORED, "variable in blocks"])
def test_weights_equal_the_textbook_rule(learnt, textbook, name):
    record = learnt.readouts[name]
    weights, outputs = replay(textbook, record)
    assert record.weights.shape == weights.shape
    assert_close(record.weights, weights)
    assert_close(record.last_output, outputs[-1])
    if name in MONITORED:
        assert_close(record.output, outputs)
        assert_close(record.error, outputs - record.targets)


def test_output_and_error_have_the_unit_of_the_target(learnt):
    record = learnt.readouts["many outputs"]
    assert have_same_dimensions(record.output, volt)
    assert have_same_dimensions(record.error, volt)


def test_a_monitor_may_have_a_clock_of_its_own(learnt):
    record = learnt.readouts["spikes"]
    np.testing.assert_array_equal(record.sampled_output, record.output[::10])


@pytest.mark.parametrize(("name", "tolerance"), [("feedback", 1e-12), ("subexpression", 1e-6)])
def test_feedback_reaches_the_subgroup_alone_on_every_step(learnt, name, tolerance):
    record = learnt.readouts[name]
    expected = np.zeros(record.fed.shape)
    expected[:, record.case["part"]] = record.output @ np.asarray(record.case["feedback"][1]).T
    assert_close(record.fed, expected, tolerance)


def test_p_is_bounded_alike_on_every_backend(learnt):
    record, block = learnt.bounded, block_size(0.9)
    p, w, outputs = np.eye(6), np.zeros((6, 1)), []
    for update, (x, y) in enumerate(zip(record.states, record.targets, strict=True), start=1):
        outputs.append(x @ w)
        gain = p @ x / (0.9 + x @ p @ x)
        w -= np.outer(gain, outputs[-1] - y)
        p = (p - np.outer(gain, x @ p)) / 0.9
        if update % block == 0:
            shrink = np.sqrt(np.minimum(P_GROWTH_LIMIT / p.diagonal(), 1))
            p *= np.outer(shrink, shrink)
    assert_close(record.output, outputs)
    assert_close(record.weights, w)


@pytest.mark.parametrize("name", ["plain", "dale", "gradient"])
def test_full_force_learns_the_teachers_currents_and_the_target(learnt, textbook, name):
    record = learnt.full_force[name]
    case, n = record.case, record.states.shape[1]
    drive = record.targets @ np.asarray(case["encoders"]).T
    currents = 2 * record.synaptic[:, record.teacher] + drive
    if "student_synaptic" in case:
        currents -= record.synaptic[:, record.student]
    wanted = np.hstack([currents, record.targets])
    settings = case["p0"], case.get("forgetting", 1.0), None, case.get("dale")
    weights, outputs = textbook(
        record.states, wanted, record.learning, *settings, case.get("dale_step")
    )

    assert have_same_dimensions(record.recurrent_weights, amp)
    assert_close(record.recurrent_weights, weights[:, :n])
    assert_close(record.weights, weights[:, n:])
    assert_close(record.error, outputs[:, n:] - record.targets)
    assert_close(record.inputs[:, record.student], outputs[:, :n] + record.hint)
    assert_close(record.inputs[:, record.teacher], drive + record.hint)


def test_dales_law_holds_for_the_neurons_that_have_a_sign(learnt):
    record = learnt.full_force["dale"]
    weights, signs = np.asarray(record.recurrent_weights), record.case["dale"]
    assert weights[signs == 1].min() == 0 < weights[signs == 1].max()
    assert weights[signs == -1].min() < 0 == weights[signs == -1].max()
    assert weights[signs == 0].min() < 0 < weights[signs == 0].max()


def test_a_student_without_a_teacher_applies_its_weights(learnt):
    record = learnt.full_force["frozen"]
    recurrent = np.asarray(record.case["recurrent_weights"])
    assert_close(record.inputs[:, record.student], record.states @ recurrent + record.hint)
    assert_close(record.output, record.states @ record.case["weights"])
    np.testing.assert_array_equal(np.asarray(record.recurrent_weights), recurrent)
