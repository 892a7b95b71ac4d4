"""Random graphs as arrays of links, with no self-links and no link twice.

Links are the columns of an array of shape (2, n_links): sources above, targets below.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Links = NDArray[np.int64]

_MOST_ROUNDS = 200


def random_links(n_nodes: int, n_links: int, rng: Generator) -> Links:
    """Draw exactly `n_links` of the possible directed links, each as likely as any other."""
    chosen = np.sort(rng.choice(n_nodes * (n_nodes - 1), n_links, replace=False, shuffle=False))
    return _off_diagonal(chosen, n_nodes)


def watts_strogatz(n_nodes: int, n_neighbours: int, rewiring: float, rng: Generator) -> Links:
    """Draw a small world, and give each of its edges one direction at random."""
    import networkx

    graph = networkx.watts_strogatz_graph(n_nodes, n_neighbours, rewiring, int(rng.integers(2**32)))
    return rng.permuted(np.array(graph.edges, dtype=np.int64).reshape(-1, 2).T, axis=0)


def rewire_between(links: Links, modules: NDArray, chance: float, rng: Generator) -> Links:
    """Move each link's target, with probability `chance`, to a node of another module.

    `modules` gives each node's module, in rising order.
    """
    sizes = np.bincount(modules)
    if len(sizes) == 1:
        return links
    firsts = np.cumsum(sizes) - sizes

    def draw(sources: NDArray) -> NDArray:
        own = modules[sources]
        outside = rng.integers(len(modules) - sizes[own])
        return outside + np.where(outside >= firsts[own], sizes[own], 0)

    return _retarget(links, rng.random(len(links[0])) < chance, len(modules), draw)


def add_reverse_links(links: Links, share: float, rng: Generator) -> tuple[Links, NDArray]:
    """Make a share of the links run both ways.

    Returns the links, and for each the number of the original link whose weight and delay it
    shares: an undirected link is the same in both directions.
    """
    n_links, n_nodes = links.shape[1], links.max(initial=0) + 1
    both_ways = np.flatnonzero(rng.random(n_links) < share)
    one_way = np.setdiff1d(np.arange(n_links), both_ways)
    # Where i -> j and j -> i were both drawn, the one that comes first here stands for the pair.
    pairs = links[:, both_ways].min(axis=0) * n_nodes + links[:, both_ways].max(axis=0)
    both_ways = both_ways[np.unique(pairs, return_index=True)[1]]
    joined = np.hstack([links[:, both_ways], links[::-1, both_ways], links[:, one_way]])
    origins = np.concatenate([both_ways, both_ways, one_way])
    _, kept = np.unique(joined[0] * n_nodes + joined[1], return_index=True)
    return joined[:, kept], origins[kept]


def _off_diagonal(numbers: NDArray, n_nodes: int) -> Links:
    """Turn places in a square matrix, counted without its diagonal, into rows and columns."""
    sources, others = np.divmod(numbers, max(n_nodes - 1, 1))
    return np.stack([sources, others + (others >= sources)])


def _retarget(
    links: Links, moving: NDArray, n_nodes: int, draw: Callable[[NDArray], NDArray]
) -> Links:
    """Draw new targets for the `moving` links until none repeats another."""
    moved = links.copy()
    pending = np.flatnonzero(moving)
    for _ in range(_MOST_ROUNDS):
        if not len(pending):
            break
        targets = draw(moved[0, pending])
        keys = moved[0, pending] * n_nodes + targets
        accepted = np.zeros(len(pending), dtype=bool)
        accepted[np.unique(keys, return_index=True)[1]] = True
        accepted &= ~np.isin(keys, moved[0] * n_nodes + moved[1])
        moved[1, pending[accepted]] = targets[accepted]
        pending = pending[~accepted]
    return moved  # a link that found no free target, in a tiny network, stays where it was
