import os
import subprocess
import sys
import threading

import brian2
import numpy as np
import pytest
from brian2 import Network, NeuronGroup, SpikeMonitor, StateMonitor, TimedArray, ms, pA, second
from brian2.devices.device import all_devices, reset_device

from brianeeg import BrianEEGError, BrianEEGWarning, InputError
from brianeeg.engine.simulation import Engine
from brianeeg.engine.standalone import for_tasks
from brianeeg.models import ModularNetwork

# A share of undirected links makes the number of synapses differ from seed to seed.
SMALL = ModularNetwork(n_neurons=200, n_modules=2, undirected_share=0.1)


def simulate(backend, seed, duration=0.3 * second, model=SMALL, noise=None, current=0):
    engine = Engine(backend)
    with engine.simulation(seed if noise is None else noise) as run:
        circuit = model.build(seed)
        circuit.neurons.I_ext = current * pA
        monitor = SpikeMonitor(circuit.neurons)
        run([circuit, monitor], duration)
        steps = np.round(monitor.t / model.dt).astype(int)
        return list(zip(steps.tolist(), monitor.i[:].tolist(), strict=True)), engine


def test_the_backends_give_the_same_spikes_without_noise():
    quiet = SMALL.replace(drive="none")
    current = np.random.default_rng(0).uniform(0, 8, 200)
    compiled, _ = simulate("cpp", 1, model=quiet, current=current)
    assert len(compiled) > 500
    assert compiled == simulate("runtime", 1, model=quiet, current=current)[0]


@pytest.mark.slow
def test_the_backends_give_the_same_rate_over_a_long_run():
    model = ModularNetwork(n_neurons=500, dt=0.5 * ms, rewiring_between=0.5)
    counts = [len(simulate(backend, 1, 12 * second, model)[0]) for backend in ("cpp", "runtime")]
    assert counts[0] > 10_000
    assert counts[0] == pytest.approx(counts[1], rel=0.1)


@pytest.mark.parametrize("backend", ["cpp", "runtime"])
def test_a_seed_fixes_the_spikes(backend):
    first, _ = simulate(backend, 1)
    assert first == simulate(backend, 1)[0]
    assert first != simulate(backend, 1, noise=2)[0]


def test_a_new_seed_reuses_the_build_whatever_else_exists():
    assert len(SMALL.wiring(1).sources) != len(SMALL.wiring(2).sources)
    simulate("cpp", 1)
    namesake = SMALL.build()
    Network(namesake).run(0 * ms)
    for seed in (2, 3, 4):
        assert simulate("cpp", seed, current=seed)[1].timings["compile"] == 0


def test_new_data_reuses_the_build_and_is_really_used():
    for values, compiles in (([1.0, 2, 3], True), ([7.0, 8, 9], False)):
        engine = Engine()
        with engine.simulation(0) as run:
            namespace = {"data": TimedArray(values, dt=1 * ms)}
            cell = NeuronGroup(1, "x = gain*data(t) : 1\ngain : 1", dt=1 * ms, namespace=namespace)
            cell.gain = values[0]
            monitor = StateMonitor(cell, "x", record=0)
            run([cell, monitor], 3 * ms)
            assert monitor.x[0].tolist() == [values[0] * value for value in values]
        assert compiles or engine.timings["compile"] == 0


def test_a_task_builds_again_only_when_its_code_changes(monkeypatch):
    built, build = [], for_tasks.build
    monkeypatch.setattr(for_tasks, "build", lambda *a, **k: built.append(1) or build(*a, **k))
    engine = Engine()
    for expression, gain, expected in (("+", 3, (4, 1)), ("+", 5, (6, 1)), ("-", 5, (4, 2))):
        with engine.simulation(0) as run:
            cell = NeuronGroup(1, "x : 1\ngain : 1")
            cell.gain = gain
            cell.run_regularly(f"x = gain {expression} 1")
            run([cell], 1 * ms)
            assert (cell.x[0], len(built)) == expected


SCRIPT = """
from brian2 import *
from brianeeg.engine.simulation import Engine
engine = Engine()
with engine.simulation(5) as run:
    cells = PoissonGroup(10, 100*Hz)
    monitor = SpikeMonitor(cells)
    run([cells, monitor], 1*second)
    print(engine.timings["compile"] > 0, monitor.num_spikes)
"""


@pytest.mark.slow
def test_concurrent_processes_compile_once(tmp_path):
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", SCRIPT],
            env=os.environ | {"BRIANEEG_CACHE": str(tmp_path / "a b"), "PYTHONHASHSEED": str(n)},
            stdout=subprocess.PIPE,
            text=True,
        )
        for n in range(3)
    ]
    compiled, counts = zip(
        *(process.communicate()[0].split() for process in processes), strict=True
    )
    assert sorted(compiled) == ["False", "False", "True"]
    assert len(set(counts)) == 1
    assert 850 < int(counts[0]) < 1150


