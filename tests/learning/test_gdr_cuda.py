import os
import sys
from pathlib import Path

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, TimedArray, ms, mV, pF, prefs

from brianeeg.engine import cuda
from brianeeg.engine.isolation import activate, isolated
from brianeeg.learning.gdr import GDRReadout


@pytest.mark.slow
def test_a_build_with_the_gradient_rule_compiles_and_links(tmp_path, monkeypatch):
    if problem := cuda.build_problem():
        pytest.skip(problem)
    # Some toolkits come without cuRAND, which the package nvidia-curand then supplies.
    found = (file for root in sys.path for file in Path(root).glob("nvidia/*/lib/libcurand.so.*"))
    if library := next(found, None):
        (tmp_path / "libcurand.so").symlink_to(library)
        monkeypatch.setenv("LIBRARY_PATH", str(tmp_path), prepend=os.pathsep)
        monkeypatch.setenv("CPATH", str(library.parents[1] / "include"), prepend=os.pathsep)
    with isolated():
        activate(device := cuda.cuda_device(compute_capability=8.0))
        prefs["devices.cpp_standalone.extra_make_args_unix"] = ["-j1"]
        cells = NeuronGroup(5, "v : volt\nI_ext : amp")
        readout = GDRReadout(
            cells,
            target=TimedArray(np.ones((10, 2)), dt=1 * ms),
            dt=1 * ms,
            scale=100 * mV,
            observed=[0, 1],
            feedback=("I_ext", 1 * pF),
        )
        Network(cells, readout).run(10 * ms)
        device.build(str(tmp_path / "build"), run=False)
    binary = (tmp_path / "build" / "main").read_bytes()
    for part in ("run_regularly", "links_run_regularly", "links_1_run_regularly"):
        assert f"kernel_{readout.name}_{part}".encode() in binary
