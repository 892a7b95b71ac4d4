"""Choose the stretch of a recording that a task works on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np


@dataclass(frozen=True, eq=False)
class Stretch:
    """A clean piece of a recording, in memory."""

    data: np.ndarray
    unit: str
    sfreq: float
    channels: list[str]
    epoch: int | None
    start: float
    duration: float
    source: str | None
    preprocessing: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def to_raw(self, data: np.ndarray) -> mne.io.RawArray:
        """Wrap an array (channels x times) in `unit` as a Raw in volts."""
        kind, scale = ("eeg", 1e-6) if self.unit == "uV" else ("misc", 1.0)
        info = mne.create_info(self.channels, self.sfreq, kind)
        return mne.io.RawArray(np.asarray(data, float) * scale, info, verbose="error")


def select_stretch(
    eeg: mne.io.BaseRaw | mne.BaseEpochs,
    *,
    channels: Sequence[str] | None = None,
    epoch: int | None = None,
    start: float | None = None,
    duration: float | None = None,
    default_duration: float = 3.0,
    band: tuple[float | None, float | None] | None = None,
    notch: float | None = None,
    reference: str | Sequence[str] | None = None,
    resample: float | None = None,
) -> Stretch:
    """Take one stretch out of what `read_eeg` returned."""
    from brianeeg.recordings.read import read_eeg

    if (band, notch, reference, resample) != (None,) * 4:
        raise NotImplementedError("preprocessing")
    eeg = read_eeg(eeg, channels=None if channels is None else list(channels))
    sfreq = eeg.info["sfreq"]
    first = round((start or 0) * sfreq)
    if isinstance(eeg, mne.BaseEpochs):
        epoch, file = epoch or 0, eeg.filename
        last = None if duration is None else first + round(duration * sfreq)
        data = eeg.get_data(item=epoch, verbose="error")[0][:, first:last]
    else:
        file = eeg.filenames[0]
        data = eeg.get_data(start=first, stop=first + round((duration or default_duration) * sfreq))
    unit, scale = ("uV", 1e6) if "eeg" in eeg else ("a.u.", 1.0)
    return Stretch(
        data * scale,
        unit,
        sfreq,
        eeg.ch_names,
        epoch,
        first / sfreq,
        data.shape[1] / sfreq,
        Path(file).name if file else None,
    )
