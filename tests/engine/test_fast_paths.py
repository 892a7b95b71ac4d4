"""Each fast path gives what plain Brian2 gives. One network holds them all, to share a build."""

import numpy as np
import pytest
from brian2 import (
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    linked_var,
    ms,
)
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from scipy import stats

from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.simulation import Engine

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="needs a C++ compiler")

N = 150  # no multiple of a vector's width, or of a block of marks
DURATION = 60 * ms
ARGUMENTS = np.concatenate(
    [np.linspace(-700, 700, 4001), [0, -800, 800, -1e300, 1e300, -np.inf, np.inf, np.nan]]
)


class Scene:
    def __init__(self):
        rng = np.random.default_rng(0)
        cells = self.cells = NeuronGroup(
            N,
            """
            dv/dt = (drive - v + 0.1*exp(4*(v - 1)) + inputs)/(5*ms) : 1 (unless refractory)
            inputs = g + idle + set_later : 1
            dg/dt = -g/(2*ms) : 1
            drive : 1
            idle : 1
            set_later : 1
            """,
            threshold="v > 1",
            reset="v = 0; set_later += 0.01",
            refractory=1.5 * ms,
            method="euler",
        )
        cells.drive = rng.uniform(0.8, 3, N)
        cells.v = rng.random(N)
        # These are refractory at the start, though their flags do not say so.
        cells.lastspike = np.where(np.arange(N) % 7, -1e4, -0.5) * ms
        own_periods = NeuronGroup(
            5,
            "dv/dt = 1/ms : 1 (unless refractory)\nperiod : second",
            threshold="v > 0.95",
            reset="v = 0",
            refractory="period",
            method="euler",
        )
        own_periods.period = np.arange(5) * ms
        # Nothing but the threshold reads the flag of these, as in cells with sodium channels.
        unclamped = NeuronGroup(3, "dv/dt = 1/ms : 1", threshold="v > 0.95", refractory=1 * ms)
        self.unclamped_spikes = SpikeMonitor(unclamped)

        # Shuffled, with a delay each, a repeated pair, and learning through both pathways.
        plastic = self.plastic = Synapses(
            cells[20:90], cells[10:], "w : 1", on_pre="g_post += w; w *= 0.95", on_post="w += 0.002"
        )
        plastic.connect(
            i=[3, 3, *rng.integers(70, size=900)], j=[5, 5, *rng.integers(140, size=900)]
        )
        plastic.w = rng.uniform(0, 0.1, 902)
        plastic.delay = rng.integers(0, 40, 902) * 0.1 * ms
        # Rows of consecutive targets, broken at the cell itself and at some others.
        rows = Synapses(cells, cells, "w : 1", on_pre="g_post -= w*(1 + j/100)")
        sources, targets = np.nonzero((rng.random((N, N)) < 0.97) & ~np.eye(N, dtype=bool))
        rows.connect(i=sources, j=targets)
        rows.w = rng.uniform(0, 0.01, len(sources))
        # Sorted, with one delay, onto more cells than 16 bits can number.
        many = self.many = NeuronGroup(70_000, "hits : 1")
        far = Synapses(own_periods, many, on_pre="hits_post = hits_post/2 + i", delay=0.7 * ms)
        far.connect(i=np.repeat(np.arange(5), 100), j=np.tile(np.arange(0, 70_000, 700), 5))
        # Long rows onto more cells than a cache holds, one of whose parameters is the same for all.
        # Brian2 calls the new value of k "_k", which is no longer free in our loops.
        model = "dk/dt = (same + own - k + exp(-k))/ms : 1\nsame : 1\nown : 1"
        wide = self.wide = NeuronGroup(6000, model, method="euler")
        wide.same, wide.own = 0.5, np.arange(6000) // 5999
        tiled = Synapses(own_periods, wide, "w : 1", on_pre="k_post = k_post/2 + w", delay=0.2 * ms)
        sources, targets = np.nonzero(rng.random((5, 6000)) < 0.2)
        tiled.connect(i=sources, j=targets)
        tiled.w = rng.random(len(sources))
        # Each synapse reads the variable of the cell with its own number.
        linked = Synapses(own_periods, wide, "u : second (linked)", on_pre="k_post += u/ms")
        linked.connect(i=[4, 2, 0, 1, 3], j=[0, 1, 2, 3, 4])
        linked.u = linked_var(own_periods, "period")
        unconnected = Synapses(cells, cells, on_pre="g_post += 100")
        unconnected.connect(False)

        self.spikes, self.own_spikes = SpikeMonitor(cells), SpikeMonitor(own_periods)
        self.states = StateMonitor(cells, ["v", "g", "not_refractory"], True, when="thresholds")
        self.objects = [
            cells,
            own_periods,
            plastic,
            rows,
            many,
            far,
            wide,
            tiled,
            linked,
            unconnected,
        ]
        self.objects += [
            unclamped,
            self.unclamped_spikes,
            self.spikes,
            self.own_spikes,
            self.states,
        ]

    def read(self):
        found = {name: getattr(self.states, name) for name in ("t_", "v", "g", "not_refractory")}
        for name, monitor in (("cells", self.spikes), ("own", self.own_spikes)):
            found |= {f"{name}_i": monitor.i[:], f"{name}_t": monitor.t_[:]}
        found["unclamped_t"] = self.unclamped_spikes.t_[:]
        found |= {"w": self.plastic.w[:], "hits": self.many.hits[:], "k": self.wide.k[:]}
        return {name: np.array(values, dtype=float) for name, values in found.items()}


