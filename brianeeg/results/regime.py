"""Scores and a figure of how irregular, asynchronous and balanced a network is."""

from brianeeg.results.report import Plot, Score

_FIGURES = "brianeeg.results.figures.cell"

REGIME_SCORES = tuple(
    Score(name, meaning, unit="pA" if name.endswith("_pa") else "")
    for name, meaning in {
        "index_regularity": "How far the firing is from random (Poisson) firing, which scores 0. "
        "It is the mean distance of cv and lv from 1. This score and those below it cover the last "
        "10 s at most.",
        "index_synchrony": "How far the cells are from firing independently, which scores 0. It "
        "is the mean distance of the three measures of synchrony below from their values for "
        "independent cells.",
        "index_balance": "How far excitation and inhibition are from cancelling, which scores 0. "
        "It is the mean of two distances: of their difference (in nA) from 0, and of their "
        "correlation from 1.",
        "cv": "Coefficient of variation: the standard deviation of the intervals between a cell's "
        "spikes, divided by their mean. A clock has 0, random firing 1, and bursts more. Cells "
        "with fewer than two intervals are left out.",
        "lv": "Local variation. It is like cv, but compares each interval only with the next, so "
        "slow changes of rate hardly affect it. Random firing has 1.",
        "isi_distance": "How much the cells' intervals between spikes differ at each moment, among "
        "100 cells that fire. Identical cells have 0, and independent random ones 0.5.",
        "spike_distance": "How much the spike times of those cells differ. Identical cells have 0, "
        "and independent random ones 0.3.",
        "spike_synchronization": "The share of their spikes that coincide with a spike of another "
        "cell. Identical cells have 1, and independent random ones 0.25.",
        "ei_difference_pa": "The size of the excitatory synaptic current minus that of the "
        "inhibitory one, averaged over up to 1,000 excitatory cells. Below 0, inhibition is the "
        "stronger.",
        "ei_correlation": "The correlation between the sizes of those two currents within a cell. "
        "Near 1, inhibition follows excitation closely.",
    }.items()
)

ONE_CELL = Plot(
    "cell",
    "One cell",
    "The first cell during the last second. Top: its membrane potential. Bottom: its synaptic "
    "currents, without any injected current. In a balanced network, excitation and inhibition "
    "mirror each other, and their sum is much smaller than either.",
    _FIGURES,
    applies=lambda result: "cell_traces" in result.arrays,
)
