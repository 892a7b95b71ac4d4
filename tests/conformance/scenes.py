"""One script that puts an object through the habits of Brian2's users, on any device."""

import gc
import multiprocessing
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
from brian2 import Network, StateMonitor, defaultclock, get_device, ms, prefs, seed, start_scope
from brian2.devices import device_module
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from brian2.devices.device import runtime_device
from conformance.cases import CASES, DT, N_CELLS, make_cells

from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.standalone.device import FastDevice

# In ms. None of the first three is the onset of a symbol or of a trial.
JOINS, PAUSES, RESUMES, ENDS = 11, 51, 65, 100
_FLAGS = ["-w", "-O0", "-std=c++17"]


@dataclass(frozen=True)
class Seen:
    """Values of shape (n, n_times), at times in s."""

    times: np.ndarray
    values: np.ndarray

    def between(self, start, stop):
        """Keep the times from `start` up to, but without, `stop`, both in ms."""
        kept = (self.times > start / 1e3 - 1e-9) & (self.times < stop / 1e3 - 1e-9)
        return Seen(self.times[kept], self.values[:, kept])


class Scene:
    """Cells, the object of a case, and a monitor that sees what the object does."""

    def __init__(self, case_name, *, on_subgroup=True, **name):
        self.case_name, case = case_name, CASES[case_name]
        on_subgroup = on_subgroup and not case.own_cells
        self.cells = make_cells(3, 2) if on_subgroup else make_cells()
        self.rows = slice(3, 3 + N_CELLS) if on_subgroup else slice(None)
        self.object = case.attach(self.cells[self.rows] if on_subgroup else self.cells, **name)
        gc.collect(0)  # the subgroup was written in place
        self.network = Network(self.cells)
        if case.acts_on:
            watched = case.own_cells(self.object) if case.own_cells else self.cells
            self.watch = StateMonitor(
                watched, case.acts_on, True, when="end", clock=watched.clock, name="watch"
            )

    def join(self):
        self.network.add(self.object, *([self.watch] if hasattr(self, "watch") else []))
        return self

    def run_until(self, time):
        self.network.run(time * ms - self.network.t, namespace={})
        return self

    def knob(self):
        return CASES[self.case_name].knob(self.object, self.cells)

    def seen(self):
        case = CASES[self.case_name]
        if case.read:
            return Seen(*(np.array(each, float) for each in case.read(self.object)))
        values = np.array(getattr(self.watch, case.acts_on))
        if not case.own_cells:
            assert not np.delete(values, self.rows, axis=0).any(), "it reached other cells"
            values = values[self.rows]
        return Seen(np.array(self.watch.t), values)

    def live_through_all(self):
        """Join after a first run, pause, and go on."""
        self.run_until(JOINS).join().run_until(PAUSES)
        self.object.active = False
        self.run_until(RESUMES)
        self.object.active = True
        return self.run_until(ENDS)


@dataclass(frozen=True)
class Outcome:
    """What `Scene.live_through_all` showed: as it is, with the knob turned, and in a worker."""

    plain: Seen
    turned: Seen
    turned_in_pool: Seen
    plain_again: Seen


@contextmanager
def on(device=runtime_device):
    with isolated():
        activate(device)
        before, defaultclock.dt = defaultclock.dt, DT
        start_scope()
        seed(1)
        try:
            yield device
        finally:
            defaultclock.dt = before


@cache
def undisturbed(case_name):
    """What is seen in one run on a whole group, on the runtime device."""
    with on():
        return Scene(case_name, on_subgroup=False).join().run_until(ENDS).seen()


@cache
def outcome_at_runtime(case_name):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        in_pool = pool.apply(_at_runtime, (case_name, True))
    plain = _at_runtime(case_name, False)
    return Outcome(plain, _at_runtime(case_name, True), in_pool, plain)


def _at_runtime(case_name, is_turned):
    with on():
        scene = Scene(case_name, name="mine")
        if is_turned:
            scene.knob()[:] = CASES[case_name].turned
        return scene.live_through_all().seen()


def outcome_of_build(case_name, device_name, folder):
    """Build once, and run the binary four times."""
    with on(FastDevice() if device_name == "brianeeg" else CPPStandaloneDevice()) as device:
        if device_name == "cpp_standalone":
            _compile_quickly(folder.parent)
        else:  # tests/engine and the tests of each object run the optimised code
            prefs.codegen.cpp.extra_compile_args_gcc = _FLAGS
        scene = Scene(case_name, name="mine").live_through_all()
        device.build(directory=str(folder), run=False, with_output=False)
        # Brian2's recipe sends the device and all objects to the workers, before any run.
        with multiprocessing.get_context("fork").Pool(1) as pool:
            in_pool = pool.apply(_run_binary, (scene, device, True, "pooled"))
        plain, turned, again = (
            _run_binary(scene, device, is_turned, "results") for is_turned in (False, True, False)
        )
        return Outcome(plain, turned, in_pool, again)


def _run_binary(scene, device, is_turned, results):
    device_module.active_device = device
    run_args = {scene.knob(): CASES[scene.case_name].turned} if is_turned else None
    get_device().run(run_args=run_args, results_directory=results, with_output=False)
    return scene.seen()


def _compile_quickly(folder):
    """Brian2 compiles hundreds of small files here, and each would parse the standard library."""
    header = folder / "standard.h"
    if not header.exists():
        names = "algorithm chrono cmath fstream iostream map random set sstream string vector"
        header.write_text("".join(f"#include <{name}>\n" for name in names.split()))
        subprocess.run(["g++", *_FLAGS, "-x", "c++-header", header], check=True)
    prefs.codegen.cpp.extra_compile_args_gcc = [*_FLAGS, f"--include={header}"]
    prefs.devices.cpp_standalone.extra_make_args_unix = ["-j1"]
