"""On every device, the monitors equal what a full StateMonitor gives."""

import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, ms, prefs, run, start_scope
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from brianeeg.engine import cuda, reduction
from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.simulation import Engine
from brianeeg.models import ModularNetwork
from brianeeg.monitors import EEGMonitor, VirtualElectrode

needs_compiler = pytest.mark.skipif(find_compiler() is None, reason="needs a C++ compiler")


def test_every_proxy_on_the_runtime_device_over_two_runs(reference):
    scene = reference.Scene(reference.PROXIES)
    network = Network(scene.objects, scene.monitors)
    for duration in (33.3 * ms, 86.7 * ms):
        network.run(duration, namespace=scene.constants)
        scene.check()  # reading in between must disturb nothing


def test_the_network_fires_as_it_would_unwatched(reference):
    watched, alone = reference.Scene(["rws"]), reference.Scene([])
    Network(watched.objects, watched.monitors).run(30 * ms, namespace=watched.constants)
    Network(alone.objects).run(30 * ms, namespace=alone.constants)
    np.testing.assert_array_equal(watched.states.v_, alone.states.v_)


@needs_compiler
def test_the_cpp_backend(reference):
    with Engine("cpp").simulation(noise_seed=0) as simulate:
        scene = reference.Scene(["erws2_noncausal"], namespace=reference.Scene.constants)
        assert reduction.RangeSums in map(type, scene.potential.contained_objects)
        simulate(scene.objects + scene.monitors, 120 * ms)
        scene.check()


def test_the_generated_cpp_does_not_depend_on_seed_place_or_proxy(tmp_path):
    from brianeeg.engine.standalone.for_tasks import TaskDevice

    sources = []
    for seed, at, proxy in ((1, "Cz", "rws"), (2, "Oz", "erws1")):
        with isolated():
            device = TaskDevice(tmp_path / at)
            activate(device)
            circuit = ModularNetwork(n_neurons=200).build(seed)
            cells = circuit.excitatory
            eeg = EEGMonitor(
                [cells[:50], cells[50:]],
                excitatory="I_exc + I_drive",
                inhibitory=circuit.inhibitory,
                proxy=proxy,
                at=at,
            )
            places = np.random.default_rng(seed).random((160, 3))
            electrode = VirtualElectrode(cells, "v", positions=places, at=places[0], radius=0.4)
            device.generate(Network(circuit, eeg, electrode), 10 * ms)
        files = sorted((tmp_path / at).rglob("*.cpp"))
        sources.append({path.name: path.read_text() for path in files})
    assert any(name.startswith("eegmonitor") for name in sources[0])
    assert sources[0] == sources[1]


@pytest.mark.slow
@needs_compiler
@pytest.mark.parametrize(("threads", "vectorised"), [(2, True), (0, False)])
def test_brian2s_own_standalone_device(reference, tmp_path, monkeypatch, threads, vectorised):
    if not vectorised:
        monkeypatch.setattr(reduction, "has_range_sums", lambda: False)
    with isolated():
        prefs["devices.cpp_standalone.openmp_threads"] = threads
        prefs["devices.cpp_standalone.extra_make_args_unix"] = ["-j2"]
        activate(device := CPPStandaloneDevice())
        start_scope()
        scene = reference.Scene(["rws"])
        # A bare run() finds its objects and constants among the local names.
        _a, _b, _c, _d, _e, _f, _g = *scene.objects, *scene.monitors
        E_e, I_bg = scene.constants.values()  # noqa: RUF059
        run(33.3 * ms)
        run(86.7 * ms)
        with pytest.raises(ValueError, match="no results until it has run"):
            scene.potential.to_raw()
        device.build(directory=str(tmp_path), with_output=False)
        scene.check()


@pytest.mark.slow
def test_the_cython_target(reference):
    with isolated():
        prefs.codegen.target = "cython"
        scene = reference.Scene(["rws"])
        Network(scene.objects, scene.monitors).run(120 * ms, namespace=scene.constants)
        scene.check()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_example_peaks_over_its_population():
    start_scope()
    # As text: a bare run() inspects the stack, which fails on a module whose file is a Path.
    raw = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "scalp_eeg.py"))["raw"]
    assert raw.ch_names[raw.get_data().std(axis=1).argmax()] == "C3"


@pytest.mark.slow(part="cuda")
def test_the_code_for_each_step_compiles_for_a_gpu(tmp_path, lend_curand):
    if problem := cuda.build_problem():
        pytest.skip(problem)
    with isolated():
        activate(device := cuda.cuda_device(compute_capability=8.0))
        cells = NeuronGroup(40, "I : amp", threshold="I > 0*amp")
        eeg = EEGMonitor(cells[:30], excitatory="I", inhibitory=cells[30:])
        network = Network(cells, eeg)
        network.run(10 * ms)
        stepped = [code.name for part in network.sorted_objects for code in part.code_objects]
        device.build(str(tmp_path), compile=False, run=False)
    targets = [f"code_objects/{name}.o" for name in stepped if name.startswith(eeg.name)]
    assert any("summed_variable" in target for target in targets)
    subprocess.run(["make", *targets], cwd=tmp_path, check=True)
