"""Closed surfaces that every ray from their centre crosses once.

One radius per direction describes such a surface. It cannot fold or tear, and two of them
about one centre are nested wherever one's radius is the larger, which a BEM depends on.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, KDTree

N_VERTICES = 4000
"""About 5 mm between neighbours on a scalp."""


def frozen(values: Any, dtype: type = float) -> np.ndarray:
    """Return a copy that cannot be written to."""
    array: np.ndarray = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scale vectors to length one. A zero vector points up."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 0, vectors / np.maximum(lengths, 1e-300), [0.0, 0.0, 1.0])


@cache
def sphere_mesh(n_vertices: int) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spread directions (a Fibonacci spiral) and their outward-facing triangles."""
    index = np.arange(n_vertices)
    height = 1 - (2 * index + 1) / n_vertices
    azimuth = index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    directions = np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), height])
    triangles = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return frozen(directions), frozen(triangles, int)


@cache
def neighbour_mean(n_vertices: int) -> sparse.csr_array:
    """Return the matrix that averages each vertex of `sphere_mesh` with its neighbours."""
    triangles = sphere_mesh(n_vertices)[1]
    edges = (triangles.ravel(), np.roll(triangles, 1, axis=1).ravel())
    linked = sparse.coo_array((np.ones(triangles.size), edges)) + sparse.eye_array(n_vertices)
    return sparse.csr_array(sparse.diags_array(1 / linked.sum(axis=1)) @ linked)


def smooth(values: np.ndarray, passes: int) -> np.ndarray:
    """Average per-vertex values with their neighbours, `passes` times."""
    for _ in range(passes):
        values = neighbour_mean(len(values)) @ values
    return values


def bridged(radii: np.ndarray, rings: int) -> np.ndarray:
    """Fill the dents that are less than 2 * `rings` vertices wide (a morphological closing)."""
    around = neighbour_mean(len(radii))
    for extreme in [np.maximum] * rings + [np.minimum] * rings:
        radii = extreme.reduceat(radii[around.indices], around.indptr[:-1])
    return radii


class _RayCaster:
    """Finds where rays from the origin cross a triangle mesh that surrounds it."""

    def __init__(self, corners: np.ndarray) -> None:
        corners = corners[np.abs(np.linalg.det(corners)) > 1e-9]
        # A ray crosses a triangle when it is a sum of the corners with no negative weight.
        self._to_weights = np.linalg.inv(corners.transpose(0, 2, 1))
        self._tree = KDTree(unit(unit(corners).sum(axis=1)))

    def distances(self, directions: np.ndarray, tried: int = 3) -> np.ndarray:
        """Return how far each ray goes, or NaN if it leaves through a hole."""
        result = np.empty(len(directions))
        tried, step = min(tried, self._tree.n), max(200_000 // tried, 1)
        for start in range(0, len(directions), step):
            rays = directions[start : start + step]
            nearby = self._to_weights[self._tree.query(rays, tried)[1]]
            weights = np.einsum("rtij,rj->rti", nearby, rays)
            closeness = np.where(weights.min(axis=2) > -1e-12, weights.sum(axis=2), np.nan)
            result[start : start + step] = 1 / np.fmin.reduce(closeness, axis=1)
        missed = np.isnan(result)
        if missed.any() and tried < self._tree.n:
            result[missed] = self.distances(directions[missed], tried * 6)
        return result


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A closed surface in mm: `vertices` of shape (n, 3), and `triangles` that face outward."""

    centre: np.ndarray
    radii: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", frozen(self.centre))
        object.__setattr__(self, "radii", frozen(self.radii))

    def __repr__(self) -> str:
        return f"<Surface: {len(self.radii)} vertices, {self.volume / 1e3:.0f} ml>"

    def __reduce__(self) -> tuple:
        return Surface, (self.centre, self.radii)

    @classmethod
    def from_mesh(
        cls, vertices: np.ndarray, triangles: np.ndarray, centre: np.ndarray
    ) -> "Surface":
        """Trace any closed mesh as it is seen from `centre`."""
        caster = _RayCaster((vertices - centre)[triangles])
        return cls(centre, caster.distances(sphere_mesh(N_VERTICES)[0], tried=12))

    @property
    def directions(self) -> np.ndarray:
        """Unit vectors from the centre to the vertices."""
        return sphere_mesh(len(self.radii))[0]

    @property
    def triangles(self) -> np.ndarray:
        """Three indices into `vertices` for each triangle."""
        return sphere_mesh(len(self.radii))[1]

    @cached_property
    def vertices(self) -> np.ndarray:
        """Positions in mm."""
        return frozen(self.centre + self.radii[:, None] * self.directions)

    @cached_property
    def normals(self) -> np.ndarray:
        """Outward unit vectors at the vertices."""
        first, second, third = self.vertices[self.triangles.T]
        sums = np.zeros_like(self.vertices)
        np.add.at(sums, self.triangles, np.cross(second - first, third - first)[:, None])
        return frozen(unit(sums))

    @property
    def volume(self) -> float:
        """Enclosed volume in cubic mm."""
        return float(np.linalg.det((self.vertices - self.centre)[self.triangles]).sum() / 6)

    @cached_property
    def _caster(self) -> _RayCaster:
        return _RayCaster((self.vertices - self.centre)[self.triangles])

    def radius_along(self, directions: np.ndarray) -> np.ndarray:
        """Return the distance from the centre to the surface along unit vectors."""
        return self._caster.distances(directions)

    def height(self, points: np.ndarray) -> np.ndarray:
        """Return how far points lie above the surface along their rays: negative inside."""
        offsets = points - self.centre
        return np.linalg.norm(offsets, axis=1) - self.radius_along(unit(offsets))

    def project(self, points: np.ndarray) -> np.ndarray:
        """Move points along their rays onto the surface."""
        directions = unit(points - self.centre)
        return self.centre + self.radius_along(directions)[:, None] * directions

    def radial_step(self, distance: float | np.ndarray) -> np.ndarray:
        """Return the change of each radius that moves the surface `distance` along its normals."""
        facing = smooth(np.sum(self.normals * self.directions, axis=1), 3)
        return distance / np.maximum(facing, 0.5)

    def grown(self, distance: float | np.ndarray) -> "Surface":
        """Return the surface moved outward by `distance` mm."""
        return Surface(self.centre, self.radii + self.radial_step(distance))

    def hull(self) -> "Surface":
        """Return the surface with its clefts bridged, as the skull bridges those of a brain."""
        return Surface(self.centre, smooth(bridged(self.radii, 5), 2))

    def clearing(self, inner: "Surface", gap: float) -> "Surface":
        """Return the surface pushed out wherever it is not `gap` mm outside `inner`.

        The two may have different meshes, so the vertices of both are checked.
        """
        radii = np.maximum(self.radii, inner.radius_along(self.directions) + gap)
        around = KDTree(self.directions).query(inner.directions, 3)[1]
        while True:
            pushed = Surface(self.centre, radii)
            lacking = pushed.height(inner.vertices) + gap
            if lacking.max() < 0.1 * gap:
                return pushed
            push = np.zeros_like(radii)
            np.maximum.at(push, around, lacking[:, None])
            radii = radii + push

    def remeshed(self, n_vertices: int) -> "Surface":
        """Return the same shape with another number of vertices."""
        return Surface(self.centre, self.radius_along(sphere_mesh(n_vertices)[0]))
