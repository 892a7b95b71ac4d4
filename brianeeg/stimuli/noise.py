"""Background drives, as the parts that a model adds to its neurons' equations."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from brian2 import Quantity, TimedArray
from numpy.typing import NDArray

PINK_SAMPLES = 2**19
"""Length of the frozen pink noise. At one sample a millisecond it repeats after nine minutes."""

_LONGEST_PERIOD = 2000  # samples


@dataclass(frozen=True)
class Drive:
    """A current ``I_drive`` that `update` sets anew at regular intervals.

    `variables` goes into the neurons' equations and `namespace` into their namespace, and
    `initial` holds the expressions that set those variables.
    """

    update: str
    variables: str = ""
    initial: dict[str, str] = field(default_factory=dict)
    namespace: dict[str, Any] = field(default_factory=dict)


def poisson_pulses(rate: Quantity, current: Quantity, width: Quantity) -> Drive:
    """Give each cell pulses of `current` that last for `width` and come at random, at `rate`."""
    return Drive(
        update="I_drive = pulse_current*int(rand() < pulse_chance)",
        namespace={"pulse_current": current, "pulse_chance": float(rate * width)},
    )


def frozen_pink_noise(deviation: Quantity, step: Quantity, rng: np.random.Generator) -> Drive:
    """Give each cell 1/f noise with a mean of zero and the standard deviation `deviation`.

    All cells read one long table, each from its own random place, so memory depends on neither
    their number nor the duration.
    """
    table = TimedArray(pink_noise(PINK_SAMPLES, rng) * deviation, dt=step, name="pink_noise*")
    return Drive(
        update="I_drive = pink(((timestep(t, pink_step) + pink_start) % pink_samples)*pink_step)",
        variables="pink_start : integer (constant)",
        initial={"pink_start": "int(rand()*pink_samples)"},
        namespace={"pink": table, "pink_step": step, "pink_samples": PINK_SAMPLES},
    )


def pink_noise(n_samples: int, rng: np.random.Generator) -> NDArray:
    """Draw periodic noise of unit variance whose power falls as 1/f.

    Periods above `_LONGEST_PERIOD` are left out. They would act as a fixed bias, on which
    some cells fire throughout a run and others never.
    """
    frequencies = np.fft.rfftfreq(n_samples)
    kept = frequencies >= 1 / _LONGEST_PERIOD
    spectrum = np.zeros(len(frequencies), dtype=complex)
    spectrum[kept] = np.exp(2j * np.pi * rng.random(kept.sum())) / np.sqrt(frequencies[kept])
    noise = np.fft.irfft(spectrum, n_samples)
    return noise / noise.std()
