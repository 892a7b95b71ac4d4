"""
Scalp EEG from a textbook network
=================================

Three added lines give a scalp EEG of an ordinary Brian2 network, which stays as it is.

The network is the conductance-based one of Vogels and Abbott (2005), with a constant background
current. The three lines are marked "EEG". The script runs in Python, or as a standalone build::

    python examples/scalp_eeg.py cpp_standalone
"""

import sys

import matplotlib.pyplot as plt
from brian2 import (
    NeuronGroup,
    SpikeMonitor,
    Synapses,
    ms,
    mV,
    nS,
    pA,
    pF,
    run,
    second,
    seed,
    set_device,
)

from brianeeg.monitors import EEGMonitor  # EEG

if "cpp_standalone" in sys.argv:
    set_device("cpp_standalone", directory=None)  # builds in a temporary folder
seed(1)

# %%
# The network
# -----------
# There are 3,200 excitatory and 800 inhibitory integrate-and-fire cells, connected at random.

C, g_L, I_bg = 200 * pF, 10 * nS, 200 * pA
E_L, E_e, E_i = -60 * mV, 0 * mV, -80 * mV
tau_e, tau_i = 5 * ms, 10 * ms

neurons = NeuronGroup(
    4000,
    """
    dv/dt = (g_L*(E_L - v) + g_e*(E_e - v) + g_i*(E_i - v) + I_bg) / C : volt (unless refractory)
    dg_e/dt = -g_e / tau_e : siemens
    dg_i/dt = -g_i / tau_i : siemens
    """,
    threshold="v > -50*mV",
    reset="v = E_L",
    refractory=5 * ms,
    method="euler",
)
neurons.v = "E_L + rand() * 10*mV"
pyramidal, interneurons = neurons[:3200], neurons[3200:]
excitation = Synapses(pyramidal, neurons, on_pre="g_e += 6*nS")
inhibition = Synapses(interneurons, neurons, on_pre="g_i += 67*nS")
excitation.connect(p=0.02)
inhibition.connect(p=0.02)
spikes = SpikeMonitor(pyramidal[:200])

# %%
# The monitor
# -----------
# An EEG comes mostly from the synaptic currents into pyramidal cells. So the monitor gets those
# cells, and an expression for each of their two currents. It sums the currents into one current
# dipole, which lies in a template head under the electrode C3.

eeg = EEGMonitor(
    pyramidal, excitatory="g_e*(E_e-v) + I_bg", inhibitory="g_i*(E_i-v)", at="C3"
)  # EEG
run(2 * second)
raw = eeg.to_raw()  # EEG

# %%
# Spikes, EEG and scalp map
# -------------------------
# From here on ``raw`` is an MNE recording like any other. The first 200 ms are left out, because
# the network is still settling in them.
#
# The cells fire in irregular bursts, with no common rhythm, so the EEG is irregular too. It is
# largest at C3, above the dipole. All channels have the same time course, each with its own size
# and sign, because there is only one dipole. The map shows the head from above, nose at the top.
#
# The amplitude is about a hundredth of a real EEG's, since only 3,200 cells contribute.

raw.crop(tmin=0.2).set_eeg_reference("average", verbose=False)
figure, axes = plt.subplot_mosaic(
    "AM;BM", figsize=(8, 4.5), width_ratios=(5, 2), layout="constrained"
)
axes["A"].plot(spikes.t / second, spikes.i, "k.", markersize=1.5)
axes["A"].set(xlim=(0.2, 1), ylabel="Pyramidal cell")
for channel in ("C3", "Cz", "C4"):
    microvolts = raw.get_data(channel, units="uV")[0]
    axes["B"].plot(raw.first_time + raw.times, microvolts, label=channel, linewidth=1)
axes["B"].set(xlim=(0.2, 1), xlabel="Time (s)", ylabel="EEG (µV)")
axes["B"].legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
raw.compute_psd(fmax=100, verbose=False).plot_topomap(
    {"Power, 13 to 30 Hz": (13, 30)}, axes=[axes["M"]], sphere="auto", contours=0, cbar_fmt="%.0e"
)
plt.show()
