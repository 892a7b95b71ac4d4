"""
A readout on a prebuilt model
=============================

A readout of one of our models follows a sine while it learns, inside a standalone C++ build.

The example also shows a trap. A small error during learning does not mean that anything has been
learnt, so always look at the error after learning has stopped.

It runs on our device. Add ``cpp_standalone`` to the command to run it on Brian2's.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from brian2 import Network, SpikeMonitor, StateMonitor, TimedArray, ms, second, seed, set_device

import brianeeg.device  # noqa: F401
from brianeeg import RLSReadout, SpikeFilter
from brianeeg.models import ModularNetwork

# Without this line it runs in Python.
set_device("cpp_standalone" if "cpp_standalone" in sys.argv else "brianeeg", directory=None)
seed(1)

# %%
# Attach the readout
# ------------------
# ``build`` makes the model's Brian2 objects. The readout is a weighted sum of the cells' filtered
# spikes. Its weights are updated every 2 ms for the first 4 s, and are then fixed.

wave = TimedArray(np.sin(2 * np.pi * 3 * np.arange(5000) / 1000), dt=1 * ms)
circuit = ModularNetwork(n_neurons=1000).build(seed=1)
readout = RLSReadout(
    circuit.neurons,
    SpikeFilter(rise=10 * ms, decay=100 * ms),
    target=wave,
    dt=2 * ms,
    p0=1e4,
    learn=(0 * second, 4 * second),
)
monitor = StateMonitor(readout, ["output", "error"], record=True, dt=1 * ms)
spikes = SpikeMonitor(circuit.neurons)
Network(circuit, readout, monitor, spikes).run(5 * second)

# %%
# During learning, and after it
# -----------------------------
# In the grey stretch the output stays near the target, because each update corrects the weights.
# After it the output loses the sine. The raster shows why: the cells get neither the target nor
# the output, so their spikes hold nothing of its rhythm. Feeding the output back changes that, as
# in :doc:`force_sine`.

figure, (raster, trace) = plt.subplots(2, sharex=True, figsize=(8, 5), layout="constrained")
raster.plot(spikes.t / second, spikes.i, "k.", markersize=1)
raster.set(ylabel="Cell")
trace.axvspan(0, 4, color="0.9", label="learning")
trace.plot(monitor.t / second, monitor.output[0], label="output")
trace.plot(monitor.t / second, wave.values, "k:", linewidth=1, label="target")
trace.set(xlim=(0, 5), xlabel="Time (s)", ylabel="Output")
figure.legend(loc="outside lower center", ncols=3)
plt.show()

# %%
# The root mean square (RMS) of the error says the same. An output of zero is the baseline to beat.

error = monitor.error[0]
print(f"RMS error while learning: {np.sqrt(np.mean(error[1000:4000] ** 2)):.3f}")
print(f"RMS error afterwards:     {np.sqrt(np.mean(error[4000:] ** 2)):.3f}")
print(f"An output of zero:        {np.sqrt(np.mean(wave.values**2)):.3f}")
print(f"Weights: {readout.weights.shape}")
