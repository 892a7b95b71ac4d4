"""Scores and figures of the network itself, which several tasks share."""

from brianeeg.results.report import Plot, Score

_FIGURES = "brianeeg.results.figures.activity"

ACTIVITY_SCORES = (
    Score(
        "rate_hz",
        "Mean firing rate of the excitatory cells, or of all cells in a model without Dale's law, "
        "in network time.",
        unit="Hz",
    ),
    Score("rate_inhibitory_hz", "Mean firing rate of the inhibitory cells.", unit="Hz"),
    Score(
        "complexity",
        "Dynamical complexity of the module rates, in nats. The baseline is what the same rates "
        "score once made independent: short runs inflate both, so only the excess counts.",
        baseline="complexity_surrogate",
        unit="",
    ),
)

RASTER = Plot(
    "raster",
    "Spikes and module rates",
    "The first seconds of the scored run. Each module has a colour, and cells in no module are "
    "grey. Rates are counted in 50 ms windows every 20 ms.",
    _FIGURES,
)
ADJACENCY = Plot(
    "adjacency",
    "Adjacency matrix",
    "The fixed synaptic weights, averaged over small blocks of cells: in pA, or in nS for "
    "conductances.",
    _FIGURES,
)
VOLTAGE = Plot(
    "voltage",
    "Summed voltage",
    "Membrane potentials summed over the cells, over the same seconds as the spikes.",
    _FIGURES,
)
