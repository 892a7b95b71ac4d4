import numpy as np
import pytest
from brian2 import Clock, Network, NeuronGroup, StateMonitor, ms, pA

from brianeeg import InputError
from brianeeg.stimuli import encoders
from brianeeg.stimuli.signals import SignalInput

SIGNAL = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=0)


def test_threshold_spikes_mark_the_large_steps():
    threshold = encoders.change_threshold(SIGNAL)
    spikes, steps = encoders.threshold_encode(SIGNAL, threshold), np.diff(SIGNAL, axis=0)
    np.testing.assert_allclose(threshold, abs(steps).mean(0) + abs(steps).std(0) / 2)
    np.testing.assert_array_equal(spikes[1:] == 1, steps > threshold)
    np.testing.assert_array_equal(spikes[1:] == -1, steps < -threshold)


def test_baseline_spikes_and_their_decoding_follow_equations_18_to_20():
    signal, alpha, sigma = SIGNAL[:, 0], 0.3, 4.0
    baseline, height, last, expected = signal[0], 0.0, 0, []
    for time, value in enumerate(signal):
        baseline = alpha * value + (1 - alpha) * baseline if value > baseline else value
        if value > baseline:
            height, last = value, time
        expected.append(height * np.exp(-(time - last) / sigma))
    spikes = encoders.baseline_encode(SIGNAL, alpha)
    np.testing.assert_allclose(encoders.decaying_hold(SIGNAL, spikes, sigma)[:, 0], expected)


@pytest.mark.parametrize(
    "encode",
    [
        lambda x: encoders.threshold_encode(x, 1.0),
        lambda x: encoders.decaying_hold(x, encoders.baseline_encode(x), 5),
    ],
)
def test_later_samples_change_no_earlier_code(encode):
    changed = np.vstack([SIGNAL[:120], SIGNAL[120:] - 1000])
    np.testing.assert_array_equal(encode(changed)[:120], encode(SIGNAL)[:120])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: encoders.threshold_encode([0, np.nan], 1), "finite"),
        (lambda: encoders.threshold_encode(SIGNAL, [1, 2]), "one for each channel"),
        (lambda: encoders.baseline_encode(SIGNAL, 2), "from 0 to 1"),
        (lambda: encoders.decaying_hold(SIGNAL, [True], 1), "shape"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_sample_flows_in_during_its_own_tick_and_no_sooner():
    cells = NeuronGroup(2, "I_ext : amp", dt=1 * ms)
    weights = np.array([[1, 0, 2], [0, -1, 0]])
    signal = SignalInput(cells, SIGNAL[:5], weights * pA, Clock(4 * ms))
    monitor = StateMonitor(cells, "I_ext", record=True, dt=1 * ms)
    Network(cells, signal, monitor).run(20 * ms)
    np.testing.assert_allclose(monitor.I_ext / pA, np.repeat(weights @ SIGNAL[:5].T, 4, axis=1))
