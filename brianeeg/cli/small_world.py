"""``brianeeg small-world``."""

from brianeeg.cli.groups import Running, Varying
from brianeeg.cli.running import run_task


def small_world(*, varying: Varying, running: Running) -> None:
    """Run `SmallWorld`.

    The graph is a ring of nodes (n_nodes, by default 500), each linked to its nearest neighbours
    (n_neighbours, 6). Each link is then moved at random with some probability (rewiring, 0.1).
    Change these with --set. Nothing is simulated, so --backend and --threads have no effect.

    Prints the graph's measures beside those of a random graph, and writes a folder with its edges
    and report.html.

    For example:
      brianeeg small-world --set n_nodes=200 --set rewiring=0.05
    """
    run_task("smallworld", {}, varying, running)
