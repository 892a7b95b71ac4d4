"""Telling the head from the air, and the brain from the rest of the head, in a T1."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage

from brianeeg.anatomy.images import Volume
from brianeeg.anatomy.surface import N_VERTICES, Surface, bridged, smooth, sphere_mesh

VOXEL_MM = 2.0
"""The grid that all of this works on, whatever the scan's own."""

SKIN = 0.25
"""Where air ends, as a share of the brightness of white matter."""

_FAT = 1.45
_ISLAND_VOXELS = 600
_FARTHEST_FROM_WHITE_MM = 36
_RAY_MM = np.arange(0.0, 160.0, 1.0)


def above_air(values: np.ndarray) -> np.ndarray:
    """Rescale an image so that air is near 0 and ordinary tissue near 1."""
    # Padding and masking leave one exact value, which says nothing about the air's noise.
    sample = values[::2, ::2, ::2]
    floor = sample.min()
    sample = sample[(sample != floor) & (sample != 0)]
    if sample.size < 100 or np.ptp(sample) < 1e-3 * (sample.max() - floor):
        return (values - values.min()) / max(np.ptp(values), 1e-30)
    sample = np.minimum(sample, np.percentile(sample, 98))
    split = sample.mean()
    for _ in range(10):  # two-means
        split = (sample[sample <= split].mean() + sample[sample >= split].mean()) / 2
    air, tissue = np.percentile(sample[sample <= split], 20), np.median(sample[sample >= split])
    if air - floor > 0.5 * (tissue - floor):  # all the air was masked
        air = floor
    return (values - air) / (tissue - air)


def main_parts(mask: np.ndarray, region: np.ndarray, share: float = 0.2) -> np.ndarray:
    """Keep the connected parts with at least `share` as much in `region` as the best has."""
    labels, count = ndimage.label(mask)
    totals = np.bincount(labels[region & mask], minlength=count + 1)
    return (totals >= max(share * totals.max(), 1))[labels]


def largest_part(mask: np.ndarray) -> np.ndarray:
    """Keep the connected part with the most voxels."""
    return main_parts(mask, mask, share=1.0)


