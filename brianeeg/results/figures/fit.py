"""A fitted signal, its errors and its weights."""

import numpy as np
from matplotlib.figure import Figure

from brianeeg.analysis import power_spectrum
from brianeeg.results.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    WIDTH,
    in_unit,
    plain_log_ticks,
    unit_label,
)
from brianeeg.results.result import Result

_MOST_TRACES = 6
_MOST_LABELS = 64
_ERRORS = (
    ("rmse_online", "rmse_hold", "Online", BLUE, "o"),
    ("rmse_frozen", "rmse_mean", "Frozen", GREEN, "s"),
    ("rmse_fresh_noise", "rmse_mean", "Fresh noise", ORANGE, "^"),
    ("rmse_heldout", "rmse_heldout_mean", "Held out", PURPLE, "D"),
)


def signals(figure: Figure, result: Result) -> None:
    """Draw the model over the target, with its free continuation if it has one."""
    target, model = (in_unit(result.signals[name]) for name in ("target", "model"))
    names, eeg = result.signals["target"].ch_names, result.parameters["eeg"]
    shown = np.arange(len(names))
    if len(names) > _MOST_TRACES:
        ranks = np.linspace(0, len(names) - 1, _MOST_TRACES).round().astype(int)
        shown = np.argsort(result.arrays["rmse_frozen"])[ranks]
    figure.set_size_inches(WIDTH, max(2.4, 0.8 + 0.95 * len(shown)))
    rows = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    times = eeg["start"] + np.arange(target.shape[1]) / eeg["sfreq"]
    for axes, channel in zip(rows, shown, strict=True):
        axes.plot(times, target[channel], c=INK, lw=1.5, label="EEG")
        axes.plot(times, model[channel], c=ORANGE, lw=0.7, label="Model")
        if "continuation" in result.signals:
            free = in_unit(result.signals["continuation"])[channel]
            later = times[-1] + np.arange(1, len(free) + 1) / eeg["sfreq"]
            axes.plot(later, free, c=RED, lw=0.7, label="Model, running on")
        axes.set_ylabel(f"{names[channel]} ({unit_label(result.unit)})")
    rows[-1].set_xlabel("EEG time (s)")
    figure.legend(handles=rows[0].get_lines(), loc="outside upper right", ncols=3)
    figure.align_ylabels()


def spectra(figure: Figure, result: Result) -> None:
    """Draw the power of the target, the model and what is left between them."""
    figure.set_size_inches(WIDTH, 2.9)
    axes = figure.subplots()
    target, model = (in_unit(result.signals[name]) for name in ("target", "model"))
    for data, label, colour, width in (
        (target, "EEG", INK, 1.6),
        (model, "Model", ORANGE, 0.9),
        (model - target, "Difference", GREY, 0.9),
    ):
        frequencies, density = power_spectrum(data, result.parameters["eeg"]["sfreq"], window=1.0)
        axes.semilogy(frequencies[1:], density.mean(axis=0)[1:], c=colour, lw=width, label=label)
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power ({unit_label(result.unit)}\u00b2/Hz)")
    plain_log_ticks(axes.yaxis)
    figure.legend(loc="outside upper right", ncols=3)


def errors(figure: Figure, result: Result) -> None:
    """Draw each channel's four errors, each beside its baseline."""
    names = result.signals["target"].ch_names
    figure.set_size_inches(min(WIDTH, 4.2 + 0.5 * len(names)), 3.2)
    axes = figure.subplots()
    size = 6 if len(names) <= 8 else 2.8
    for number, (score, baseline, label, colour, marker) in enumerate(_ERRORS):
        places = np.arange(len(names)) + 0.18 * (number - 1.5)
        axes.semilogy(places, result.arrays[baseline], "_", c=colour, ms=2 * size, mew=1.2)
        axes.semilogy(places, result.arrays[score], marker, c=colour, ms=size, mew=0, label=label)
    step = -(-len(names) // _MOST_LABELS)
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90 * (len(names) > 8))
    axes.set(xlim=(-0.6, len(names) - 0.4), ylabel=f"RMSE ({unit_label(result.unit)})")
    low, high = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.grid(axis="y", c="#eeeeee")
    plain_log_ticks(axes.yaxis)
    figure.legend(loc="outside upper right", ncols=4, columnspacing=1, handletextpad=0.1)


def weights(figure: Figure, result: Result) -> None:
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
    panels[-1].set(title="At the end", xlabel=f"Weight ({unit})", ylabel="Count")
