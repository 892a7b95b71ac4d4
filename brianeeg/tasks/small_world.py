"""The `SmallWorld` task."""

from typing import Annotated, Self

from pydantic import Field, PositiveInt, model_validator

from brianeeg import analysis
from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Probability
from brianeeg.common.seeds import child_seed
from brianeeg.engine.simulation import Engine
from brianeeg.tasks.base import Findings, Task
from brianeeg.tasks.cost import Cost

_SECONDS_PER_PAIR_AND_LINK = 2e-8


class SmallWorld(Task):
    """Measure one Watts-Strogatz graph, beside a random one. Nothing is simulated.

    Sweep `rewiring` for the curves in Figure 1 of Ioannides et al. 2022.

    Parameters
    ----------
    n_nodes : int
    n_neighbours : int
        Neighbours of a node on the ring; even.
    rewiring : float
        Chance that an edge is moved.

    Examples
    --------
    >>> SmallWorld(n_neighbours=2, n_nodes=4, rewiring=0).run().scores["global_efficiency"] * 6
    5.0
    """

    n_nodes: PositiveInt = 500
    n_neighbours: Annotated[int, Field(ge=2, multiple_of=2)] = 6
    rewiring: Probability = 0.1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.n_neighbours >= self.n_nodes:
            raise InputError(f"n_neighbours must be below n_nodes, which is {self.n_nodes}.")
        return self

    def _cost(self) -> Cost:
        seconds = _SECONDS_PER_PAIR_AND_LINK * self.n_nodes**2 * self.n_neighbours
        return Cost(0, 500 * self.n_nodes * self.n_neighbours, analysis=seconds)

    def _run(self, seed: int, engine: Engine) -> Findings:
        import networkx

        size, n_edges = self.n_nodes, self.n_nodes * self.n_neighbours // 2
        graphs = {
            "": networkx.watts_strogatz_graph(
                size, self.n_neighbours, self.rewiring, child_seed(seed, "wiring")
            ),
            "_random": networkx.gnm_random_graph(size, n_edges, child_seed(seed, "surrogates")),
        }
        measures = analysis.small_world_index, analysis.global_efficiency, analysis.local_efficiency
        scores = {
            measure.__name__ + suffix: measure(graph)
            for measure in measures
            for suffix, graph in graphs.items()
        }
        edges = networkx.to_pandas_edgelist(graphs[""]).to_numpy(int)
        return Findings("a.u.", scores, {"edges": edges}, {}, [])
