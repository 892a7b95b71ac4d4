"""One cell's potential and currents."""

from matplotlib.figure import Figure

from brianeeg.results.data import ResultData
from brianeeg.results.figures.selection import samples_within
from brianeeg.results.figures.style import BLUE, GREY, INK, RED, WIDTH


def cell(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw one cell's potential above its synaptic currents."""
    figure.set_size_inches(WIDTH, 3.4)
    top, bottom = figure.subplots(2, sharex=True)
    shown = samples_within(result.arrays["cell_times"], tmin, tmax)
    times = result.arrays["cell_times"][shown]
    potential, excitation, inhibition = result.arrays["cell_traces"][:, shown]
    top.plot(times, 1e3 * potential, c=INK, lw=0.7)
    top.set_ylabel("Potential (mV)")
    for label, current, colour in (
        ("Excitatory", excitation, RED),
        ("Inhibitory", inhibition, BLUE),
        ("Sum", excitation + inhibition, GREY),
    ):
        bottom.plot(times, 1e9 * current, c=colour, lw=0.6, label=label)
    bottom.set(xlabel="Network time (s)", ylabel="Current (nA)")
    bottom.ticklabel_format(useOffset=False)
    bottom.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3)
    figure.align_ylabels()
