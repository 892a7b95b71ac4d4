"""Units of amplitude: their spellings, and whether a size is believable for EEG."""

import math
import re

import numpy as np

from brianeeg.common.errors import InputError
from brianeeg.common.options import option

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
NO_UNIT = "none"
VOLTAGE_TYPES = frozenset({"eeg", "eog", "ecg", "emg", "bio", "seeg", "ecog", "dbs"})
"""The MNE channel types whose data are in volts."""

_SPELLINGS = {
    "V": r"v|volts?|в",
    "mV": r"mv|milli-? ?v(olts?)?|мв",
    # The micro sign comes in many guises, most of them the work of a wrong code page.
    "uV": r"([uμæ?\ufffd]|âμ|î¼|\x83ê|ƒê|¦ì|mu|mc)v(olts?)?|mi[ck]ro-? ?v(olts?)?|мкв",
    "nV": r"nv|nano-? ?v(olts?)?",
    NO_UNIT: r"none|a\.? ?u\.?|arb(\.|itrary)?( units?)?|z-?scores?|counts?|adc|adu|lsb",
}
_BELIEVABLE_UV = (0.3, 5000.0)
_TYPICAL_UV = 20.0


def unit_named(text: str) -> str | None:
    """Return "V", "mV", "uV", "nV" or "none" for any spelling of them, and otherwise None."""
    folded = text.strip().casefold()
    return next((unit for unit, known in _SPELLINGS.items() if re.fullmatch(known, folded)), None)


def check_unit(unit: object) -> str | None:
    """Read the ``unit`` that a user gave."""
    if unit is None:
        return None
    if known := unit_named(str(unit)):
        return known
    raise InputError(
        f'"{unit}" is not a unit of EEG. {option("read.unit")} takes V, mV, uV or nV, or none '
        "for data that has no unit."
    )


def typical_sd(data: np.ndarray) -> float | None:
    """Return the median SD of the channels (rows) that vary, or None if none does."""
    rows = (row[np.isfinite(row)] for row in data)
    sds = [float(row.std()) for row in rows if row.size > 1 and row.min() < row.max()]
    return float(np.median(sds)) if sds else None


def doubt_about_size(sd_volts: float, unit: str, *, assumed: bool) -> str | None:
    """Say which unit is likelier, if numbers read in `unit` have a size that EEG cannot have."""
    sd_uv = sd_volts * 1e6
    if not 0 < sd_uv < math.inf or _BELIEVABLE_UV[0] <= sd_uv <= _BELIEVABLE_UV[1]:
        return None
    sizes = {other: sd_uv * volts / VOLTS[unit] for other, volts in VOLTS.items()}
    likely = min(sizes, key=lambda other: abs(math.log(sizes[other] / _TYPICAL_UV)))
    found = f"Read as {unit}, its channels have an SD of {sd_uv:.3g} uV, which is not like EEG."
    no_unit = option("read.unit", "none")
    if likely != unit and _BELIEVABLE_UV[0] <= sizes[likely] <= _BELIEVABLE_UV[1]:
        return (
            f"{found} The numbers are probably in {likely}: if so, give "
            f"{option('read.unit', likely)}, or {no_unit} if they have no unit."
        )
    if not assumed:
        return None
    return f"{found} Give {option('read.unit')}, or {no_unit} if the numbers have no unit."
