"""Traces and spectra of the signals in a result."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from brianeeg.results.data import ResultData
from brianeeg.results.figures.selection import Channels, pick_channels, samples_within
from brianeeg.results.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    WIDTH,
    in_unit,
    plain_log_ticks,
    unit_label,
)

FEWEST_FOR_A_SPECTRUM = 8
_SECONDS_SHOWN = 5
_MOST_TRACES = 32
_MOST_SIGNALS = 6


def signals(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Stack the channels of each signal, with a bar for scale."""
    chosen = _channels_by_signal(result, channels)
    heights = [1.3 + 0.22 * len(rows) for rows in chosen.values()]
    figure.set_size_inches(WIDTH, sum(heights))
    panels = figure.subplots(len(chosen), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (name, rows) in zip(panels, chosen.items(), strict=True):
        signal = result.signals[name]
        shown = samples_within(signal.times, tmin, tmax, _SECONDS_SHOWN)
        data = in_unit(signal)
        data = data.mean(axis=0) if data.ndim == 3 else data
        kinds = set(signal.get_channel_types(rows))
        unit = "" if "misc" in kinds else unit_label("uV")
        names = [signal.ch_names[row] for row in rows]
        _stack(axes, signal.times[shown], data[rows][:, shown], names, unit)
        if len(result.signals) > 1:
            axes.set_title(name)


def compare_spectra(
    figure: Figure, target: NDArray, model: NDArray, sfreq: float, unit: str
) -> None:
    """Draw the power of two signals and of their difference, averaged over the channels."""
    from brianeeg.analysis import power_spectrum  # brings Brian2, which the traces do not need

    figure.set_size_inches(WIDTH, 2.9)
    axes = figure.subplots()
    for data, label, colour, width in (
        (target, "EEG", INK, 1.6),
        (model, "Model", ORANGE, 0.9),
        (model - target, "Error", GREY, 0.9),
    ):
        frequencies, density = power_spectrum(data, sfreq, window=1.0)
        axes.semilogy(frequencies[1:], density.mean(axis=0)[1:], c=colour, lw=width, label=label)
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power ({unit_label(unit)}\u00b2/Hz)")
    plain_log_ticks(axes.yaxis)
    figure.legend(loc="outside upper right", ncols=3)


def _channels_by_signal(result: ResultData, channels: Channels) -> dict[str, list[int]]:
    """Choose the signals to draw, and the rows of each."""
    names = {key: signal.ch_names for key, signal in result.signals.items()}
    if channels is None:
        steps = {key: -(-len(own) // _MOST_TRACES) for key, own in names.items()}
        rows = {key: list(range(0, len(own), steps[key])) for key, own in names.items()}
    else:
        every = list(dict.fromkeys(name for own in names.values() for name in own))
        wanted = [every[place] for place in pick_channels(every, channels)]
        rows = {key: [own.index(n) for n in wanted if n in own] for key, own in names.items()}
    return dict([(key, own) for key, own in rows.items() if own][:_MOST_SIGNALS])


def _stack(axes: Axes, times: NDArray, data: NDArray, names: list[str], unit: str) -> None:
    finite = np.ma.masked_invalid(data)
    spacing = float(f"{4 * finite.std(axis=1).filled(0).max():.1g}") or 1.0
    levels = -spacing * np.arange(len(data))
    centred = data - finite.mean(axis=1, keepdims=True).filled(0)
    axes.plot(times, (centred + levels[:, np.newaxis]).T, c=INK, lw=0.6)
    axes.set_yticks(levels, names)
    axes.set(xlabel="Time (s)", ylim=(levels[-1] - spacing, spacing))
    axes.spines["left"].set_visible(False)
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    axes.plot([1.015, 1.015], [levels[-1], levels[-1] + spacing], c=BLUE, lw=2, **beside)
    axes.text(1.025, levels[-1] + spacing / 2, f"{spacing:g} {unit}", va="center", **beside)
