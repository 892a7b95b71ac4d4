"""The device does what cpp_standalone does. Brian2's own tests run in `make check-all`."""

import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from brian2 import (
    BrianObject,
    Network,
    NeuronGroup,
    SpikeGeneratorGroup,
    StateMonitor,
    Synapses,
    TimedArray,
    defaultclock,
    ms,
    network_operation,
    prefs,
    second,
    seed,
)

import brianeeg.device
from brianeeg import BrianEEGError, InputError
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.patches import patched
from brianeeg.engine.standalone.device import FastDevice

needs_make = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


def test_several_runs_keep_the_rows_and_the_spikes_under_way(device):
    source = SpikeGeneratorGroup(1, [0, 0], [0, 2] * ms)
    cell = NeuronGroup(3000, "first : second\nlast : second\nx = t/ms + i : 1")
    link = Synapses(source, cell, on_pre="first += t*int(first == 0*ms); last = t")
    link.connect(i=0, j=0)
    link.delay = 2 * ms
    monitor = StateMonitor(cell, "x", True, dt=0.2 * ms)  # more rows than fit its buffer
    network = Network(source, cell, link, monitor)
    network.run(1 * ms)
    defaultclock.dt = 0.05 * ms
    link.delay = 0.5 * ms
    network.run(3 * ms)
    other = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler")
    Network(other).run(1 * ms, profile=True)
    device.build()
    np.testing.assert_allclose(monitor.x[:], np.arange(3000)[:, None] + 0.2 * np.arange(20))
    # As in Brian2, what is left of a delay counts from the last step at the old dt.
    assert cell.first[0] / ms == pytest.approx(2.05)
    assert cell.last[0] / ms == pytest.approx(2.5)
    assert other.v[0] == pytest.approx(1)


def test_run_args_reach_what_the_script_never_set_and_seeds_repeat(device):
    signal = TimedArray([1.0, 2], dt=1 * ms)
    cells = NeuronGroup(
        3,
        "dv/dt = I*signal(t)/ms : 1\nI : 1\nn : integer\non : boolean\nfree : 1\na : 1\nb : 1",
        method="euler",
    )
    cells.free = "rand()"
    for name in ("a", "b"):
        seed(1)
        setattr(cells, name, "randn()")  # an odd number, which leaves a spare one behind
    links = Synapses(cells, cells, "w : 1")
    links.connect(j="i")
    Network(cells, links).run(2 * ms)
    device.build(run=False)

    device.run(run_args={cells.I: [1.0, 2, 3], cells.n: -7, cells.on: True, links.w: [4.0, 5, 6]})
    np.testing.assert_allclose(cells.v[:], [3, 6, 9])
    assert (list(cells.n[:]), list(cells.on[:])) == ([-7] * 3, [True] * 3)
    assert list(links.w[:]) == [4, 5, 6]
    free, a = cells.free[:].copy(), cells.a[:].copy()
    assert list(a) == list(cells.b[:])

    device.run(results_directory="again", run_args={cells.I: 1, signal: np.array([5.0, 5])})
    np.testing.assert_allclose(cells.v[:], 10)
    assert not set(free) & set(cells.free[:])
    assert list(a) == list(cells.a[:])

    with pytest.raises(InputError, match=r"synapses\.w has 3 values"):
        device.run(run_args={links.w: [1.0, 2]})
    with pytest.raises(RuntimeError, match=r"unknown variable 'cells\.I'"):
        device.run(run_args=["cells.I=1"])


