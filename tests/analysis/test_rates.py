import numpy as np
import pytest
from brian2 import Network, SpikeGeneratorGroup, SpikeMonitor, ms, mV
from hypothesis import given
from hypothesis import strategies as st

from brianeeg import InputError
from brianeeg.analysis import module_rates

DT = 1e-4


def count_in_whole_steps(indices, ticks, modules, n_ticks, window, step):
    starts = np.arange(0, n_ticks - window + 1, step)
    counts = [
        [np.sum((modules[indices] == m) & (s <= ticks) & (ticks < s + window)) for s in starts]
        for m in range(modules.max() + 1)
    ]
    sizes = np.bincount(modules[modules >= 0])
    return (starts + window / 2) * DT, np.array(counts) / (sizes[:, None] * window * DT)


@given(window=st.integers(1, 60), step=st.integers(1, 60), n_ticks=st.integers(1, 400))
def test_rates_equal_a_count_in_whole_time_steps(window, step, n_ticks):
    rng = np.random.default_rng(n_ticks)
    modules = np.array([1, 0, -1, 1, 2, 1])
    indices, ticks = rng.integers(6, size=500), rng.integers(-20, n_ticks + 20, size=500)
    found = module_rates(
        (indices, ticks * DT), modules, duration=n_ticks * DT, window=window * DT, step=step * DT
    )
    expected = count_in_whole_steps(indices, ticks, modules, n_ticks, window, step)
    np.testing.assert_allclose(found[0], expected[0])
    np.testing.assert_allclose(found[1], expected[1])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_spike_on_every_step_gives_a_flat_rate(dtype):
    times = (np.arange(600_000) * DT).astype(dtype)
    centres, rates = module_rates((np.zeros(len(times), int), times), [0], duration=60)
    assert len(centres) == 2998
    np.testing.assert_allclose(rates, 1 / DT)


def test_a_monitor_is_read_to_the_end_of_its_run():
    source = SpikeGeneratorGroup(2, [0, 1], [10, 60] * ms)
    monitor = SpikeMonitor(source)
    Network(source, monitor).run(110 * ms)
    times, rates = module_rates(monitor, [0, 1])
    np.testing.assert_allclose(times, [0.025, 0.045, 0.065, 0.085])
    np.testing.assert_allclose(rates, [[20, 0, 0, 0], [0, 20, 20, 20]])
    assert type(rates) is np.ndarray


def test_silence_is_zero_and_a_module_without_neurons_is_nan():
    _, rates = module_rates(([], []), [0, 2], duration=70 * ms)
    np.testing.assert_array_equal(rates, [[0, 0], [np.nan, np.nan], [0, 0]])


@pytest.mark.parametrize(
    ("spikes", "modules", "options", "message"),
    [
        (([0, 5], [0.1, 0.2]), [0, 0], {}, "lists 2 neurons"),
        (([0.1, 0.2], [0, 1]), [0, 0], {}, "The order is"),
        (([0], [0.1, 0.2]), [0], {}, "one time for each"),
        (([0], [np.nan]), [0], {}, "NaN"),
        (([0], [1] * mV), [0], {}, "wrong unit"),
        (([0], [0.1]), [0.5], {}, "one integer per neuron"),
        (([0], [0.1]), [0], {"step": 0 * ms}, "above zero"),
        (3, [0], {}, "SpikeMonitor or a pair"),
    ],
)
def test_bad_input_is_explained(spikes, modules, options, message):
    with pytest.raises(InputError, match=message):
        module_rates(spikes, modules, **options)
