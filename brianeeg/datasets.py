"""Real recordings to try things on."""

import os
from pathlib import Path

import mne
import numpy as np

from brianeeg.common.errors import BrianEEGError
from brianeeg.common.folders import cache_folder
from brianeeg.common.progress import say

__all__ = ["demo_eeg", "eeglab_sample"]

_EEGLAB_URL = (
    "https://raw.githubusercontent.com/sccn/eeglab/"
    "94b8557aa27484c4e2cb4775315802d420b93f32/sample_data/"
)
_EEGLAB_SET = "eeglab_data_epochs_ica.set"
_EEGLAB_SHA256 = {
    _EEGLAB_SET: "8aa47f3d4e6fb6aa3fa3120806e6017e7b652e92d62221fa7115a75e3ed8a699",
    "eeglab_data_epochs_ica.fdt": "466cbea87b0fb2298db291011902000848e10ec265ed982dd54a8fa768d5e11f",  # noqa: E501
}


def demo_eeg() -> mne.io.RawArray:
    """Return a short sample of real EEG, which needs no download.

    It comes with matplotlib. It was published as z-scores, so it has no unit, and its channels are
    of type ``misc``.

    Returns
    -------
    mne.io.RawArray
        Four channels, 10 s long, sampled at 80 Hz.

    Examples
    --------
    >>> demo_eeg().ch_names
    ['PG3', 'PG5', 'PG7', 'PG9']
    """
    import matplotlib

    file = Path(matplotlib.get_data_path()) / "sample_data" / "eeg.dat"
    if not file.is_file():
        raise BrianEEGError(
            f"This matplotlib was installed without its sample data ({file} is missing). "
            "Install it with pip, or give an EEG file of your own."
        )
    data = np.fromfile(file, dtype="<f8").reshape(800, 4).T
    info = mne.create_info(["PG3", "PG5", "PG7", "PG9"], 80.0, "misc")
    return mne.io.RawArray(data, info, verbose="error")


def eeglab_sample() -> Path:
    """Fetch EEGLAB's sample recording, which Ioannides et al. (2022) fitted.

    It holds 80 epochs of 3 s at 128 Hz, from 30 electrodes and two eye (EOG) channels (Makeig et
    al. 1999).

    Its 4 MB are downloaded once into the cache, and checked against their SHA-256 sums. Nothing is
    downloaded if the environment variable ``BRIANEEG_DATA`` names a folder that has the files in
    ``eeglab/``.

    Returns
    -------
    pathlib.Path
        The ``.set`` file, for `read_eeg` or a task. Its ``.fdt`` lies beside it.
    """
    if root := os.environ.get("BRIANEEG_DATA"):
        folder = Path(root).expanduser().absolute() / "eeglab"
        if all((folder / name).is_file() for name in _EEGLAB_SHA256):
            return folder / _EEGLAB_SET

    import pooch

    folder = cache_folder("eeglab")
    files = pooch.create(path=folder, base_url=_EEGLAB_URL, registry=_EEGLAB_SHA256)
    for name in _EEGLAB_SHA256:
        if not (folder / name).is_file():
            say(f"Downloading {name} to {folder}.")
        by_hand = (
            f"Try again, or save {' and '.join(_EEGLAB_SHA256)} from {_EEGLAB_URL} in a folder "
            "named eeglab, and set BRIANEEG_DATA to the folder above it."
        )
        level = pooch.get_logger().level
        pooch.get_logger().setLevel("WARNING")
        try:
            files.fetch(name)
        except OSError as error:
            raise BrianEEGError(
                f"Cannot download {name} ({type(error).__name__}). {by_hand}"
            ) from error
        except ValueError as error:
            raise BrianEEGError(
                f"The download of {name} has the wrong checksum, and was discarded. {by_hand}"
            ) from error
        finally:
            pooch.get_logger().setLevel(level)
    return folder / _EEGLAB_SET
