"""Plain Brian2 scripts of several kinds, which devices.py runs unchanged on each device.

    python benchmarks/networks.py coba brianeeg FOLDER [--seconds 10] [--float32] [--threads 2]

The last line holds the seconds in the run loop and the mean rate.
"""

import argparse
import json
from typing import Any

import numpy as np
from brian2 import (
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    Synapses,
    device,
    ms,
    mV,
    nF,
    nS,
    pA,
    pF,
    prefs,
    second,
    seed,
    set_device,
    uS,
)

Parts = list[Any]  # the cells come first, or the circuit that holds them


def _two_populations(cells: NeuronGroup, exc: str, inh: str, **options: Any) -> Parts:
    """Wire 80% excitatory and 20% inhibitory cells to 2% of all."""
    border = len(cells) * 4 // 5
    excitatory = Synapses(cells[:border], cells, on_pre=exc, **options)
    inhibitory = Synapses(cells[border:], cells, on_pre=inh, **options)
    excitatory.connect(p=0.02)
    inhibitory.connect(p=0.02)
    return [cells, excitatory, inhibitory]


def coba() -> Parts:
    """Conductances (Vogels and Abbott 2005), with a steady current that keeps the cells active."""
    cells = NeuronGroup(
        4000,
        """
        dv/dt = (g_leak*(v_rest - v) - g_exc*v + g_inh*(E_inh - v) + I)/C : volt (unless refractory)
        dg_exc/dt = -g_exc/(5*ms) : siemens
        dg_inh/dt = -g_inh/(10*ms) : siemens
        """,
        threshold="v > -50*mV",
        reset="v = v_rest",
        refractory=5 * ms,
        method="euler",
        namespace={
            "g_leak": 10 * nS,
            "v_rest": -60 * mV,
            "E_inh": -80 * mV,
            "I": 200 * pA,
            "C": 200 * pF,
        },
    )
    cells.v = "v_rest + 10*mV*rand()"
    return _two_populations(cells, "g_exc += 4*nS", "g_inh += 51*nS", delay=0.8 * ms)


def cuba() -> Parts:
    """Currents, integrated exactly (benchmark 2 of Brette et al. 2007)."""
    cells = NeuronGroup(
        4000,
        """
        dv/dt = (exc + inh - (v + 49*mV))/(20*ms) : volt (unless refractory)
        dexc/dt = -exc/(5*ms) : volt
        dinh/dt = -inh/(10*ms) : volt
        """,
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * ms,
        method="exact",
    )
    cells.v = "-60*mV + 10*mV*rand()"
    return _two_populations(cells, "exc += 1.62*mV", "inh -= 9*mV")


def hodgkin_huxley() -> Parts:
    """Cells with sodium and potassium channels (benchmark 3 of Brette et al. 2007)."""
    cells = NeuronGroup(
        4000,
        """
        dv/dt = (I_leak + I_sodium + I_potassium - g_exc*v + g_inh*(-80*mV - v))/C : volt
        I_leak = 10*nS*(-60*mV - v) : amp
        I_sodium = g_sodium*m**3*h*(50*mV - v) : amp
        I_potassium = g_potassium*n**4*(-90*mV - v) : amp
        u = v/mV + 63 : 1
        dm/dt = (1.28/exprel((13 - u)/4)*(1 - m) - 1.4/exprel((u - 40)/5)*m)/ms : 1
        dh/dt = (0.128*exp((17 - u)/18)*(1 - h) - 4/(1 + exp((40 - u)/5))*h)/ms : 1
        dn/dt = (0.16/exprel((15 - u)/5)*(1 - n) - 0.5*exp((10 - u)/40)*n)/ms : 1
        dg_exc/dt = -g_exc/(5*ms) : siemens
        dg_inh/dt = -g_inh/(10*ms) : siemens
        """,
        threshold="v > -20*mV",
        refractory=3 * ms,
        method="exponential_euler",
        namespace={"C": 0.2 * nF, "g_sodium": 20 * uS, "g_potassium": 6 * uS},
    )
    cells.v = "-65*mV + 5*mV*randn()"
    cells.g_exc = "(40 + 15*randn())*nS"
    cells.g_inh = "(200 + 120*randn())*nS"
    return _two_populations(cells, "g_exc += 6*nS", "g_inh += 67*nS")


def noisy() -> Parts:
    """Cells under white noise, whose synapses each have a weight, and a delay of up to 20 ms."""
    cells = NeuronGroup(
        10_000,
        "dv/dt = (19*mV - v)/(20*ms) + 4*mV*xi/sqrt(20*ms) : volt (unless refractory)",
        threshold="v > 20*mV",
        reset="v = 10*mV",
        refractory=2 * ms,
        method="euler",
    )
    cells.v = "20*mV*rand()"
    parts = _two_populations(cells, "v += w", "v += w", model="w : volt")
    for synapses, weights in zip(parts[1:], ("0.2*mV*rand()", "-1*mV*rand()"), strict=True):
        synapses.w = weights
        synapses.delay = "0.5*ms + 19.5*ms*rand()"
    return parts


def stdp() -> Parts:
    """1,000 Poisson inputs onto each of 100 cells, under the rule of Song et al. 2000."""
    inputs = PoissonGroup(1000, 15 * Hz)
    cells = NeuronGroup(
        100,
        "dv/dt = (-74*mV - v - g*v)/(10*ms) : volt\ndg/dt = -g/(5*ms) : 1",
        threshold="v > -54*mV",
        reset="v = -60*mV",
        method="euler",
    )
    cells.v = -60 * mV
    synapses = Synapses(
        inputs,
        cells,
        """
        w : 1
        dsent/dt = -sent/(20*ms) : 1 (event-driven)
        danswered/dt = -answered/(20*ms) : 1 (event-driven)
        """,
        on_pre="g += w; sent += 1e-4; w = clip(w + answered, 0, 0.01)",
        on_post="answered -= 1.05e-4; w = clip(w + sent, 0, 0.01)",
    )
    synapses.connect()
    synapses.w = "0.01*rand()"
    return [cells, inputs, synapses]


def balanced() -> Parts:
    """Our `BalancedNetwork` at full size, under its Poisson input."""
    from brianeeg.models import BalancedNetwork

    return [BalancedNetwork().build(seed=1)]


NETWORKS = {kind.__name__: kind for kind in (coba, cuba, hodgkin_huxley, noisy, stdp, balanced)}


def main() -> None:
    """Build one network and run it."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("device", choices=("cpp_standalone", "brianeeg"))
    parser.add_argument("folder")
    parser.add_argument("--seconds", type=float, default=10.0, help="simulated time")
    parser.add_argument("--float32", action="store_true")
    parser.add_argument("--threads", type=int, default=0)
    options = parser.parse_args()
    if options.device == "brianeeg":
        import brianeeg.device  # noqa: F401
    set_device(options.device, directory=options.folder, with_output=False)
    prefs.devices.cpp_standalone.openmp_threads = options.threads
    if options.float32:
        prefs.core.default_float_dtype = np.float32
    seed(1)
    parts = NETWORKS[options.network]()
    cells = getattr(parts[0], "neurons", parts[0])
    spikes = SpikeMonitor(cells)
    Network(parts, spikes).run(options.seconds * second)
    rate = spikes.num_spikes / len(cells) / options.seconds
    print(json.dumps({"loop": device._last_run_time, "rate": float(rate)}))


if __name__ == "__main__":
    main()
