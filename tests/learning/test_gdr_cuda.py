import numpy as np
import pytest
from brian2 import Network, NeuronGroup, TimedArray, ms, mV, pF, prefs

from brianeeg.engine import cuda
from brianeeg.engine.isolation import activate, isolated
from brianeeg.learning.gdr import GDRReadout


@pytest.mark.slow
def test_a_build_with_the_gradient_rule_compiles_and_links(tmp_path, lend_curand):
    if problem := cuda.build_problem():
        pytest.skip(problem)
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
