"""Scalp EEG from a textbook network, which stays as it is.

The network is the conductance-based one of Vogels and Abbott (2005), with a constant background
current. Three lines, marked "EEG", are all that is added. Run it as

    python examples/scalp_eeg.py [cpp_standalone]
"""

import sys

import matplotlib.pyplot as plt
from brian2 import NeuronGroup, Synapses, ms, mV, nS, pA, pF, run, second, seed, set_device

from brianeeg.monitors import EEGMonitor  # EEG

if "cpp_standalone" in sys.argv:
    set_device("cpp_standalone", directory=None)  # builds in a temporary folder
seed(1)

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

eeg = EEGMonitor(
    pyramidal, excitatory="g_e*(E_e-v) + I_bg", inhibitory="g_i*(E_i-v)", at="C3"
)  # EEG
run(2 * second)
raw = eeg.to_raw()  # EEG

# From here on it is an MNE recording like any other. The first 200 ms are the network settling.
raw.crop(tmin=0.2).set_eeg_reference("average")
figure, (traces, scalp) = plt.subplots(1, 2, figsize=(9, 3), width_ratios=(3, 1), layout="tight")
for channel in ("C3", "Cz", "C4"):
    traces.plot(raw.times, raw.get_data(channel, units="uV")[0], label=channel, linewidth=1)
traces.set(xlabel="Time (s)", ylabel="EEG (µV)")
traces.legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
raw.compute_psd(fmax=100).plot_topomap(
    {"Power, 13 to 30 Hz": (13, 30)}, axes=[scalp], sphere="auto", contours=0, cbar_fmt="%.1e"
)
