"""The average head that comes with MNE: fsaverage's surfaces, and the 10-05 electrodes."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import mne
import numpy as np

from brianeeg.anatomy.electrodes import Cap
from brianeeg.anatomy.surface import Surface, frozen

CENTRE = frozen([0.0, -18.0, 8.0])
"""A point between the thalami, from which the whole inner skull is in view."""

FLUID_MM = 3.0
"""The assumed distance from the brain's outline to the skull."""


@dataclass(frozen=True)
class Template:
    """Positions in mm, in fsaverage's (MNI305) coordinates."""

    scalp: Surface
    inner_skull: Surface
    brain: Surface
    cap: Cap


@cache
def template() -> Template:
    """Read the template from MNE's own files."""
    scalp, inner_skull = _surface("head"), _surface("inner_skull-bem")
    montage = mne.channels.make_standard_montage("colin27_1005").get_positions()
    # O9 and O10 are only in the smaller set.
    smaller = mne.channels.make_standard_montage("colin27_1020").get_positions()
    electrodes = montage["ch_pos"] | smaller["ch_pos"]
    return Template(
        scalp=scalp,
        inner_skull=inner_skull,
        brain=inner_skull.grown(-FLUID_MM),
        cap=Cap(
            tuple(electrodes),
            scalp.project(np.array(list(electrodes.values())) * 1e3),
            np.array([montage[name] for name in ("nasion", "lpa", "rpa")]) * 1e3,
        ),
    )


def _surface(name: str) -> Surface:
    path = files("mne") / "data" / "fsaverage" / f"fsaverage-{name}.fif"
    (mesh,) = mne.read_bem_surfaces(str(path), verbose="error")
    return Surface.from_mesh(mesh["rr"] * 1e3, mesh["tris"], CENTRE)
