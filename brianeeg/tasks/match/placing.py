"""Where a recording's electrodes lie on a head, and how much cortex a source implies."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np
from nibabel.affines import apply_affine
from numpy.typing import NDArray

from brianeeg.anatomy.head import Head
from brianeeg.recordings.positions import completed

MOMENT_DENSITY = 0.77e-9
"""In A m per mm^2: the top of the range in human cortex (Murakami and Okada 2015)."""


def electrodes_on(
    head: Head, info: mne.Info, standard_names: Sequence[str]
) -> dict[str, NDArray[np.float64]]:
    """Return each channel's place on the scalp, in world coordinates in mm.

    An electrode that the head knows by name lies where the head has it. The others are moved
    along with those, or else by the landmarks, and then onto the scalp.
    """
    own = {
        entry["ch_name"]: 1e3 * apply_affine(head.trans["trans"], entry["loc"][:3])
        for entry in info["chs"]
    }
    # A cap's socket "C3" is not the template's C3, but a digitised cap has the same sockets.
    digitised = head.electrodes.keys() != Head.template().electrodes.keys()
    named = own if digitised else standard_names
    known = {name: head.electrodes[name] for name in named if name in head.electrodes}
    places = completed(known, own)
    on_scalp = head.scalp.project(np.array([places[name] for name in own]))
    return dict(zip(own, on_scalp, strict=True))


def occipital_channels(head: Head, electrodes: Mapping[str, NDArray]) -> list[int]:
    """Return the indices of O1 and O2, or of the channels nearest to where they would be."""
    places = np.array(list(electrodes.values()))
    template = Head.template()
    from_template = head.trans["trans"] @ np.linalg.inv(template.trans["trans"])
    nearest = []
    for name in ("O1", "O2"):
        usual = 1e3 * apply_affine(from_template, template.electrodes[name] / 1e3)
        distances = np.linalg.norm(places - head.electrodes.get(name, usual), axis=1)
        nearest.append(int(distances.argmin()))
    return list(dict.fromkeys(nearest))


def implied_area(rms_moment: NDArray) -> NDArray[np.float64]:
    """Return the mm^2 of cortex that make a moment in A m, if all act in step."""
    return np.asarray(rms_moment, float) / MOMENT_DENSITY
