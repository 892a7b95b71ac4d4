"""A forecast and its errors."""

import mne
import numpy as np
from matplotlib.figure import Figure

from brianeeg.recordings.positions import has_position
from brianeeg.results.figures import fit
from brianeeg.results.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    WIDTH,
    in_unit,
    plain_log_ticks,
    unit_label,
)
from brianeeg.results.result import Result

_SECONDS_SHOWN = 3.0
_MOST_HIDDEN = 4
_METHODS = {
    "": ("Model", ORANGE),
    "_network_only": ("Network only", PURPLE),
    "_without_network": ("Without network", SKY),
    "_linear": ("Linear", BLUE),
    "_persistence": ("Persistence", GREEN),
    "_mean": ("Mean", GREY),
    "_spline": ("Spline", BLUE),
    "_distance": ("Inverse distance", GREEN),
}


def signals(figure: Figure, result: Result) -> None:
    """Draw the forecast over the EEG, for some visible and some hidden channels."""
    hidden = result.arrays["hidden"].tolist()[:_MOST_HIDDEN]
    _traces(figure, result, ("target", "model"), _best_to_worst(result) + hidden)
    figure.axes[-1].set_xlabel("Time in the scored part (s)")


def free(figure: Figure, result: Result) -> None:
    """Draw what the network does without input over what the EEG did."""
    _traces(figure, result, ("free_target", "free"), _best_to_worst(result))
    figure.axes[-1].set_xlabel("Time since training ended (s)")


def errors(figure: Figure, result: Result) -> None:
    """Draw each error with its bootstrap interval."""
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


def horizons(figure: Figure, result: Result) -> None:
    """Draw the errors against the horizon, and beside them relative to the linear model's."""
    figure.set_size_inches(WIDTH, 2.9)
    plain, relative = figure.subplots(1, 2)
    ahead, linear = 1000 * result.arrays["curve_horizons"], result.arrays["curve_linear"]
    for ending, (label, colour) in reversed(_METHODS.items()):
        if (curve := result.arrays.get(f"curve{ending}")) is not None:
            plain.plot(ahead, curve, "o-", c=colour, ms=3, label=label)
            if ending in ("", "_linear"):
                relative.plot(ahead, curve / np.maximum(linear, 1e-300), "o-", c=colour, ms=3)
    plain.set(ylabel=f"RMSE ({unit_label(result.unit)})", ylim=(0, None))
    relative.set(ylabel="RMSE over the linear model's")
    for axes in (plain, relative):
        axes.set(xlabel="Horizon (ms)", xlim=(0, 1.04 * ahead[-1]))
    figure.legend(loc="outside upper right", ncols=6, reverse=True, columnspacing=1)


def spectra(figure: Figure, result: Result) -> None:
    """Draw the power of the EEG, the forecast and their difference."""
    target, model = result.signals["target"], result.signals["model"]
    whole = np.flatnonzero(np.isfinite(target.get_data()).all(axis=1))
    comparable = {"target": target.copy().pick(whole), "model": model.copy().pick(whole)}
    fit.spectra(figure, Result(**{**vars(result), "signals": comparable}))


def mappable(result: Result) -> list[str]:
    """List the visible EEG channels that have a position of their own."""
    raw, names = result.signals["target"], {}
    for entry, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        if kind == "eeg" and has_position(entry) and entry["ch_name"] in result.arrays["visible"]:
            names[tuple(entry["loc"][:3].round(4))] = entry["ch_name"]
    return list(names.values())


def maps(figure: Figure, result: Result) -> None:
    """Draw the error, and the gain over the linear model, on the scalp."""
    figure.set_size_inches(WIDTH * 0.8, 2.7)
    names, raw = mappable(result), result.signals["target"]
    info = mne.pick_info(raw.info, [raw.ch_names.index(name) for name in names])
    rows = [result.arrays["visible"].tolist().index(name) for name in names]
    error, linear = result.arrays["rmse"][rows], result.arrays["rmse_linear"][rows]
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


def training(figure: Figure, result: Result) -> None:
    """Draw the gradient rule's error through training."""
    figure.set_size_inches(WIDTH, 2.2)
    axes, course = figure.subplots(), result.arrays["training_rmse"]
    axes.semilogx(result.arrays["training_times"], course, "o-", c=ORANGE, ms=2.5, clip_on=False)
    plain_log_ticks(axes.xaxis)
    axes.set(xlabel="Time in training (s)", ylabel=f"RMSE ({unit_label(result.unit)})")
    axes.set_ylim(0, 1.1 * course.max())


def _best_to_worst(result: Result) -> list[str]:
    order = np.argsort(result.arrays["rmse"])
    ranks = dict.fromkeys((0, len(order) // 2, len(order) - 1))
    return [str(result.arrays["visible"][order[rank]]) for rank in ranks]


def _traces(figure: Figure, result: Result, kinds: tuple[str, str], names: list[str]) -> None:
    figure.set_size_inches(WIDTH, max(2.4, 0.8 + 0.85 * len(names)))
    rows = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for kind, label, colour, width in zip(
        kinds, ("EEG", "Model"), (INK, ORANGE), (1.4, 0.8), strict=True
    ):
        raw = result.signals[kind]
        times, data = raw.times[raw.times < _SECONDS_SHOWN], in_unit(raw)
        for axes, name in zip(rows, names, strict=True):
            if name in raw.ch_names:
                trace = data[raw.ch_names.index(name), : len(times)]
                axes.plot(times, trace, c=colour, lw=width, label=label)
    for axes, name in zip(rows, names, strict=True):
        hidden = ",\nhidden" if name in result.arrays["hidden"] else ""
        axes.set_ylabel(f"{name}{hidden} ({unit_label(result.unit)})")
    figure.legend(handles=rows[0].get_lines(), loc="outside upper right", ncols=2)
    figure.align_ylabels()
