"""A recording beside the network that was matched to it."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from brianeeg.results.data import ResultData
from brianeeg.results.figures.maps import FEWEST_FOR_A_MAP
from brianeeg.results.figures.selection import Channels, pick_channels, samples_within, time_window
from brianeeg.results.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    WIDTH,
    plain_log_ticks,
)
from brianeeg.tasks.match.spectra import ALPHA_HZ

_SECONDS_OF_TRACES = 5.0
_SECONDS_OF_SPIKES = 2.0
_MOST_TRACES = 20
_MOST_SPECTRA = 8
_SOURCES_IN_THE_HEAD = 6
_DECIBELS = "Power (dB \u00b5V\u00b2/Hz)"
_DIRECTIONS = "Left to right (mm)", "Back to front (mm)", "Height (mm)"
_LINES = {
    "eeg": ("Recording, scored part", INK, 1.6, "-"),
    "own": ("Recording, first half", GREY, 0.9, "-"),
    "model": ("Fitted network", ORANGE, 1.4, "-"),
    "unfitted": ("Unfitted", BLUE, 0.8, ":"),
    "cut": ("Thalamus cut", PURPLE, 0.8, "--"),
}
_POPULATION_COLOURS = {"pyramidal": RED, "relay": ORANGE, "inhibitory": BLUE, "reticular": GREEN}


def traces(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw the recording and the network's EEG side by side, on one scale."""
    rows = _rows(result, channels, _MOST_TRACES)
    figure.set_size_inches(WIDTH, 1.0 + 0.24 * len(rows))
    real, model = (_in_band(result, name)[rows] for name in ("target", "model"))
    gap = 3.5 * float(np.percentile(real.std(axis=1), 95))
    end = min(raw.times[-1] for raw in result.signals.values())
    window = time_window(tmin, tmax, 0, end, _SECONDS_OF_TRACES)
    offsets = -gap * np.arange(len(rows))
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, name, data, title, colour in (
        (left, "target", real, "Recording", INK),
        (right, "model", model, "Spiking network", RED),
    ):
        times = result.signals[name].times
        shown = samples_within(times, *window)
        axes.plot(times[shown], data[:, shown].T + offsets, c=colour, lw=0.5)
        axes.set(title=title, xlabel="Time (s)", ylim=(offsets[-1] - gap, gap))
    left.set_yticks(offsets, result.arrays["channels"][rows])
    left.set_ylabel(f"{gap:.0f} \u00b5V between channels")


def spectra(figure: Figure, result: ResultData, *, channels: Channels = None) -> None:
    """Draw the occipital spectrum with all its baselines, then those of single channels."""
    arrays, rows = result.arrays, _rows(result, channels, _MOST_SPECTRA)
    n_columns = min(len(rows) + 1, 3)
    n_rows = -(-(len(rows) + 1) // n_columns)
    figure.set_size_inches(WIDTH, 0.9 + 1.6 * n_rows)
    panels = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False)
    draw_occipital(panels[0, 0], result, list(_LINES))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    for axes, row in zip(panels.flat[1:], rows, strict=False):
        for name in ("eeg", "own", "model"):
            _line(axes, arrays["frequencies"], arrays[f"spectra_{name}"][row], name)
        axes.set_title(arrays["channels"][row])
    _label_lowest(panels, len(rows) + 1, "Frequency (Hz)")
    for axes in panels[:, 0]:
        axes.set_ylabel(_DECIBELS)


def draw_occipital(axes: Axes, result: ResultData, names: list[str]) -> None:
    """Draw the pooled spectrum of O1 and O2, for some of the signals that a result compares."""
    arrays, occipital = result.arrays, result.arrays["occipital"]
    for name in names:
        _line(axes, arrays["frequencies"], arrays[f"spectra_{name}"][occipital].mean(axis=0), name)
    axes.set_title(" and ".join(arrays["channels"][occipital]))


def maps(figure: Figure, result: ResultData) -> None:
    """Draw the alpha power over the scalp."""
    figure.set_size_inches(WIDTH, 2.1)
    names = ("eeg", "model", "own", "unfitted")
    row = figure.subplots(1, len(names))
    for axes, name in zip(row, names, strict=True):
        image = draw_alpha_map(axes, result, name)
        axes.set_title(_LINES[name][0], loc="center")
    figure.colorbar(image, ax=row, shrink=0.7, label=_DECIBELS)


def draw_alpha_map(axes: Axes, result: ResultData, name: str) -> Any:
    """Draw one signal's alpha power, on the colour scale of the recording's."""
    frequencies = result.arrays["frequencies"]
    alpha = (frequencies >= ALPHA_HZ[0]) & (frequencies <= ALPHA_HZ[1])
    real, shown = (
        10 * np.log10(result.arrays[f"spectra_{each}"][:, alpha].mean(axis=1))
        for each in ("eeg", name)
    )
    return _topomap(axes, result, shown, "viridis", (real.min() - 1, real.max() + 1))


