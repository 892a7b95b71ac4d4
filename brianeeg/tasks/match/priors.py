"""Which columns a fit may choose: each parameter's range, and the margins from instability."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from brianeeg.models.thalamocortical.column import RATES, Values
from brianeeg.models.thalamocortical.theory import ColumnTheory, Prediction

RANGES = {
    "pyramidal_to_cortex": (0.3, 5.0, "pC"),
    "inhibitory_to_cortex": (0.7, 8.0, "pC"),
    "inhibitory_to_cortex_slow": (2.0, 8.0, "pC"),
    "relay_to_cortex": (0.3, 6.0, "pC"),
    "pyramidal_to_relay": (0.3, 6.0, "pC"),
    "pyramidal_to_reticular": (0.2, 6.0, "pC"),
    "relay_to_reticular": (0.7, 8.0, "pC"),
    "reticular_to_relay": (0.3, 6.0, "pC"),
    "reticular_to_relay_slow": (0.5, 8.0, "pC"),
    "thalamic_delay": (20.0, 60.0, "ms"),
    "cortical_excitation_decay": (2.0, 15.0, "ms"),
    "cortical_inhibition_decay": (5.0, 30.0, "ms"),
    "thalamic_excitation_decay": (3.0, 25.0, "ms"),
    "thalamic_inhibition_decay": (6.0, 50.0, "ms"),
    "cortical_drive": (1.5, 30.0, "pA"),
    "cortical_drive_time": (15.0, 500.0, "ms"),
    "thalamic_drive": (2.0, 40.0, "pA"),
}
"""The lowest and highest value of each fitted parameter, and their unit.

Before the data are seen, the logarithm of a parameter is equally likely anywhere in its range.
"""
IN_SI = np.array([{"pC": 1e-12, "ms": 1e-3, "pA": 1e-12}[unit] for *_, unit in RANGES.values()])
_LOWEST, _HIGHEST = np.log([limits[:2] for limits in RANGES.values()]).T

# The long loop oscillates by itself at a gain of 1, and bursts into seizures somewhat below.
MOST_LONG_GAIN = 0.9
# Slow changes are amplified less, lest the rates jump to a second, high state.
_MOST_STEADY_GAIN = 0.4
# How near to 1, in the complex plane, the gain of the two short loops may come.
_CORTICAL_MARGIN, _THALAMIC_MARGIN = 0.45, 0.25
# The SD of a population's rate over its mean. Beyond this the linear theory fails.
MOST_MODULATION = 0.36


def to_values(scores: NDArray) -> NDArray[np.float64]:
    """Map scores, which are standard normal under the prior, to values in their units."""
    return np.exp(_LOWEST + (_HIGHEST - _LOWEST) * ndtr(scores))


def by_name(scores: NDArray) -> dict[str, NDArray]:
    """Return the values of `scores` as the theory takes them."""
    return dict(zip(RANGES, np.moveaxis(to_values(scores) * IN_SI, -1, 0), strict=True))


def violations(
    theory: ColumnTheory, prediction: Prediction, slopes: Values, caution: NDArray | float = 1.0
) -> NDArray[np.float64]:
    """Return by how much columns exceed each margin, in units of what may be tolerated.

    A `caution` above 1 divides the limits on the long loop's gain and on the modulation.
    """
    # A quiet moment has no variance to flatten the cells' response, and so has the highest gain.
    long_gain = np.abs(prediction.long_loop).max(axis=-1) / (slopes["pyramidal"] * slopes["relay"])
    excesses = [
        (long_gain - MOST_LONG_GAIN / caution) / 0.01,
        (prediction.long_loop[..., 0].real - _MOST_STEADY_GAIN) / 0.03,
        (_CORTICAL_MARGIN - distance_from_one(prediction.cortical_loop)) / 0.02,
        (_THALAMIC_MARGIN - distance_from_one(prediction.thalamic_loop)) / 0.02,
    ]
    for name, variance in prediction.shared_variance.items():
        modulation = np.sqrt(variance) * theory.responses[name].impulse.sum() / RATES[name]
        excesses.append((modulation - MOST_MODULATION / caution) / 0.015)
    return np.maximum(np.stack(excesses, axis=-1), 0)


def distance_from_one(loop: NDArray) -> NDArray[np.float64]:
    """Return how near a loop's gain comes to 1: negative if it goes round 1 (Nyquist's test)."""
    gap = 1 - loop
    crosses = gap.imag[..., 1:] * gap.imag[..., :-1] <= 0
    unstable = (crosses & (gap.real[..., :-1] < 0)).any(axis=-1)
    distance = np.abs(gap).min(axis=-1)
    return np.where(unstable, -1 - distance, distance)
