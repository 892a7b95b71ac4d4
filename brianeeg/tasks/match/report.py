"""The report of a `Match`."""

from collections.abc import Sequence

import numpy as np

from brianeeg.results.data import ResultData
from brianeeg.results.report import Plot, Report, Score, Table

_FIGURES = "brianeeg.tasks.match.figures"


def _lead(result: ResultData) -> list[str]:
    eeg, model = result.parameters["eeg"], result.parameters["model"]
    raw, band = result.signals["model"], result.arrays["frequencies"][[0, -1]]
    end = eeg["start"] + eeg["duration"]
    if (split := eeg["held_out_from"]) is None:
        scored = (
            f"It was fitted to {eeg['start']:g} to {end:g} s and scored on the same, so these "
            "scores are not held out. A baseline that ends in _own is the first half of that "
            "against the second."
        )
    else:
        scored = (
            f"It was fitted to {eeg['start']:g} to {split:g} s, and scored on the held-out "
            f"{split:g} to {end:g} s. A baseline that ends in _own is the fitted part of the "
            "recording itself, scored in the same way: about the best that a fit can reach."
        )
    return [
        f"A network of {model['n_neurons']:,} spiking cells in {len(model['columns'])} columns was "
        f"matched to {len(eeg['channels'])} channels of {eeg['source'] or 'a recording'}, against "
        f"their average, from {band[0]:g} to {band[1]:g} Hz. Its scores come from a run of "
        f"{raw.n_times / raw.info['sfreq']:g} s with new wiring and noise.",
        f"{scored} One that ends in _unfitted is the default network, with a free gain.",
        _what_is_determined(result),
    ]


def _what_is_determined(result: ResultData) -> str:
    names, determined = result.arrays["parameter_names"], result.arrays["parameter_determined"]
    counts = determined.sum(axis=0)
    some = [f"{names[k]} ({counts[k]})" for k in np.argsort(-counts, kind="stable") if counts[k]]
    text = "The data determine no parameter."
    if some:
        text = f"The data determine these parameters, in so many columns: {', '.join(some)}."
        if not counts.all():
            text += f" They determine none of: {', '.join(names[counts == 0])}."
    return f"{text} An undetermined value says nothing about the person."


def _source_rows(result: ResultData) -> list[Sequence[str]]:
    arrays = result.arrays
    power = arrays["source_spectra_model"].sum(axis=1)
    columns = {
        "Source": [str(number) for number in range(len(power))],
        "Share of power": [f"{share:.0%}" for share in power / power.sum()],
        "Centre (mm)": [", ".join(f"{x:.0f}" for x in at) for at in arrays["source_centres"]],
        "One dipole explains": [
            "-" if np.isnan(share) else f"{share:.0%}" for share in arrays["source_dipolarity"]
        ],
        "Moment (nA m)": [f"{1e9 * moment:.3g}" for moment in arrays["source_moments"]],
        "Area (mm\u00b2)": [f"{area:,.0f}" for area in arrays["source_areas"]],
        "As one dipole (mm\u00b2)": [f"{area:,.0f}" for area in arrays["source_dipole_areas"]],
        "Rates (Hz)": [", ".join(f"{rate:.0f}" for rate in row) for row in arrays["rates"]],
    }
    return [list(columns), *zip(*columns.values(), strict=True)]


def _parameter_rows(result: ResultData) -> list[Sequence[str]]:
    arrays, column = result.arrays, int(result.arrays["raster_column"])
    rows: list[Sequence[str]] = [
        ("Parameter", f"Value in column {column}", "90% interval", "Determined")
    ]
    for index, name in enumerate(arrays["parameter_names"]):
        value, low, high, determined = (
            arrays[f"parameter_{part}"][column, index]
            for part in ("values", "low", "high", "determined")
        )
        unit = arrays["parameter_units"][index]
        interval = f"{low:.3g} to {high:.3g}"
        rows.append((name, f"{value:.3g} {unit}", interval, "yes" if determined else "no"))
    return rows


def _can_be_mapped(result: ResultData) -> bool:
    from brianeeg.results.figures.maps import can_be_mapped

    return can_be_mapped(result.signals["model"], result.signals["model"].ch_names)


def _compared(name: str, meaning: str, unit: str) -> Score:
    return Score(name, meaning, f"{name}_own", unit, more_baselines=[f"{name}_unfitted"])


