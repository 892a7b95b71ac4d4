"""What a head is made of."""

from dataclasses import dataclass

import numpy as np

from brianeeg.anatomy.electrodes import Cap, head_frame
from brianeeg.anatomy.layers import Layers
from brianeeg.anatomy.quality import Provenance

SLICE_MM = np.arange(-125.0, 126.0)
"""Where the pixels of a slice lie along each of its two sides, from the centre of the head."""

SLICE_PLANES = ((0, 6.0), (1, 0.0), (2, 0.0))
"""The axis of the head frame that each slice cuts, and where. The first misses the falx."""


@dataclass(frozen=True, eq=False)
class Parts:
    """Plain data, which is all that a head folder holds."""

    layers: Layers
    cap: Cap
    provenance: Provenance
    slices: np.ndarray | None = None
    """Three slices of the scan as bytes, to draw the fit on."""

    @property
    def axes(self) -> np.ndarray:
        """The head's right, front and top as rows of world directions."""
        return head_frame(self.cap.fiducials)[:3, :3].T

    def slice_points(self) -> np.ndarray:
        """Return the world position of each pixel, as (slice, row, column, xyz)."""
        sides = np.stack(np.meshgrid(SLICE_MM, SLICE_MM), axis=-1)
        planes = np.array([np.insert(sides, axis, at, axis=-1) for axis, at in SLICE_PLANES])
        return self.layers.scalp.centre + planes @ self.axes
