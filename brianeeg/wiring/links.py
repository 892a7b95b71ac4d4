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
    """A network's synapses as plain arrays, with one entry for each synapse.

    `Model.wiring` returns one, without building the network in Brian2.

    Attributes
    ----------
    modules : ndarray of int, shape (n_neurons,)
        The module (group) of each neuron, counted from 0, or -1 for a neuron in none.
    sources, targets : ndarray of int, shape (n_synapses,)
        The presynaptic and the postsynaptic neuron.
    weights : ndarray, shape (n_synapses,)
        The strength, in the unit that the model's ``wiring`` states. It is negative for inhibition.
    delays : ndarray, shape (n_synapses,)
        The axonal delay, in ms.

    Examples
    --------
    >>> from brianeeg.models import ModularNetwork
    >>> wiring = ModularNetwork(n_neurons=200).wiring(seed=1)
    >>> wiring.to_sparse().shape, int((wiring.signs() < 0).sum())  # 40 cells inhibit
    ((200, 200), 40)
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
        """Tell the excitatory neurons from the inhibitory ones.

        Returns
        -------
        ndarray, shape (n_neurons,)
            -1 for a neuron whose outgoing weights add up to less than zero, and 1 for any other.
        """
        totals = np.bincount(self.sources, self.weights, minlength=self.n_neurons)
        return np.where(totals < 0, -1.0, 1.0)

    def to_sparse(self) -> sparse.csr_array:
        """Return the weights as a sparse matrix.

        Returns
        -------
        scipy.sparse.csr_array, shape (n_neurons, n_neurons)
            Entry (i, j) is the weight from neuron i to neuron j.
        """
        shape = (self.n_neurons, self.n_neurons)
        return sparse.csr_array((self.weights, (self.sources, self.targets)), shape=shape)

    def to_networkx(self, neurons: slice | NDArray | None = None) -> "networkx.DiGraph":
        """Return the wiring as a directed graph.

        Parameters
        ----------
        neurons : slice, indices or mask, optional
            Keep only these neurons, such as ``wiring.modules >= 0``. By default, all.

        Returns
        -------
        networkx.DiGraph
            Each node has a ``module``. Each edge has a ``weight``, and a ``delay`` in ms.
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
