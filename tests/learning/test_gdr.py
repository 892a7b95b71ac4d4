import numpy as np
import pytest
from brian2 import Network, NeuronGroup, StateMonitor, TimedArray, ms, mV, pA, pF, run, start_scope
from brian2.core.base import BrianObjectException

from brianeeg import InputError
from brianeeg.engine.simulation import Engine
from brianeeg.learning.gdr import GDRReadout

RNG = np.random.default_rng(0)
NEAR = RNG.random((6, 2)) < 0.7
START = 0.3 * RNG.normal(size=(6, 2)) * NEAR
TARGET = 0.2 * RNG.normal(size=(20, 2))
OBSERVED = [4, 1]


def waves():
    equations = "v = (-60 + 30*sin(0.02*t/ms*(i + 1) + i))*mV : volt\nI_ext : amp"
    return NeuronGroup(6, equations, dt=1 * ms, name="waves*")


def states(tick):
    return (-60 + 30 * np.sin(0.02 * 8 * tick * np.arange(1, 7) + np.arange(6))) / 100


def readout(cells, **changes):
    usual = {"target": TimedArray(TARGET, dt=8 * ms), "dt": 8 * ms, "scale": 100 * mV}
    usual |= {"learning_rate": 0.7, "neighbours": NEAR, "weights": START, "observed": OBSERVED}
    return GDRReadout(cells, "v", **usual | {"feedback": ("I_ext", 2 * pF)} | changes)


def integral(both, tick):
    return np.tanh(states(tick) @ both[:-1]) + both[-1]


def output(both, tick):
    return (states(tick)[OBSERVED] + integral(both, tick)) / np.linalg.norm(states(tick))


def numerical_gradient(point, tick):
    def cost(both):
        return np.sum((TARGET[tick] - output(both, tick)) ** 2) / 2

    steps = 1e-6 * np.eye(point.size).reshape(-1, *point.shape)
    return np.reshape([(cost(point + h) - cost(point - h)) / 2e-6 for h in steps], point.shape)


def descend(n_ticks):
    """Equations 9 to 11 and 5, differentiated numerically. The last row of `both` is theta."""
    both, outputs, integrals = np.vstack([START, np.zeros(2)]), [], []
    for tick in range(n_ticks):
        outputs.append(output(both, tick))
        integrals = integrals or [integral(both, tick)]
        both = both - 0.7 * numerical_gradient(both, tick) * np.vstack([NEAR, [1, 1]])
        integrals.append(integral(both, tick))
    return both, np.array(outputs), 2 * 100 / 8 * np.diff(integrals, axis=0)


@pytest.mark.parametrize("backend", ["runtime", "cpp"])
def test_updates_follow_the_numerical_gradient_and_feed_its_derivative_back(backend):
    with Engine(backend).simulation(0) as simulate:
        cells = waves()
        rule = readout(cells)
        outputs = StateMonitor(rule, ["output", "error"], record=True)
        currents = StateMonitor(cells, "I_ext", record=True, dt=8 * ms)
        simulate([cells, rule, outputs, currents], 160 * ms)
        both, expected, fed = descend(20)
        np.testing.assert_allclose(rule.weights, both[:-1], atol=1e-7)
        np.testing.assert_allclose(rule.theta[:], both[-1], atol=1e-7)
        np.testing.assert_allclose(outputs.output.T, expected, atol=1e-7)
        np.testing.assert_allclose(outputs.error.T, expected - TARGET, atol=1e-7)
        np.testing.assert_allclose(currents.I_ext[OBSERVED].T / pA, fed, atol=1e-5)
        assert not currents.I_ext[[0, 2, 3, 5]].any()


def test_a_bare_run_learns_only_within_the_window():
    start_scope()
    cells = waves()
    rule = readout(cells, learn=(0 * ms, 40 * ms))
    run(400 * ms)
    np.testing.assert_allclose(rule.weights, descend(5)[0][:-1], atol=1e-7)


def test_the_membrane_of_a_subgroup_can_be_the_output():
    cells = waves()
    rule = readout(cells[2:], read="membrane", observed=[0, 3], neighbours=None, weights=None)
    Network(cells, rule).run(8 * ms)
    np.testing.assert_allclose(rule.output[:], states(0)[[2, 5]] / np.linalg.norm(states(0)[2:]))
    assert np.flatnonzero(cells.I_ext[:]).tolist() == [2, 5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scale": None}, r"scale=100\*mV"),
        ({"target": TimedArray(TARGET * mV, dt=8 * ms)}, "no unit"),
        ({"dt": 2.5 * ms}, "no multiple"),
        ({"observed": [1, 1]}, "a different neuron"),
        ({"observed": None}, "a different neuron"),
        ({"neighbours": NEAR.T}, r"shape \(6, 2\)"),
        ({"feedback": ("I_ext", 2 * mV)}, "farad"),
        ({"feedback": None, "read": "membrane"}, "without feedback"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        readout(waves(), **changes)


def test_learning_past_the_end_of_the_target_is_refused():
    cells = waves()
    with pytest.raises(BrianObjectException) as caught:
        Network(cells, readout(cells)).run(168 * ms)
    assert "target ends at" in str(caught.value.__cause__)
