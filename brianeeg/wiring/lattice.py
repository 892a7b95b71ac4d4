"""Links on a square lattice whose opposite edges are joined, and between such lattices."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

_ROWS_AT_ONCE = 256


def gaussian_kernel(side: int, width: float) -> NDArray[np.float64]:
    """Return a bell of height 1 over the offsets on a torus, flattened, with 0 for no offset."""
    steps = np.minimum(np.arange(side), side - np.arange(side))
    kernel = np.exp(-(steps[:, None] ** 2 + steps**2) / (2 * width**2)).ravel()
    kernel[0] = 0
    return kernel


def lattice_links(
    sources: NDArray, chances: NDArray, side: int, rng: Generator
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Link each of the sites `sources` to each other site, with the chance for their offset.

    Returns the number of each link's source within `sources`, and the site of its target.
    """
    blocks = []
    for first in range(0, len(sources), _ROWS_AT_ONCE):
        sites = sources[first : first + _ROWS_AT_ONCE]
        drawn = rng.random((len(sites), side**2), dtype=np.float32) < chances.astype(np.float32)
        rows, offsets = np.divmod(np.flatnonzero(drawn), side**2)
        down = (sites[rows] // side + offsets // side) % side
        blocks.append((rows + first, down * side + (sites[rows] + offsets) % side))
    numbers, targets = (
        np.concatenate(column).astype(np.int32) for column in zip(*blocks, strict=True)
    )
    return numbers, targets


def proportional_links(
    sources: NDArray, degrees: NDArray, targets: NDArray, rng: Generator
) -> tuple[NDArray, NDArray]:
    """Give each source its entry of `degrees` in links, rounded, to `targets` at random.

    A source reaches a target twice only when it has more links than there are targets.
    """
    counts = np.rint(degrees).astype(int)
    reached = [np.resize(rng.permutation(targets), count) for count in counts]
    return np.repeat(sources, counts), np.concatenate(reached)
