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
            f"The network was fitted to {eeg['start']:g} to {end:g} s of the recording, and scored "
            "on the same part. These scores are therefore not held out. A baseline that ends in "
            "_own compares the first half of that part with the second."
        )
    else:
        scored = (
            f"The network was fitted to {eeg['start']:g} to {split:g} s of the recording, and "
            f"scored on the held-out {split:g} to {end:g} s. A baseline that ends in _own scores "
            "the fitted part of the recording itself in the same way. A fit cannot do much better."
        )
    verdict = "This match passes its checks."
    if result.scores["poor_match"]:
        verdict = "This match is poor. A note below says why."
    return [
        verdict,
        f"A network of {model['n_neurons']:,} spiking cells was matched to {len(eeg['channels'])} "
        f"channels of {eeg['source'] or 'a recording'}, from {band[0]:g} to {band[1]:g} Hz and "
        f"with the average reference. It has {len(model['columns'])} columns: small circuits of "
        "cortex and thalamus, one for each source of the EEG. To be scored, it ran for "
        f"{raw.n_times / raw.info['sfreq']:g} s with new wiring and new noise.",
        f"{scored} A baseline that ends in _unfitted scores the default network, with only its "
        "amplitude adjusted. A good match is close to _own, and well ahead of _unfitted.",
        _what_is_determined(result),
    ]


def _what_is_determined(result: ResultData) -> str:
    names, determined = result.arrays["parameter_names"], result.arrays["parameter_determined"]
    counts = determined.sum(axis=0)
    some = [f"{names[k]} ({counts[k]})" for k in np.argsort(-counts, kind="stable") if counts[k]]
    text = "The data determine no parameter."
    if some:
        text = (
            "The data determine these parameters, with the number of columns in brackets: "
            f"{', '.join(some)}."
        )
        if not counts.all():
            text += f" In no column do they determine {', '.join(names[counts == 0])}."
    return (
        "Many sets of parameters make the same EEG. A parameter counts as determined if the data "
        f"at least halve the range of its plausible values. {text} An undetermined value says "
        "nothing about the person."
    )


def _source_rows(result: ResultData) -> list[Sequence[str]]:
    arrays = result.arrays
    power = arrays["source_spectra_model"].sum(axis=1)
    columns = {
        "Source": [str(number) for number in range(len(power))],
        "Share of power": [f"{share:.0%}" for share in power / power.sum()],
        "Centre (x, y, z in mm)": [
            ", ".join(f"{x:.0f}" for x in at) for at in arrays["source_centres"]
        ],
        "One dipole explains": [
            "-" if np.isnan(share) else f"{share:.0%}" for share in arrays["source_dipolarity"]
        ],
        "Moment (nA m)": [f"{1e9 * moment:.3g}" for moment in arrays["source_moments"]],
        "Area of the patch (mm\u00b2)": [f"{area:,.0f}" for area in arrays["source_areas"]],
        "Area as one dipole (mm\u00b2)": [f"{area:,.0f}" for area in arrays["source_dipole_areas"]],
        "Firing rates (Hz)": [", ".join(f"{rate:.0f}" for rate in row) for row in arrays["rates"]],
    }
    return [list(columns), *zip(*columns.values(), strict=True)]


