"""
Evolve a network towards a real spectrum
========================================

Mutation and selection change a network, with closeness to a real EEG's spectrum as its fitness.

Selection sees the first half of the recording. The first network (the founder) and the last
survivor are then scored on the second half, beside two baselines. To use your own recording, run::

    python examples/evolve_to_a_spectrum.py RECORDING
"""

import sys

import matplotlib.pyplot as plt
import mne
import numpy as np

import brianeeg as be
from brianeeg.analysis import power_spectrum
from brianeeg.models import HierarchicalNetwork
from brianeeg.tasks import Evoke

# %%
# What is compared
# ----------------
# Only the shape of the spectrum counts, from 2 to 35 Hz. The network's spectrum is taken between
# stimuli, from the two virtual electrodes of its processing module.

FREQUENCIES = np.arange(2, 36)  # Hz


def shape(signals: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the mean spectrum in dB, without its level: point neurons fix no amplitude."""
    frequencies, density = power_spectrum(signals, sfreq, window=1.0)
    mean = density.reshape(-1, len(frequencies)).mean(axis=0)
    decibels = 10 * np.log10(np.interp(FREQUENCIES, frequencies, mean))
    return decibels - decibels.mean()


def between_stimuli(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return the shape of the processing module's spectrum at rest."""
    return shape(epochs.get_data(["A a", "A b"], tmin=0.5), epochs.info["sfreq"])


# %%
# Selection
# ---------
# ``Evoke`` runs 24 networks, its *subjects*, one after another. Three parameters are the genes, and
# may mutate within the ranges given. The fitness function returns the probability that a subject
# replicates, which means that it passes its genes on. The distance between two spectra is the
# standard deviation of their difference in dB.

eeg = be.read_eeg(sys.argv[1]) if len(sys.argv) > 1 else be.datasets.demo_eeg()
halves = np.array_split(eeg.get_data(), 2, axis=-1)
seen, unseen = (shape(half, eeg.info["sfreq"]) for half in halves)
distances = []


def fitness(epochs: mne.BaseEpochs) -> float:
    """Let the closest so far replicate for sure, and the others the less the farther they are."""
    distances.append(np.std(between_stimuli(epochs) - seen))
    return float(np.exp((min(distances) - distances[-1]) / 0.05))


result = Evoke(
    model=HierarchicalNetwork(circuit="S>A", side=24),
    n_trials=12,
    analysed_trials=(2, 12),
    n_subjects=24,
    genes={"coupling": (0.05, 0.4), "ipsp": ("-3 mV", "-0.8 mV"), "epsp": ("1.2 mV", "2.4 mV")},
    mutation=0.15,
    fitness=fitness,
).run(seed=1)

lineage = Evoke.lineage(result).assign(distance=distances)
print(lineage.drop(columns=["circuit", "seed"]).round(4).to_string(index=False))

# %%
# The test on the second half
# ---------------------------
# The black line is the half of the recording that selection never saw. The nearer a line is to it,
# the better. A flat spectrum is the baseline that knows nothing. The first half shows how close a
# perfect fit could come, since a recording differs from itself over time.
#
# Expect little from 24 subjects and three genes. The survivor stays close to the flat spectrum, and
# far from the steep fall of the real one. To fit a spectrum, use the task ``Match``.

subjects = list(result.signals.values())
survivor = lineage.index[lineage["replicated"]][-1]
candidates = {
    "A flat spectrum": np.zeros(len(FREQUENCIES)),
    "The founder": between_stimuli(subjects[0][2:]),
    "The last survivor": between_stimuli(subjects[survivor][2:]),
    "The first half": seen,
}
plt.figure(figsize=(7, 4.5), layout="constrained")
plt.plot(FREQUENCIES, unseen, "k", linewidth=2.5, label="The second half")
for name, decibels in candidates.items():
    print(f"{name}: {np.std(decibels - unseen):.1f} dB from the second half")
    plt.plot(FREQUENCIES, decibels, label=name)
plt.gca().set(xlabel="Frequency (Hz)", ylabel="Relative power (dB)")
plt.legend()
plt.show()

# %%
# The course of evolution
# -----------------------
# Each dot is a subject, and the filled ones replicated. The line is the smallest distance so far.
# These distances are to the first half, on which the subjects were selected, so they are no test.

plt.figure(figsize=(7, 3), layout="constrained")
colours = np.where(lineage["replicated"], "C0", "white")
plt.scatter(range(len(distances)), distances, c=colours, edgecolors="C0", zorder=3)
plt.step(range(len(distances)), np.minimum.accumulate(distances), "0.5", where="post")
plt.gca().set(xlabel="Subject", ylabel="Distance to the first half (dB)")
plt.show()
