"""What each reader hands over: the numbers, and what the source says of them."""

from dataclasses import dataclass, field
from typing import TypeAlias

import mne
import numpy as np

from brianeeg.common.errors import InputError
from brianeeg.common.options import option
from brianeeg.recordings.limits import check_channels
from brianeeg.recordings.units import NO_UNIT, VOLTAGE_TYPES

Eeg: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs


@dataclass
class Opened:
    """A recording whose labels and units are yet to be interpreted."""

    eeg: Eeg
    format: str
    labels: list[str]
    """As the source spells them, repeats and all."""
    units: list[str | None]
    """Of the stored numbers: as `unit_named` gives it, any other text, or None if not stated."""
    usual_unit: str | None = None
    """Stated for the source as a whole: it holds for voltages that have no unit of their own."""
    in_volts: bool = False
    """Whether `eeg` has been converted from `units` already."""
    not_eeg: dict[int, str] = field(default_factory=dict)
    """Channels that the source gives away by other means than their labels, and why."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Columns that did not become channels, and why."""
    notes: list[str] = field(default_factory=list)


def from_mne(eeg: Eeg, format: str, unit: str = "V") -> Opened:
    """Take an object that we may change, which MNE has converted from `unit` to volts."""
    if isinstance(eeg, mne.Evoked):
        eeg = mne.io.RawArray(eeg.data, eeg.info)
    elif isinstance(eeg, mne.BaseEpochs):
        eeg.load_data()  # MNE cannot pick channels from epochs on disk
    units: list[str | None] = [
        unit if kind in VOLTAGE_TYPES else NO_UNIT for kind in eeg.get_channel_types()
    ]
    return Opened(eeg, format, list(eeg.ch_names), units, in_volts=True)


def blank_info(n_channels: int, sfreq: float, name: str) -> mne.Info:
    """Describe channels whose names and types are still to come."""
    check_channels(n_channels, name)
    return mne.create_info(n_channels, sfreq, "eeg")


def in_memory(data: np.ndarray, sfreq: float | None, name: str) -> Eeg:
    """Wrap channels x times, or epochs x channels x times, which the result then owns."""
    if sfreq is None:
        raise InputError(
            f"{name} does not say how fast it was sampled. Give the rate in Hz with "
            f"{option('read.sfreq')}."
        )
    info = blank_info(data.shape[-2], sfreq, name)
    return mne.io.RawArray(data, info) if data.ndim == 2 else mne.EpochsArray(data, info)
