"""The stimuli and the state sampler, on someone else's cells, against full recordings."""

from types import SimpleNamespace

import brian2
import numpy as np
import pytest
from brian2 import Hz, Network, NeuronGroup, SpikeMonitor, StateMonitor, ms, mV, nA, nS
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from scipy import stats

from brianeeg import InputError
from brianeeg.engine import cuda
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.simulation import Engine
from brianeeg.monitors.states import StateSampler
from brianeeg.stimuli import NoiseCurrent, NoiseSpikes, SymbolCurrents, SymbolPatterns

SEQUENCE = ["to", "be", "or", "to", "to"]
NUMBERS = [2, 0, 1, 2, 2]
STEPS = 100  # of a symbol
DURATION = 70 * ms  # two symbols more than there are


class Scene:
    def __init__(self, seed=1):
        cells = NeuronGroup(
            60,
            """
            dv/dt = (15*mV + I_ext*20*Mohm - v)/(3*ms) : volt
            I_ext : amp
            I_noise : amp
            g_exc : siemens
            g_noise : siemens
            """,
            threshold="v > 10*mV",
            reset="v = 0*mV",
            method="euler",
        )
        cells.v = np.linspace(0, 10, 60) * mV
        shown = {"duration": 10 * ms, "density": 0.3, "seed": seed}
        self.currents = SymbolCurrents(cells[10:], SEQUENCE, **shown)
        self.patterns = SymbolPatterns(cells, SEQUENCE, n_inputs=80, rate=300 * Hz, **shown)
        self.noise = NoiseSpikes(cells, variable="g_noise", n_inputs=400, rate=1000 * Hz)
        self.white = NoiseCurrent(cells, variable="I_noise", amplitude=2 * nA, density=0.5)
        self.sampler = StateSampler(cells[5:], dt=10 * ms, decay=4 * ms)
        self.states = StateMonitor(cells, ["v", "I_ext", "I_noise", "g_exc"], True)
        groups = cells, self.patterns.inputs, self.noise.inputs
        self.monitors = [SpikeMonitor(group) for group in groups]
        self.cells = cells
        self.objects = [cells, self.currents, self.patterns, self.noise, self.white, self.sampler]
        self.objects += [self.states, *self.monitors]

    def read(self):
        fired, shown, noise = (
            (np.array(m.i[:]), np.round(m.t_[:] / 1e-4).astype(int)) for m in self.monitors
        )
        weights = {}
        for name, stimulus in (("patterns", self.patterns), ("noise", self.noise)):
            synapses = stimulus.synapses
            weights[name] = np.zeros((len(stimulus.inputs), 60))
            weights[name][synapses.i[:], synapses.j[:]] = synapses.input_weight_[:]
        sampled = ["t", "potentials", "filtered_spikes", "count"]
        return SimpleNamespace(
            **{name: np.asarray(getattr(self.sampler, name)) for name in sampled},
            **{
                name: np.array(getattr(self.states, name)) for name in ("I_ext", "I_noise", "g_exc")
            },
            v=np.column_stack([self.states.v_, self.cells.v_[:]]),
            g_noise=np.array(self.cells.g_noise_[:]),
            fired=fired,
            shown=shown,
            noise=noise,
            weights=weights,
            patterns=[self.patterns.pattern(symbol) for symbol in SEQUENCE],
            current_weights=self.currents.weights,
            white_weights=self.white.weights,
        )


def simulate(backend, seed=1):
    engine = Engine(backend)
    with engine.simulation(seed) as run:
        scene = Scene(seed)
        run(scene.objects, DURATION)
        return scene.read(), engine


@pytest.fixture(
    scope="module", params=["runtime", "cpp", pytest.param("standalone", marks=pytest.mark.slow)]
)
def seen(request, tmp_path_factory):
    if request.param != "standalone":
        return simulate(request.param)[0]
    with isolated():
        activate(device := CPPStandaloneDevice())
        brian2.seed(1)
        scene = Scene()
        Network(scene.objects).run(DURATION, namespace={})
        device.build(str(tmp_path_factory.mktemp("standalone")), with_output=False)
        return scene.read()


def test_each_symbol_sends_its_current_for_exactly_its_time_and_then_none(seen):
    expected = np.zeros((60, 7))
    expected[10:, :5] = 1.5e-9 * seen.current_weights[NUMBERS].T
    assert 0.15 < np.mean(seen.current_weights > 0) < 0.45
    np.testing.assert_allclose(seen.I_ext, np.repeat(expected, STEPS, axis=1), rtol=1e-6)


def test_the_inputs_fire_each_symbols_frozen_pattern_and_then_nothing(seen):
    inputs = np.concatenate([inputs for inputs, _ in seen.patterns])
    steps = [np.round(t / (0.1 * ms)) + STEPS * n for n, (_, t) in enumerate(seen.patterns)]
    np.testing.assert_array_equal(seen.shown, [inputs, np.concatenate(steps)])
    assert len(inputs) == pytest.approx(80 * 300 * 0.05, rel=0.2)
    assert not np.array_equal(steps[0], steps[1] - STEPS)


def test_an_input_spike_adds_its_weight_one_step_later(seen):
    arriving = np.zeros((700, 60))
    np.add.at(arriving, seen.shown[1] + 2, seen.weights["patterns"][seen.shown[0]])
    np.testing.assert_allclose(seen.g_exc, arriving.cumsum(axis=0).T, rtol=1e-9)
    arrived = seen.noise[0][seen.noise[1] < 699]
    np.testing.assert_allclose(seen.g_noise, seen.weights["noise"][arrived].sum(axis=0), rtol=1e-9)