def _parameter_rows(result: ResultData) -> list[Sequence[str]]:
    arrays, column = result.arrays, int(result.arrays["raster_column"])
    rows: list[Sequence[str]] = [
        ("Parameter", f"Value in column {column}", "90% interval", "Determined by the data")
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
            "How far the network's spectrum is from the recording's at the back of the head, where "
            "alpha is strongest. It is the root mean square (RMS) difference over frequencies, for "
            "the mean power of O1 and O2 or of the channels nearest to them. 1 dB is a factor of "
            "1.26 in power.",
            "dB",
        ),
        _compared(
            "spectra_error_db",
            "The RMS difference between the two EEGs' spectra, over all channels and frequencies.",
            "dB",
        ),
        _compared(
            "peak_error_hz",
            "How far the network's alpha peak is from the recording's. The peak is the highest "
            "point of the occipital spectrum between 7 and 13 Hz.",
            "Hz",
        ),
        _compared(
            "alpha_map_correlation",
            "Whether alpha (8 to 13 Hz) is strong at the same electrodes in both EEGs. It is the "
            "correlation of log alpha power over the channels, so 1 is best.",
            "",
        ),
        _compared(
            "coherence_error",
            "Whether the same pairs of channels share their alpha rhythm in both EEGs. It is the "
            "RMS difference in squared coherence over all pairs, so 0 is best.",
            "",
        ),
        Score(
            "poor_match",
            "0 if the match passes its checks, and 1 if it is poor. It is poor if a score is no "
            "better than the average EEG of other people would get, or if the cells do not fire as "
            "they do at rest. A note then gives the reason.",
            unit="",
        ),
        Score(
            "peak_hz",
            "The frequency of the network's alpha peak, beside that of the recording.",
            "peak_hz_eeg",
            "Hz",
        ),
        Score(
            "alpha_height_db",
            "How far the network's alpha peak rises above the spectrum on either side. Noise alone "
            "gives 1 to 2 dB. Beside it are the recording's scored part (_eeg), its first part "
            "(_own), and the network with its thalamus disconnected (_cut).",
            "alpha_height_db_eeg",
            "dB",
            more_baselines=["alpha_height_db_own", "alpha_height_db_cut"],
        ),
        Score(
            "lowest_rate_hz",
            "Mean firing rate of the quietest population of cells. Below 1 Hz the match is poor.",
            unit="Hz",
        ),
        Score(
            "highest_rate_hz",
            "Mean firing rate of the busiest population. Above 40 Hz the match is poor.",
            unit="Hz",
        ),
        Score(
            "irregularity",
            "The standard deviation of the intervals between a cell's spikes, divided by their "
            "mean. A clock has 0, and random (Poisson) firing has 1.",
            unit="",
        ),
        Score(
            "n_sources",
            "The number of sources into which the recording was separated. Each has one column.",
            unit="",
        ),
        Score(
            "area_mm2",
            "The area of cortex that it would take to make all the sources, if its cells acted in "
            "step. Read it as an order of magnitude.",
            unit="mm\u00b2",
        ),
        Score(
            "determined_share",
            "The share of the fitted parameters that the data determine. It is usually small.",
            unit="",
        ),
    ),
    plots=(
        Plot(
            "traces",
            "Recorded and simulated EEG",
            "Left: clean seconds from the scored part of the recording. Right: the network's EEG, "
            "on the same scale. In a good match, each channel has the same amplitude and rhythm on "
            "both sides. Single waves do not line up, because only the statistics were fitted. For "
            "this figure, both EEGs are filtered to the fitted band.",
            _FIGURES,
        ),
        Plot(
            "spectra",
            "Spectra",
            "Power at each frequency, by Welch's method with windows of 2 s. In a good match, the "
            "network (orange) is about as close to the scored part of the recording (black) as the "
            "recording's own first part is (grey). The first panel adds the network before fitting "
            "(dotted), and the fitted one with its thalamus disconnected (dashed). A peak that the "
            "dashed line lacks is made by the loop through the thalamus.",
            _FIGURES,
        ),
        Plot(
            "maps",
            "Alpha power over the scalp",
            "Power from 8 to 13 Hz, seen from above with the nose at the top. All four maps share "
            "one colour scale. In a good match, the second map looks like the first. The third "
            "shows how much the recording differs from itself, and the fourth what a network gives "
            "without fitting.",
            _FIGURES,
            applies=_can_be_mapped,
        ),
        Plot(
            "coherence",
            "Alpha coherence",
            "Squared coherence from 8 to 13 Hz is 1 if two channels carry the same rhythm, and 0 "
            "if they are unrelated. The matrices show it for each pair of channels, and should "
            "look alike. On the right each dot is a pair, and a good match puts the orange dots on "
            "the diagonal. The network's columns are independent, so its coherence arises only "
            "because each source reaches many electrodes (volume conduction).",
            _FIGURES,
        ),
        Plot(
            "head",
            "The sources in the head",
            "The strongest sources, up to six, each with its number and colour. A source is a "
            "patch of current dipoles. Each dot is one dipole, and its area shows its strength. "
            "Many different patches make the same pattern on the scalp, so the picture does not "
            "prove where the activity is.",
            _FIGURES,
        ),
        Plot(
            "sources",
            "Each source and its column",
            "Each panel is one source, with its pattern on the scalp and the area of its patch. "
            "Black is its spectrum in the fitted part of the recording. Orange is the spectrum of "
            "the spiking column that stands for it. Both are summed over the electrodes. The two "
            "should have the same shape. A constant gap does no harm: it arises when the patterns "
            "are refitted.",
            _FIGURES,
        ),
        Plot(
            "raster",
            "Spikes",
            "The column that makes most of the occipital alpha, late in the scored run. Top: each "
            "dot is a spike and each row a cell. Pyramidal and inhibitory cells are cortex; relay "
            "and reticular cells are thalamus. Bottom: the column's current dipole, which the "
            "electrodes pick up. A rhythm shows as faint vertical bands, while each single cell "
            "fires irregularly.",
            _FIGURES,
        ),
        Plot(
            "parameters",
            "Fitted values and their intervals",
            "Each panel is one parameter. A dot is its fitted value in one column, and a line is "
            "the 90% interval. Blue values are determined by the data. Grey ones are not: their "
            "interval is most of the range that the search allowed, so draw no conclusion from "
            "them. An interval that reaches an end of that range gives a limit on one side only.",
            _FIGURES,
        ),
    ),
    tables=(
        Table(
            "Sources",
            "In the centre's coordinates, x points right, y to the front and z up. A source that "
            "one dipole explains poorly may be noise or muscle. The moment is the source's "
            "strength, as an RMS within the fitted band. The area is the cortex that would make "
            "this moment at 0.77 nA m per mm\u00b2, the most that human cortex makes. At the low "
            "end of the human range, the area would be five times as large. The best single dipole "
            "usually needs less area than the patch, whose dipoles partly cancel. The rates are "
            "those of the pyramidal, relay, inhibitory and reticular cells. They are alike in all "
            "columns, because the fit sets steady currents that give these rates. They say nothing "
            "about the person.",
            _source_rows,
        ),
        Table(
            "The main alpha column",
            "The fitted parameters of the column that makes most of the occipital alpha. That need "
            "not be the column with the most power over the whole scalp. Interpret only those "
            "that the data determine. The arrays parameter_values, parameter_low and "
            "parameter_high hold the same for all columns.",
            _parameter_rows,
        ),
    ),
)
