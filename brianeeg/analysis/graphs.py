"""Small-world measures of a graph (Eqs. 2 to 5 of Ioannides, Kourouklides and Astolfi 2022).

A graph is a networkx graph, or a square adjacency matrix, dense or sparse, in which a non-zero
entry (i, j) is a link from i to j. Weights, repeated links and self-links are ignored. A link in
either direction joins two nodes both ways, unless ``directed=True``.
"""

import math
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from brianeeg.analysis.inputs import as_array
from brianeeg.common.errors import InputError

_BLOCK = 1 << 21  # pairs of nodes held at once, so that memory does not grow with N squared
_DENSE = 0.05  # above this share of possible links, matrix products beat a graph search
_MOST_NODES_IN_A_TABLE = 5000


def small_world_index(graph: Any, *, directed: bool = False) -> float:
    """Measure how much a graph is a small world: highly clustered, and yet with short paths.

    The index is ``(C / C_rand) / (L / L_rand)``, for the clustering coefficient C and the mean
    shortest path L. A random graph of N nodes and mean degree K has ``C_rand = K / N`` and
    ``L_rand = ln N / ln K``. So the index is near 1 for a random graph, and far above 1 for a small
    world.

    L counts only the pairs of nodes that a path joins. Isolated clusters therefore score high, so
    check `global_efficiency` too.

    Parameters
    ----------
    graph : networkx graph, or array or sparse matrix of shape (N, N)
        In a matrix, a non-zero entry (i, j) is a link from i to j. Weights, repeated links and
        self-links are ignored.
    directed : bool, default False
        Whether paths follow the direction of links. K is then the mean out-degree, and C counts
        directed triangles as networkx does.

    Returns
    -------
    float
        The index. NaN if K is 1 or less, where the random graph has no such path length.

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
    """Measure how short a graph's paths are: the mean of 1 / distance over all pairs of nodes.

    The distance is the number of links on the shortest path. A pair with no path counts as 0.

    Parameters
    ----------
    graph : networkx graph, or array or sparse matrix of shape (N, N)
        In a matrix, a non-zero entry (i, j) is a link from i to j. Weights, repeated links and
        self-links are ignored.
    directed : bool, default False
        Whether paths follow the direction of links.

    Returns
    -------
    float
        From 0 to 1; NaN for fewer than two nodes.
    """
    links = _links(graph, directed)
    return _efficiency(links) if links.shape[0] > 1 else math.nan


def local_efficiency(
    graph: Any, *, directed: bool = False, form: Literal["textbook", "toolbox"] = "textbook"
) -> float:
    """Measure how well the neighbours of each node are linked among themselves.

    It is the `global_efficiency` of the graph of a node's neighbours, averaged over all nodes. A
    node with fewer than two neighbours counts as 0.

    Parameters
    ----------
    graph : networkx graph, or array or sparse matrix of shape (N, N)
        In a matrix, a non-zero entry (i, j) is a link from i to j. Weights, repeated links and
        self-links are ignored.
    directed : bool, default False
        Whether paths follow the direction of links. Sources and targets are both neighbours.
    form : {"textbook", "toolbox"}, default "textbook"
        "textbook" averages 1 / distance (Latora and Marchiori 2001). "toolbox" averages its cube
        root, as the original form of ``efficiency_wei`` in the Brain Connectivity Toolbox does.
        With ``directed=True``, it also counts a neighbour twice if its link runs both ways.
        Ioannides et al. print the first formula, and their code calls that function.

    Returns
    -------
    float
        From 0 to 1; NaN for a graph with no nodes.

    Examples
    --------
    >>> import networkx as nx
    >>> ring = nx.watts_strogatz_graph(20, 6, 0)
    >>> round(local_efficiency(ring), 2), round(local_efficiency(ring, form="toolbox"), 2)
    (0.79, 0.91)
    """
    if form not in ("textbook", "toolbox"):
        raise InputError(f'form= must be "textbook" or "toolbox", but is {form!r}.')
    links = _links(graph, directed)
    if links.shape[0] == 0:
        return math.nan
    either_way = links + links.T
    neighbourhoods = np.split(either_way.indices, either_way.indptr[1:-1])
    link_counts = np.split(either_way.data, either_way.indptr[1:-1])
    # Cutting a piece out of a sparse matrix takes far longer than searching a small one.
    table = links.astype(bool).toarray() if links.shape[0] <= _MOST_NODES_IN_A_TABLE else links
    total = 0.0
    for nodes, n_links in zip(neighbourhoods, link_counts, strict=True):
        if len(nodes) > 1:
            piece = table[nodes][:, nodes]
            total += (
                _efficiency(piece) if form == "textbook" else _efficiency(piece, 1 / 3, n_links)
            )
    return total / links.shape[0]


def _efficiency(
    links: sparse.csr_array | np.ndarray, power: float = 1, counts: np.ndarray | None = None
) -> float:
    """Average 1 / distance**power over pairs of nodes, each of which may count several times."""
    if counts is not None and counts.min() == counts.max():
        counts = None  # the mean is the same, and quicker without them
    pairs, n_nodes = _pairs_by_distance(links, counts), links.shape[0]
    n_pairs = n_nodes * (n_nodes - 1) if counts is None else counts.sum() ** 2 - counts @ counts
    return float(np.sum(pairs / np.arange(1, len(pairs) + 1) ** power) / n_pairs)


def _pairs_by_distance(
    links: sparse.csr_array | np.ndarray, counts: np.ndarray | None = None
) -> np.ndarray:
    """Count the ordered pairs of nodes that are 1, 2, ... links apart.

    With `counts`, a pair counts as the product of those of its two nodes.
    """
    n_nodes = links.shape[0]
    pairs = np.zeros(n_nodes)
    dense: np.ndarray | None
    if isinstance(links, np.ndarray):
        dense = links.astype(np.float32)
    else:
        dense = links.astype(np.float32).toarray() if _is_dense(links) else None
    for block in _row_blocks(n_nodes):
        sources = np.arange(n_nodes)[block]
        if dense is None:
            distances = csgraph.dijkstra(links, indices=sources, unweighted=True)
            joined = np.isfinite(distances)
            products = None if counts is None else np.outer(counts[sources], counts)[joined]
            pairs += np.bincount(distances[joined].astype(int), products, minlength=n_nodes)
            continue
        frontier = dense[block] > 0
        unseen = ~frontier & (np.arange(n_nodes) != sources[:, None])
        for distance in range(1, n_nodes):
            if counts is None:
                pairs[distance] += np.count_nonzero(frontier)
            else:
                pairs[distance] += counts[sources] @ frontier @ counts
            searching = frontier.any(axis=1) & unseen.any(axis=1)
            if not searching.any():
                break
            frontier = (frontier[searching] @ dense > 0) & unseen[searching]
            unseen = unseen[searching] & ~frontier
            sources = sources[searching]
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
    matrix = graph if sparse.issparse(graph) else as_array(graph)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError("graph must be a networkx graph or a square adjacency matrix.")
    if matrix.dtype == np.float16 or not matrix.dtype.isnative:  # sparse arrays hold neither
        matrix = matrix.astype(float)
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
