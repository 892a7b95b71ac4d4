"""A fitted signal, its errors and its weights."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from brianeeg.results.data import ResultData
from brianeeg.results.figures.selection import Channels, pick_channels, samples_within
from brianeeg.results.figures.signals import FEWEST_FOR_A_SPECTRUM, compare_spectra
from brianeeg.results.figures.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    WIDTH,
    in_unit,
    plain_log_ticks,
    unit_label,
)

_MOST_TRACES = 6
_MOST_LABELS = 64
_ERRORS = (
    ("rmse_online", "rmse_hold", "Online", BLUE, "o"),
    ("rmse_frozen", "rmse_mean", "Frozen", GREEN, "s"),
    ("rmse_fresh_noise", "rmse_mean", "Fresh noise", ORANGE, "^"),
    ("rmse_heldout", "rmse_heldout_mean", "Held out", PURPLE, "D"),
)


def signals(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw the model over the target, with its free continuation if it has one."""
    names = result.signals["target"].ch_names
    rows = pick_channels(names, channels)
    if channels is None and len(names) > _MOST_TRACES:
        ranks = np.linspace(0, len(names) - 1, _MOST_TRACES).round().astype(int)
        rows = np.argsort(result.arrays["rmse_frozen"])[ranks].tolist()
    target, model = (in_unit(result.signals[name]) for name in ("target", "model"))
    traces = [(target, 0, "EEG", INK, 1.5), (model, 0, "Model", ORANGE, 0.7)]
    if "continuation" in result.signals:
        free = in_unit(result.signals["continuation"])
        traces.append((free, target.shape[1], "Model, running on", BLUE, 0.7))
    times = _times(result, max(first + data.shape[1] for data, first, *_ in traces))
    shown = samples_within(times, tmin, tmax)

    figure.set_size_inches(WIDTH, max(2.4, 0.8 + 0.95 * len(rows)))
    panels = figure.subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    for axes, row in zip(panels, rows, strict=True):
        for data, first, label, colour, width in traces:
            own = slice(first, first + data.shape[1])
            axes.plot(
                times[own][shown[own]], data[row, shown[own]], c=colour, lw=width, label=label
            )
        axes.set_ylabel(f"{names[row]} ({unit_label(result.unit)})")
    panels[-1].set_xlabel("EEG time (s)")
    figure.legend(handles=panels[0].get_lines(), loc="outside upper right", ncols=3)
    figure.align_ylabels()


def spectra(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw the power of the target, the model and what is left between them."""
    raw = result.signals["target"]
    rows = pick_channels(raw.ch_names, channels)
    used = samples_within(_times(result, raw.n_times), tmin, tmax, fewest=FEWEST_FOR_A_SPECTRUM)
    target, model = (in_unit(result.signals[name])[rows][:, used] for name in ("target", "model"))
    compare_spectra(figure, target, model, result.parameters["eeg"]["sfreq"], result.unit)


def errors(figure: Figure, result: ResultData, *, channels: Channels = None) -> None:
    """Draw each channel's four errors, each beside its baseline."""
    rows = pick_channels(result.signals["target"].ch_names, channels)
    names = [result.signals["target"].ch_names[row] for row in rows]
    figure.set_size_inches(min(WIDTH, 4.2 + 0.5 * len(names)), 3.2)
    axes = figure.subplots()
    size = 6 if len(names) <= 8 else 2.8
    for number, (score, baseline, label, colour, marker) in enumerate(_ERRORS):
        places = np.arange(len(names)) + 0.18 * (number - 1.5)
        scores, baselines = result.arrays[score][rows], result.arrays[baseline][rows]
        axes.semilogy(places, baselines, "_", c=colour, ms=2 * size, mew=1.2)
        axes.semilogy(places, scores, marker, c=colour, ms=size, mew=0, label=label)
    axes.plot([], [], "_", c=INK, ms=10, mew=1.2, label="Baseline")
    step = -(-len(names) // _MOST_LABELS)
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90 if len(names) > 8 else 0)
    axes.set(xlim=(-0.6, len(names) - 0.4), ylabel=f"RMSE ({unit_label(result.unit)})")
    low, high = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.grid(axis="y", c="#eeeeee")
    plain_log_ticks(axes.yaxis)
    figure.legend(loc="outside upper right", ncols=5, columnspacing=0.8, handletextpad=0.1)


def weights(figure: Figure, result: ResultData) -> None:
    """Draw the weights at the end and, where it was followed, their course in training."""
    course = result.arrays.get("weight_course")
    figure.set_size_inches(WIDTH if course is not None else WIDTH / 2, 2.6)
    panels = figure.subplots(1, 1 if course is None else 2, squeeze=False)[0]
    unit = f"{unit_label(result.unit)} ms"
    if course is not None:
        samples, mean, deviation = np.vstack([np.zeros(3), course]).T
        panels[0].plot(samples / 1000, deviation, c=BLUE, label="SD")
        panels[0].plot(samples / 1000, mean, c=INK, label="Mean")
        panels[0].set(title="In training", xlabel="Network time (s)", ylabel=f"Weight ({unit})")
        panels[0].legend()
    panels[-1].hist(result.arrays["weights"].ravel(), bins=60, color=BLUE)
    panels[-1].set(title="At the end", xlabel=f"Weight ({unit})", ylabel="Number of weights")


def _times(result: ResultData, n_times: int) -> NDArray:
    """Return the seconds of the recording at which the signals' samples lie."""
    eeg = result.parameters["eeg"]
    return eeg["start"] + np.arange(n_times) / eeg["sfreq"]
