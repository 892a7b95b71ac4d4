"""Simulated EEG: its traces, spectra and scalp maps."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from brianeeg.analysis import EEG_BANDS, band_powers, power_spectrum
from brianeeg.results.figures.style import (
    BLUE,
    INK,
    ORANGE,
    WIDTH,
    in_unit,
    plain_log_ticks,
    unit_label,
)
from brianeeg.results.result import Result

_SECONDS_SHOWN = 5
_MOST_TRACES = 32
_PASSBAND = 0.4  # of the sampling rate; above it a spectrum shows the anti-aliasing filter


def signals(figure: Figure, result: Result) -> None:
    """Stack the channels, with a bar for scale."""
    raw = result.signals["model"]
    step = -(-len(raw.ch_names) // _MOST_TRACES)
    times = raw.times[raw.times < _SECONDS_SHOWN]
    data = in_unit(raw)[::step, : len(times)]
    spacing = float(f"{4 * data.std(axis=1).max():.1g}") or 1.0
    levels = -spacing * np.arange(len(data))
    figure.set_size_inches(WIDTH, 1.3 + 0.22 * len(data))
    axes = figure.subplots()
    axes.plot(times, (data + levels[:, np.newaxis]).T, c=INK, lw=0.6)
    axes.set_yticks(levels, raw.ch_names[::step])
    axes.set(xlabel="Time (s)", ylim=(levels[-1] - spacing, spacing))
    axes.spines["left"].set_visible(False)
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    axes.plot([1.015, 1.015], [levels[-1], levels[-1] + spacing], c=BLUE, lw=2, **beside)
    axes.text(1.025, levels[-1] + spacing / 2, f"{spacing:g} \u00b5V", va="center", **beside)


def spectra(figure: Figure, result: Result) -> None:
    """Draw the model's spectra, and beside them those of a real recording if there is one."""
    raw = result.signals["model"]
    panels = [("Model", *power_spectrum(in_unit(raw), raw.info["sfreq"]), "uV", ORANGE)]
    if eeg := result.parameters["eeg"]:
        real = result.arrays["recording_frequencies"], result.arrays["recording_spectra"]
        panels.append((eeg["source"] or "Recording", *real, eeg["unit"], BLUE))
    figure.set_size_inches(WIDTH, 2.9)
    top = min(_PASSBAND * 2 * panel[1][-1] for panel in panels)
    same_unit = len({panel[3] for panel in panels}) == 1
    row = figure.subplots(1, len(panels), sharex=True, sharey=same_unit, squeeze=False)[0]
    for axes, (title, frequencies, density, unit, colour) in zip(row, panels, strict=True):
        shown = (frequencies > 0) & (frequencies <= top)
        power = np.maximum(density[:, shown], 1e-30)
        axes.semilogy(frequencies[shown], power.T, c="#cccccc", lw=0.5)
        axes.semilogy(frequencies[shown], power.mean(axis=0), c=colour, lw=1.5)
        axes.set(
            title=title, xlabel="Frequency (Hz)", ylabel=f"Power ({unit_label(unit)}\u00b2/Hz)"
        )
        plain_log_ticks(axes.yaxis)


def maps(figure: Figure, result: Result) -> None:
    """Draw a scalp map of the power in each band."""
    raw = result.signals["model"]
    powers = band_powers(in_unit(raw), raw.info["sfreq"])
    powers = {band: power for band, power in powers.items() if np.isfinite(power).all()}
    figure.set_size_inches(WIDTH, 2.2)
    row = figure.subplots(1, max(len(powers), 1), squeeze=False)[0]
    for axes, (band, power) in zip(row, powers.items(), strict=False):
        limits = (0, power.max() or 1.0)
        with mne.use_log_level("error"):
            image, _ = mne.viz.plot_topomap(
                power, raw.info, axes=axes, cmap="viridis", vlim=limits, contours=0, show=False
            )
        low, high = EEG_BANDS[band]
        axes.set_title(f"{band.capitalize()}, {low:g}\u2013{high:g} Hz", loc="center")
        figure.colorbar(image, ax=axes, location="bottom", shrink=0.8, label="\u00b5V\u00b2")
