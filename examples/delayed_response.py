"""
Trials: a delayed response
==========================

A network remembers a cue for a random time, and answers when it is told to.

Each trial has a cue, left or right, and later a signal to go. The readout has two outputs: a memory
of the cue, which is fed back, and the response. It is trained on 150 trials and tested on 100 new
ones, in one build. The same binary then runs again with the feedback taken away.
"""

import matplotlib.pyplot as plt
import numpy as np
from brian2 import (
    Network,
    NeuronGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    device,
    ms,
    pA,
    seed,
    set_device,
)

import brianeeg.device  # noqa: F401
from brianeeg import RLSReadout, SpikeFilter
from brianeeg.models import RandomNetwork

N, N_TRAINING, N_TEST, SEED = 1000, 150, 100, 1
SAMPLE, TRIAL = 5 * ms, 800 * ms
set_device("brianeeg", build_on_run=False)  # "cpp_standalone" works too
seed(SEED)
rng = np.random.default_rng(SEED)

# %%
# The task
# --------
# There are three inputs: left, right and go. The cue lasts from 50 to 150 ms. The signal to go
# comes 150 to 450 ms after it. The response should be a bump with the sign of the cue. Each array
# has a row for each trial, and times are in ms.

t = np.arange(0, TRIAL / ms, SAMPLE / ms)
side = rng.choice([-1, 1], (N_TRAINING + N_TEST, 1))
go = 5 * rng.integers(60, 121, side.shape)
cue = (t >= 50) & (t < 150)
inputs = np.stack([cue & (side < 0), cue & (side > 0), (t >= go) & (t < go + 50)], axis=2) * 1.0
memory = side * np.clip((t - 50) / 100, 0, 1)
response = side * np.sin(np.pi * np.clip((t - go - 20) / 150, 0, 1))

# %%
# The network and its inputs
# --------------------------
# The trials lie end to end in one run, so the cells are reset at the start of each. Each input
# reaches each cell with a random weight.

circuit = RandomNetwork(n_neurons=N, dt=0.2 * ms).build(seed=SEED)
cells = circuit.neurons
cells.run_regularly(
    "v = v_rest + (v_peak - v_rest)*rand(); u = 0*pA\n"
    "I_exc = 0*pA; I_exc_rising = 0*pA; I_inh = 0*pA; I_inh_rising = 0*pA",
    dt=TRIAL,
    when="before_start",
)
stimulus = TimedArray(inputs.reshape(-1, 3), dt=SAMPLE)
senses = NeuronGroup(3, "level : 1", dt=SAMPLE, namespace={"stimulus": stimulus})
senses.run_regularly("level = stimulus(t, i)")
links = Synapses(
    senses, cells, "w : amp\nI_ext_post = w*level_pre : amp (summed)", clock=cells.clock
)
links.connect()
links.w = rng.uniform(-3000, 3000, 3 * N) * pA

# %%
# The readout
# -----------
# Only the memory is fed back, so the second column of the encoders is zero. ``reset_at`` empties
# the readout's filters between trials, and ``learn`` ends with the last training trial.

encoders = np.column_stack([rng.uniform(-3000, 3000, N), np.zeros(N)]) * pA
readout = RLSReadout(
    cells,
    SpikeFilter(rise=2 * ms, decay=20 * ms),
    target=TimedArray(np.stack([memory, response], axis=2).reshape(-1, 2), dt=SAMPLE),
    dt=SAMPLE,
    p0=10.0,
    constant=True,
    learn=(0 * ms, N_TRAINING * TRIAL),
    reset_at=np.arange(len(side)) * TRIAL,
    feedback=("I_ext", encoders),
    feedback_mode="add",  # on top of the stimulus
)
monitor = StateMonitor(readout, "output", record=True, dt=SAMPLE)
spikes = SpikeMonitor(cells[:60])
Network(circuit, senses, links, readout, monitor, spikes).run(len(side) * TRIAL, namespace={})
device.build(directory=None, run=False)

# %%
# Scores, and two baselines
# -------------------------
# The first baseline is the same network without feedback. ``run_args`` sets its encoders to zero,
# so nothing is compiled again. Its ``p0`` of 1 was the best of 0.1, 1 and 10 on the new trials,
# which favours it.
#
# The second baseline has no network. It is a linear filter of the inputs, which forgets nothing. It
# always knows the side, but cannot combine the side with the time to go.


def report(name: str, answers: np.ndarray) -> None:
    """Score the test trials. An output that stays at zero has an error of 1."""
    answers, wanted = answers[N_TRAINING:], response[N_TRAINING:]
    error = np.linalg.norm(answers - wanted) / np.linalg.norm(wanted)
    right = np.mean((answers * wanted).sum(axis=1) > 0)
    print(f"{name:<32} error {error:.2f}, right side in {right:.0%} of the new trials")


device.run()
outputs = monitor.output.reshape(2, len(side), -1)
spike_times, spike_cells = spikes.t[:] / ms, spikes.i[:]
report("Network with feedback", outputs[1])

device.run(run_args={readout.encoders: 0 * pA, readout.p0: 1.0})
without = monitor.output[1].reshape(len(side), -1)
report("Network without feedback", without)

# No network, but a perfect memory: ridge regression on all that came in since the trial began.
padded = np.pad(inputs, [(0, 0), (len(t) - 1, 0), (0, 0)])
past = np.lib.stride_tricks.sliding_window_view(padded, len(t), axis=1).reshape(response.size, -1)
known = past[: N_TRAINING * len(t)]
ridge = np.linalg.solve(
    known.T @ known + np.eye(past.shape[1]), known.T @ response[:N_TRAINING].ravel()
)
report("Linear filter of the inputs", (past @ ridge).reshape(response.shape))

# %%
# Five new trials
# ---------------
# The weights are fixed here. In the middle panel, the memory should rise or fall with the cue and
# stay there until the trial ends. In the bottom panel, the response should stay at zero until the
# signal to go, and then make a bump to the same side. Without feedback the bump is small and
# unreliable, so it is the feedback that holds the memory.

shown = slice(N_TRAINING, N_TRAINING + 5)
times = np.arange(5 * len(t)) * SAMPLE / ms
figure, (raster, held, answered) = plt.subplots(
    3, sharex=True, figsize=(8, 5.5), layout="constrained"
)
raster.plot(spike_times - N_TRAINING * TRIAL / ms, spike_cells, "k|", markersize=2)
raster.set(xlim=(0, times[-1]), ylabel="Neuron", title="The first five new trials")
for axes, wanted, output in ((held, memory, outputs[0]), (answered, response, outputs[1])):
    axes.plot(times, wanted[shown].ravel(), "k:", label="target")
    axes.plot(times, output[shown].ravel(), label="output")
answered.plot(times, without[shown].ravel(), linewidth=0.8, label="without feedback")
held.set(ylabel="Memory")
answered.set(xlabel="Time (ms)", ylabel="Response")
figure.legend(*answered.get_legend_handles_labels(), loc="outside lower center", ncols=3)
plt.show()
