"""Electrode names, and MNE's head frame."""

from collections.abc import Sequence

import mne
import numpy as np

from brianeeg.common.errors import InputError, did_you_mean

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)

_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_SAME_PLACE = _RENAMED | {new: old for old, new in _RENAMED.items()}


def find_electrodes(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """Return the index in `names` of each wanted one, in any letter case and by either name."""
    exact = {name: index for index, name in enumerate(names)}
    folded = {name.casefold(): index for name, index in exact.items()}
    folded = {_SAME_PLACE[key]: folded[key] for key in folded.keys() & _SAME_PLACE} | folded
    indices = []
    for name in wanted:
        index = exact.get(name, folded.get(str(name).casefold()))
        if index is None:
            raise InputError(
                f'This head has no electrode "{name}".{did_you_mean(str(name), names)} '
                f"`head.electrodes` lists all {len(names)}."
            )
        indices.append(index)
    return indices


def head_frame(fiducials: np.ndarray) -> np.ndarray:
    """Return the affine from MNE's head frame to that of the nasion, left and right ear given."""
    return np.linalg.inv(mne.transforms.get_ras_to_neuromag_trans(*fiducials))
