"""Full-FORCE: a network learns recurrent weights that produce a periodic signal, with no feedback.

A copy of the network, driven by the target, shows each neuron what input it should get.
"""

import matplotlib.pyplot as plt
import numpy as np
from brian2 import StateMonitor, TimedArray, ms, pA, run, second, seed, set_device

from brianeeg import SpikeFilter
from brianeeg.learning import FullFORCE
from brianeeg.models import RandomNetwork

# Leave this line out to run in Python. For a GPU: import brian2cuda; set_device("cuda_standalone")
set_device("cpp_standalone", directory=None)
seed(1)

# This bias lets the cells fire on their own. At the default, the student falls silent for good.
model = RandomNetwork(n_neurons=1000, bias=1200 * pA, dt=0.1 * ms)
student, teacher = model.build(seed=1), model.build(seed=1)

times = np.arange(0, 7, 0.001)
wanted = 0.7 * np.sin(2 * np.pi * 4 * times) + 0.5 * np.sin(2 * np.pi * 8 * times)
rule = FullFORCE(
    student.neurons,
    teacher.neurons,
    SpikeFilter(rise=2 * ms, decay=20 * ms),
    current="I_ext",
    teacher_synaptic="I_exc + I_inh",
    student_synaptic="I_exc + I_inh",
    target=TimedArray(wanted, dt=1 * ms),
    encoders=np.random.default_rng(1).uniform(-5000, 5000, model.n_neurons) * pA,
    dt=2 * ms,
    p0=2.0,
    learn=(1 * second, 5 * second),
)
monitor = StateMonitor(rule, ["output", "error"], record=True, dt=1 * ms)
run(7 * second)

print(f"Error in the last second of learning: {monitor.error[0][4000:5000].std():.3f}")
print(f"Error in the first second without:    {monitor.error[0][5000:6000].std():.3f}")

plt.figure(figsize=(10, 3), layout="constrained")
plt.axvspan(1, 5, color="0.9", label="learning")
plt.plot(times, wanted, "k:", linewidth=0.8, label="target")
plt.plot(times, monitor.output[0], linewidth=0.8, label="output")
plt.xlabel("Time (s)")
plt.legend(loc="upper left")
plt.show()
