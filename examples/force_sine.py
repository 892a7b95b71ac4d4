"""FORCE learning: a chaotic spiking network learns to produce a 5 Hz sine on its own.

The sine task of Nicola and Clopath (2017, Nat. Commun. 8:2208), as a plain Brian2 script.
"""

import matplotlib.pyplot as plt
import numpy as np
from brian2 import (
    NeuronGroup,
    StateMonitor,
    Synapses,
    TimedArray,
    defaultclock,
    ms,
    mV,
    nS,
    pA,
    pF,
    run,
    second,
    set_device,
)

from brianeeg import RLSReadout, SpikeFilter

# Leave this line out to run in Python. For a GPU: import brian2cuda; set_device("cuda_standalone")
set_device("cpp_standalone", directory=None)

N, DENSITY = 2000, 0.1
defaultclock.dt = 0.04 * ms
rng = np.random.default_rng(1)

neurons = NeuronGroup(
    N,
    """
    dv/dt = (k*(v - v_rest)*(v - v_threshold) - u + bias + I_syn + I_fb)/C : volt
    du/dt = a*(b*(v - v_rest) - u) : amp
    dI_syn/dt = (rising - I_syn)/(20*ms) : amp
    drising/dt = -rising/(2*ms) : amp
    I_fb : amp
    """,
    threshold="v >= 30*mV",
    reset="v = -65*mV; u += 200*pA",
    method="euler",
    namespace={
        "C": 250 * pF,
        "k": 2.5 * nS / mV,
        "v_rest": -60 * mV,
        "v_threshold": -19.2 * mV,
        "a": 0.01 / ms,
        "b": -2 * nS,
        "bias": 1000 * pA,
    },
)
neurons.v = rng.uniform(-60, 30, N) * mV

# Dividing by the rise time in ms makes w the current that one spike per ms would cause.
synapses = Synapses(neurons, neurons, "w : amp", on_pre="rising_post += w/2")
sources, targets = np.nonzero(rng.random((N, N)) < DENSITY)
synapses.connect(i=sources, j=targets)
synapses.w = 5000 * pA * rng.normal(size=len(sources)) / (DENSITY * np.sqrt(N))

times = np.arange(0, 15, 0.0002)
readout = RLSReadout(
    neurons,
    SpikeFilter(rise=2 * ms, decay=20 * ms),
    target=TimedArray(np.sin(2 * np.pi * 5 * times), dt=0.2 * ms),
    dt=0.8 * ms,
    p0=2.0,
    learn=(5 * second, 10 * second),
    feedback=("I_fb", 5000 * pA * rng.uniform(-1, 1, N)),
)
monitor = StateMonitor(readout, "output", record=True, dt=1 * ms)
run(15 * second)

free = monitor.output[0][10_000:]
spectrum = np.abs(np.fft.rfft(free - free.mean(), 200_000))
print(f"Running free: {spectrum.argmax() / 200:.2f} Hz, amplitude {np.sqrt(2) * free.std():.2f}")

plt.figure(figsize=(10, 3), layout="constrained")
plt.axvspan(5, 10, color="0.9", label="learning")
plt.plot(monitor.t / second, monitor.output[0], linewidth=0.8, label="output")
plt.xlabel("Time (s)")
plt.legend(loc="upper left")
plt.show()
