"""
Full-FORCE: learning the recurrent weights
==========================================

A network learns synapses that make it produce a periodic signal, with no feedback from its output.

Full-FORCE (DePasquale et al. 2018) uses two networks. The *teacher* is driven by the target. The
*student* learns synapses that give each of its cells the input that its twin in the teacher gets.
"""

import matplotlib.pyplot as plt
import numpy as np
from brian2 import SpikeMonitor, StateMonitor, TimedArray, ms, pA, run, second, seed, set_device

import brianeeg.device  # noqa: F401
from brianeeg import SpikeFilter
from brianeeg.learning import FullFORCE
from brianeeg.models import RandomNetwork

# "cpp_standalone" works too. Leave this line out to run in Python.
# For a GPU: import brian2cuda; set_device("cuda_standalone")
set_device("brianeeg", directory=None)  # builds in a temporary folder
seed(1)

# %%
# Student and teacher
# -------------------
# Both are the same model, built with the same seed, so they start with the same synapses.

# This bias lets the cells fire on their own. At the default, the student falls silent for good.
model = RandomNetwork(n_neurons=1000, bias=1200 * pA, dt=0.1 * ms)
student, teacher = model.build(seed=1), model.build(seed=1)

# %%
# The learning rule
# -----------------
# The target is the sum of a 4 Hz and an 8 Hz sine. It reaches each cell of the teacher through a
# random factor, its *encoder*. The rule needs the name of the cells' input variable, and an
# expression for the current that their own synapses give them. It learns from 1 s to 5 s.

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
teacher_spikes = SpikeMonitor(teacher.neurons[:50])
student_spikes = SpikeMonitor(student.neurons[:50])
run(7 * second)

# %%
# What it has learnt
# ------------------
# The figure shows the last half second of learning, in grey, and the time after it. From 5 s on,
# the student's weights are fixed and nothing of the target reaches it. Compare the two rasters: if
# learning has worked, the student's cells keep firing in the pattern that the target forces on the
# teacher's. The output then keeps its shape, though it may slowly slip out of phase.

figure, (top, middle, bottom) = plt.subplots(3, sharex=True, figsize=(8, 5.5), layout="constrained")
for axes, spikes, name in ((top, teacher_spikes, "Teacher"), (middle, student_spikes, "Student")):
    axes.plot(spikes.t / second, spikes.i, "k|", markersize=2)
    axes.set(ylabel=f"{name}'s cell")
bottom.axvspan(4, 5, color="0.9", label="learning")
bottom.plot(times, monitor.output[0], label="student's output")
bottom.plot(times, wanted, "k:", linewidth=1, label="target")
bottom.set(xlim=(4.5, 7), xlabel="Time (s)", ylabel="Output")
figure.legend(loc="outside lower center", ncols=3)
plt.show()

# %%
# The errors are root mean squares (RMS). An output that stays at zero is the baseline.

error = monitor.error[0]
for name, values in (
    ("In the last second of learning", error[4000:5000]),
    ("In the first second without", error[5000:6000]),
    ("An output of zero", wanted[5000:6000]),
):
    print(f"{name:<32} {np.sqrt(np.mean(values**2)):.3f}")