def coherence(figure: Figure, result: ResultData) -> None:
    """Draw the alpha coherence of all pairs as two matrices, and one against the other."""
    figure.set_size_inches(WIDTH, 2.7)
    arrays, order = result.arrays, _front_to_back(result)
    *matrices, scatter = figure.subplots(1, 3)
    ticks = np.arange(0, len(order), -(-len(order) // _MOST_TRACES))
    for axes, name in zip(matrices, ("eeg", "model"), strict=True):
        image = axes.imshow(arrays[f"coherence_{name}"][np.ix_(order, order)], vmin=0, vmax=1)
        labels = arrays["channels"][order][ticks]
        axes.set_xticks(ticks, labels, rotation=90, fontsize=5.5)
        axes.set_yticks(ticks, labels, fontsize=5.5)
        axes.set_title(_LINES[name][0])
    figure.colorbar(image, ax=matrices[-1], shrink=0.6, label="Squared coherence")
    pairs = np.triu_indices(len(order), 1)
    for name in ("unfitted", "model"):
        label, colour = _LINES[name][:2]
        points = arrays["coherence_eeg"][pairs], arrays[f"coherence_{name}"][pairs]
        scatter.scatter(*points, s=4, c=colour, lw=0, label=label, rasterized=True)
    scatter.plot([0, 1], [0, 1], c=GREY, lw=0.6)
    scatter.set(
        xlabel="Recording", ylabel="Network", title="Each pair of channels", aspect=1, ylim=(0, 1)
    )
    scatter.legend(loc="upper left", fontsize=6.5, handletextpad=0, markerscale=1.5)


def head(figure: Figure, result: ResultData) -> None:
    """Draw the dipoles of the strongest sources in the head, each with its number."""
    figure.set_size_inches(WIDTH, 2.8)
    arrays, placed = result.arrays, result.parameters["model"]["sources"][:_SOURCES_IN_THE_HEAD]
    views = (("From above", [0, 1]), ("From the right", [1, 2]), ("From behind", [0, 2]))
    panels = figure.subplots(1, 3, width_ratios=(1, 1.3, 1))
    for axes, (title, plane) in zip(panels, views, strict=True):
        for outline, shade in (("scalp_outline", "#f3f3f3"), ("brain_outline", "#e0e0e0")):
            points = arrays[outline][:, plane]
            axes.fill(*points[ConvexHull(points).vertices].T, c=shade, lw=0)
        for number, (source, colour) in enumerate(zip(placed, PALETTE, strict=False)):
            areas = arrays["source_areas"][number] * np.linalg.norm(source["orientations"], axis=1)
            sizes = 600 * areas / arrays["source_areas"][: len(placed)].max()
            places = np.array(source["positions"])[:, plane]
            axes.scatter(*places.T, s=sizes, c=colour, lw=0, alpha=0.7)
            axes.annotate(
                str(number),
                arrays["source_centres"][number, plane],
                ha="center",
                va="center",
                fontsize=6,
                bbox={"boxstyle": "circle,pad=0.15", "fc": "white", "ec": colour},
            )
        axes.set(title=title, aspect=1, xlabel=_DIRECTIONS[plane[0]])
        axes.set_ylabel(_DIRECTIONS[plane[1]])
        axes.set_ylim(bottom=arrays["brain_outline"][:, plane[1]].min() - 15)


def sources(figure: Figure, result: ResultData) -> None:
    """Draw each source's spectrum and that of its column, with its scalp pattern inset."""
    arrays = result.arrays
    count = len(arrays["source_patterns"])
    n_columns = min(count, 3 if count <= 6 else 4)
    n_rows = -(-count // n_columns)
    figure.set_size_inches(WIDTH, 1.0 + 1.4 * n_rows)
    panels = figure.subplots(n_rows, n_columns, sharex=True, squeeze=False)
    for number, (axes, pattern) in enumerate(
        zip(panels.flat, arrays["source_patterns"], strict=False)
    ):
        for name in ("eeg", "model"):
            _line(axes, arrays["frequencies"], arrays[f"source_spectra_{name}"][number], name)
        axes.set_title(f"Source {number}: {arrays['source_areas'][number]:.0f} mm\u00b2")
        if len(pattern) >= FEWEST_FOR_A_MAP:
            limit = np.abs(pattern).max()
            inset = axes.inset_axes((0.58, 0.55, 0.48, 0.55))
            _topomap(inset, result, pattern, "RdBu_r", (-limit, limit))
    _label_lowest(panels, count, "Frequency (Hz)")
    for axes in panels[:, 0]:
        axes.set_ylabel(_DECIBELS)
    labels = "Source in the recording", "Its spiking column"
    figure.legend(panels[0, 0].get_lines(), labels, loc="outside upper center", ncols=2)


def raster(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw the spikes of the column that makes most occipital alpha, above its dipole."""
    figure.set_size_inches(WIDTH, 4.0)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    times, spikes = result.signals["model"].times, result.arrays["raster_times"]
    first = np.floor(spikes.min(initial=times[-1]))
    start, stop = time_window(tmin, tmax, first, times[-1], _SECONDS_OF_SPIKES)
    draw_spikes(top, result, start, stop)
    top.set_title(f"Column {result.arrays['raster_column']}")
    shown = samples_within(times, start, stop)
    bottom.plot(times[shown], 1e9 * result.arrays["raster_moment"][shown], c=INK, lw=0.7)
    bottom.set(xlabel="Time (s)", ylabel="Dipole (nA m)")


def draw_spikes(axes: Axes, result: ResultData, start: float, stop: float) -> None:
    """Draw a dot for each spike from `start` to `stop` s, in the colour of its population."""
    arrays = result.arrays
    sizes, times = arrays["raster_sizes"], arrays["raster_times"]
    shown = (times >= start) & (times <= stop)
    cells = arrays["raster_cells"][shown]
    colours = np.repeat([_POPULATION_COLOURS[name] for name in arrays["populations"]], sizes)
    axes.scatter(times[shown], cells, s=0.9, c=colours[cells], lw=0, rasterized=True)
    axes.set_yticks(np.cumsum(sizes) - sizes / 2, arrays["populations"])
    axes.set(xlim=(start, stop), ylim=(sizes.sum(), 0))


def parameters(figure: Figure, result: ResultData) -> None:
    """Draw each parameter of each column with its 90% interval."""
    arrays = result.arrays
    names, units = arrays["parameter_names"], arrays["parameter_units"]
    n_rows = -(-len(names) // 3)
    figure.set_size_inches(WIDTH, 0.5 + 1.15 * n_rows)
    panels = figure.subplots(n_rows, 3, sharex=True, squeeze=False)
    for index, (axes, name, unit) in enumerate(zip(panels.flat, names, units, strict=False)):
        values, low, high, determined = (
            arrays[f"parameter_{part}"][:, index]
            for part in ("values", "low", "high", "determined")
        )
        columns, colours = np.arange(len(values)), np.where(determined, BLUE, "#c4c4c4")
        axes.vlines(columns, low, high, colors=colours, lw=1.2)
        axes.scatter(columns, values, s=8, c=colours, zorder=3)
        axes.set_title(f"{name} ({unit})" if unit else name, fontsize=7.5)
        axes.set_xlim(-0.6, len(values) - 0.4)
        axes.locator_params(axis="x", integer=True)
        if low.min() > 0 and high.max() > 30 * low.min():
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
    _label_lowest(panels, len(names), "Column")


def _label_lowest(panels: NDArray, n_used: int, label: str) -> None:
    """Hide the spare panels of a grid, and label the x axis of the lowest one in each column."""
    for axes in panels.flat[n_used:]:
        axes.set_axis_off()
    for axes in panels.flat[max(n_used - panels.shape[1], 0) : n_used]:
        axes.set_xlabel(label)
        axes.tick_params(labelbottom=True)


def _line(axes: Axes, frequencies: NDArray, power: NDArray, name: str) -> None:
    label, colour, width, style = _LINES[name]
    axes.plot(frequencies, 10 * np.log10(power), style, c=colour, lw=width, label=label)


def _topomap(
    axes: Axes, result: ResultData, values: NDArray, colours: str, limits: tuple[float, float]
) -> Any:
    info = result.signals["model"].info
    with mne.use_log_level("error"):
        return mne.viz.plot_topomap(
            values,
            info,
            axes=axes,
            cmap=colours,
            vlim=limits,
            contours=0,
            sensors=False,
            show=False,
        )[0]


def _front_to_back(result: ResultData) -> NDArray[np.intp]:
    places = np.array([entry["loc"][:3] for entry in result.signals["model"].info["chs"]])
    return np.argsort(-places[:, 1], kind="stable")


def _rows(result: ResultData, channels: Channels, most: int) -> list[int]:
    """Return the channels asked for, or else up to `most` of them from front to back."""
    if channels is not None:
        return pick_channels(result.arrays["channels"].tolist(), channels)
    order = _front_to_back(result)
    return order[np.linspace(0, len(order) - 1, min(most, len(order))).round().astype(int)].tolist()


def _in_band(result: ResultData, name: str) -> NDArray[np.float64]:
    """Return a signal in uV, against the average and within the band that was fitted."""
    raw, (low, high) = result.signals[name], result.arrays["frequencies"][[0, -1]]
    microvolts = 1e6 * raw.get_data()
    return mne.filter.filter_data(
        microvolts - microvolts.mean(axis=0), raw.info["sfreq"], low, high, verbose="error"
    )
