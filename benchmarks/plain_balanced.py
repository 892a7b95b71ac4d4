"""The balanced network as a plain Brian2 standalone script, for balanced.py to compare with.

    python benchmarks/plain_balanced.py network.npz

The file holds the synapses, the first potentials and the input spikes. Brian2 runs with its own
defaults, on one thread. The last line is the seconds in the run loop and the spike times.
"""

import json
import sys
import tempfile

import numpy as np
from brian2 import (
    Network,
    NeuronGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    Synapses,
    device,
    ms,
    mV,
    nS,
    pA,
    pF,
    prefs,
    second,
    set_device,
)

EQUATIONS = """
dv/dt = (g_L*(E_L - v) + g_L*D*exp((v - V_T)/D) - u + I_syn)/C : volt (unless refractory)
I_syn = -g_e*v + g_i*(E_i - v) : amp
du/dt = (a*(v - E_L) - u)/(144*ms) : amp
dg_e/dt = -g_e/(2*ms) : siemens
dg_i/dt = -g_i/(6*ms) : siemens
"""
CONSTANTS = {"C": 250 * pF, "g_L": 16.7 * nS, "E_L": -70 * mV, "V_T": -50 * mV, "D": 2 * mV}
CONSTANTS |= {"a": 4 * nS, "b": 80.5 * pA, "E_i": -75 * mV}


def main(path: str, folder: str) -> None:
    """Build and run."""
    data = np.load(path)
    set_device("cpp_standalone", directory=folder, with_output=False)
    prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
    cells = NeuronGroup(
        len(data["v"]),
        EQUATIONS,
        threshold="v >= 0*mV",
        reset="v = -60*mV; u += b",
        refractory=2 * ms,
        method="euler",
    )
    cells.v_ = data["v"]
    inputs = SpikeGeneratorGroup(int(data["n_inputs"]), data["inputs"], data["times"] * second)
    spikes = SpikeMonitor(cells)
    network = Network(cells, inputs, spikes)
    for name, source, conductance, delay in (
        ("excitatory", cells, "g_e", None),
        ("inhibitory", cells, "g_i", None),
        ("input", inputs, "g_e", 0.1 * ms),
    ):
        synapses = Synapses(source, cells, "w : siemens", on_pre=f"{conductance} += w", delay=delay)
        synapses.connect(i=data[f"{name}_i"], j=data[f"{name}_j"])
        synapses.w_ = data[f"{name}_w"]
        if delay is None:
            synapses.delay_ = data[f"{name}_delay"]
        network.add(synapses)
    network.run(float(data["duration"]) * second, namespace=CONSTANTS)
    print(json.dumps({"seconds": device._last_run_time, "times": spikes.t_[:].tolist()}))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], scratch)
