"""A forecast and its errors."""

import mne
import numpy as np
from matplotlib.figure import Figure

from brianeeg.results.data import ResultData
from brianeeg.results.figures.maps import check_enough, mappable
from brianeeg.results.figures.selection import Channels, pick_channels, samples_within
from brianeeg.results.figures.signals import FEWEST_FOR_A_SPECTRUM, compare_spectra
from brianeeg.results.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    WIDTH,
    in_unit,
    plain_log_ticks,
    unit_label,
)
from brianeeg.tasks.forecast.report import better_linear

_SECONDS_SHOWN = 3.0
_MOST_HIDDEN = 4
_METHODS = {
    "": ("Model", ORANGE),
    "_network_only": ("Network only", PURPLE),
    "_without_network": ("Without network", SKY),
    "_linear": ("Linear", BLUE),
    "_linear_long": ("Linear, long memory", RED),
    "_persistence": ("Persistence", GREEN),
    "_mean": ("Flat line", GREY),
    "_spline": ("Spline", BLUE),
    "_distance": ("Inverse distance", GREEN),
}


def signals(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw the forecast over the EEG, by default for some visible and some hidden channels."""
    if channels is None:
        channels = _best_to_worst(result) + result.arrays["hidden"].tolist()[:_MOST_HIDDEN]
    _traces(figure, result, ("target", "model"), channels, tmin, tmax)
    figure.axes[-1].set_xlabel("Time in the scored part (s)")


def free(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw what the network does without input over what the EEG did."""
    if channels is None:
        channels = _best_to_worst(result)
    _traces(figure, result, ("free_target", "free"), channels, tmin, tmax)
    figure.axes[-1].set_xlabel("Time since training ended (s)")


def errors(figure: Figure, result: ResultData) -> None:
    """Draw each error with its 95% interval."""
    intervals = dict(zip(result.arrays["interval_names"], result.arrays["intervals"], strict=True))
    groups = {"rmse": "Visible channels", "rmse_hidden": "Hidden channels"}
    stems = [stem for stem in groups if result.scores.get(stem) is not None]
    figure.set_size_inches(WIDTH, 2.3)
    for axes, stem in zip(figure.subplots(1, len(stems), squeeze=False)[0], stems, strict=True):
        endings = [ending for ending in _METHODS if result.scores.get(stem + ending) is not None]
        for row, ending in enumerate(endings):
            axes.barh(row, result.scores[stem + ending], 0.65, color=_METHODS[ending][1])
            axes.plot(intervals[stem + ending], [row, row], "|-", c=INK, ms=4)
        axes.set_yticks(range(len(endings)), [_METHODS[ending][0] for ending in endings])
        axes.set(title=groups[stem], xlabel=f"RMSE ({unit_label(result.unit)})", xmargin=0.04)
        axes.invert_yaxis()


def horizons(figure: Figure, result: ResultData) -> None:
    """Draw the errors against the horizon, and beside them relative to the better linear one."""
    figure.set_size_inches(WIDTH, 2.9)
    plain, relative = figure.subplots(1, 2)
    ahead, short = 1000 * result.arrays["curve_horizons"], result.arrays["curve_linear"]
    linear = np.minimum(short, result.arrays.get("curve_linear_long", short))
    for ending, (label, colour) in reversed(_METHODS.items()):
        if (curve := result.arrays.get(f"curve{ending}")) is not None:
            plain.plot(ahead, curve, "o-", c=colour, ms=3, label=label)
            if ending in ("", "_linear", "_linear_long"):
                excess = 100 * (curve / np.maximum(linear, 1e-300) - 1)
                relative.plot(ahead, excess, "o-", c=colour, ms=3)
    plain.set(ylabel=f"RMSE ({unit_label(result.unit)})", ylim=(0, None))
    low, high = relative.get_ylim()  # at least 1% each way, so that no difference looks like none
    relative.set(ylabel="Above the better linear model (%)", ylim=(min(low, -1), max(high, 1)))
    for axes in (plain, relative):
        axes.set(xlabel="Horizon (ms)", xlim=(0, 1.04 * ahead[-1]))
    figure.legend(loc="outside upper right", ncols=4, reverse=True, columnspacing=1)


def spectra(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw the power of the EEG, the forecast and their difference."""
    raw = result.signals["target"]
    used = samples_within(raw.times, tmin, tmax, fewest=FEWEST_FOR_A_SPECTRUM)
    target, model = (in_unit(result.signals[name])[:, used] for name in ("target", "model"))
    without_gaps = np.flatnonzero(np.isfinite(target).all(axis=1))
    rows = without_gaps[pick_channels([raw.ch_names[row] for row in without_gaps], channels)]
    sfreq = result.parameters["eeg"]["sfreq"]
    compare_spectra(figure, target[rows], model[rows], sfreq, result.unit)


def maps(figure: Figure, result: ResultData, *, channels: Channels = None) -> None:
    """Draw the error, and the gain over the better linear model, on the scalp."""
    figure.set_size_inches(WIDTH * 0.8, 2.7)
    raw = result.signals["target"]
    names = mappable(raw, result.arrays["visible"].tolist())
    names = [names[place] for place in pick_channels(names, channels)]
    check_enough(names)
    info = mne.pick_info(raw.info, [raw.ch_names.index(name) for name in names])
    rows = [result.arrays["visible"].tolist().index(name) for name in names]
    error, linear = result.arrays["rmse"][rows], result.arrays[better_linear(result.scores)][rows]
    gain = 100 * (1 - error / np.maximum(linear, 1e-300))
    largest = max(np.abs(gain).max(), 0.1)
    panels = (
        ("Error", error, unit_label(result.unit), "viridis", (0, error.max() or 1.0)),
        ("Gain over the linear model", gain, "%", "RdBu", (-largest, largest)),
    )
    for axes, (title, values, unit, colours, limits) in zip(
        figure.subplots(1, 2), panels, strict=True
    ):
        with mne.use_log_level("error"):
            image, _ = mne.viz.plot_topomap(
                values, info, axes=axes, cmap=colours, vlim=limits, contours=0, show=False
            )
        axes.set_title(title, loc="center")
        figure.colorbar(image, ax=axes, shrink=0.7, label=unit)


def training(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw the gradient rule's error through training."""
    figure.set_size_inches(WIDTH, 2.2)
    shown = samples_within(result.arrays["training_times"], tmin, tmax)
    axes, course = figure.subplots(), result.arrays["training_rmse"][shown]
    axes.semilogx(
        result.arrays["training_times"][shown], course, "o-", c=ORANGE, ms=2.5, clip_on=False
    )
    plain_log_ticks(axes.xaxis)
    axes.set(xlabel="Time in training (s)", ylabel=f"RMSE ({unit_label(result.unit)})")
    axes.set_ylim(0, 1.1 * course.max())


def _best_to_worst(result: ResultData) -> list[str]:
    order = np.argsort(result.arrays["rmse"])
    ranks = dict.fromkeys((0, len(order) // 2, len(order) - 1))
    return [str(result.arrays["visible"][order[rank]]) for rank in ranks]


def _traces(
    figure: Figure,
    result: ResultData,
    kinds: tuple[str, str],
    channels: Channels,
    tmin: float | None,
    tmax: float | None,
) -> None:
    model = result.signals[kinds[1]]
    names = [model.ch_names[row] for row in pick_channels(model.ch_names, channels)]
    shown = samples_within(model.times, tmin, tmax, _SECONDS_SHOWN)
    figure.set_size_inches(WIDTH, max(2.4, 0.8 + 0.85 * len(names)))
    rows = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for kind, label, colour, width in zip(
        kinds, ("EEG", "Model"), (INK, ORANGE), (1.4, 0.8), strict=True
    ):
        raw = result.signals[kind]
        times, data = raw.times[shown], in_unit(raw)
        for axes, name in zip(rows, names, strict=True):
            if name in raw.ch_names:
                trace = data[raw.ch_names.index(name), shown]
                axes.plot(times, trace, c=colour, lw=width, label=label)
    for axes, name in zip(rows, names, strict=True):
        hidden = "\nhidden" if name in result.arrays["hidden"] else ""
        axes.set_ylabel(f"{name} ({unit_label(result.unit)}){hidden}")
    handles = max((axes.get_lines() for axes in rows), key=len)
    figure.legend(handles=handles, loc="outside upper right", ncols=2)
    figure.align_ylabels()
