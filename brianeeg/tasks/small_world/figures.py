"""A graph on its ring."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from brianeeg.results.data import ResultData
from brianeeg.results.figures.style import BLUE, WIDTH


def ring(figure: Figure, result: ResultData) -> None:
    """Draw each edge as a chord."""
    figure.set_size_inches(WIDTH / 2, WIDTH / 2)
    axes = figure.subplots()
    angles = 2 * np.pi * result.arrays["edges"] / result.parameters["n_nodes"]
    chords = list(np.stack([np.cos(angles), np.sin(angles)], axis=-1))
    axes.add_collection(LineCollection(chords, colors=BLUE, linewidths=0.4, alpha=0.6))
    axes.set(xlim=(-1.02, 1.02), ylim=(-1.02, 1.02), aspect=1)
    axes.set_axis_off()
