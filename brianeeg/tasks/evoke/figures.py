"""The evoked responses of each circuit and layer, in time and in frequency."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from brianeeg.analysis import ECHG_BANDS
from brianeeg.results.data import ResultData
from brianeeg.results.figures.selection import time_window
from brianeeg.results.figures.style import GREY, INK, PALETTE, WIDTH, plain_log_ticks

_LAG = "Time from onset (s)"
_FREQUENCY = "Frequency (Hz)"


def circuits(result: ResultData) -> Iterator[tuple[str, str]]:
    """Yield the name and colour of each circuit."""
    for number, name in enumerate(result.parameters["circuit"]):
        yield name, PALETTE[number % len(PALETTE)]


def erps(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw the grand average of each layer beside its response strength."""
    layers = _layers(result)
    figure.set_size_inches(WIDTH, 0.8 + 1.7 * len(layers))
    grid = figure.subplots(len(layers), 2, sharex="col", width_ratios=(3, 1), squeeze=False)
    for layer, (wave, bars) in zip(layers, grid, strict=True):
        for place, (name, colour) in enumerate(circuits(result)):
            if (erp := result.arrays.get(f"{name}.erp_l{layer}")) is None:
                continue
            resting = np.median(erp[round(1000 * _stimulus_end(result)) :])
            wave.plot(np.arange(len(erp)) / 1000, 1000 * (erp - resting), c=colour, label=name)
            value, low, high = result.arrays[f"{name}.strength_l{layer}"]
            subjects = result.arrays[f"{name}.subject_strengths_l{layer}"]
            bars.plot(np.full(len(subjects), place + 0.2), subjects, "x", c=GREY, ms=3)
            bars.plot([place, place], [low, high], c=colour)
            bars.plot(place, value, "o", c=colour, ms=4)
        wave.axvline(_stimulus_end(result), c=GREY, ls=":")
        wave.set(title=f"Layer {layer}", ylabel="Change from rest (mV)")
        names = list(result.parameters["circuit"])
        bars.axhline(0, c=GREY, lw=0.5)
        bars.set(ylabel="Response strength", xlim=(-0.5, len(names) - 0.5))
        bars.set_xticks(range(len(names)), names)
    _legend_above(figure, grid[0, 0])
    grid[-1, 0].set_xlabel(_LAG)
    _limit_time(grid[:, 0], result, tmin, tmax)
    figure.align_ylabels()


