"""Teach a readout of a prebuilt model a sine wave, inside a standalone build."""

import numpy as np
from brian2 import Network, StateMonitor, TimedArray, ms, second, seed, set_device

from brianeeg import RLSReadout, SpikeFilter
from brianeeg.models import ModularNetwork

set_device("cpp_standalone", directory=None)  # without this line it runs in Python
seed(1)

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
monitor = StateMonitor(readout, "error", record=True, dt=1 * ms)
Network(circuit, readout, monitor).run(5 * second)

# Without feedback nothing keeps the wave going, so the readout follows it only while it learns.
error = monitor.error[0]
print(f"RMS error while learning: {np.sqrt(np.mean(error[1000:4000] ** 2)):.3f}")
print(f"RMS error afterwards:     {np.sqrt(np.mean(error[4000:] ** 2)):.3f}")
print(f"Weights: {readout.weights.shape}")
