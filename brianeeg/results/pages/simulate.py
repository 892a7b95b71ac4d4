"""The page of a `Simulate`."""

from typing import TYPE_CHECKING

from brianeeg.results.pages.activity import ACTIVITY_SCORES, ADJACENCY, RASTER
from brianeeg.results.pages.page import FigureEntry, Page, Score
from brianeeg.results.pages.regime import ONE_CELL, REGIME_SCORES

if TYPE_CHECKING:
    from brianeeg.results.result import Result

_FEWEST_FOR_A_MAP = 4


def _lead(result: "Result") -> list[str]:
    model, raw = result.parameters["model"], result.signals["model"]
    return [
        f"{model['model']} with {model['n_neurons']:,} neurons, running freely for "
        f"{raw.n_times / raw.info['sfreq']:g} s as {len(result.arrays['positions'])} dipoles, seen "
        f"from {len(raw.ch_names)} electrodes. Nothing was fitted to any recording. Potentials are "
        "against no reference, and each channel's mean is taken out."
    ]


SIMULATE = Page(
    title="Scalp EEG of a spiking network",
    lead=_lead,
    headline=("complexity", "rate_hz", "peak_hz"),
    scores=(
        Score("sd_uv", "SD of the EEG over all channels. It is proportional to scale."),
        Score("peak_hz", "Frequency with the most power, averaged over the channels.", unit="Hz"),
        *ACTIVITY_SCORES,
        *REGIME_SCORES,
    ),
    figures=(
        FigureEntry("scalp", "signals", "EEG", "The first seconds, of up to 32 channels."),
        FigureEntry(
            "scalp",
            "spectra",
            "Spectra",
            "Welch power spectra: a grey line for each channel, and their mean. A real recording "
            "keeps its own reference, so compare shapes and not levels.",
        ),
        FigureEntry(
            "scalp",
            "maps",
            "Band power over the scalp",
            "Power in each band below the Nyquist frequency, each on its own scale; nose up.",
            applies=lambda result: len(result.arrays["channels"]) >= _FEWEST_FOR_A_MAP,
        ),
        RASTER,
        ONE_CELL,
        ADJACENCY,
    ),
)
