"""The page of a `SmallWorld`."""

from brianeeg.results.pages.page import FigureEntry, Page, Score

SMALL_WORLD = Page(
    title="A small world",
    headline=("small_world_index", "global_efficiency", "local_efficiency"),
    scores=tuple(
        Score(name, meaning, f"{name}_random", "")
        for name, meaning in {
            "small_world_index": "Clustering over path length, as a multiple of a random graph's.",
            "global_efficiency": "Mean of one over the distance between two nodes.",
            "local_efficiency": "The same among the neighbours of each node.",
        }.items()
    ),
    figures=(FigureEntry("graph", "ring", "The graph", "Nodes lie on a ring, in their order."),),
)
