"""Small-world measures of a graph (Eqs. 2 to 5 of Ioannides, Kourouklides and Astolfi 2022).

A graph is a networkx graph, or a square adjacency matrix, dense or sparse, in which a non-zero
entry (i, j) is a link from i to j. Weights, repeated links and self-links are ignored. A link in
either direction joins two nodes both ways, unless ``directed=True``.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from brianeeg.common.errors import InputError

_BLOCK = 1 << 21  # pairs of nodes held at once, so that memory does not grow with N squared
_DENSE = 0.05  # above this share of possible links, matrix products beat a graph search
_MOST_NODES_IN_A_TABLE = 5000


def small_world_index(graph: Any, *, directed: bool = False) -> float:
    """Compare clustering and path length with those of a random graph of the same degree.

    The index is (C / C_rand) / (L / L_rand), with C_rand = K / N and L_rand = ln N / ln K for
    N nodes of mean degree K. It is near 1 for a random graph, and far above for a small world.
    L is the mean over the pairs that a path joins, so isolated clusters score high: check
    `global_efficiency` too.

    Parameters
    ----------
    graph : networkx graph, or array or sparse matrix of shape (N, N)
    directed : bool
        Whether paths follow the direction of links. K is then the mean out-degree, and C counts
        directed triangles as networkx does.

    Returns
    -------
    float
        NaN if K is 1 or less, where the random graph has no such path length.

    Examples
    --------
    >>> import networkx as nx
    >>> small_world_index(nx.watts_strogatz_graph(500, 6, 0.1, seed=1)) > 20
    True
    """
    links = _links(graph, directed)
    n_nodes = links.shape[0]
    if links.nnz <= n_nodes:
        return math.nan
    degree = links.nnz / n_nodes
    pairs = _pairs_by_distance(links)
    path_length = pairs @ np.arange(1, len(pairs) + 1) / pairs.sum()
    random_path_length = math.log(n_nodes) / math.log(degree)
    return float(_clustering(links) / (degree / n_nodes) / (path_length / random_path_length))


def global_efficiency(graph: Any, *, directed: bool = False) -> float:
    """Compute the mean of 1 / distance over all pairs of nodes, 0 for a pair with no path.

    Parameters
    ----------
    graph : networkx graph, or array or sparse matrix of shape (N, N)
    directed : bool
        Whether paths follow the direction of links.

    Returns
    -------
    float
        From 0 to 1; NaN for fewer than two nodes.
    """
    links = _links(graph, directed)
    return _efficiency(links) if links.shape[0] > 1 else math.nan


def local_efficiency(graph: Any, *, directed: bool = False) -> float:
    """Compute the mean, over nodes, of the `global_efficiency` among a node's neighbours.

    A node with fewer than two neighbours counts as 0.

    Parameters
    ----------
    graph : networkx graph, or array or sparse matrix of shape (N, N)
    directed : bool
        Whether paths follow the direction of links. Sources and targets are both neighbours.

    Returns
    -------
    float
        From 0 to 1; NaN for a graph with no nodes.
    """
    links = _links(graph, directed)
    if links.shape[0] == 0:
        return math.nan
    either_way = links + links.T
    neighbourhoods = np.split(either_way.indices, either_way.indptr[1:-1])
    # Cutting a piece out of a sparse matrix takes far longer than searching a small one.
    table = links.astype(bool).toarray() if links.shape[0] <= _MOST_NODES_IN_A_TABLE else links
    pieces = (table[nodes][:, nodes] for nodes in neighbourhoods if len(nodes) > 1)
    total = sum(map(_efficiency, pieces))
    return total / links.shape[0]


def _efficiency(links: sparse.csr_array | np.ndarray) -> float:
    pairs, n_nodes = _pairs_by_distance(links), links.shape[0]
    return float(np.sum(pairs / np.arange(1, len(pairs) + 1)) / (n_nodes * (n_nodes - 1)))


def _pairs_by_distance(links: sparse.csr_array | np.ndarray) -> np.ndarray:
    """Count the ordered pairs of nodes that are 1, 2, ... links apart."""
    n_nodes = links.shape[0]
    pairs = np.zeros(n_nodes, dtype=np.int64)
    dense: np.ndarray | None
    if isinstance(links, np.ndarray):
        dense = links.astype(np.float32)
    else:
        dense = links.astype(np.float32).toarray() if _is_dense(links) else None
    for block in _row_blocks(n_nodes):
        sources = np.arange(n_nodes)[block]
        if dense is None:
            distances = csgraph.dijkstra(links, indices=sources, unweighted=True)
            pairs += np.bincount(distances[np.isfinite(distances)].astype(int), minlength=n_nodes)
            continue
        frontier = dense[block] > 0
        unseen = ~frontier & (np.arange(n_nodes) != sources[:, None])
        for distance in range(1, n_nodes):
            pairs[distance] += np.count_nonzero(frontier)
            searching = frontier.any(axis=1) & unseen.any(axis=1)
            if not searching.any():
                break
            frontier = (frontier[searching] @ dense > 0) & unseen[searching]
            unseen = unseen[searching] & ~frontier
    return pairs[1:]


def _clustering(links: sparse.csr_array) -> float:
    """Average the share of possible triangles at each node, by Fagiolo's directed formula.

    For symmetric links it is the usual clustering coefficient.
    """
    both = links + links.T
    degrees = both.sum(axis=1)
    possible = 2 * (degrees * (degrees - 1) - 2 * links.multiply(links.T).sum(axis=1))
    if _is_dense(both):
        both = both.toarray()
    triangles = np.concatenate(
        [((both[block] @ both) * both[block]).sum(axis=1) for block in _row_blocks(len(degrees))]
    )
    return float(np.mean(triangles / np.maximum(possible, 1)))


def _is_dense(links: sparse.csr_array) -> bool:
    return bool(links.nnz > _DENSE * links.shape[0] ** 2)


def _row_blocks(n_nodes: int) -> list[slice]:
    size = max(_BLOCK // n_nodes, 1)
    return [slice(start, start + size) for start in range(0, n_nodes, size)]


def _links(graph: Any, directed: bool) -> sparse.csr_array:
    """Return a matrix with 1 for each link, and an empty diagonal."""
    if hasattr(graph, "is_directed"):
        import networkx as nx

        graph = nx.to_scipy_sparse_array(graph, weight=None) if len(graph) else np.zeros((0, 0))
    matrix = graph if sparse.issparse(graph) else np.asarray(graph)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError("graph must be a networkx graph or a square adjacency matrix.")
    entries = sparse.coo_array(matrix)
    if np.isnan(entries.data).any():
        raise InputError("The adjacency matrix holds NaN. Write 0 where there is no link.")
    linked = (entries.data != 0) & (entries.row != entries.col)
    ends = entries.row[linked].astype(np.int32), entries.col[linked].astype(np.int32)
    links = sparse.csr_array((np.ones(linked.sum()), ends), shape=matrix.shape)
    if not directed:
        links = links + links.T
    links.data[:] = 1
    return links
