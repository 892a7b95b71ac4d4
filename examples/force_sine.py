"""
FORCE learning of a sine
========================

A chaotic spiking network learns to produce a 5 Hz sine on its own. In FORCE learning, a weighted
sum of the cells' activity, the *readout*, is trained while it is fed back into the cells.

This is the sine task of Nicola and Clopath (2017, Nat. Commun. 8:2208), as a plain Brian2 script.
"""

import matplotlib.pyplot as plt
import numpy as np
from brian2 import (
    NeuronGroup,
    SpikeMonitor,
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

import brianeeg.device  # noqa: F401
from brianeeg import RLSReadout, SpikeFilter

# "cpp_standalone" works too. Leave this line out to run in Python.
# For a GPU: import brian2cuda; set_device("cuda_standalone")
set_device("brianeeg", directory=None)  # builds in a temporary folder

# %%
# The network
# -----------
# There are 2,000 Izhikevich cells, with a tenth of the possible synapses and random weights. All of
# this is ordinary Brian2. The variable ``I_fb`` is kept free for the feedback.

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

# %%
# The readout
# -----------
# The readout smooths each cell's spikes with a filter, and adds them up with one weight for each
# cell. The network first settles for 5 s. Recursive least squares then adjusts the weights for 5 s.
# For the last 5 s they are fixed. Each cell gets the output back, times a random factor of its own.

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
spikes = SpikeMonitor(neurons[:50])
run(15 * second)

# %%
# What it has learnt
# ------------------
# The top panel shows the whole run. The output is zero until learning starts, because the weights
# start at zero. The test is what happens to the right of the grey stretch: there the target is no
# longer used, and the network must keep the sine going alone.
#
# The lower panels enlarge the start of learning and the end of the run. The feedback turns
# scattered spikes into bursts, mostly at either the peaks or the troughs of the output.

t, output = monitor.t / second, monitor.output[0]
figure, axes = plt.subplot_mosaic("AA;BC;DE", figsize=(8, 6), layout="constrained")
axes["A"].axvspan(5, 10, color="0.9")
axes["A"].plot(t, output, linewidth=0.6)
axes["A"].set(xlim=(0, 15), ylabel="Output", title="The readout learns in the grey stretch")
for trace, raster, limits in (("B", "D", (4.5, 5.5)), ("C", "E", (14, 15))):
    axes[trace].axvspan(5, 10, color="0.9")
    axes[trace].plot(t, output, label="output")
    axes[trace].plot(t, np.sin(2 * np.pi * 5 * t), "k:", linewidth=1, label="target")
    axes[trace].set(xlim=limits, ylabel="Output")
    axes[raster].plot(spikes.t / second, spikes.i, "k|", markersize=2)
    axes[raster].set(xlim=limits, xlabel="Time (s)", ylabel="Cell")
figure.legend(*axes["B"].get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()

# %%
# Nothing tells the free network what time it is. So a small error in its frequency adds up, and
# the output drifts out of phase with the target. A fair score is therefore the frequency and the
# amplitude of the free run, which should be 5 Hz and 1.

free = output[10_000:]
spectrum = np.abs(np.fft.rfft(free - free.mean(), 200_000))
print(f"Running free: {spectrum.argmax() / 200:.2f} Hz, amplitude {np.sqrt(2) * free.std():.2f}")
