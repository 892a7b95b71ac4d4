"""The vectorised functions against NumPy's, and the noise against its distributions."""

import numpy as np
import pytest
from brian2 import (
    BinomialFunction,
    Network,
    NeuronGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    ms,
    prefs,
    seed,
)
from scipy import special, stats

from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.standalone.device import FastDevice

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="needs a C++ compiler")

NAMES = [
    "exp",
    "expm1",
    "tanh",
    "cosh",
    "sinh",
    "log",
    "log10",
    "log1p",
    "sin",
    "cos",
    "tan",
    "arctan",
    "arcsin",
]
FUNCTIONS = {f"{name}(x)": getattr(np, name) for name in NAMES} | {
    "exprel(x)": special.exprel,
    "x**3": lambda x: x**3,
    "x**-2": lambda x: x**-2.0,
    "x**0.5": lambda x: np.where(x == -np.inf, np.inf, np.sqrt(x)),
    "x**-1.5": lambda x: x**-1.5,
    "x**1.25": lambda x: x**1.25,
    "x**(x/16)": lambda x: x ** (x / 16),
    "clip(x, -0.1, 0.3)": lambda x: np.clip(x, -0.1, 0.3),
    "1.0*int(x > 0.1) + 2*int(x <= 0.3)": lambda x: 1.0 * (x > 0.1) + 2 * (x <= 0.3),
}
BINOMIALS = {"rare": (800, 0.002), "mirrored": (10, 0.85), "many": (1000, 0.3)}


def arguments(dtype):
    limits = np.finfo(dtype)
    sizes = [*np.geomspace(1e-12, 80, 1500), *np.linspace(0.01, 3, 1500), 0.1, 0.3, 1, 0]
    sizes += [np.log(limits.max) - 0.01, 1000, 1e12, np.inf, np.nan]
    return np.array([*sizes, *np.negative(sizes), limits.smallest_subnormal * 1024], dtype=dtype)


def run_all(folder, dtype, threads):
    """Compute every function, draw every kind of noise, and run a noisy network that learns."""
    with isolated():
        prefs.core.default_float_dtype = dtype
        prefs.devices.cpp_standalone.openmp_threads = threads
        activate(device := FastDevice())
        seed(1)
        names = {f"y{number}": text for number, text in enumerate(FUNCTIONS)}
        values = NeuronGroup(len(arguments(dtype)), "\n".join(f"{n} : 1" for n in ["x", *names]))
        values.x = arguments(dtype)
        values.run_regularly("\n".join(f"{name} = {text}" for name, text in names.items()))

        whole = NeuronGroup(16, "x : 1\nlogarithm : 1\nroot : 1\non : boolean\nseen : 1")
        whole.x = 10.0 ** (np.arange(16) % 8)
        whole.run_regularly("logarithm = log10(x); root = int((1.0*i**4)**0.25); seen = int(on)")
        once = SpikeGeneratorGroup(1, [0], [0] * ms)
        twice = Synapses(once, whole, on_pre="on += 2")
        twice.connect(i=0, j=2)

        calls = {"uniform": "rand", "normal": "randn", "second_normal": "randn"}
        calls |= {name: f"draw_{name}" for name in BINOMIALS}
        draws = {f"draw_{name}": BinomialFunction(*law) for name, law in BINOMIALS.items()}
        noise = NeuronGroup(2001, "\n".join(f"{name} : 1" for name in calls), namespace=draws)
        noise.run_regularly("\n".join(f"{name} = {call}()" for name, call in calls.items()))
        drawn = StateMonitor(noise, list(calls), True, when="end")

        cells = NeuronGroup(
            5000,
            "dv/dt = (1 - v + exp(v - 2))/ms + xi/ms**0.5 : 1 (unless refractory)",
            threshold="v > 1.5 + rand()",
            reset="v = rand()",
            refractory=0.5 * ms,
            method="euler",
        )
        rule = "v_post += w; w *= exp(-3*w)"
        synapses = Synapses(cells, cells, "w : 1", on_pre=rule, on_post="w += 0.001")
        synapses.connect(p=0.01)
        synapses.w, synapses.delay = "0.02*rand()", "0.5*ms*rand()"
        spikes = SpikeMonitor(cells)
        Network(values, whole, once, twice, noise, drawn, cells, synapses, spikes).run(
            5 * ms, namespace={}
        )
        device.build(str(folder), with_output=False)
        assert not device.reasons
        found = {text: getattr(values, name)[:] for name, text in names.items()}
        found |= {name: getattr(drawn, name)[:] for name in calls}
        found |= whole.get_states(["logarithm", "root", "seen"], units=False)
        found |= {"v": cells.v[:], "w": synapses.w[:], "spikes": spikes.i[:]}
        return {name: np.array(array) for name, array in found.items()}


