"""Patches of dipoles in the cortex that make a given pattern on the scalp."""

from collections.abc import Mapping
from dataclasses import dataclass

import mne
import numpy as np
from nibabel.affines import apply_affine
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from brianeeg.anatomy import conductors
from brianeeg.anatomy.head import Conductor, Head

# Depths under the brain's outline in mm, and the places at each: about 13 and 16 mm apart.
_LAYERS = ((7.0, 450), (22.0, 200))
# Above the plane of the ears and the nasion. Lower down lie the cerebellum and the brainstem.
_LOWEST_MM = 15.0
_PATCH_RADIUS_MM = 30.0
_RESIDUAL = 0.02
_REWEIGHTINGS = 25
_SMALLEST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Patch:
    """Dipoles that share one time course.

    Attributes
    ----------
    positions : ndarray, shape (n_dipoles, 3)
        In the head's world coordinates, in mm.
    orientations : ndarray, shape (n_dipoles, 3)
        Each dipole's direction times its share of the moment. The shares add up to 1.
    lead_field : ndarray, shape (n_channels,)
        The potentials against their average, in V per A m of the patch's moment.
    moment : float
        The moment in A m at which the patch makes the pattern (or its negative).
    dipolarity : float
        The share of the pattern's variance that the best single dipole explains.
    dipole_moment : float
        The moment of that one dipole in A m. The patch needs more, to make the rest as well.
    """

    positions: NDArray[np.float64]
    orientations: NDArray[np.float64]
    lead_field: NDArray[np.float64]
    moment: float
    dipolarity: float
    dipole_moment: float

    @property
    def centre(self) -> NDArray[np.float64]:
        """Where the moment is densest, in mm. The mean of a wide patch would lie in none of it."""
        shares = np.linalg.norm(self.orientations, axis=1)
        near = cdist(self.positions, self.positions) < _PATCH_RADIUS_MM
        return np.average(self.positions, axis=0, weights=shares * near[np.argmax(near @ shares)])


@dataclass(frozen=True, eq=False)
class Cortex:
    """Places just under the brain's outline, and their lead field to some electrodes.

    Attributes
    ----------
    positions : ndarray, shape (n_places, 3)
        In the head's world coordinates, in mm.
    outward : ndarray, shape (n_places, 3)
        Unit vectors towards the skull.
    lead_field : ndarray, shape (n_channels, n_places, 3)
        In V/(A m), against the average of the electrodes.
    """

    positions: NDArray[np.float64]
    outward: NDArray[np.float64]
    lead_field: NDArray[np.float64]

    @classmethod
    def of(
        cls, head: Head, electrodes: Mapping[str, NDArray], conductor: Conductor = "sphere"
    ) -> "Cortex":
        """Compute it for `electrodes` on the scalp of `head`, in world coordinates in mm."""
        layers = [head.brain.remeshed(count).grown(-depth) for depth, count in _LAYERS]
        positions = np.concatenate([layer.vertices for layer in layers])
        outward = np.concatenate([layer.normals for layer in layers])
        cortical = to_head_frame(head, positions)[:, 2] > _LOWEST_MM / 1e3
        positions, outward = positions[cortical], outward[cortical]
        return cls(positions, outward, lead_field_to(head, electrodes, positions, conductor))

    def patch(self, pattern: NDArray) -> Patch:
        """Find a patch that makes `pattern`, in volts against the average, to about 2%.

        Many patches make one pattern. This is the one with the least total moment, where a
        dipole counts for more the farther it is from the best single dipole. Of its two
        polarities, the one that points outward is taken.
        """
        explained = self._explained_by_one_dipole(pattern)
        strengths = np.linalg.norm(self.lead_field, axis=(0, 2))
        # With few electrodes many places explain everything, and the one that needs least wins.
        best = np.argmax(np.where(explained > explained.max() - 0.01, strengths, 0))
        distances = np.linalg.norm(self.positions - self.positions[best], axis=1)
        costs = 1 + (distances / _PATCH_RADIUS_MM) ** 2

        sizes = np.ones(len(costs))
        for _ in range(_REWEIGHTINGS):
            moments = _least_norm(self.lead_field, sizes / costs, pattern)
            sizes = np.linalg.norm(moments, axis=1)
        kept = sizes > _SMALLEST_SHARE * sizes.sum()
        moments = _least_norm(self.lead_field[:, kept], (sizes / costs)[kept], pattern)
        total = float(np.linalg.norm(moments, axis=1).sum())
        orientations = moments / np.copysign(total, np.vdot(moments, self.outward[kept]))
        return Patch(
            positions=self.positions[kept],
            orientations=orientations,
            lead_field=np.einsum("cpx,px->c", self.lead_field[:, kept], orientations),
            moment=total,
            dipolarity=float(explained.max()),
            dipole_moment=float(np.linalg.norm(np.linalg.pinv(self.lead_field[:, best]) @ pattern)),
        )

    def _explained_by_one_dipole(self, pattern: NDArray) -> NDArray[np.float64]:
        by_place = self.lead_field.transpose(1, 0, 2)
        fitted = by_place @ (np.linalg.pinv(by_place) @ pattern)[:, :, None]
        return np.sum(fitted**2, axis=(1, 2)) / np.sum(pattern**2)


def lead_field_to(
    head: Head, electrodes: Mapping[str, NDArray], positions: NDArray, conductor: Conductor
) -> NDArray[np.float64]:
    """Do as `Head.lead_field`, for any places on the scalp, and against their average."""
    places = {name: to_head_frame(head, at) for name, at in electrodes.items()}
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    info = mne.create_info(list(places), 1000.0, "eeg").set_montage(montage, verbose="error")
    potentials = conductors.lead_field(positions, info, head.trans, head.conductor(conductor))
    return potentials - potentials.mean(axis=0)


def to_head_frame(head: Head, world_mm: NDArray) -> NDArray[np.float64]:
    """Turn world coordinates in mm into MNE's head frame, in m."""
    return apply_affine(np.linalg.inv(head.trans["trans"]), np.asarray(world_mm) / 1e3)


def _least_norm(lead_field: NDArray, variances: NDArray, pattern: NDArray) -> NDArray[np.float64]:
    """Return the moments of least weighted norm that leave `_RESIDUAL` of the pattern."""
    flat = lead_field.reshape(len(pattern), -1)
    weighted = flat * np.repeat(variances, 3)
    strengths, directions = np.linalg.eigh(weighted @ flat.T)
    strengths, parts = np.maximum(strengths, 0), directions.T @ pattern
    ridges = strengths[-1] * np.logspace(-9, 0, 200)
    residuals = np.linalg.norm(parts * ridges[:, None] / (strengths + ridges[:, None]), axis=1)
    ridge = ridges[max(np.searchsorted(residuals, _RESIDUAL * np.linalg.norm(pattern)) - 1, 0)]
    return (weighted.T @ (directions @ (parts / (strengths + ridge)))).reshape(-1, 3)
