"""Laying the template over a person's brain and scalp.

A cranium is nearly an ellipsoid, so the scalp alone leaves the head's pitch loose, and scans
often lack the face that would fix it. The underside of the brain fixes it instead.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from brianeeg.anatomy.surface import Surface
from brianeeg.anatomy.template import template

_OUTLIER_MM = 4.0
_CLEARLY_BETTER = 0.8


@dataclass(frozen=True)
class Pose:
    """Takes world positions to the template's: ``stretch * (rotation @ point + shift)``."""

    rotation: np.ndarray
    shift: np.ndarray
    stretch: np.ndarray

    @property
    def to_template(self) -> np.ndarray:
        """The affine from world coordinates to the template's."""
        return from_matvec(self.stretch[:, None] * self.rotation, self.stretch * self.shift)

    @property
    def tilt(self) -> float:
        """Degrees between the head's axes and the world's."""
        return float(np.degrees(Rotation.from_matrix(self.rotation).magnitude()))

    def place(self, points: np.ndarray) -> np.ndarray:
        """Move points of the template into the world."""
        return apply_affine(np.linalg.inv(self.to_template), points)

    def place_surface(self, surface: Surface, centre: np.ndarray) -> Surface:
        """Move a surface of the template into the world, and describe it from `centre`."""
        return Surface.from_mesh(self.place(surface.vertices), surface.triangles, centre)


def on_cranium(points: np.ndarray) -> np.ndarray:
    """Tell which points of the template's space lie above the brows, the ears and the inion."""
    return points[:, 2] > 0.15 * points[:, 1] - 8


@cache
def _tree(surface: Surface) -> KDTree:
    return KDTree(surface.vertices)


def _offsets(points: np.ndarray, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Return signed distances to a surface of the template, and its normals there."""
    nearest = _tree(surface).query(points)[1]
    normals = surface.normals[nearest]
    return np.sum((points - surface.vertices[nearest]) * normals, axis=1), normals


def brain_misfit(pose: Pose, brain: np.ndarray) -> float:
    """Return the mean distance in mm from a brain's outline to the template's, once it is laid."""
    distances = np.abs(_offsets(apply_affine(pose.to_template, brain), template().brain)[0])
    return float(np.minimum(distances, 15).mean() / pose.stretch.mean())


def find_pose(brain: Surface) -> Pose:
    """Try every way up, since a header can be wrong, but believe the header in a close call."""
    points, target = brain.vertices[::13], template().brain
    stretch = np.full(3, (target.volume / brain.volume) ** (1 / 3))
    here, there = _centroid(brain), _centroid(target)

    def centred(rotation: np.ndarray) -> Pose:
        return Pose(rotation, there / stretch - rotation @ here, stretch)

    def best(poses: list[Pose], n: int, steps: int) -> list[Pose]:
        settled = [refine(pose, points[::2], steps=steps, stiffness=300.0) for pose in poses]
        return sorted(settled, key=lambda pose: brain_misfit(pose, points[::2]))[:n]

    # No orientation is more than 45 degrees from one of the icosahedron's 60.
    starts = [centred(rotation) for rotation in Rotation.create_group("I").as_matrix()]
    found, upright = (
        refine(best(poses, 1, steps=12)[0], points)
        for poses in (best(starts, 10, steps=4), [centred(np.eye(3))])
    )
    better = brain_misfit(found, points) < _CLEARLY_BETTER * brain_misfit(upright, points)
    return found if better else upright


def _centroid(surface: Surface) -> np.ndarray:
    # Each vertex stands for a thin cone, whose own centroid is three quarters of the way out.
    offsets = surface.vertices - surface.centre
    return surface.centre + 0.75 * np.average(offsets, axis=0, weights=surface.radii**3)


def refine(
    pose: Pose,
    brain: np.ndarray,
    scalp: np.ndarray | None = None,
    *,
    steps: int = 25,
    stiffness: float = 10.0,
) -> Pose:
    """Improve a pose by iterating closest points, with little weight on those that do not fit.

    `stiffness` resists stretching the three axes by different amounts.
    """
    uneven = np.zeros((9, 9))
    uneven[6:, 6:] = stiffness * (np.eye(3) - 1 / 3)
    for _ in range(steps):
        points = apply_affine(pose.to_template, brain)
        offsets, normals = _offsets(points, template().brain)
        slopes = _slopes(pose, points, normals)
        if scalp is not None:
            points = apply_affine(pose.to_template, scalp)
            if len(points := points[on_cranium(points)]):
                skin_offsets, normals = _offsets(points, template().scalp)
                skin_slopes = _slopes(pose, points, normals)
                # People differ in how thick skull and scalp are, which says nothing of the pose.
                offsets = np.concatenate([offsets, skin_offsets - skin_offsets.mean()])
                slopes = np.concatenate([slopes, skin_slopes - skin_slopes.mean(axis=0)])
        weighted = slopes.T / (1 + (offsets / _OUTLIER_MM) ** 2) / len(offsets)
        gradient = weighted @ offsets + uneven[:, 6:] @ np.log(pose.stretch)
        step = -np.linalg.solve(weighted @ slopes + uneven + 1e-3 * np.eye(9), gradient)
        turn = Rotation.from_rotvec(step[:3]).as_matrix()
        stretch = pose.stretch * np.exp(np.clip(step[6:], -0.05, 0.05))
        pose = Pose(turn @ pose.rotation, turn @ pose.shift + step[3:6], stretch)
        if np.abs(slopes @ step).max() < 0.05:
            break
    return pose


def _slopes(pose: Pose, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Return how each offset changes with a small turn, shift and stretch."""
    pulled = normals * pose.stretch
    return np.hstack([np.cross(points / pose.stretch, pulled), pulled, normals * points])
