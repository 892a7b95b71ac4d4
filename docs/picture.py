"""Draw the README's picture from a saved match.

brianeeg match Subject00_1.edf -o twin
python docs/picture.py twin
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import brianeeg
from brianeeg.results.figures.style import styled
from brianeeg.tasks.match.figures import draw_alpha_map, draw_occipital, draw_spikes

SHOWN = ["Fp1", "F3", "Fz", "T7", "C4", "P3", "Pz", "O1", "O2"]

result = brianeeg.load(sys.argv[1])
with styled():
    figure = plt.figure(figsize=(10, 5.2), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=(1.2, 1))
    real, simulated = top.subplots(1, 2)
    result.plot("traces", channels=SHOWN, tmax=4, axes=[real, simulated])
    real.set_title("A person's resting EEG, held out from the fit")
    simulated.set_title("The EEG of the spiking network that was matched to it")
    simulated.tick_params(labelleft=False)

    spectrum, *scalps, spikes = bottom.subplots(1, 4, width_ratios=(2.6, 1.2, 1.2, 3))
    draw_occipital(spectrum, result, ["eeg", "model", "cut"])
    spectrum.set(xlabel="Frequency (Hz)", ylabel="Power (dB)")
    spectrum.legend(["Person", "Network", "Its thalamus cut"])
    for axes, name, title in zip(scalps, ("eeg", "model"), ("person", "network"), strict=True):
        draw_alpha_map(axes, result, name)
        axes.set_title(f"Alpha: {title}", loc="center")
    end = result.signals["model"].times[-1]
    draw_spikes(spikes, result, end - 1, end)
    spikes.set(title="Spikes of one of its columns", xlabel="Time (s)")
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=130)
