"""A network in its head."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from brianeeg.results.data import ResultData
from brianeeg.results.figures.selection import samples_within, time_window
from brianeeg.results.figures.style import BLUE, GREY, INK, RED, WIDTH
from brianeeg.tasks.forecast.report import RASTER_SECONDS

_VIEWS = {"From above": [0, 1], "From the right": [1, 2], "From behind": [0, 2]}
_MOST_LABELS = 32
_MOST_CURVES = 300
_MOST_DOTS = 60_000


def network(figure: Figure, result: ResultData) -> None:
    """Draw the cells in three views of the head, by firing rate."""
    figure.set_size_inches(WIDTH, 2.8)
    rates = np.where(result.arrays["rates"] > 0, result.arrays["rates"], np.nan)
    for axes, view in zip(figure.subplots(1, 3), _VIEWS, strict=True):
        dots = _cells(axes, result, view, rates, cmap="viridis", vmin=0)
    figure.colorbar(dots, ax=figure.axes, shrink=0.7, label="Firing rate (Hz)")


def activation(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw the activation degree through training, and in the head at the last time."""
    figure.set_size_inches(WIDTH, 2.9)
    course, head = figure.subplots(1, 2, width_ratios=(1.5, 1))
    shown = samples_within(result.arrays["activation_times"], tmin, tmax)
    degree, times = (
        result.arrays["activation_degree"][shown],
        result.arrays["activation_times"][shown],
    )
    n_observed, step = len(result.arrays["visible"]), -(-degree.shape[1] // _MOST_CURVES)
    hidden = course.plot(times, degree[:, n_observed::step], c=BLUE, lw=0.4, alpha=0.4)
    observed = course.plot(times, degree[:, :n_observed], c=RED, lw=0.6)
    course.set(xlabel="Time in training (s)", ylabel="Activation degree")
    course.legend([hidden[0], observed[0]], ["Hidden", "Observed"])
    largest = np.abs(degree[-1]).max() or 1.0
    dots = _cells(head, result, "From above", degree[-1], cmap="RdBu_r", clim=(-largest, largest))
    figure.colorbar(dots, ax=head, shrink=0.8, label="Activation degree")


def raster(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw each spike as a dot."""
    figure.set_size_inches(WIDTH, 2.8)
    scored_seconds = result.signals["target"].times[-1]
    last = result.arrays["spike_times"].max(initial=min(RASTER_SECONDS, scored_seconds))
    start, stop = time_window(tmin, tmax, 0, last)
    within = (result.arrays["spike_times"] >= start) & (result.arrays["spike_times"] <= stop)
    cells, times = result.arrays["spike_neurons"][within], result.arrays["spike_times"][within]
    axes = figure.subplots()
    one_in = max(1, -(-len(cells) // _MOST_DOTS))
    shown = cells % one_in == 0
    n_observed = 0 if result.parameters["method"] == "reservoir" else len(result.arrays["visible"])
    colours = np.where(cells[shown] < n_observed, RED, INK)
    axes.scatter(times[shown], cells[shown], 1.2, colours, lw=0, rasterized=True)
    axes.set(xlim=(start, stop), ylim=(0, len(result.arrays["rates"])))
    axes.set_xlabel("Time since training ended (s)")
    axes.set_ylabel("Cell" if one_in == 1 else f"Cell (one in {one_in})")


def _cells(
    axes: Axes, result: ResultData, view: str, values: NDArray, **style: Any
) -> PathCollection:
    """Draw the outlines of scalp and brain, and the cells by `values`, or grey for NaN."""
    shown, names = _VIEWS[view], result.arrays["visible"]
    for surface, colour in (("scalp", INK), ("brain", GREY)):
        points = result.arrays[surface][:, shown]
        axes.fill(*points[ConvexHull(points).vertices].T, fc="none", ec=colour, lw=0.7)
    (x, y), known = result.arrays["positions"][:, shown].T, np.isfinite(values)
    size = min(12.0, 3600 / len(x))
    axes.scatter(x[~known], y[~known], s=size / 2, c="#cccccc", lw=0)
    dots = axes.scatter(x[known], y[known], s=size, c=values[known], lw=0, **style)
    axes.scatter(x[: len(names)], y[: len(names)], s=22, c="none", edgecolors=RED, lw=0.6)
    if view == "From above" and len(names) <= _MOST_LABELS:
        for name, place in zip(names, zip(x, y, strict=True), strict=False):
            axes.annotate(name, place, (0, 3.5), textcoords="offset points", ha="center", size=5.5)
    axes.set_title(view, loc="center")
    axes.set_aspect("equal")
    axes.set_axis_off()
    return dots
