"""Measures of spikes, signals and graphs, for anyone's arrays and Brian2 monitors.

Each signal is a row of an array. Results are plain numbers in SI units, and NaN where a measure is
undefined.
"""

from brianeeg.analysis.coherence import cross_coherence
from brianeeg.analysis.components import effective_dimensionality, principal_components
from brianeeg.analysis.evoked import erp, peak_to_peak, response_strength, trial_image
from brianeeg.analysis.graphs import global_efficiency, local_efficiency, small_world_index
from brianeeg.analysis.information import (
    complexity,
    complexity_surrogate,
    entropy,
    integration,
    mutual_information,
)
from brianeeg.analysis.rates import module_rates
from brianeeg.analysis.regime import balance, regularity, synchrony
from brianeeg.analysis.spectra import EEG_BANDS, band_powers, power_spectrum
from brianeeg.analysis.trial_spectra import (
    ECHG_BANDS,
    spectrum_difference,
    trial_spectra,
)

__all__ = [
    "ECHG_BANDS",
    "EEG_BANDS",
    "balance",
    "band_powers",
    "complexity",
    "complexity_surrogate",
    "cross_coherence",
    "effective_dimensionality",
    "entropy",
    "erp",
    "global_efficiency",
    "integration",
    "local_efficiency",
    "module_rates",
    "mutual_information",
    "peak_to_peak",
    "power_spectrum",
    "principal_components",
    "regularity",
    "response_strength",
    "small_world_index",
    "spectrum_difference",
    "synchrony",
    "trial_image",
    "trial_spectra",
]