@pytest.fixture(scope="module", params=[np.float64, np.float32])
def dtype(request):
    return request.param


@pytest.fixture(scope="module")
def found(dtype, tmp_path_factory):
    return run_all(tmp_path_factory.mktemp("functions"), dtype, threads=0)


@pytest.mark.parametrize("text", FUNCTIONS)
def test_a_function_equals_numpys_to_rounding_and_at_its_limits(found, dtype, text):
    x, limits = arguments(dtype).astype(float), np.finfo(dtype)
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[text](x).astype(dtype).astype(float)
        # Rounding an exponent changes a result by so much.
        growth = 1 + np.abs(np.log(np.abs(expected))) * ("log" not in text)
    is_ordinary = np.isfinite(expected) & (np.abs(expected) > 4 * limits.tiny)
    errors = np.abs(found[text][is_ordinary] / expected[is_ordinary] - 1)
    assert (errors < 4 * limits.eps * growth[is_ordinary]).all()
    others = found[text][~is_ordinary], expected[~is_ordinary]
    np.testing.assert_allclose(*others, rtol=0, atol=4 * limits.tiny)


def test_whole_results_stay_whole(found):
    np.testing.assert_array_equal(found["logarithm"], np.arange(16) % 8)
    np.testing.assert_array_equal(found["root"], np.arange(16))


def test_a_flag_that_was_added_to_stays_with_its_cell(found):
    np.testing.assert_array_equal(found["seen"], np.arange(16) == 2)


@pytest.mark.parametrize("name", ["normal", "second_normal", "many"])
def test_normal_noise_has_its_distribution_and_its_tails(found, name):
    draws = found[name].ravel().astype(float)
    scores = (draws - 300) / np.sqrt(210) if name == "many" else draws
    assert stats.kstest(scores, "norm").pvalue > 0.001
    n_far = np.count_nonzero(np.abs(scores) > 3)
    assert stats.binomtest(n_far, len(scores), 2 * stats.norm.sf(3)).pvalue > 0.001


@pytest.mark.parametrize("name", ["rare", "mirrored"])
def test_counts_are_binomial(found, name):
    draws, law = found[name].ravel(), stats.binom(*BINOMIALS[name])
    for count in range(11):
        n_drawn = np.count_nonzero(draws == count)
        assert stats.binomtest(n_drawn, len(draws), law.pmf(count)).pvalue > 0.0001


def test_no_draw_tells_of_another(found):
    normal = found["normal"]
    pairs = [(normal[gap:], normal[:-gap]) for gap in (1, 16, 32, 64)]
    pairs += [(normal[:, 1:], normal[:, :-1])]
    pairs += [(normal, found[name]) for name in ("second_normal", "uniform", "rare")]
    for first, second in pairs:
        for power in (1, 2):
            correlation = np.corrcoef(first.ravel() ** power, second.ravel() ** power)[0, 1]
            assert abs(correlation) < 4 / np.sqrt(first.size)


@pytest.mark.parametrize("threads", [2, pytest.param(5, marks=pytest.mark.slow)])
def test_nothing_depends_on_the_number_of_threads(found, dtype, threads, tmp_path):
    shared = run_all(tmp_path, dtype, threads)
    code = "".join(file.read_text() for file in tmp_path.glob("code_objects/*.cpp"))
    assert code.count("share_out(") >= 5
    assert len(found["spikes"]) > 2000
    for name, values in found.items():
        np.testing.assert_array_equal(shared[name], values, err_msg=name)
