"""The head that neurons sit in and electrodes sit on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Integral, Real
from os import PathLike
from types import MappingProxyType
from typing import Any, Literal

import mne
import numpy as np
from nibabel.affines import apply_affine
from numpy.typing import ArrayLike

from brianeeg.anatomy import conductors
from brianeeg.anatomy.electrodes import TEN_TWENTY, find_electrodes, head_frame
from brianeeg.anatomy.layers import Layers, nest
from brianeeg.anatomy.sites import entry_point, spread_sites
from brianeeg.anatomy.surface import Surface
from brianeeg.anatomy.template import template
from brianeeg.common.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Head:
    """A scalp, a brain and electrodes, in mm in the MRI's world (scanner RAS) coordinates."""

    _layers: Layers
    _names: tuple
    _positions: np.ndarray
    _fiducials: np.ndarray

    @classmethod
    @cache
    def template(cls) -> "Head":
        """Return the average adult head that comes with MNE (fsaverage)."""
        t = template()
        return cls(nest(t.brain, t.scalp, t.inner_skull), t.names, t.positions, t.fiducials)

    @property
    def scalp(self) -> Surface:
        """The skin, with ``vertices`` in mm and ``triangles``."""
        return self._layers.scalp

    @property
    def brain(self) -> Surface:
        """The brain's outline, with ``vertices`` in mm and ``triangles``."""
        return self._layers.brain

    @property
    def electrodes(self) -> Mapping[str, np.ndarray]:
        """Each electrode's position in mm: the 10-05 system, or the digitised ones."""
        return MappingProxyType(dict(zip(self._names, self._positions, strict=True)))

    @property
    def trans(self) -> Any:
        """The `mne.transforms.Transform` from MNE's head frame to world coordinates, in m."""
        return mne.transforms.Transform("head", "mri", head_frame(self._fiducials / 1e3))

    def sites(self, n: int) -> np.ndarray:
        """Return exactly `n` evenly spread positions in the brain, as (n, 3) in mm."""
        if not isinstance(n, Integral) or n < 1:
            raise InputError(f"The number of sites must be a whole number, 1 or more, not {n!r}.")
        return spread_sites(self.brain, n)

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Tell which points, (..., 3) in mm, are inside the brain."""
        points = np.asarray(points, float)
        return (self.brain.height(points.reshape(-1, 3)) <= 1e-6).reshape(points.shape[:-1])[()]

    def under(self, electrode: str, depth: float = 10.0) -> tuple[np.ndarray, np.ndarray]:
        """Return the place `depth` mm below the brain's surface, and the outward direction."""
        (index,) = find_electrodes([electrode], self._names)
        entry, outward = entry_point(self.brain, self.scalp, self._positions[index])
        if not isinstance(depth, Real) or not self.contains(entry - depth * outward):
            raise InputError(f"A depth of {depth} mm under {electrode} is not in the brain.")
        return entry - depth * outward, outward

    def info(self, channels: Sequence[str] | None = None, sfreq: float = 1000.0) -> Any:
        """Return an `mne.Info` of EEG channels with their positions in MNE's head frame."""
        names = list(TEN_TWENTY if channels is None else channels)
        to_head = np.linalg.inv(self.trans["trans"])
        positions = self._positions[find_electrodes(names, self._names)]
        nasion, lpa, rpa = apply_affine(to_head, self._fiducials / 1e3)
        places = dict(zip(names, apply_affine(to_head, positions / 1e3), strict=True))
        montage = mne.channels.make_dig_montage(places, nasion, lpa, rpa, coord_frame="head")
        return mne.create_info(names, sfreq, "eeg").set_montage(montage, verbose="error")

    def conductor(self, kind: Literal["sphere", "bem"] = "sphere") -> Any:
        """Return MNE's `ConductorModel` of this head, as `mne.fit_dipole` takes it."""
        if kind == "sphere":
            return conductors.sphere_model(self._layers, np.linalg.inv(head_frame(self._fiducials)))
        if kind == "bem":
            return conductors.bem_solution(self._bem_meshes)
        raise InputError(f'The conductor must be "sphere" or "bem", not {kind!r}.')

    def lead_field(
        self,
        positions: ArrayLike,
        channels: Sequence[str] | None = None,
        *,
        conductor: Literal["sphere", "bem"] = "sphere",
    ) -> np.ndarray:
        """Return (n_channels, n_positions, 3) in V/(A m), for dipoles along the world axes."""
        points = np.asarray(positions, float).reshape(-1, 3)
        if (self._layers.inner_skull.height(points) >= 0).any():
            raise InputError("A position is outside the skull's cavity.")
        info = self.info(channels)
        return conductors.lead_field(points, info, self.trans, self.conductor(conductor))

    @cached_property
    def _bem_meshes(self) -> list[Surface]:
        return conductors.bem_meshes(self._layers)


def as_head(head: Head | str | PathLike | None) -> Head:
    """Return the head that a command or a task was given: the template if it is None."""
    if head is None:
        return Head.template()
    if isinstance(head, Head):
        return head
    raise InputError("Only the template head can be used so far.")
