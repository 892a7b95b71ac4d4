"""Scores and a figure of how irregular, asynchronous and balanced a network is."""

from brianeeg.results.report import Plot, Score

_FIGURES = "brianeeg.results.figures.cell"

REGIME_SCORES = tuple(
    Score(name, meaning, unit="pA" if name.endswith("_pa") else "")
    for name, meaning in {
        "index_regularity": "Mean distance of cv and lv from a Poisson process. This and the "
        "scores below it are measured over the last 10 s at most.",
        "index_synchrony": "Mean distance of the three measures of synchrony from independent "
        "Poisson trains.",
        "index_balance": "Mean distance of the E/I difference, in nA, from 0 and of the E/I "
        "correlation from 1.",
        "cv": "SD over mean of a cell's intervals, for cells with two or more. Poisson: 1.",
        "lv": "Local variation of those intervals. Poisson: 1.",
        "isi_distance": "ISI-distance among 100 cells that fire. Poisson: 0.5.",
        "spike_distance": "SPIKE-distance among them. Poisson: 0.3.",
        "spike_synchronization": "SPIKE-synchronization among them. Poisson: 0.25.",
        "ei_difference_pa": "Size of the excitatory synaptic current less that of the inhibitory "
        "one, over up to 1,000 excitatory cells.",
        "ei_correlation": "Correlation of those two sizes within a cell.",
    }.items()
)

ONE_CELL = Plot(
    "cell",
    "One cell",
    "The potential and synaptic currents of the first cell, over the last second. Injected "
    "current is not shown.",
    _FIGURES,
    applies=lambda result: "cell_traces" in result.arrays,
)
