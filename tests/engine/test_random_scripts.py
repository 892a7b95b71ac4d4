"""Random scripts give the same spikes and states on our device and on cpp_standalone."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from brian2 import prefs
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from random_scripts import run_script

from brianeeg.engine.compiler import find_compiler
from brianeeg.engine.fast import cells, pathways
from brianeeg.engine.isolation import activate, isolated
from brianeeg.engine.standalone.device import FastDevice

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="needs a C++ compiler")


class BuiltInOnePiece(CPPStandaloneDevice):
    """Brian2's own sources. Its makefile would parse the standard library once for each."""

    def compile_source(self, directory, *_):
        folder, include = Path(directory), re.compile(r"^\s*#include.*$", re.MULTILINE)
        whole = sorted([*folder.glob("*.cpp"), *folder.glob("brianlib/*.cpp")])
        lines = [f'#include "{file}"' for file in whole]
        for number, file in enumerate(sorted(folder.glob("code_objects/*.cpp"))):
            text = include.sub("", file.read_text())
            lines.append(f"namespace part{number} {{\n{text}\n}}")
            names = re.findall(r"^void (_\w*run_\w+)\(\)", text, re.MULTILINE)
            lines += [f"void {name}() {{ part{number}::{name}(); }}" for name in names]
        (folder / "whole.cc").write_text("\n".join(["#include <climits>", *lines]))
        command = [*find_compiler().command, "-std=c++17", "-w", "-I.", "whole.cc", "-o", "main"]
        subprocess.run(command, cwd=folder, check=True)


def outcome(device, folder, seed, threads=0, **sizes):
    with isolated():
        prefs.devices.cpp_standalone.openmp_threads = threads
        prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
        activate(device)
        return run_script(device, folder, seed, **sizes)


def assert_same(found, expected):
    spikes = [len(values) for name, values in expected.items() if re.search(r"spikem.*\.i", name)]
    assert sum(spikes) > 30 * len(spikes)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-8, atol=1e-10, err_msg=name)


@pytest.fixture
def eager_threads(monkeypatch):
    """Share out even the smallest loops."""
    monkeypatch.setattr(cells, "_LEAST_SHARE", 1)
    for name in ("_LEAST_SYNAPSES", "_LEAST_EVENTS", "_LEAST_COSTLY_EVENTS"):
        monkeypatch.setattr(pathways, name, 1)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize(
    ("seed", "n_pieces", "n_runs", "threads", "has_user_code"),
    [
        (1, 5, 2, 2, False),
        slow(2, 4, 2, 3, True),
        slow(3, 12, 3, 2, False),
        slow(4, 25, 1, 0, False),
        slow(5, 8, 4, 0, False),
        slow(6, 16, 2, 3, False),
    ],
)
def test_both_devices_agree(tmp_path, seed, n_pieces, n_runs, threads, has_user_code):
    sizes = {"n_pieces": n_pieces, "n_runs": n_runs, "has_user_code": has_user_code}
    found = outcome(FastDevice(), tmp_path / "ours", seed, threads, **sizes)
    assert_same(found, outcome(BuiltInOnePiece(), tmp_path / "plain", seed, **sizes))


@pytest.mark.slow
def test_they_agree_under_brian2s_own_makefile_and_flags(tmp_path):
    sizes = {"n_pieces": 6, "n_runs": 2}
    found = outcome(FastDevice(), tmp_path / "ours", 7, **sizes)
    assert_same(found, outcome(CPPStandaloneDevice(), tmp_path / "plain", 7, **sizes))
