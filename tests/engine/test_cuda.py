import subprocess
import sys

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, StateMonitor, TimedArray, ms, prefs

from brianeeg import BrianEEGError, InputError, RLSReadout, SpikeFilter
from brianeeg.engine import cuda
from brianeeg.engine.isolation import activate, isolated
from brianeeg.learning import FullFORCE, GDRReadout

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Brian2CUDA runs only on Linux")


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    """Has Brian2CUDA but no programs, until the returned function installs one."""
    monkeypatch.setattr(cuda, "find_spec", lambda name: object())
    monkeypatch.setattr(cuda, "_USUAL_HOMES", ())
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.delenv("CUDA_PATH", raising=False)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    (tmp_path / "bin").mkdir()

    def install(name, prints=""):
        (program := tmp_path / "bin" / name).write_text(f"#!/bin/sh\necho '{prints}'\n")
        program.chmod(0o755)

    return install


@on_linux
def test_a_missing_brian2cuda_is_named_with_the_command_that_installs_it(monkeypatch):
    monkeypatch.setattr(cuda, "find_spec", lambda name: None)
    assert 'pip install "brianeeg[cuda]"' in cuda.cuda_problem()
    with pytest.raises(InputError, match="Brian2CUDA is not installed"):
        cuda.cuda_device()


@on_linux
def test_each_missing_part_is_named_in_turn(bare_machine, monkeypatch):
    assert "nvcc was not found" in cuda.cuda_problem()
    bare_machine("nvcc")
    assert cuda.build_problem() is None
    assert "No NVIDIA GPU" in cuda.cuda_problem()
    bare_machine("nvidia-smi", "No devices found.")
    assert "No NVIDIA GPU" in cuda.cuda_problem()
    bare_machine("nvidia-smi", "GPU 0: Some GPU (UUID: GPU-0)")
    assert cuda.cuda_problem() is None
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert "CUDA_VISIBLE_DEVICES" in cuda.cuda_problem()


def test_a_pathway_counts_its_delay_on_its_own_clock():
    source = "if (defaultclock.timestep[0] >= delay) run(CLOCK.timestep[0]);"
    assert "defaultclock" not in cuda.with_own_clock(source)
    assert cuda.with_own_clock(source).count("CLOCK.timestep[0]") == 2
    usual = source.replace("CLOCK", "defaultclock")
    assert cuda.with_own_clock(usual) == usual
    with pytest.raises(BrianEEGError, match="does not know"):
        cuda.with_own_clock(source.replace(">=", ">"))


def test_a_resets_statements_get_a_scope_of_their_own():
    kernel = "{\n  double t;\n  _idx = neuron_id;\n  double t;\n}\nvoid next()\n{\n}\n"
    scoped = "{ double t; _idx = neuron_id; { double t; } } void next() { }"
    assert cuda.with_scoped_reset(kernel).split() == scoped.split()


def test_the_makefile_gets_cpp17_and_a_packaged_curand(tmp_path, monkeypatch):
    (library := tmp_path / "nvidia/cu13/lib/libcurand.so.10").parent.mkdir(parents=True)
    library.touch()
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    brians = 'NVCCFLAGS = -std=c++11 -Xcompiler "-std=c++11"\nLFLAGS = -lcurand\n'
    assert cuda.mended_makefile(brians, lends_curand=False) == brians.replace("++11", "++17")
    lent = cuda.mended_makefile(brians, lends_curand=True)
    assert f'-I"{tmp_path}/nvidia/cu13/include"' in lent
    assert f'-L"{library.parent}" -l:libcurand.so.10' in lent


SCRIPT = """
import sys
import numpy as np
from brian2 import *
import brian2cuda
from brianeeg import EEGMonitor, RLSReadout, SpikeFilter, models

set_device("cuda_standalone", build_on_run=False)
prefs.devices.cpp_standalone.extra_make_args_unix = ["-j1"]  # only to spare the machine
circuit = eval(f"models.{sys.argv[1]}").build(seed=1)
wave = TimedArray(np.ones(10), dt=1 * ms)
readout = RLSReadout(circuit.neurons, SpikeFilter(), target=wave, dt=2 * ms, p0=100.0)
eeg = EEGMonitor(circuit.neurons, excitatory="I_exc + I_drive", inhibitory="I_inh")
run(10 * ms)
device.build(run=False, compile=sys.argv[2] == "True")
"""


@pytest.mark.slow(part="cuda")
@pytest.mark.parametrize(
    ("model", "compiles"),  # a build takes minutes, and the models need the same mending
    [
        ("HierarchicalNetwork(side=20, circuit='S>A')", True),
        ("ModularNetwork(n_neurons=200)", False),
        ("BalancedNetwork(n_neurons=500)", False),
        ("MRINetwork(n_neurons=40)", False),
    ],
)
def test_a_users_own_script_builds_with_no_preferences(tmp_path, model, compiles):
    if problem := cuda.build_problem():
        pytest.skip(problem)
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py", model, str(compiles)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (tmp_path / "output" / "main").is_file() == compiles
    assert "c++11" not in (tmp_path / "output" / "makefile").read_text()
    sources = [file.read_text() for file in tmp_path.glob("output/code_objects/*.cu")]
    assert any(".timestep[0] >=" in text for text in sources)
    assert not any("defaultclock" in text for text in sources)


@pytest.mark.slow(part="cuda")
def test_a_build_with_online_learning_compiles_and_links(tmp_path, lend_curand):
    if problem := cuda.build_problem():
        pytest.skip(problem)
    with isolated():
        activate(device := cuda.cuda_device(compute_capability=8.0))
        prefs["devices.cpp_standalone.extra_make_args_unix"] = ["-j1"]
        cells = NeuronGroup(
            50, "dv/dt = (2 + I - v)/(10*ms) : 1\nI : 1", "euler", threshold="v > 1"
        )
        lesson = {"target": TimedArray(np.ones(10), dt=1 * ms), "dt": 1 * ms, "p0": 1.0}
        fed = {"feedback": ("I", np.ones(10)), "feedback_mode": "add"}
        readout = RLSReadout(cells[40:], ["v", SpikeFilter()], constant=True, **fed, **lesson)
        readout.weights[:3] = 1
        fed = {"feedback": ("I", 1 * ms), "observed": [0], "name": "gradient"}
        gradient = GDRReadout(cells[40:], target=lesson["target"], dt=1 * ms, **fed)
        taught = {"current": "I", "teacher_synaptic": "v", "encoders": np.ones(20), **lesson}
        rule = FullFORCE(cells[:20], cells[20:40], SpikeFilter(), **taught)
        monitor = StateMonitor(readout.links, "w", record=True)
        Network(cells, readout, rule, gradient, monitor).run(10 * ms)
        device.build(str(tmp_path / "build"), run=False)
    symbols = subprocess.run(
        ["nm", "--demangle", tmp_path / "build" / "main"],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    for kernel in ("UpdateP", "UpdateWeights", "Kick", "Encode"):
        assert f"run_threads<brianeeg::online::kernels::{kernel}>" in symbols
    for part in ("run_regularly", "links_run_regularly", "links_1_run_regularly"):
        assert f"kernel_gradient_{part}" in symbols
