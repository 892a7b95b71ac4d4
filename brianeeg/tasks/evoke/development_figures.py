"""How a hierarchy is wired at birth, and what becomes of its cells and synapses."""

import numpy as np
from matplotlib.figure import Figure

from brianeeg.results.data import ResultData
from brianeeg.results.figures.style import BLUE, RED, WIDTH
from brianeeg.tasks.evoke.figures import circuits


def development(figure: Figure, result: ResultData) -> None:
    """Draw the course of apoptosis, of necrosis, of pruning and of the rate."""
    figure.set_size_inches(WIDTH, 4.4)
    (early, late), (synapses, rates) = figure.subplots(2, 2)
    for name, colour in circuits(result):
        dead, alive, intact, rate = (
            result.arrays[f"{name}.{key}"].mean(axis=(0, 1))
            for key in ("apoptosis", "alive", "intact", "rates")
        )
        times = np.linspace(0, float(result.arrays["apoptosis_stop"]), len(dead))
        early.plot(times, 100 * dead, c=colour, label=name)
        late.plot(100 * (1 - alive), c=colour)
        synapses.plot(100 * np.append(1, intact), c=colour)
        rates.plot(np.arange(1, len(rate)), rate[1:, 0], c=colour)
        rates.plot(np.arange(1, len(rate)), rate[1:, 1], c=colour, ls=":")
    early.set(title="Early cell death (apoptosis)", xlabel="Time since birth (s)")
    early.set(ylabel="Dead cells (%)", ylim=(0, None))
    late.set(title="All cell death", xlabel="Trial", ylabel="Dead cells (%)")
    late.set_ylim(0, 1.1 * late.get_ylim()[1])
    synapses.set(title="Pruning", xlabel="Trials lived", ylabel="Synapses left (%)", ylim=(0, 100))
    rates.set(title="Stimulus on (solid) and off (dotted)", xlabel="Trial", ylabel="Rate (Hz)")
    rates.set_ylim(0, None)
    for axes in (late, synapses, rates):
        axes.locator_params(axis="x", integer=True)
    early.legend()
    figure.align_ylabels()


def degrees(figure: Figure, result: ResultData) -> None:
    """Draw the cumulative distributions of the links that cells send and receive."""
    figure.set_size_inches(WIDTH, 3.8)
    grid = figure.subplots(2, 2, sharey=True)
    percentiles = result.arrays[f"{next(iter(result.parameters['circuit']))}.degrees"][0]
    for end, own, other in np.ndindex(2, 2, 2):
        sender, receiver = (other, own) if end else (own, other)
        axes, label = grid[end, own], f"{'EI'[sender]} \u2192 {'EI'[receiver]}"
        axes.plot(percentiles[end, sender, receiver], range(101), c=(RED, BLUE)[other], label=label)
        axes.set_title(f"{('Sent', 'Received')[end]} by {('excitatory', 'inhibitory')[own]} cells")
        axes.set(xlabel="Synapses" if end else "", ylabel="" if own else "Cells (%)")
    for axes in grid.flat:
        axes.set_xlim(0, None)
        axes.legend(loc="best")
