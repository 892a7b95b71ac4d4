"""The balanced network in NEST, for balanced.py to compare with. It needs only nest-simulator.

    python benchmarks/nest_balanced.py network.npz SECONDS

The first potentials and the input spikes come from the file, and NEST draws synapses of its own by
the same rules. It integrates adaptively (Runge-Kutta-Fehlberg), where the others take Euler steps
of 0.1 ms, so it does more work, for more accuracy.
"""

import json
import sys
import time

import nest
import numpy as np

CELL = {"C_m": 250.0, "g_L": 16.7, "E_L": -70.0, "V_th": -50.0, "Delta_T": 2.0, "V_peak": 0.0}
CELL |= {"V_reset": -60.0, "t_ref": 2.0, "a": 4.0, "b": 80.5, "tau_w": 144.0}
CELL |= {"E_ex": 0.0, "E_in": -75.0, "tau_syn_ex": 2.0, "tau_syn_in": 6.0}


def spread(mean: float, lowest: float) -> object:
    """Return the paper's truncated normal distribution."""
    return nest.math.redraw(nest.random.normal(mean, mean / 2), lowest, 10 * mean)


def main(path: str, seconds: float) -> None:
    """Build and run."""
    data = np.load(path)
    nest.set(resolution=0.1, local_num_threads=1, rng_seed=1)
    cells = nest.Create("aeif_cond_exp", len(data["v"]), CELL)
    cells.V_m = (1e3 * data["v"]).tolist()
    early = data["times"] < seconds
    senders, times = data["inputs"][early], np.round(1e3 * data["times"][early] + 0.1, 1)
    trains = [{"spike_times": times[senders == n].tolist()} for n in range(int(data["n_inputs"]))]
    # Parrots pass the input on as a neuron does, which NEST delivers faster than a device's.
    inputs = nest.Create("parrot_neuron", len(trains))
    generators = nest.Create("spike_generator", len(trains), trains)
    nest.Connect(generators, inputs, "one_to_one", {"delay": 0.1})
    border = round(0.8 * len(cells))
    for sources, density, weight, delay in (
        (cells[:border], 0.1, spread(1.2, 1e-4), spread(1.2, 0.1)),
        (cells[border:], 0.2, -1 * spread(11 * 1.2, 1e-4), spread(0.8, 0.1)),
        (inputs, 0.1, spread(1.0, 1e-4), 0.1),
    ):
        rule = {"rule": "pairwise_bernoulli", "p": density, "allow_autapses": False}
        nest.Connect(sources, cells, rule, {"weight": weight, "delay": delay})
    recorder = nest.Create("spike_recorder")
    nest.Connect(cells, recorder)
    with nest.RunManager():  # which sorts the synapses before the clock starts
        started = time.perf_counter()
        nest.Run(1e3 * seconds)
        spent = time.perf_counter() - started
    fired = np.asarray(recorder.events["times"]) / 1e3
    print(json.dumps({"seconds": spent, "times": fired.tolist()}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
