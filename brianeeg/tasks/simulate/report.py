"""The report of a `Simulate`."""

from brianeeg.results.activity import ACTIVITY_SCORES, ADJACENCY, RASTER
from brianeeg.results.data import ResultData
from brianeeg.results.lookup import SIGNALS
from brianeeg.results.regime import ONE_CELL, REGIME_SCORES
from brianeeg.results.report import Plot, Report, Score

_FIGURES = "brianeeg.tasks.simulate.figures"


def _lead(result: ResultData) -> list[str]:
    model, raw = result.parameters["model"], result.signals["model"]
    origin = (
        "Nothing was fitted to any recording. No reference is subtracted from the potentials, but "
        "each channel's mean is removed."
    )
    if sensors := model.get("sensors"):
        origin = (
            "The network was fitted to a recording, and has not been refitted or rescaled since. "
            f"The potentials have the {sensors['reference']} reference."
        )
    where = " at the places of its cells" if "dipole_of_cells" in result.arrays else ""
    return [
        f"A {model['model']} of {model['n_neurons']:,} neurons ran on its own for "
        f"{raw.n_times / raw.info['sfreq']:g} s. Its activity drove "
        f"{len(result.arrays['positions'])} current dipoles{where} in a model of the head, and "
        f"{len(raw.ch_names)} scalp electrodes recorded them. {origin}"
    ]


def _can_be_mapped(result: ResultData) -> bool:
    from brianeeg.results.figures.maps import can_be_mapped

    return can_be_mapped(result.signals["model"], result.signals["model"].ch_names)


REPORT = Report(
    title="Scalp EEG of a spiking network",
    lead=_lead,
    headline=("alpha_height_db", "complexity", "rate_hz", "peak_hz"),
    scores=(
        Score(
            "sd_uv",
            "The EEG's amplitude: its standard deviation over all channels. It is proportional to "
            "the number of real cells that each simulated one stands for. That number (scale) is "
            "assumed, unless the network was matched to a recording.",
        ),
        Score(
            "peak_hz",
            "The frequency with the most power, in the mean spectrum of the channels. Without a "
            "strong rhythm, it is often just one of the lowest frequencies.",
            unit="Hz",
        ),
        Score(
            "n_scalp_patterns",
            "How many patterns over the scalp (principal components) it takes to explain 95% of "
            "the EEG's variance. A single dipole gives 1.",
            unit="",
        ),
        Score(
            "alpha_power",
            "Power in the alpha band (8 to 13 Hz), averaged over the channels.",
            unit="uV^2",
        ),
        Score(
            "alpha_height_db",
            "How far the alpha peak rises above the spectrum on either side of it. It is sought "
            "from 7 to 13 Hz, in the mean spectrum of the channels. Noise alone gives 1 to 2 dB, "
            "and more in a run of a few seconds.",
            unit="dB",
        ),
        Score(
            "alpha_peak_hz",
            "The frequency of that peak. It is undefined if the peak is lower than 3 dB.",
            unit="Hz",
        ),
        *ACTIVITY_SCORES,
        *REGIME_SCORES,
    ),
    plots=(
        Plot(
            "signals",
            "EEG",
            "The first seconds of the simulated EEG, with one trace for each of up to 32 channels. "
            "The blue bar gives the scale. Neighbouring channels look alike, because each dipole "
            "reaches many electrodes.",
            SIGNALS.draw,
        ),
        Plot(
            "spectra",
            "Spectra",
            "Power at each frequency (Welch's method). Each grey line is a channel, and the thick "
            "line is their mean. A peak is a rhythm. A resting EEG falls with frequency, and "
            "usually has a peak near 10 Hz. If you gave a real recording, it is on the right. It "
            "keeps its own reference, so compare the shapes and not the levels.",
            _FIGURES,
        ),
        Plot(
            "maps",
            "Band power over the scalp",
            "Where each band of frequencies is strongest, seen from above with the nose at the "
            "top. Yellow is the most power. Each map has its own scale, so compare bands by the "
            "numbers and not by the colours. A band above half the sampling rate is left out.",
            _FIGURES,
            applies=_can_be_mapped,
        ),
        RASTER,
        ONE_CELL,
        ADJACENCY,
    ),
)
