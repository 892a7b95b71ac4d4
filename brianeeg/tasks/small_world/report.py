"""The report of a `SmallWorld`."""

from brianeeg.results.report import Plot, Report, Score

_FIGURES = "brianeeg.tasks.small_world.figures"

_MEANINGS = {
    "small_world_index": "High if a node's neighbours are linked to each other (clustering) while "
    "paths between nodes stay short. It is clustering divided by mean path length, scaled so that "
    "a random graph has about 1. Each baseline is a random graph with as many nodes and edges.",
    "global_efficiency": "How easily any node reaches any other, from 0 to 1. It is the mean of "
    "1 / distance over all pairs of nodes, where distance is the fewest edges between them.",
    "local_efficiency": "How well a node's neighbours reach each other without it, from 0 to 1. "
    "It is the global efficiency among those neighbours, averaged over the nodes.",
    "local_efficiency_toolbox": "Local efficiency with the cube root of each term. Ioannides et "
    "al. computed it so, with the Brain Connectivity Toolbox. Use it to compare with their paper.",
}

REPORT = Report(
    title="A small world",
    headline=("small_world_index", "global_efficiency", "local_efficiency"),
    scores=tuple(Score(name, text, f"{name}_random", "") for name, text in _MEANINGS.items()),
    plots=(
        Plot(
            "ring",
            "The graph",
            "The nodes lie on a ring, and each line is an edge. Edges between neighbours form the "
            "rim. Rewired edges cross the middle as shortcuts. A small world has a nearly whole "
            "rim and a few shortcuts, while a random graph has shortcuts only.",
            _FIGURES,
        ),
    ),
)