def run_scene(backend):
    with Engine(backend).simulation(1) as run:
        scene = Scene()
        late_spikes, late_states = SpikeMonitor(scene.cells), StateMonitor(scene.cells, "g", 3)
        run(scene.objects, DURATION, late=[late_spikes, late_states], late_from=40 * ms)
        late = {"spike_times": np.array(late_spikes.t_[:]), "times": np.array(late_states.t_[:])}
        return scene.read(), late


@pytest.fixture(scope="module")
def outcomes():
    return {backend: run_scene(backend) for backend in ("cpp", "runtime")}


def assert_same(found, expected):
    assert len(expected["cells_i"]) > 500
    assert np.count_nonzero(expected["hits"]) == 100
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-9, atol=1e-9, err_msg=name)


def test_spikes_states_and_weights_equal_those_of_the_runtime_device(outcomes):
    assert_same(outcomes["cpp"][0], outcomes["runtime"][0])


@pytest.mark.slow
def test_they_equal_those_of_brian2s_own_standalone_device(outcomes, tmp_path):
    with isolated():
        activate(device := CPPStandaloneDevice())
        scene = Scene()
        Network(scene.objects).run(DURATION, namespace={})
        device.build(str(tmp_path), with_output=False)
        assert_same(outcomes["cpp"][0], scene.read())


@pytest.mark.parametrize("backend", ["cpp", "runtime"])
def test_late_objects_join_at_their_time_exactly(outcomes, backend):
    whole, late = outcomes[backend]
    np.testing.assert_allclose(late["times"], np.arange(400, 600) * 1e-4)
    np.testing.assert_array_equal(late["spike_times"], whole["cells_t"][whole["cells_t"] > 0.03995])


def run_functions(seed, duration=5 * ms):
    engine = Engine()
    with engine.simulation(seed) as run:
        cells = NeuronGroup(len(ARGUMENTS), "x : 1\npower : 1\nuniform : 1\nnormal : 1")
        cells.x = ARGUMENTS
        cells.run_regularly("power = exp(x); uniform = rand(); normal = randn()")
        draws = StateMonitor(cells, ["uniform", "normal"], True, when="end")
        poisson = PoissonGroup(1000, 500 * Hz)
        spikes = SpikeMonitor(poisson)
        run([cells, draws, poisson, spikes], duration)
        found = {"uniform": draws.uniform[:], "normal": draws.normal[:], "exp": cells.power[:]}
        return found | {"n_spikes": spikes.num_spikes, "compile": engine.timings["compile"]}


@pytest.fixture(scope="module")
def functions():
    return run_functions(1)


def test_exp_equals_numpys_to_rounding_and_at_its_limits(functions):
    with np.errstate(over="ignore"):
        expected = np.exp(ARGUMENTS)
    np.testing.assert_array_equal(functions["exp"][-8:], expected[-8:])
    errors = np.abs(functions["exp"][:-8] / expected[:-8] - 1)
    assert (errors < 6e-16 * (1 + np.abs(ARGUMENTS[:-8]))).all()


@pytest.mark.parametrize("name", ["uniform", "normal"])
def test_random_numbers_have_their_distribution_and_are_uncorrelated(functions, name):
    draws = functions[name]
    assert stats.kstest(draws.ravel(), {"normal": "norm"}.get(name, name)).pvalue > 0.001
    pairs = [
        (draws[1:], draws[:-1]),
        (draws[:, 1:], draws[:, :-1]),
        (draws, run_functions(2)[name]),
    ]
    for first, second in pairs:
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 4 / np.sqrt(first.size)


def test_a_random_threshold_fires_at_its_rate(functions):
    assert functions["n_spikes"] == pytest.approx(2500, abs=4 * 50)


def test_another_duration_reuses_the_build(functions):
    shorter = run_functions(1, 2 * ms)
    assert shorter["compile"] == 0
    np.testing.assert_array_equal(shorter["uniform"], functions["uniform"][:, :20])


@pytest.mark.slow
def test_clocks_still_coincide_late_in_a_long_run():
    with Engine().simulation(0) as run:
        cell = NeuronGroup(1, "steps : 1", dt=0.1 * ms)
        cell.run_regularly("steps += 1", when="end")
        monitor = StateMonitor(cell, "steps", 0, dt=200 * ms)
        run([cell, monitor], 600_000 * ms)
        np.testing.assert_array_equal(monitor.steps[0], 2000 * np.arange(3000))
