"""A network's synapses as plain arrays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False)
class Wiring:
    """The synapses of a network, one array entry each.

    Attributes
    ----------
    modules : ndarray of int, shape (n_neurons,)
        The module of each neuron, or -1 for a neuron in none.
    sources, targets : ndarray of int
        The presynaptic and the postsynaptic neuron.
    weights : ndarray
        Strength, in the unit that the model states; negative for inhibition.
    delays : ndarray
        Axonal delay in ms.
    """

    modules: NDArray[np.int32]
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    weights: NDArray[np.floating]
    delays: NDArray[np.floating]

    @property
    def n_neurons(self) -> int:
        """The number of neurons, linked or not."""
        return len(self.modules)

    def signs(self) -> NDArray[np.float64]:
        """Return 1 for each neuron whose synapses excite on the whole, and -1 for each other."""
        totals = np.bincount(self.sources, self.weights, minlength=self.n_neurons)
        return np.where(totals < 0, -1.0, 1.0)

    def to_sparse(self) -> sparse.csr_array:
        """Return the weights as a matrix, with a row for each source."""
        shape = (self.n_neurons, self.n_neurons)
        return sparse.csr_array((self.weights, (self.sources, self.targets)), shape=shape)

    def to_networkx(self, neurons: slice | NDArray | None = None) -> "networkx.DiGraph":
        """Return a graph whose nodes have a ``module``, and its edges a ``weight`` and ``delay``.

        Parameters
        ----------
        neurons : slice, indices or mask, optional
            Keep only these neurons, such as ``wiring.modules >= 0``.
        """
        import networkx

        kept = np.zeros(self.n_neurons, dtype=bool)
        kept[slice(None) if neurons is None else neurons] = True
        inside = kept[self.sources] & kept[self.targets]
        columns = (self.sources, self.targets, self.weights, self.delays)
        graph: networkx.DiGraph = networkx.DiGraph()
        graph.add_nodes_from((int(n), {"module": int(self.modules[n])}) for n in kept.nonzero()[0])
        graph.add_edges_from(
            (source, target, {"weight": weight, "delay": delay})
            for source, target, weight, delay in zip(
                *(column[inside].tolist() for column in columns), strict=True
            )
        )
        return graph