def test_noise_spikes_come_with_one_chance_on_every_step(seen):
    trains = np.zeros((400, 700))
    trains[seen.noise] = 1
    assert trains.mean() == pytest.approx(0.1, rel=0.02)
    assert trains[:, 0].mean() == pytest.approx(0.1, abs=0.05)
    assert trains[:, 1:][trains[:, :-1] == 1].mean() == pytest.approx(0.1, rel=0.07)
    assert trains.sum(axis=1).var() == pytest.approx(700 * 0.09, rel=0.25)


def test_the_noise_current_is_one_white_channel_through_the_weights(seen):
    cell = seen.white_weights.argmax()
    channel = seen.I_noise[cell] / 2e-9 / seen.white_weights[cell]
    np.testing.assert_allclose(seen.I_noise, 2e-9 * np.outer(seen.white_weights, channel), 1e-6)
    assert stats.kstest(channel, stats.norm(1, 0.5).cdf).pvalue > 0.001
    assert abs(np.corrcoef(channel[1:], channel[:-1])[0, 1]) < 0.15


def test_the_sampler_gives_the_state_at_each_offset_the_last_included(seen):
    offsets = STEPS * np.arange(1, 8)
    np.testing.assert_allclose(seen.t, offsets * 1e-4)
    np.testing.assert_allclose(seen.potentials, seen.v[5:, offsets].T, rtol=1e-6)
    cells, steps = seen.fired
    ages = offsets[:, np.newaxis] - steps
    filtered = (np.exp(-np.abs(ages) / 40) * (ages > 0)) @ (
        cells[:, np.newaxis] == np.arange(5, 60)
    )
    assert filtered.min() > 0.1
    np.testing.assert_allclose(seen.filtered_spikes, filtered, rtol=1e-6)
    np.testing.assert_array_equal(seen.count, np.bincount(cells)[5:])


def test_other_patterns_reuse_the_build():
    (first, _), (second, engine) = simulate("cpp", 1), simulate("cpp", 2)
    assert len(first.shown[0]) != len(second.shown[0])
    assert engine.timings["compile"] == 0


def test_a_pattern_is_stored_once_however_often_it_is_shown():
    cells = NeuronGroup(5, "g_exc : siemens")
    few, many = (SymbolPatterns(cells, "ab" * n, n_inputs=100).inputs for n in (1, 5000))
    assert few.variables["entry"].size == many.variables["entry"].size < 2000


def test_a_bare_run_finds_them_and_can_go_on():
    brian2.start_scope()
    cells = NeuronGroup(4, "dv/dt = I_ext/nF : volt\nI_ext : amp", "euler", threshold="v > volt")
    stimulus = SymbolCurrents(cells, [0, 1], duration=1 * ms, density=1)
    sampler = StateSampler(cells, dt=1 * ms)
    lengths = [len(sampler.t)]
    for duration in (1 * ms, 0.5 * ms, 0.5 * ms):
        brian2.run(duration)
        lengths.append(len(sampler.t))
    assert lengths == [0, 1, 1, 2]
    np.testing.assert_allclose(sampler.potentials, 1.5e-3 * stimulus.weights.cumsum(axis=0), 1e-6)


@pytest.mark.slow(part="cuda")
def test_cuda_code_is_generated_for_them(tmp_path):
    if problem := cuda.build_problem():
        pytest.skip(problem)
    with isolated():
        activate(device := cuda.cuda_device(compute_capability=8.0))
        Network(Scene().objects).run(DURATION, namespace={})
        device.build(str(tmp_path), compile=False, run=False)
    for name in ("symbolcurrents", "symbolpatterns", "noisespikes", "noisecurrent", "statesampler"):
        assert list(tmp_path.glob(f"code_objects/{name}*.cu"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda c: SymbolCurrents(c, "ab", variable="I_ex"), 'Did you mean "I_ext"'),
        (lambda c: SymbolCurrents(c, "ab", amplitude=1 * nS), "one value in amp"),
        (lambda c: SymbolCurrents(c, "ab", duration=0.25 * ms), "whole number of steps"),
        (lambda c: SymbolCurrents(c, "ab", duration=200), "whole number of steps"),
        (lambda c: SymbolCurrents(c, []), "whole numbers or strings"),
        (lambda c: SymbolCurrents(c, [0.5, 1]), "whole numbers or strings"),
        (lambda c: SymbolCurrents("cells", "ab"), "needs a NeuronGroup"),
        (lambda c: SymbolPatterns(c, "ab", rate=14), "must be a frequency"),
        (lambda c: SymbolPatterns(c, "ab", n_inputs=9).pattern("c"), "no symbol 'c'"),
        (lambda c: NoiseSpikes(c, rate=1e5 * Hz), "below one spike a step"),
        (lambda c: NoiseSpikes(c, n_inputs=0), "n_inputs"),
        (lambda c: NoiseCurrent(c, density=2), "density"),
        (lambda c: StateSampler(c, dt=0.25 * ms), "whole number of steps"),
        (lambda c: StateSampler(c, dt=200), "dt must be a time"),
        (lambda c: StateSampler(c, dt=1 * ms, variable="V"), 'Did you mean "v"'),
        (lambda c: StateSampler(NeuronGroup(1, "v : 1"), dt=1 * ms), "with a threshold"),
    ],
)
def test_a_mistake_is_named(make, message):
    cells = NeuronGroup(5, "v : volt\nI_ext : amp\ng_exc : siemens", threshold="v > 0*mV")
    with pytest.raises(InputError, match=message):
        make(cells)