def trials(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw each trial as a row of colours."""
    layers, names = _layers(result), list(result.parameters["circuit"])
    figure.set_size_inches(WIDTH, 0.6 + 1.6 * len(names))
    grid: Any = figure.subplots(len(names), len(layers), sharex=True, sharey=True, squeeze=False)
    images = {}
    for row, column in np.ndindex(grid.shape):
        if (image := result.arrays.get(f"{names[row]}.image_l{layers[column]}")) is None:
            grid[row, column].set_axis_off()
        else:
            images[row, column] = 1000 * (image - np.median(image, axis=1, keepdims=True))
    limit = max(np.percentile(np.abs(image[len(image) // 2 :]), 99) for image in images.values())
    for (row, column), image in images.items():
        axes, extent = grid[row, column], (0, image.shape[1] / 1000, 0, len(image))
        shown = axes.imshow(
            image, "RdBu_r", aspect="auto", origin="lower", extent=extent, vmin=-limit, vmax=limit
        )
        shown.set_interpolation("nearest")  # or each trial is smeared into the next
        axes.locator_params(axis="y", integer=True)
        axes.hlines(result.parameters["analysed_trials"], *extent[:2], INK, ":", lw=0.7)
        axes.set(title=f"{names[row]}, layer {layers[column]}", xlabel=_LAG, ylabel="Trial")
        axes.label_outer()
    _limit_time(grid, result, tmin, tmax)
    figure.colorbar(
        shown, ax=grid, label="From the trial's median (mV)", aspect=10 + 10 * len(names)
    )


def peak_to_peak(figure: Figure, result: ResultData) -> None:
    """Draw how the signal's range between stimuli changes with age."""
    layers = _layers(result)
    figure.set_size_inches(WIDTH, 2.6)
    panels = figure.subplots(1, len(layers), sharey=True, squeeze=False)[0]
    for layer, axes in zip(layers, panels, strict=True):
        for name, colour in circuits(result):
            if (ranges := result.arrays.get(f"{name}.range_l{layer}")) is not None:
                axes.plot(
                    np.arange(1, len(ranges)), 1000 * ranges[1:], c=colour, label=name, lw=0.8
                )
        axes.axvspan(*result.parameters["analysed_trials"], color=GREY, alpha=0.15, lw=0)
        axes.set(title=f"Layer {layer}", xlabel="Trial")
        axes.locator_params(axis="x", integer=True)
    panels[0].set(ylabel="Peak to peak (mV)", ylim=(0, None))
    _legend_above(figure, panels[0])


def spectra_during(figure: Figure, result: ResultData) -> None:
    """Draw the spectra under the stimulus, and their differences."""
    _spectra(figure, result, "stimulus")


def spectra_between(figure: Figure, result: ResultData) -> None:
    """Draw the spectra between stimuli, and their differences."""
    _spectra(figure, result, "rest")


def coherence(
    figure: Figure, result: ResultData, *, tmin: float | None = None, tmax: float | None = None
) -> None:
    """Draw the coherence of layers 1 and 2 where it is significant."""
    names = [name for name, _ in circuits(result) if f"{name}.coherence_values" in result.arrays]
    n_columns = min(len(names), 2)
    n_rows = -(-len(names) // n_columns)
    figure.set_size_inches(WIDTH, 0.6 + 2 * n_rows)
    grid = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False)
    for name, axes in zip(names, grid.flat, strict=False):
        times, frequencies, values, threshold = (
            result.arrays[f"{name}.coherence_{key}"]
            for key in ("times", "frequencies", "values", "threshold")
        )
        significant = np.ma.masked_where(values <= threshold, values)
        shown = axes.pcolormesh(times, frequencies, significant, vmin=0, vmax=1, rasterized=True)
        for low, _ in list(ECHG_BANDS.values())[1:]:
            axes.axhline(low, c=INK, ls=":", lw=0.7)
        axes.axvline(_stimulus_end(result), c=INK, ls="--", lw=0.7)
        axes.set(title=name, xlabel=_LAG, ylabel=_FREQUENCY)
        axes.label_outer()
    for axes in grid.flat[len(names) :]:
        axes.set_axis_off()
    _limit_time(grid, result, tmin, tmax)
    figure.colorbar(shown, ax=grid, label="Coherence")


def _spectra(figure: Figure, result: ResultData, part: str) -> None:
    layers, pairs, arrays = _layers(result), result.arrays["comparisons"], result.arrays
    figure.set_size_inches(WIDTH, 2.6 + 1.3 * len(pairs))
    heights = [2] + [1] * len(pairs)
    grid = figure.subplots(
        len(heights), len(layers), sharex=True, sharey="row", height_ratios=heights, squeeze=False
    )
    frequencies = arrays[f"{next(iter(result.parameters['circuit']))}.frequencies_{part}"]
    for layer, (top, *below) in zip(layers, grid.T, strict=True):
        for name, colour in circuits(result):
            if (density := arrays.get(f"{name}.spectrum_{part}_l{layer}")) is not None:
                top.plot(frequencies, 1e6 * density, c=colour, label=name)
        top.set(title=f"Layer {layer}", yscale="log", xlim=(0, None), ymargin=0.15)
        plain_log_ticks(top.yaxis)
        _mark_bands(top)
        for (one, other), axes in zip(pairs, below, strict=True):
            if (difference := arrays.get(f"{one}.difference_{part}_l{layer}")) is not None:
                value, low, high = 1e6 * difference
                axes.fill_between(frequencies, low, high, color=GREY, alpha=0.4, lw=0)
                axes.plot(frequencies, value, c=INK)
                axes.axhline(0, c=INK, lw=0.5)
                axes.set_title(f"{one} \u2212 {other}")
        [top, *below][-1].set_xlabel(_FREQUENCY)
    for row, axes in enumerate(grid[:, 0]):
        axes.set_ylabel("Difference" if row else "Power (mV\u00b2/Hz)")
    _legend_above(figure, grid[0, 0])
    figure.align_ylabels()


def _limit_time(panels: Any, result: ResultData, tmin: float | None, tmax: float | None) -> None:
    if tmin is not None or tmax is not None:
        for axes in panels.flat:
            axes.set_xlim(time_window(tmin, tmax, 0, result.arrays["trial_parts"].sum()))


def _legend_above(figure: Figure, axes: Any) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=4)


def _mark_bands(axes: Any) -> None:
    for letter, (low, high) in zip("\u03b1\u03b2\u03b3", ECHG_BANDS.values(), strict=True):
        axes.axvline(low, c=GREY, ls=":", lw=0.7)
        axes.text((low + high) / 2, 1, letter, transform=axes.get_xaxis_transform(), va="top")


def _layers(result: ResultData) -> range:
    deepest = max(result.arrays[f"{name}.layers"].max() for name in result.parameters["circuit"])
    return range(1, deepest + 1)


def _stimulus_end(result: ResultData) -> float:
    return float(result.arrays["trial_parts"][0])
