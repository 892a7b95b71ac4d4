"""The one way in for recordings."""

from typing import Any

import mne

from brianeeg.common.errors import InputError, did_you_mean


def read_eeg(
    source: Any,
    *,
    channels: list[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    montage: Any = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read a file or MNE object, and keep its EEG channels."""
    if isinstance(source, mne.io.BaseRaw | mne.BaseEpochs):
        eeg = source.copy()
    else:
        try:
            try:
                eeg = mne.io.read_raw(source, verbose="error")
            except TypeError:
                eeg = mne.read_epochs_eeglab(source, verbose="error")
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {source}: {error}") from error
    for name in channels or ():
        if name not in eeg.ch_names:
            raise InputError(f'There is no channel "{name}".{did_you_mean(name, eeg.ch_names)}')
    return eeg.pick(channels or ("eeg" if "eeg" in eeg else "misc"))