@pytest.mark.parametrize("backend", ["cpp", "runtime"])
def test_the_callers_simulation_goes_on_as_if_nothing_had_run(backend):
    def callers_trace(interruption):
        brian2.seed(7)
        cell = NeuronGroup(1, "dx/dt = -x/(5*ms) + xi/sqrt(ms) : 1", method="euler")
        monitor = StateMonitor(cell, "x", record=0)
        network = Network(cell, monitor)
        network.run(2 * ms)
        time, preferences = brian2.defaultclock.timestep[:].item(), dict(brian2.prefs.prefs)
        interruption()
        assert (brian2.defaultclock.timestep[:].item(), dict(brian2.prefs.prefs)) == (
            time,
            preferences,
        )
        network.run(2 * ms)
        return monitor.x[0].tolist()

    assert callers_trace(lambda: simulate(backend, 1)) == callers_trace(lambda: None)


def test_the_callers_standalone_device_is_left_alone(monkeypatch):
    monkeypatch.setitem(brian2.prefs.prefs, "devices.cpp_standalone.openmp_threads", 2)
    brian2.set_device("cpp_standalone", build_on_run=False, directory="theirs")
    theirs = all_devices["cpp_standalone"]
    try:
        before = (list(theirs.main_queue), dict(theirs.arrays), dict(theirs.build_options))
        assert simulate("cpp", 1)[0]
        assert brian2.get_device() is theirs
        assert (theirs.main_queue, theirs.arrays, theirs.build_options) == before
    finally:
        reset_device()
        theirs.reinit()


def test_a_task_can_run_outside_the_main_thread():
    found = []
    thread = threading.Thread(target=lambda: found.append(simulate("cpp", 1)[0]))
    thread.start()
    thread.join()
    assert found == [simulate("cpp", 1)[0]]


def test_without_a_compiler_cpp_falls_back_and_says_so(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.warns(BrianEEGWarning, match="Falling back to the runtime backend"):
        spikes, engine = simulate("cpp", 1)
    assert engine.backend == "runtime"
    assert spikes == simulate("runtime", 1)[0]


def test_a_failed_build_shows_the_compilers_words_and_caches_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("CXX", "c++ -Dbrian_start=1")
    monkeypatch.setenv("BRIANEEG_CACHE", str(tmp_path))
    with pytest.raises(BrianEEGError, match=r"(?s)build failed.*error"):
        simulate("cpp", 1)
    assert not list(tmp_path.rglob("*.partial"))
    assert not any(b"\x7fELF" in entry.read_bytes() for entry in tmp_path.rglob("*.bin"))


def test_an_unknown_backend_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "runtime"'):
        Engine("runtim")


@pytest.mark.parametrize("backend", ["cpp", "runtime"])
def test_each_misuse_of_a_simulation_is_explained(backend, tmp_path):
    stranger = NeuronGroup(1, "v : 1", name="stranger")
    with Engine(backend).simulation(0) as run:
        cell = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler", name="cell")
        cell.v = "i + 1"
        for objects, duration, words in (
            (cell, 2, "with its unit"),
            (cell, -1 * ms, "from 0"),
            ([], 1 * ms, "no Brian2 objects"),
            ([cell, stranger], 1 * ms, '"stranger" or its clock was made outside'),
        ):
            with pytest.raises(InputError, match=words):
                run(objects, duration)
        with pytest.raises(InputError, match="Call that run instead"):
            Network(cell).run(1 * ms)
        if backend == "cpp":
            with pytest.raises(InputError, match=r"cell\.v is not known before"):
                cell.v[:]
        run(cell, 2 * ms)
        assert cell.v[0] == pytest.approx(3)
        with pytest.raises(InputError, match="can be called once"):
            run(cell, 2 * ms)
    if backend == "cpp":
        with pytest.raises(InputError, match="Read it inside"):
            cell.v[:]
    with pytest.raises(FileNotFoundError), Engine(backend).simulation(0):
        (tmp_path / "the caller's own").read_text()


def test_a_monitor_that_never_ran_is_named():
    with Engine("runtime").simulation(0) as run:
        cell = NeuronGroup(1, "v : 1", threshold="True")
        forgotten = SpikeMonitor(cell, name="forgotten")
        with pytest.warns(BrianEEGWarning, match="record or do nothing: forgotten"):
            run(cell, 1 * ms)
    with pytest.warns(BrianEEGWarning, match="forgotten"), Engine("runtime").simulation(0):
        forgotten = SpikeMonitor(NeuronGroup(1, "v : 1", threshold="True"), name="forgotten")
    del forgotten
