"""Simulated EEG: its spectra and scalp maps."""

import mne
import numpy as np
from matplotlib.figure import Figure

from brianeeg.analysis import EEG_BANDS, band_powers, power_spectrum
from brianeeg.results.data import ResultData
from brianeeg.results.figures.maps import check_enough
from brianeeg.results.figures.selection import Channels, pick_channels, samples_within
from brianeeg.results.figures.signals import FEWEST_FOR_A_SPECTRUM
from brianeeg.results.figures.style import (
    BLUE,
    ORANGE,
    WIDTH,
    in_unit,
    plain_log_ticks,
    unit_label,
)

_PASSBAND = 0.4  # of the sampling rate; above it a spectrum shows the anti-aliasing filter


def spectra(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw the model's spectra, and beside them those of a real recording if there is one."""
    raw = result.signals["model"]
    rows = pick_channels(raw.ch_names, channels)
    data = in_unit(raw)[rows][
        :, samples_within(raw.times, tmin, tmax, fewest=FEWEST_FOR_A_SPECTRUM)
    ]
    panels = [("Model", *power_spectrum(data, raw.info["sfreq"]), "uV", ORANGE)]
    if eeg := result.parameters["eeg"]:
        shown = [raw.ch_names[row] for row in rows]
        alike = [row for row, name in enumerate(eeg["channels"]) if name in shown]
        density = result.arrays["recording_spectra"]
        if channels is not None and alike:
            density = density[alike]
        real = result.arrays["recording_frequencies"], density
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


def maps(
    figure: Figure,
    result: ResultData,
    *,
    channels: Channels = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Draw a scalp map of the power in each band."""
    raw = result.signals["model"]
    rows = pick_channels(raw.ch_names, channels)
    check_enough(rows)
    data = in_unit(raw)[rows][
        :, samples_within(raw.times, tmin, tmax, fewest=FEWEST_FOR_A_SPECTRUM)
    ]
    info, powers = mne.pick_info(raw.info, rows), band_powers(data, raw.info["sfreq"])
    powers = {band: power for band, power in powers.items() if np.isfinite(power).all()}
    figure.set_size_inches(WIDTH, 2.2)
    row = figure.subplots(1, max(len(powers), 1), squeeze=False)[0]
    for axes, (band, power) in zip(row, powers.items(), strict=False):
        limits = (0, power.max() or 1.0)
        with mne.use_log_level("error"):
            image, _ = mne.viz.plot_topomap(
                power, info, axes=axes, cmap="viridis", vlim=limits, contours=0, show=False
            )
        low, high = EEG_BANDS[band]
        axes.set_title(f"{band.capitalize()}, {low:g}\u2013{high:g} Hz", loc="center")
        figure.colorbar(image, ax=axes, location="bottom", shrink=0.8, label="\u00b5V\u00b2")
