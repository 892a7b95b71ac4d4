"""The spikes under a stream of symbols, and the life of one cell."""

import numpy as np
from matplotlib.figure import Figure

from brianeeg.results.figures.style import BLUE, GREY, INK, RED, WIDTH
from brianeeg.results.result import Result

_MOST_DOTS = 20_000
_MOST_NAMED = 20
_BIN = 0.005  # s
_TIME = "Network time (s)"


def raster(figure: Figure, result: Result) -> None:
    """Draw each spike as a dot, above the rate of the whole network."""
    figure.set_size_inches(WIDTH, 4.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    arrays = result.arrays
    (start, stop), times, n_neurons = arrays["window"], arrays["spike_times"], len(arrays["rates"])
    one_in = max(1, -(-len(times) // _MOST_DOTS))
    shown = arrays["spike_neurons"] % one_in == 0
    top.scatter(times[shown], arrays["spike_neurons"][shown], s=0.9, c=INK, lw=0, rasterized=True)
    top.set(ylabel="Cell" if one_in == 1 else f"Cell (one in {one_in})", ylim=(0, n_neurons))

    each = stop / len(arrays["symbols"])
    numbers = np.arange(int(np.ceil(start / each - 1e-6)), len(arrays["symbols"]))
    if len(numbers) <= _MOST_NAMED:
        names = [str(symbol)[:8] for symbol in arrays["alphabet"][arrays["symbols"][numbers]]]
        above = top.secondary_xaxis("top")
        above.set_xticks((numbers + 0.5) * each, names)
        above.set_xlabel("Symbol")
        above.tick_params(length=0)
        top.vlines(numbers * each, 0, n_neurons, color=GREY, lw=0.5)

    counts, edges = np.histogram(times, max(1, round((stop - start) / _BIN)), (start, stop))
    bottom.stairs(counts / np.diff(edges) / n_neurons, edges, color=INK, lw=0.7)
    bottom.set(xlabel=_TIME, ylabel="Rate (Hz)", xlim=(start, stop), ylim=(0, None))
    bottom.ticklabel_format(useOffset=False)
    figure.align_ylabels()


def cell(figure: Figure, result: Result) -> None:
    """Draw one cell's potential above its synaptic currents."""
    figure.set_size_inches(WIDTH, 3.4)
    top, bottom = figure.subplots(2, sharex=True)
    times, (potential, excitation, inhibition) = (
        result.arrays["cell_times"],
        result.arrays["cell_traces"],
    )
    top.plot(times, 1e3 * potential, c=INK, lw=0.7)
    top.set_ylabel("Potential (mV)")
    for label, current, colour in (
        ("Excitatory", excitation, RED),
        ("Inhibitory", inhibition, BLUE),
        ("Sum", excitation + inhibition, GREY),
    ):
        bottom.plot(times, 1e9 * current, c=colour, lw=0.6, label=label)
    bottom.set(xlabel=_TIME, ylabel="Current (nA)")
    bottom.ticklabel_format(useOffset=False)
    bottom.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3)
    figure.align_ylabels()
