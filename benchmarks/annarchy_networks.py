"""The networks of networks.py in ANNarchy, for devices.py to show beside ours.

    python benchmarks/annarchy_networks.py coba FOLDER [--seconds 10]

The last line holds the seconds in the run loop and the mean rate. Times are in ms, potentials in
mV, conductances in nS and capacitances in pF.
"""

import argparse
import json
import time
from typing import Any

import ANNarchy as ann

DT = 0.1


def _two_populations(
    network: Any, cells: Any, weights: tuple[Any, Any], delays: Any = 0.0, synapse: Any = None
) -> None:
    border = cells.size * 4 // 5
    sources = {"exc": cells[:border], "inh": cells[border:]}
    for (target, source), weight in zip(sources.items(), weights, strict=True):
        network.connect(source, cells, target, synapse).fixed_probability(
            0.02, weights=weight, delays=delays, allow_self_connections=True
        )


def coba(network: Any) -> Any:
    """Conductances, with a steady current."""
    neuron = ann.Neuron(
        equations=[
            "200.0*dv/dt = 10.0*(-60.0 - v) - g_exc*v + g_inh*(-80.0 - v) + 200.0",
            "5.0*dg_exc/dt = -g_exc",
            "10.0*dg_inh/dt = -g_inh",
        ],
        spike="v > -50.0",
        reset="v = -60.0",
        refractory=5.0,
    )
    cells = network.create(4000, neuron)
    cells.v = ann.Uniform(-60.0, -50.0)
    _two_populations(network, cells, (4.0, 51.0), delays=0.8)
    return cells


def cuba(network: Any) -> Any:
    """Currents. ANNarchy has no exact method for coupled equations, so each is exponential."""
    neuron = ann.Neuron(
        equations=[
            "20.0*dv/dt = g_exc - g_inh - (v + 49.0) : exponential",
            "5.0*dg_exc/dt = -g_exc : exponential",
            "10.0*dg_inh/dt = -g_inh : exponential",
        ],
        spike="v > -50.0",
        reset="v = -60.0",
        refractory=5.0,
    )
    cells = network.create(4000, neuron)
    cells.v = ann.Uniform(-60.0, -50.0)
    _two_populations(network, cells, (1.62, 9.0))
    return cells


def hodgkin_huxley(network: Any) -> Any:
    """Cells with sodium and potassium channels. Refractoriness would freeze all their equations."""
    currents = (
        "10.0*(-60.0 - v) + 20000.0*m*m*m*h*(50.0 - v) + 6000.0*n*n*n*n*(-90.0 - v)"
        " - g_exc*v + g_inh*(-80.0 - v)"
    )
    neuron = ann.Neuron(
        equations=[
            "u = v + 63.0",
            "am = 0.32*(13.0 - u)/(exp((13.0 - u)/4.0) - 1.0)",
            "bm = 0.28*(u - 40.0)/(exp((u - 40.0)/5.0) - 1.0)",
            "ah = 0.128*exp((17.0 - u)/18.0)",
            "bh = 4.0/(1.0 + exp((40.0 - u)/5.0))",
            "an = 0.032*(15.0 - u)/(exp((15.0 - u)/5.0) - 1.0)",
            "bn = 0.5*exp((10.0 - u)/40.0)",
            f"200.0*dv/dt = {currents} : exponential",
            "dm/dt = am*(1.0 - m) - bm*m : exponential",
            "dh/dt = ah*(1.0 - h) - bh*h : exponential",
            "dn/dt = an*(1.0 - n) - bn*n : exponential",
            "5.0*dg_exc/dt = -g_exc : exponential",
            "10.0*dg_inh/dt = -g_inh : exponential",
        ],
        spike="(v > -20.0) and (u <= 43.0)",
        reset="",
    )
    cells = network.create(4000, neuron)
    cells.v = ann.Normal(-65.0, 5.0)
    cells.g_exc, cells.g_inh = ann.Normal(40.0, 15.0), ann.Normal(200.0, 120.0)
    _two_populations(network, cells, (6.0, 67.0))
    return cells


def noisy(network: Any) -> Any:
    """Cells under white noise, whose synapses each have a weight and a delay."""
    noise = f"{4 * (20 / DT) ** 0.5}*Normal(0.0, 1.0)"
    neuron = ann.Neuron(
        equations=[f"20.0*dv/dt = 19.0 - v + {noise} + {20 / DT}*(g_exc - g_inh)"],
        spike="v > 20.0",
        reset="v = 10.0",
        refractory=2.0,
    )
    cells = network.create(10_000, neuron)
    cells.v = ann.Uniform(0.0, 20.0)
    weights = ann.Uniform(0.0, 0.2), ann.Uniform(0.0, 1.0)
    _two_populations(network, cells, weights, delays=ann.Uniform(0.5, 20.0))
    return cells


def stdp(network: Any) -> Any:
    """1,000 Poisson inputs onto each of 100 cells, through synapses that learn."""
    neuron = ann.Neuron(
        equations=["10.0*dv/dt = -74.0 - v - g_exc*v : init=-60.0", "5.0*dg_exc/dt = -g_exc"],
        spike="v > -54.0",
        reset="v = -60.0",
    )
    synapse = ann.Synapse(
        equations=[
            "20.0*dsent/dt = -sent : event-driven",
            "20.0*danswered/dt = -answered : event-driven",
        ],
        pre_spike="g_target += w\nsent += 0.0001\nw = clip(w + answered, 0.0, 0.01)",
        post_spike="answered -= 0.000105\nw = clip(w + sent, 0.0, 0.01)",
    )
    inputs = network.create(ann.PoissonPopulation(1000, rates=15.0))
    cells = network.create(100, neuron)
    network.connect(inputs, cells, "exc", synapse).all_to_all(weights=ann.Uniform(0.0, 0.01))
    return cells


NETWORKS = {kind.__name__: kind for kind in (coba, cuba, hodgkin_huxley, noisy, stdp)}


def main() -> None:
    """Build one network and run it."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("folder")
    parser.add_argument("--seconds", type=float, default=10.0, help="simulated time")
    options = parser.parse_args()
    network = ann.Network(dt=DT, seed=1)
    cells = NETWORKS[options.network](network)
    monitor = network.monitor(cells, "spike")
    network.compile(directory=options.folder, silent=True)
    started = time.process_time()
    network.simulate(1000 * options.seconds)
    loop = time.process_time() - started
    n_spikes = sum(map(len, monitor.get("spike").values()))
    print(json.dumps({"loop": loop, "rate": n_spikes / cells.size / options.seconds}))


if __name__ == "__main__":
    main()
