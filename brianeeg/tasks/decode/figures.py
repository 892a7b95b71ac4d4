"""States, how well symbols are read from them, and the spikes behind them."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from brianeeg.results.data import ResultData
from brianeeg.results.figures.selection import time_window
from brianeeg.results.figures.style import BLUE, GREY, INK, ORANGE, PALETTE, WIDTH, plain_log_ticks

_STATES = {"": "Potentials", "_spikes": "Filtered spikes"}
_MOST_NAMED = 20
_MOST_DOTS = 20_000
_BIN = 0.005  # s


def clusters(figure: Figure, result: ResultData) -> None:
    """Draw each kind of state on its first three components, and the variance of the first ten."""
    figure.set_size_inches(WIDTH, 5.1)
    symbols = result.arrays["symbols"][result.arrays["split"][0] :]
    grey = symbols >= len(PALETTE)
    colours = np.array(PALETTE)[symbols[~grey]]
    for row, (suffix, title) in zip(figure.subplots(2, 3), _STATES.items(), strict=True):
        points = result.arrays[f"components{suffix}"]
        for other, axes in enumerate(row[:2], start=1):
            for chosen, colour in ((grey, "#cccccc"), (~grey, colours)):
                axes.scatter(*points[chosen][:, [0, other]].T, s=5, c=colour, lw=0, rasterized=True)
            axes.set(xlabel="Component 1", ylabel=f"Component {other + 1}", xmargin=0.05)
        row[0].set_title(title if suffix else f"{title} (mV)")
        shares = 100 * result.arrays[f"variance_shares{suffix}"]
        row[2].bar(np.arange(len(shares)) + 1, shares, color=GREY)
        row[2].set(xlabel="Component", ylabel="Variance (%)", xticks=[1, 5, 10], ylim=(0, None))
        if (dimensions := result.scores[f"dimensionality{suffix}"]) is not None:
            row[2].set_title(f"Dimensionality: {dimensions:,.0f}")
    names = [str(symbol)[:8] for symbol in result.arrays["alphabet"][: len(PALETTE)]]
    dots = [Line2D([], [], c=colour, marker="o", ms=4, ls="") for colour in PALETTE[: len(names)]]
    spacing = {"columnspacing": 0.8, "handletextpad": 0}
    figure.legend(dots, names, title="Symbol", loc="outside upper center", ncols=8, **spacing)
    figure.align_ylabels()


def errors(figure: Figure, result: ResultData) -> None:
    """Draw the errors and the norm of the four readouts."""
    figure.set_size_inches(WIDTH, 2.8)
    titles = {
        "mse": "Mean squared error",
        "mae": "Mean absolute error",
        "readout_norm": "Norm of the weights",
    }
    readouts = (("", "Ridge", -0.1, BLUE, "o"), ("_pinv", "Pseudo-inverse", 0.1, ORANGE, "s"))
    panels = figure.subplots(1, 3)
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        shown = []
        for method, label, shift, colour, marker in readouts:
            values = [result.scores[f"{name}{suffix}{method}"] or np.nan for suffix in _STATES]
            axes.plot(np.arange(2) + shift, values, marker, c=colour, label=label)
            shown += values
        if chance := result.scores.get(f"{name}_chance"):
            axes.axhline(chance, c=GREY, ls="--", label="Without the network")
            shown.append(chance)
        if np.isfinite(shown).any():
            decades = np.log10([np.nanmin(shown), np.nanmax(shown)]) + np.array([-0.05, 0.05])
            axes.set(yscale="log", ylim=(10 ** np.floor(decades[0]), 10 ** np.ceil(decades[1])))
            plain_log_ticks(axes.yaxis)
        axes.set(title=title, xlim=(-0.5, 1.5), xticks=[0, 1], xticklabels=_STATES.values())
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def confusion(figure: Figure, result: ResultData) -> None:
    """Draw which symbol is taken for which."""
    figure.set_size_inches(WIDTH, 3.7)
    alphabet, shown = result.arrays["alphabet"], result.arrays["symbols"]
    shown = shown[result.arrays["split"][1] :]
    block = -(-len(alphabet) // 200)  # a pixel must not be too small to see
    side, edge = -(-len(alphabet) // block), len(alphabet) - 0.5
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (suffix, title) in zip(panels, _STATES.items(), strict=True):
        counts = np.zeros((side, side))
        np.add.at(counts, (shown // block, result.arrays[f"decoded{suffix}"] // block), 1)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        image = axes.imshow(
            shares,
            cmap="Blues",
            vmin=0,
            vmax=1,
            extent=(-0.5, edge, edge, -0.5),
            interpolation="none",
        )
        axes.set(title=f"{title}: {result.scores[f'accuracy{suffix}']:.1%} right", xlabel="Decoded")
        axes.spines[:].set_visible(True)
        if len(alphabet) <= _MOST_NAMED:
            names = [str(symbol)[:10] for symbol in alphabet]
            axes.set_xticks(range(side), names, rotation=90 if max(map(len, names)) > 2 else 0)
            axes.set_yticks(range(side), names)
    panels[0].set_ylabel("Shown" if block == 1 else f"Shown (in groups of {block})")
    figure.colorbar(image, ax=panels, label="Share", shrink=0.8)


def memory(figure: Figure, result: ResultData) -> None:
    """Draw accuracy against the number of symbols back."""
    figure.set_size_inches(4.8, 2.8)
    axes = figure.subplots()
    for (suffix, label), colour, marker in zip(_STATES.items(), (INK, BLUE), "os", strict=True):
        axes.plot(result.arrays[f"memory{suffix}"], marker=marker, ms=4, c=colour, label=label)
    axes.plot(result.arrays["memory_chance"], c=GREY, ls="--", label="Chance")
    axes.set(
        xlabel="Symbols back (0 is the present one)",
        ylabel="Accuracy",
        ylim=(0, 1.05),
        xmargin=0.03,
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def raster(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw each spike as a dot, above the rate of the whole network."""
    figure.set_size_inches(WIDTH, 4.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    arrays = result.arrays
    first, last = arrays["window"]
    start, stop = time_window(tmin, tmax, first, last)
    within = (arrays["spike_times"] >= start) & (arrays["spike_times"] <= stop)
    times, cells = arrays["spike_times"][within], arrays["spike_neurons"][within]
    n_neurons = len(arrays["rates"])
    one_in = max(1, -(-len(times) // _MOST_DOTS))
    shown = cells % one_in == 0
    top.scatter(times[shown], cells[shown], s=0.9, c=INK, lw=0, rasterized=True)
    top.set(ylabel="Cell" if one_in == 1 else f"Cell (one in {one_in})", ylim=(0, n_neurons))

    each = last / len(arrays["symbols"])
    numbers = np.arange(int(np.ceil(start / each - 1e-6)), int(np.ceil(stop / each - 1e-6)))
    if len(numbers) <= _MOST_NAMED:
        names = [str(symbol)[:8] for symbol in arrays["alphabet"][arrays["symbols"][numbers]]]
        above = top.secondary_xaxis("top")
        above.set_xticks((numbers + 0.5) * each, names)
        above.set_xlabel("Symbol")
        above.tick_params(length=0)
        top.vlines(numbers * each, 0, n_neurons, color=GREY, lw=0.5)

    counts, edges = np.histogram(times, max(1, round((stop - start) / _BIN)), (start, stop))
    bottom.stairs(counts / np.diff(edges) / n_neurons, edges, color=INK, lw=0.7)
    bottom.set(xlabel="Network time (s)", ylabel="Rate (Hz)", xlim=(start, stop), ylim=(0, None))
    bottom.ticklabel_format(useOffset=False)
    figure.align_ylabels()
