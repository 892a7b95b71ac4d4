"""Draw the README's picture, which holds no recorded data: python docs/picture.py."""

from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

from brianeeg.results.figures.style import INK, PALETTE, styled
from brianeeg.tasks import Simulate

SHOWN = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]

result = Simulate(duration="3 s").run(seed=1)
arrays, raw = result.arrays, result.signals["model"]
times, cells = arrays["spike_times"] - arrays["window"][0], arrays["spike_neurons"]
kept = (times >= 0) & (arrays["modules"][cells] >= 0)
microvolts = 1e6 * raw.get_data()
with styled():
    figure, (spikes, traces, scalp) = plt.subplots(
        1, 3, figsize=(9, 2.7), width_ratios=(3, 3, 2), layout="constrained"
    )
    colours = np.array(PALETTE)[arrays["modules"][cells[kept]]]
    spikes.scatter(times[kept], cells[kept], s=0.8, c=colours, lw=0)
    spikes.set(title="Spikes of eight modules", xlabel="Time (s)", ylabel="Cell", ylim=(1600, 0))
    gap = 7 * microvolts.std()
    for row, name in enumerate(SHOWN):
        traces.plot(raw.times, microvolts[raw.ch_names.index(name)] - row * gap, c=INK, lw=0.6)
    traces.set_yticks(-gap * np.arange(len(SHOWN)), SHOWN)
    traces.set(title="Their scalp EEG", xlabel="Time (s)")
    moment = microvolts.std(axis=0).argmax()
    mne.viz.plot_topomap(microvolts[:, moment], raw.info, axes=scalp, show=False)
    scalp.set_title(f"The map at {raw.times[moment]:.2f} s", loc="center")
    figure.savefig(Path(__file__).with_suffix(".png"))
