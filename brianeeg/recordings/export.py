"""Write a signal to a file."""

from pathlib import Path

import mne


def export_eeg(raw: mne.io.BaseRaw, path: str | Path, *, force: bool = False) -> Path:
    """Write FIF or EDF, by the suffix of `path`."""
    path = Path(path)
    if path.suffix == ".fif":
        raw.save(path, overwrite=force, verbose="error")
    else:
        raw.export(path, overwrite=force, verbose="error")
    return path
