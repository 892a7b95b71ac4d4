"""The network's spikes, wiring and potentials."""

import numpy as np
from matplotlib.colors import SymLogNorm, to_rgba_array
from matplotlib.figure import Figure

from brianeeg.results.data import ResultData
from brianeeg.results.figures.selection import samples_within, time_window
from brianeeg.results.figures.style import BLUE, GREY, INK, PALETTE, RED, WIDTH, plain_log_ticks

_SECONDS_SHOWN = 3.0
_MOST_DOTS = 60_000
_TIME = "Network time (s)"


def raster(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw each spike as a dot, above the rates of the modules."""
    figure.set_size_inches(WIDTH, 4.6)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2.4, 1))
    origin, end = result.arrays["window"]
    start, stop = time_window(tmin, tmax, 0, end - origin, _SECONDS_SHOWN)
    modules, times = result.arrays["modules"], result.arrays["spike_times"] - origin
    shown = (times >= start) & (times < stop)
    one_in = max(1, -(-int(shown.sum()) // _MOST_DOTS))
    shown &= result.arrays["spike_neurons"] % one_in == 0
    neurons = result.arrays["spike_neurons"][shown]
    colours = to_rgba_array([*PALETTE, GREY])[np.where(modules < 0, -1, modules % len(PALETTE))]
    top.scatter(times[shown], neurons, s=0.9, c=colours[neurons], lw=0, rasterized=True)
    top.set(ylabel="Cell" if one_in == 1 else f"Cell (one in {one_in})", ylim=(0, len(modules)))

    centres = result.arrays["module_rate_times"] - origin
    within = (centres >= start) & (centres < stop)
    for module, rate in enumerate(result.arrays["module_rates"][:, within]):
        bottom.plot(centres[within], rate, c=PALETTE[module % len(PALETTE)], lw=0.8)
    bottom.set(xlabel=_TIME, ylabel="Module rate (Hz)", xlim=(start, stop), ylim=(0, None))


def adjacency(figure: Figure, result: ResultData) -> None:
    """Draw the weight matrix, excitation in red and inhibition in blue."""
    figure.set_size_inches(6.0, 4.4)
    axes = figure.subplots()
    weights, n_neurons = result.arrays["adjacency"], len(result.arrays["modules"])
    sizes = np.abs(weights[weights != 0])
    largest = sizes.max() if sizes.size else 1.0
    image = axes.imshow(
        weights,
        cmap="RdBu_r",
        norm=SymLogNorm(largest / 10, vmin=-largest, vmax=largest),
        extent=(0, n_neurons, n_neurons, 0),
        interpolation="nearest",
    )
    axes.set(xlabel="Postsynaptic cell", ylabel="Presynaptic cell")
    axes.spines[:].set_visible(True)
    bar = figure.colorbar(image, label="Mean weight", shrink=0.8)
    plain_log_ticks(bar.ax.yaxis)


def voltage(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw the summed potential of each kind of cell, and of all."""
    summed = result.arrays["summed_voltage"]
    traces = [("All cells", summed.sum(axis=0), INK)]
    if len(summed) == 2:
        traces += [("Excitatory", summed[0], RED), ("Inhibitory", summed[1], BLUE)]
    figure.set_size_inches(WIDTH, 0.8 + 1.0 * len(traces))
    first, last = (round(1000 * time) for time in result.arrays["window"])
    times = np.arange(last - first) / 1000
    shown = samples_within(times, tmin, tmax, _SECONDS_SHOWN)
    rows = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    for axes, (label, trace, colour) in zip(rows, traces, strict=True):
        axes.plot(times[shown], trace[first:last][shown], c=colour, lw=0.7)
        axes.set_ylabel(f"{label} (V)")
    rows[-1].set_xlabel(_TIME)
    figure.align_ylabels()
