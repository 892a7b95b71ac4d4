"""The `SmallWorld` task."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, PositiveInt, model_validator

from brianeeg.common.errors import InputError
from brianeeg.common.parameters import Probability
from brianeeg.engine.simulation import Engine
from brianeeg.tasks.base import Task
from brianeeg.tasks.cost import Cost
from brianeeg.tasks.findings import Findings
from brianeeg.tasks.small_world.graphs import draw_graphs, edges_of, measure
from brianeeg.tasks.small_world.report import REPORT

_SECONDS_PER_PAIR_AND_LINK = 2e-8


class SmallWorld(Task):
    """Measure how much one Watts-Strogatz graph is a small world, beside a random graph.

    A Watts-Strogatz graph is a ring of nodes, each linked to its nearest neighbours, with some
    links moved at random. The scores are its `small_world_index`, `global_efficiency` and
    `local_efficiency`. No neurons are simulated. Sweep ``rewiring`` for the curves in Figure 1 of
    Ioannides et al. (2022).

    Parameters
    ----------
    n_nodes : int, default 500
        The number of nodes.
    n_neighbours : int, default 6
        The number of neighbours that a node has on the ring. It must be even.
    rewiring : float, default 0.1
        The chance that a link is moved. 0 leaves a ring, and 1 gives a nearly random graph.

    Examples
    --------
    >>> SmallWorld(n_neighbours=2, n_nodes=4, rewiring=0).run().scores["global_efficiency"] * 6
    5.0
    """

    report = REPORT
    revision: ClassVar[int] = 2

    n_nodes: PositiveInt = 500
    n_neighbours: Annotated[int, Field(ge=2, multiple_of=2)] = 6
    rewiring: Probability = 0.1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.n_neighbours >= self.n_nodes:
            raise InputError(f"n_neighbours must be below n_nodes, which is {self.n_nodes}.")
        return self

    def compute(self, seed: int, engine: Engine) -> Findings:
        """Draw the graph and a random one of its size, and measure both. ``run`` calls this."""
        graph, random_graph = draw_graphs(self.n_nodes, self.n_neighbours, self.rewiring, seed)
        return Findings(measure(graph, random_graph), {"edges": edges_of(graph)})

    def estimate(self) -> Cost:
        """Estimate the time and memory of finding the shortest paths, as a `Cost`."""
        seconds = _SECONDS_PER_PAIR_AND_LINK * self.n_nodes**2 * self.n_neighbours
        return Cost(0, 500 * self.n_nodes * self.n_neighbours, analysis=seconds)
