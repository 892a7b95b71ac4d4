"""Learning at full size, which takes minutes."""

import numpy as np
import pytest
from brian2 import NeuronGroup, StateMonitor, TimedArray, ms, pA, second

from brianeeg import RLSReadout, SpikeFilter
from brianeeg.learning import FullFORCE
from brianeeg.models import RandomNetwork

pytestmark = pytest.mark.slow(part="learning")

FILTER = SpikeFilter(rise=2 * ms, decay=20 * ms)
SINE = TimedArray(np.sin(2 * np.pi * 5 * np.arange(0, 10, 0.0002)), dt=0.2 * ms)


def is_the_sine(output):
    """Judge an output sampled each ms by frequency and amplitude, since its phase drifts."""
    frequency = np.abs(np.fft.rfft(output - output.mean(), 200_000)).argmax() / 200
    amplitude = np.sqrt(2) * output.std()
    print(f"{frequency:.3f} Hz, amplitude {amplitude:.3f}")
    return abs(frequency / 5 - 1) < 0.02 and abs(amplitude - 1) < 0.1


def encoders(n, seed):
    return np.random.default_rng(seed).uniform(-5000, 5000, n) * pA


def test_force_learns_the_sine_of_nicola_and_clopath(simulation):
    successes = 0
    for seed in range(1, 6):
        with simulation("cpp") as run:
            circuit = RandomNetwork().build(seed)
            readout = RLSReadout(
                circuit.neurons,
                FILTER,
                target=SINE,
                dt=0.8 * ms,
                p0=2.0,
                learn=(5 * second, 10 * second),
                feedback=("I_ext", encoders(2000, seed)),
            )
            monitor = StateMonitor(readout, "output", record=True, dt=1 * ms)
            run([circuit, readout, monitor], 15 * second)
            successes += is_the_sine(monitor.output[0][10_000:])
    assert successes >= 4


def test_full_force_keeps_up_a_sine_with_learning_off_and_in_a_new_network(simulation):
    model = RandomNetwork(n_neurons=1000, dt=0.1 * ms)
    with simulation("cpp") as run:
        student, teacher = model.build(1), model.build(1)
        rule = FullFORCE(
            student.neurons,
            teacher.neurons,
            FILTER,
            current="I_ext",
            teacher_synaptic="I_exc + I_inh",
            student_synaptic="I_exc + I_inh",
            target=SINE,
            encoders=encoders(1000, 1),
            dt=2 * ms,
            p0=2.0,
            learn=(1 * second, 5 * second),
        )
        monitor = StateMonitor(rule, "output", record=True, dt=1 * ms)
        run([student, teacher, rule, monitor], 8 * second)
        assert is_the_sine(monitor.output[0][5000:])
        learnt = {"weights": rule.weights, "recurrent_weights": rule.recurrent_weights}
    with simulation("cpp") as run:
        student = model.build(1)
        rule = FullFORCE(student.neurons, None, FILTER, current="I_ext", **learnt)
        monitor = StateMonitor(rule, "output", record=True, dt=1 * ms)
        run([student, rule, monitor], 5 * second)
        assert is_the_sine(monitor.output[0][2000:])


@pytest.mark.parametrize(("n_neurons", "n_updates"), [(20, 1_000_000), (2000, 10_000)])
def test_forgetting_with_silent_neurons_stays_finite(simulation, n_neurons, n_updates):
    wanted = np.sin(2 * np.pi * np.arange(n_updates) / 200)
    with simulation("cpp") as run:
        cells = NeuronGroup(
            n_neurons,
            # A quarter of the cells never reaches the threshold.
            "dv/dt = ((0.5 + 2.0*i/N)*(0.75 + 0.25*sin(2*pi*t/(200*ms))) - v)/(20*ms) : 1",
            threshold="v > 1",
            reset="v = 0",
            method="euler",
            dt=1 * ms,
        )
        target = TimedArray(wanted, dt=1 * ms)
        readout = RLSReadout(cells, FILTER, target=target, dt=1 * ms, p0=2200.0, forgetting=0.99)
        monitor = StateMonitor(readout, "error", record=True)
        run([cells, readout, monitor], n_updates * ms)
        weights, error = readout.weights, monitor.error[0][-2000:].std()
    print(f"largest weight {np.abs(weights).max():.3g}, error {error:.3g}")
    assert np.isfinite(weights).all()
    assert not weights[: n_neurons // 4].any()
    assert error < wanted.std() / 2
