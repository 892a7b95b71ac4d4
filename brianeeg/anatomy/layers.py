"""The nested surfaces of a head."""

from typing import NamedTuple

import numpy as np

from brianeeg.anatomy.surface import Surface
from brianeeg.anatomy.template import FLUID_MM

_THINNEST_MM = 2.0
_THICKEST_SKULL_MM = 7.0


class Layers(NamedTuple):
    """Four surfaces about one centre, from the inside out."""

    brain: Surface
    inner_skull: Surface
    outer_skull: Surface
    scalp: Surface


def nest(
    brain: Surface,
    scalp: Surface,
    inner_skull: Surface | None = None,
    outer_skull: Surface | None = None,
) -> Layers:
    """Put a skull between the brain and the scalp, unless it is given, and keep all four apart.

    A T1 shows bone and fluid equally dark. So the skull is assumed to start `FLUID_MM` outside
    the brain and to fill half of the way from there to the scalp's surface, up to 7 mm.
    """
    centre = scalp.centre
    if inner_skull is None:
        inner_skull = brain.hull().grown(FLUID_MM)
    inner = np.minimum(inner_skull.radii, scalp.radii - 2 * _THINNEST_MM)
    if outer_skull is None:
        thickest = inner_skull.radial_step(_THICKEST_SKULL_MM)
        outer = inner + np.minimum((scalp.radii - inner) / 2, thickest)
    else:
        outer = np.clip(outer_skull.radii, inner + _THINNEST_MM, scalp.radii - _THINNEST_MM)
    return Layers(
        Surface(centre, np.minimum(brain.radii, inner - _THINNEST_MM)),
        Surface(centre, inner),
        Surface(centre, outer),
        scalp,
    )