def assign_in_every_way():
    cells = NeuronGroup(6, "x : 1\nn : integer\non : boolean\nsingle : 1 (shared)")
    cells.x = np.arange(6) / 4
    cells.x[1] = np.inf
    cells.x[-1] = 9
    cells.x[[4, 2]] = [7, 8]
    cells.n = 3
    cells.n[2:4] = -2
    cells.on[::2] = True
    cells.single = 0.25
    cells.x["i == 3"] = "x + n"
    cells[4:].n = [10, 11]
    links = Synapses(cells, cells, "w : 1")
    links.connect(i=[0, 1, 5], j=[2, 3, 4])
    # Brian2 2.11 does this to some of these variables, by the order of a set.
    links.variables["_synaptic_pre"].size = 3
    links.w = 2
    links.w[1] = 5
    Network(cells, links).run(0 * ms)
    return lambda: [
        np.asarray(v[:]).tolist() for v in (cells.x, cells.n, cells.on, links.w, links.i)
    ]


def test_assignments_are_those_of_the_runtime_device():
    expected = assign_in_every_way()()
    with isolated():
        activate(device := FastDevice())
        read = assign_in_every_way()
        device.array_cache = dict.fromkeys(device.array_cache)  # so that the binary must answer
        device.build(directory=None)
        assert read() == expected
        device.delete()


def test_the_source_holds_no_seed_value_length_or_duration(tmp_path):
    texts = []
    for number in (1, 2):
        with isolated():
            activate(device := FastDevice())
            seed(number)
            cells = NeuronGroup(9, "v : 1", dt=1 * ms)
            cells.v[number] = number
            links = Synapses(cells, cells, "w : 1", dt=2 * ms)
            links.connect(i=np.arange(3 * number), j=0)
            links.w = np.arange(3 * number)
            network = Network(cells, links, StateMonitor(cells, "v", 0, dt=3 * ms))
            for _ in range(2):
                network.run(6 * number * ms)
            device.build(tmp_path / str(number), compile=False)
        project = device.project
        texts.append({name: (project.folder / name).read_text() for name in project.sources})
    assert texts[0] == texts[1]


@needs_make
def test_a_moved_folder_builds_with_make_alone_and_gives_the_same(device, tmp_path):
    seed(3)
    cells = NeuronGroup(20, "dv/dt = -v/ms + xi/sqrt(ms) : 1", method="euler")
    Network(cells).run(1 * ms)
    device.build()
    moved = shutil.copytree("output", tmp_path / "on a node", ignore=lambda *_: ["main"])
    (result := moved / "results" / device.get_array_filename(cells.variables["v"])).unlink()
    (tools := tmp_path / "tools").mkdir()
    for name in ("make", "g++", "as", "ld"):
        (tools / name).symlink_to(shutil.which(name))
    assert str(Path(brianeeg.__file__).parent) not in (moved / "makefile").read_text()
    subprocess.run([tools / "make"], cwd=moved, env={"PATH": str(tools)}, check=True)
    subprocess.run(["./main"], cwd=moved, check=True)
    assert np.fromfile(result).tolist() == cells.v[:].tolist()
    assert cells.v[:].std() > 0.3

    (tmp_path / "output" / "notes.txt").write_text("mine")
    device.delete()
    assert [file.name for file in (tmp_path / "output").rglob("*")] == ["notes.txt"]