def _grown(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    """Add the six neighbours of each voxel. SciPy's general dilation is many times slower."""
    for _ in range(steps):
        before, mask = mask, mask.copy()
        for axis in range(3):
            source, target = before.swapaxes(0, axis), mask.swapaxes(0, axis)
            target[1:] |= source[:-1]
            target[:-1] |= source[1:]
    return mask


def _opened(mask: np.ndarray, steps: int) -> np.ndarray:
    return _grown(~_grown(~mask, steps), steps)


def depth_in(mask: np.ndarray) -> np.ndarray:
    """Return each voxel's distance in mm to the nearest one outside the mask or the grid."""
    return ndimage.distance_transform_edt(np.pad(mask, 1), VOXEL_MM)[1:-1, 1:-1, 1:-1]


def solid_head(values: np.ndarray) -> np.ndarray:
    """Return the mask of the head, with the bone, fluid and sinuses in it."""
    bright = values > SKIN
    # Noise and ghosts in the air are thin, and hang on the head by single voxels.
    bright &= ndimage.uniform_filter(bright.astype(np.float32), 3) > 0.35
    # The skull can part the scalp from the brain all round, so parts are joined before choosing.
    sealed = _grown(np.pad(bright, 4), 2)
    for axis in range(3):
        # Holes are filled slice by slice, since the neck leaves them open in three dimensions.
        in_plane = ndimage.generate_binary_structure(3, 1)
        np.moveaxis(in_plane, axis, 0)[[0, 2]] = False
        labels = ndimage.label(~sealed, in_plane)[0]
        sealed = ~np.isin(labels, np.moveaxis(labels, axis, 0)[:, 0, 0])
    return largest_part(~_grown(~sealed, 2)[4:-4, 4:-4, 4:-4])


def without_bias(image: Volume, region: np.ndarray, stiffness: float = 3e-3) -> Volume:
    """Divide by the slowly varying brightness of white matter, as it is seen in `region`.

    `stiffness` resists bending the field, which goes astray outside a small region.
    """
    region = region & (image.values > SKIN)
    indices = np.argwhere(region)
    middle = indices.mean(axis=0)
    step = len(indices) // 10_000 + 1

    def terms(axes: list[np.ndarray]) -> list[np.ndarray]:
        scaled = [(axis - at) * VOXEL_MM / 100 for axis, at in zip(axes, middle, strict=True)]
        return [a * b for a, b in combinations_with_replacement([np.ones(1), *scaled], 2)]

    design = np.column_stack(np.broadcast_arrays(*terms(list(indices[::step].T))))
    brightness = np.log(image.values[region][::step])
    # White matter is the brightest third of a brain, so an upper quantile follows it.
    penalty = np.diag([0.0] + [1e-5] * 3 + [stiffness] * 6) * len(design)
    weights = np.ones(len(design))
    for _ in range(25):
        weighted = design.T * weights
        coefficients = np.linalg.solve(weighted @ design + penalty, weighted @ brightness)
        excess = brightness - design @ coefficients
        weights = np.where(excess > 0, 0.85, 0.15) / np.maximum(np.abs(excess), 0.02)
    grid = terms(list(np.indices(region.shape, sparse=True)))
    field = sum(coefficient * term for coefficient, term in zip(coefficients, grid, strict=True))
    field = np.clip(field, coefficients[0] - 1, coefficients[0] + 1)
    return image.holding((image.values / np.exp(field)).astype(np.float32))


def brain_tissue(
    values: np.ndarray, allowed: np.ndarray, guess: np.ndarray, core: np.ndarray
) -> np.ndarray:
    """Return the mask of the brain in an image whose white matter is near 1.

    No single threshold parts the brain from the muscles in a blurred scan. But brightness falls
    from white matter through grey to bone, and rises again to fat. So the brain is flooded from
    its white matter and the rest from outside, brightest voxels first, and they meet in the bone.
    The brain starts in `guess` and stays in `allowed`. The outside never enters `core`.
    """
    grey, pale = np.percentile(values[guess & (values > SKIN)], [25, 60])
    # Where the scan cuts the brain stem, it would let the outside flood into the cerebellum. That
    # cut is a small island in the fluid, unlike the scalp and the neck, and is blacked out.
    labels = ndimage.label(~allowed & (values > grey))[0]
    islands = (np.bincount(labels.ravel()) < _ISLAND_VOXELS)[labels]
    values = np.where(_grown(islands, 2) & ~allowed, 0, values)
    calm = ndimage.gaussian_filter(values, 0.6)
    brain = main_parts(_opened(guess & (calm > pale) & (calm < _FAT), 1), guess)
    other = ~allowed | ((calm > _FAT) & ~_grown(brain))
    _flood(brain, other, _opened(calm > pale, 1), core, steps=25)
    # The cerebellum may have no voxel as pale as the cerebrum's white matter, so `core` counts too.
    other |= ~ndimage.maximum_filter(brain | core, 2 * int(_FARTHEST_FROM_WHITE_MM / VOXEL_MM) + 1)
    for level in np.linspace(pale, 0.65 * min(grey, 0.8), 8):
        brain |= core & (values > level) & ~other
        _flood(brain, other, values > level, core, steps=6)
    # Nerves, vessels and the dura are thin. Gaps that noise left must not be taken for edges.
    brain |= ndimage.uniform_filter(brain.astype(np.float32), 3) > 0.7
    return main_parts(_opened(brain, 2), guess)


def _flood(
    brain: np.ndarray, other: np.ndarray, bright: np.ndarray, core: np.ndarray, steps: int
) -> None:
    """Let two masks grow in place through the bright voxels that neither has taken yet."""
    free, front = bright & ~brain & ~other, other & bright
    for _ in range(steps):
        brain |= _grown(brain) & free
        front |= _grown(front) & free & ~(brain | core)
        free &= ~(brain | front)
    other |= front


def _rays(volume: Volume, centre: np.ndarray) -> np.ndarray:
    return volume.along(centre, sphere_mesh(N_VERTICES)[0], _RAY_MM)


def _last(flags: np.ndarray) -> np.ndarray:
    """Return the index of the last true value in each row, or 0 if there is none."""
    return (flags * np.arange(flags.shape[1])).max(axis=1)


def brain_outline(mask: Volume, centre: np.ndarray) -> Surface:
    """Wrap a mask in a surface that bridges the sulci and ignores single spikes."""
    radii = _RAY_MM[np.maximum(_last(_rays(mask, centre) > 0.5), 1)] + _RAY_MM[1] / 2
    radii = -bridged(-bridged(radii, 2), 1)
    return Surface(centre, smooth(radii, 1))


def skin_along_rays(image: Volume, head: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Return the distance to the skin for each vertex of a `Surface`: NaN if out of view."""
    # The first way out of the head comes before the ears, the shoulders and any padding.
    leaving = (_rays(image.holding(head), centre) > 0.5).argmin(axis=1)
    brightness = _rays(image, centre)
    near = np.abs(_RAY_MM - _RAY_MM[leaving, None]) <= 4
    outermost = _last(near & (brightness > SKIN))
    # Blur spreads bright fat into the air, so the edge is put part of the way up to it.
    beneath = np.take_along_axis(brightness, np.maximum(outermost[:, None] - np.arange(6), 0), 1)
    edge = np.clip(0.4 * beneath.max(axis=1), SKIN, 0.6)
    last = _last((np.arange(len(_RAY_MM)) <= outermost[:, None]) & (brightness > edge[:, None]))
    last = np.minimum(last, len(_RAY_MM) - 2)
    inside, outside = np.take_along_axis(brightness, last[:, None] + [0, 1], axis=1).T
    share = np.clip((inside - edge) / np.maximum(inside - outside, 1e-6), 0, 1)
    return np.where(last > 0, _RAY_MM[last] + share * _RAY_MM[1], np.nan)
