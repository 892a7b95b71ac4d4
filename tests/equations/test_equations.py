import numpy as np
import pytest
from brian2 import Network, NeuronGroup, SpikeMonitor, StateMonitor, ms, mV, nS, pA
from scipy.integrate import quad, solve_ivp

from brianeeg import SpikeFilter
from brianeeg.equations import IZHIKEVICH

CLOSED_FORMS = [
    (SpikeFilter.exponential(10 * ms), lambda t: np.exp(-t / 10) / 10),
    (SpikeFilter.alpha(5 * ms), lambda t: t * np.exp(-t / 5) / 25),
    (SpikeFilter(rise=2 * ms, decay=20 * ms), lambda t: (np.exp(-t / 20) - np.exp(-t / 2)) / 18),
    (SpikeFilter(rise=20 * ms, decay=2 * ms), lambda t: (np.exp(-t / 20) - np.exp(-t / 2)) / 18),
]


@pytest.mark.parametrize(("spike_filter", "closed_form"), CLOSED_FORMS)
def test_a_filter_has_its_closed_form_and_unit_area(spike_filter, closed_form):
    lags = np.linspace(0, 100, 41)
    np.testing.assert_allclose(spike_filter.response(lags * ms), closed_form(lags), atol=1e-15)
    assert spike_filter.response(-1 * ms) == 0
    assert quad(lambda t: spike_filter.response(t * ms), 0, 1000)[0] == pytest.approx(1)


@pytest.mark.parametrize(("spike_filter", "closed_form"), CLOSED_FORMS[:3])
def test_brian2_integrates_a_filter_to_the_same_curve(spike_filter, closed_form):
    cell = NeuronGroup(
        1,
        spike_filter.equations(),
        threshold="t < dt/2",
        reset=spike_filter.on_spike(),
        method="rk4",
    )
    monitor = StateMonitor(cell, "r", record=0)
    Network(cell, monitor).run(30 * ms, namespace={})
    lags = monitor.t[:-1] / ms
    np.testing.assert_allclose(monitor.r[0][1:] * ms, closed_form(lags), atol=1e-7)


def test_an_izhikevich_cell_fires_when_scipy_says():
    def slope(_, y):
        return [0.04 * y[0] ** 2 + 5 * y[0] + 140 - y[1] + 10, 0.02 * (0.2 * y[0] - y[1])]

    def peak(_, y):
        return y[0] - 30

    peak.terminal = True
    expected, state = [0.0], [-65, -13]
    for _ in range(3):
        solution = solve_ivp(slope, (expected[-1], 200), state, events=peak, rtol=1e-9)
        expected.append(solution.t[-1])
        state = [-65, solution.y[1, -1] + 8]

    cell = NeuronGroup(
        1,
        IZHIKEVICH.equations + "I : amp",
        threshold=IZHIKEVICH.threshold,
        reset=IZHIKEVICH.reset,
        method="rk2",
        dt=0.02 * ms,
    )
    cell.set_states({"a": 0.02 / ms, "b": 0.2 * nS, "c": -65 * mV, "d": 8 * pA})
    cell.set_states({"v": -65 * mV, "u": -13 * pA, "I": 10 * pA})
    spikes = SpikeMonitor(cell)
    Network(cell, spikes).run(80 * ms, namespace={})
    np.testing.assert_allclose(spikes.t / ms, expected[1:], atol=0.15)