def test_inserted_code_reports_and_profiles_work_in_float32(device, capfd):
    prefs.core.default_float_dtype = np.float32
    cell = NeuronGroup(2, "dv/dt = 1/ms : 1", method="euler", name="cell")
    monitor = StateMonitor(cell, "v", True, name="monitor")
    with device.run_function("lift", include_in_parent=False):
        cell.v = "v + 10"
    device.insert_code("main", "lift(); lift();")
    device.insert_code(
        "after_network_run", 'cout << "row " << _dynamic_array_monitor_v(0, 1) << endl;'
    )
    device.insert_code("before_end", 'std::cout << "cells " << brian::_num__array_cell_v << "\\n";')
    network = Network(cell, monitor)
    network.run(1 * ms, report='std::cout << "done " << completed << std::endl;', profile=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        device.build()
    assert capfd.readouterr().out.splitlines() == ["done 0", "done 1", "row 20", "cells 2"]
    assert cell.v[:].dtype == np.float32
    np.testing.assert_allclose(monitor.v[1], 20 + np.arange(10) / 10, rtol=1e-5)
    assert {name.split("_")[0] for name, _ in network.profiling_info} == {"cell", "monitor"}


def test_clocks_that_coincide_still_tick_together_after_minutes(device):
    fast = NeuronGroup(1, "mark : second", dt=0.1 * ms)
    fast.run_regularly("mark = t", when="start")
    slow = Synapses(fast, fast, "n_apart : integer\nn : integer", dt=0.7 * ms)
    slow.connect()
    slow.run_regularly("n_apart += int(t - mark_pre > 0.05*ms); n += 1", when="end", dt=0.7 * ms)
    Network(fast, slow).run(280 * second)
    device.build()
    assert (slow.n[0], slow.n_apart[0]) == (400_000, 0)


def test_python_on_each_step_is_refused_by_name_before_any_build(device, tmp_path):
    @network_operation
    def adapt_gain():
        pass

    class Controller(BrianObject):
        def run(self):
            pass

    with pytest.raises(NotImplementedError, match='network_operation "adapt_gain"'):
        Network(adapt_gain).run(1 * ms)
    with pytest.raises(InputError, match='"steer", a Controller'):
        Network(Controller(name="steer")).run(1 * ms)
    assert not list(tmp_path.iterdir())


def test_a_patch_that_no_longer_matches_raises():
    assert patched("a b", "^a", "c", where="here") == "c b"
    with pytest.raises(BrianEEGError, match="writes the clocks in a way"):
        patched("a b", "^b", "c", where="the clocks")


def test_fallbacks_are_asked_of_our_device_only():
    with pytest.raises(InputError, match="set_device"):
        brianeeg.device.fallbacks()


OVERFLOW = """
import warnings
import numpy as np
from brian2 import Network, ms, set_device
from brianeeg.models import HierarchicalNetwork

set_device("cpp_standalone", directory="output", compile=False)
circuit = HierarchicalNetwork(side=20, circuit="S>A").build(seed=1)
Network(circuit).run(1 * ms)
warnings.simplefilter("error")
for group in (circuit.neurons, circuit.neurons[:10]):
    group._check_for_invalid_values("healthy", np.ones(3, np.float32))
    group._check_for_invalid_values("exploded", np.full(3, np.inf, np.float32))
"""


def test_float32_states_draw_no_false_alarm_but_true_ones(tmp_path):
    """In a process of its own, since the mend lasts once any test has applied it."""
    done = subprocess.run(
        [sys.executable, "-c", OVERFLOW], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "'exploded' has NaN, very large values" in done.stderr
    assert "healthy" not in done.stderr


POOL = """
import multiprocessing, sys
import numpy as np
from brian2 import *
from brian2.devices import device_module
import brianeeg.device

def work(network, built, gain):
    device_module.active_device = built
    built.run(run_args={network["cell"].gain: gain}, results_directory=f"job{gain}")
    return round(float(network["readout"].weights[0, 0]), 3)

if __name__ == "__main__":
    print(sorted({"mne", "rich", "pandas", "pydantic", "psutil"} & set(sys.modules)))
    from brianeeg import RLSReadout

    set_device("brianeeg")
    cell = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler")
    run(1 * ms)
    print(round(cell.v[0], 3), brianeeg.device.fallbacks())
    device.reinit()
    device.activate(build_on_run=False)
    cell = NeuronGroup(1, "gain : 1", name="cell")
    target = TimedArray(np.ones(10), dt=ms)
    network = Network(cell, RLSReadout(cell, "gain", target=target, dt=ms, p0=1e6, name="readout"))
    network.run(10 * ms)
    device.build(run=False)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.starmap(work, [(network, get_device(), gain) for gain in (2, 4)]))
"""


@pytest.mark.slow
def test_a_script_builds_twice_and_sends_the_device_to_a_pool(tmp_path):
    (tmp_path / "script.py").write_text(POOL)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == ["[]", "1.0 {}", "[0.5, 0.25]"], done.stderr