REPORT = Report(
    title="A spiking network matched to a resting EEG",
    lead=_lead,
    headline=("occipital_error_db", "spectra_error_db", "alpha_map_correlation", "coherence_error"),
    scores=(
        _compared(
            "occipital_error_db",
            "RMS error of the spectrum of O1 and O2 pooled, or of the channels nearest to them.",
            "dB",
        ),
        _compared("spectra_error_db", "RMS error of the spectra of all channels.", "dB"),
        _compared(
            "peak_error_hz", "Error of the occipital peak's frequency, between 7 and 13 Hz.", "Hz"
        ),
        _compared(
            "alpha_map_correlation",
            "Correlation over the channels of log power from 8 to 13 Hz. 1 is best.",
            "",
        ),
        _compared(
            "coherence_error",
            "RMS error of squared alpha coherence, over all pairs of channels.",
            "",
        ),
        Score(
            "poor_match",
            "1 if a score is no better than the mean of other people would get, or if cells do not "
            "fire as at rest. The notes then say why.",
            unit="",
        ),
        Score("peak_hz", "The occipital peak of the network.", "peak_hz_eeg", "Hz"),
        Score(
            "alpha_height_db",
            "That peak above its flanks; beside it the recording's in both parts, and "
            "the network's with thalamic_coupling=0.",
            "alpha_height_db_eeg",
            "dB",
            more_baselines=["alpha_height_db_own", "alpha_height_db_cut"],
        ),
        Score("lowest_rate_hz", "Mean firing rate of the quietest population.", unit="Hz"),
        Score("highest_rate_hz", "Mean firing rate of the busiest population.", unit="Hz"),
        Score(
            "irregularity",
            "SD over mean of the intervals between a cell's spikes: 0 for a clock, 1 for Poisson.",
            unit="",
        ),
        Score("n_sources", "Sources, each with a column of its own.", unit=""),
        Score("area_mm2", "The area of cortex that all patches imply.", unit="mm\u00b2"),
        Score("determined_share", "Share of the parameters that the data determine.", unit=""),
    ),
    plots=(
        Plot(
            "traces",
            "Recorded and simulated EEG",
            "Clean seconds of the scored part, and the first of the network's run. For this figure "
            "alone, both are filtered to the fitted band. The network has the person's statistics, "
            "so single waves do not line up.",
            _FIGURES,
        ),
        Plot(
            "spectra",
            "Spectra",
            "Welch's method, with windows of 2 s. Cutting the thalamus shows how much of the "
            "rhythm its loops make.",
            _FIGURES,
        ),
        Plot(
            "maps",
            "Alpha power over the scalp",
            "Mean density from 8 to 13 Hz, on one scale; nose up.",
            _FIGURES,
            applies=_can_be_mapped,
        ),
        Plot(
            "coherence",
            "Alpha coherence",
            "Squared coherence from 8 to 13 Hz. In the network it comes from volume conduction "
            "alone, since its columns are independent.",
            _FIGURES,
        ),
        Plot(
            "head",
            "The sources in the head",
            "The six strongest sources. Each dot is a dipole, with an area in proportion to its "
            "moment. Many patches make the same scalp pattern, so these are "
            "no proof of where the activity is.",
            _FIGURES,
        ),
        Plot(
            "sources",
            "Each source and its column",
            "Black is the source in the fitted part, and orange its spiking column, both summed "
            "over the scalp. A gap in level comes from refitting the patterns. Each title gives "
            "the patch's area.",
            _FIGURES,
        ),
        Plot(
            "raster",
            "Spikes",
            "The column that makes most of the occipital alpha, late in the scored run.",
            _FIGURES,
        ),
        Plot(
            "parameters",
            "Parameters",
            "Fitted values with their 90% intervals. Blue ones are determined by the data. Grey "
            "ones are not: their interval is mostly the range that the search allowed. An interval "
            "that reaches an end of that range is only a one-sided limit.",
            _FIGURES,
        ),
    ),
    tables=(
        Table(
            "Sources",
            "The moment is the RMS within the fitted band. The area divides it by 0.77 nA m per "
            "mm\u00b2, the top of the range in human cortex; at the bottom, it is five times that. "
            "The best single dipole needs less than the patch, whose dipoles partly cancel. "
            "A source that one dipole explains poorly may be noise or muscle. Rates "
            "are of the pyramidal, relay, inhibitory and reticular cells.",
            _source_rows,
        ),
        Table(
            "The main alpha column",
            "The arrays parameter_values, parameter_low and parameter_high hold all columns.",
            _parameter_rows,
        ),
    ),
)
