"""Scores and figures of the network itself, which several tasks share."""

from brianeeg.results.report import Plot, Score

_FIGURES = "brianeeg.results.figures.activity"

ACTIVITY_SCORES = (
    Score(
        "rate_hz",
        "Mean firing rate of the excitatory cells, in spikes per second of simulated time. In a "
        "model without separate excitatory and inhibitory cells, it is the mean of all.",
        unit="Hz",
    ),
    Score("rate_inhibitory_hz", "Mean firing rate of the inhibitory cells.", unit="Hz"),
    Score(
        "complexity",
        "Dynamical complexity of the modules' firing rates, in nats. It is high when the modules "
        "influence each other without all doing the same. The baseline is the complexity of the "
        "same rates after they were made independent. A short run inflates both, so only the "
        "excess over the baseline counts.",
        baseline="complexity_surrogate",
        unit="",
    ),
)

RASTER = Plot(
    "raster",
    "Spikes and module rates",
    "Top: each dot is a spike and each row a cell, over the first seconds that were scored. Each "
    "module (a group of cells) has a colour, and cells in no module are grey. Bottom: the firing "
    "rate of each module, in windows of 50 ms. Vertical bands are cells that fire together. An "
    "empty panel means that the network is silent, and a solid one that its activity has run away.",
    _FIGURES,
)
ADJACENCY = Plot(
    "adjacency",
    "Adjacency matrix",
    "Which cell connects to which. A row is a sending cell, and a column a receiving one. Red is "
    "excitation and blue is inhibition. Squares on the diagonal are modules, whose cells connect "
    "mostly to each other. These are the fixed weights, in pA, or in nS for conductances. In a "
    "large network, each pixel is the mean of a small block of cells.",
    _FIGURES,
)
VOLTAGE = Plot(
    "voltage",
    "Summed voltage",
    "The membrane potentials, summed over the cells, in the same seconds as the spikes. Large "
    "swings mean that many cells rise and fall together. This sum is not an EEG, and nothing is "
    "fitted to it.",
    _FIGURES,
)
