"""The report of a `Decode`."""

from brianeeg.results.data import ResultData
from brianeeg.results.regime import ONE_CELL, REGIME_SCORES
from brianeeg.results.report import Plot, Report, Score

_FIGURES = "brianeeg.tasks.decode.figures"
_CLEARLY_BELOW = 0.95
_READOUTS = {
    "": "membrane potentials, by ridge regression",
    "_spikes": "filtered spikes, by ridge regression",
    "_pinv": "membrane potentials, by the pseudo-inverse",
    "_spikes_pinv": "filtered spikes, by the pseudo-inverse",
}


def _lead(result: ResultData) -> list[str]:
    task, model, scores = result.parameters, result.parameters["model"], result.scores
    encoding = "pattern of spikes" if task["encoding"] == "spikes" else "set of currents"

    def compared(first: str, second: str) -> str:
        if scores[first] < _CLEARLY_BELOW * scores[second]:
            return "a lower error than"
        is_higher = scores[second] < _CLEARLY_BELOW * scores[first]
        return "a higher error than" if is_higher else "about the same error as"

    return [
        f"A {model['model']} of {model['n_neurons']:,} neurons was shown {task['n_samples']:,} "
        f"symbols from an alphabet of {task['n_symbols']:,}, each as a fixed {encoding}. Linear "
        "readouts learnt to name each symbol from the network's state at its end. They were tested "
        f"on the last {len(result.arrays['decoded']):,} symbols, which they had not learnt from.",
        "The state is taken in two ways: as the cells' membrane potentials, and as their filtered "
        "(smoothed) spikes. The weights are found in two ways: by ridge regression, which "
        "penalises large weights, and by the pseudo-inverse, which does not.",
        f"With ridge, potentials give {compared('mse', 'mse_spikes')} spikes. For potentials, "
        f"ridge gives {compared('mse', 'mse_pinv')} the pseudo-inverse. For spikes, it gives "
        f"{compared('mse_spikes', 'mse_spikes_pinv')} the pseudo-inverse. These are mean squared "
        "errors, and a difference under 5% counts as none.",
    ]


def _for_each_readout(name: str, what: str, explanation: str, baseline: str = "") -> list[Score]:
    """Describe one score for the four readouts, and explain it with the first."""
    return [
        Score(
            name + end, f"{what}: from {readout}.{'' if end else ' ' + explanation}", baseline, ""
        )
        for end, readout in _READOUTS.items()
    ]


REPORT = Report(
    title="Symbols read out of a spiking network",
    lead=_lead,
    headline=("accuracy", "mse", "mse_spikes", "rate_hz"),
    scores=(
        *_for_each_readout(
            "accuracy",
            "Share of test symbols named correctly",
            "Chance is one over the number of symbols. For your own sequence, it is the accuracy "
            "of always naming the commonest symbol, if that is higher.",
            "chance",
        ),
        *_for_each_readout(
            "mse",
            "Mean squared test error",
            "A readout has one output for each symbol, which should be 1 for the symbol shown and "
            "0 for the others. The baseline ignores the network, and puts out how common each "
            "symbol was in training.",
            "mse_chance",
        ),
        *_for_each_readout(
            "mae",
            "Mean absolute test error",
            "A few large errors affect it less than they affect mse.",
            "mae_chance",
        ),
        *_for_each_readout(
            "readout_norm",
            "Size (norm) of the weights",
            "Large weights amplify noise. Potentials are in mV and a spike counts as 1, so compare "
            "norms only within one kind of state.",
        ),
        Score(
            "penalty",
            "How strongly ridge regression penalises large weights, for potentials. It was chosen "
            "on the training part, by leave-one-out cross-validation.",
            unit="",
        ),
        Score("penalty_spikes", "The ridge penalty for filtered spikes.", unit=""),
        Score(
            "accuracy_one_back",
            "A test of memory: the accuracy of naming the previous symbol from the present "
            "potentials, by ridge regression. For your own sequence, the baseline guesses it from "
            "the present symbol.",
            "chance_one_back",
            "",
        ),
        Score(
            "accuracy_one_back_spikes",
            "The accuracy of naming the previous symbol from filtered spikes.",
            "chance_one_back",
            "",
        ),
        Score(
            "dimensionality",
            "The effective number of independent directions in which the potentials vary. It is 1 "
            "if all cells rise and fall together.",
            unit="",
        ),
        Score("dimensionality_spikes", "The dimensionality of the filtered spikes.", unit=""),
        Score(
            "separation",
            "How distinct the symbols' clusters of potentials are, from 0 to 1. It is the share of "
            "the variance on the first three principal components that lies between symbols. The "
            "baseline is what shuffled symbols would get.",
            "separation_chance",
            "",
        ),
        Score(
            "separation_spikes", "The separation of the filtered spikes.", "separation_chance", ""
        ),
        Score(
            "rate_hz",
            "Mean firing rate of the excitatory cells. In a model without separate excitatory and "
            "inhibitory cells, it is the mean of all.",
            unit="Hz",
        ),
        Score("rate_inhibitory_hz", "Mean firing rate of the inhibitory cells.", unit="Hz"),
        *REGIME_SCORES,
    ),
    plots=(
        Plot(
            "clusters",
            "Clusters of states",
            "Each dot is the network's state at the end of one symbol. The axes are principal "
            "components: the directions in which the states vary most. Up to eight symbols have a "
            "colour, and any others are grey. Separate clusters are easy to decode. Clusters that "
            "overlap here may still be apart along other components. The bars give each "
            "component's share of the variance.",
            _FIGURES,
        ),
        Plot(
            "errors",
            "Error and norm",
            "The test errors and the size of the weights, for both kinds of state and both ways to "
            "find the weights. A mark below the dashed line beats a guess that ignores the "
            "network. A large error together with large weights is a sign of overfitting. The two "
            "states have different units, so compare norms only within one.",
            _FIGURES,
        ),
        Plot(
            "confusion",
            "Confusion matrix",
            "A row is the symbol that was shown in the test, and a column the symbol that the "
            "ridge readout named. The colour is the share of that row's samples. Perfect decoding "
            "is a dark diagonal. A dark square elsewhere shows one symbol being taken for another.",
            _FIGURES,
        ),
        Plot(
            "memory",
            "Memory curve",
            "How well the present state tells which symbol was shown 0, 1, 2 or more steps ago. "
            "Each step has its own ridge readout. Where a curve falls to the dashed line of "
            "chance, the readout finds no trace of that symbol. With a short test, the curves "
            "scatter around that line.",
            _FIGURES,
            applies=lambda result: len(result.arrays["memory"]) > 1,
        ),
        Plot(
            "raster",
            "Spikes",
            "The end of the run. Top: each dot is a spike and each row a cell, under the symbol "
            "that was being shown. Bottom: the mean firing rate, in bins of 5 ms. A symbol given "
            "as currents drives its own few cells, so the same rows fill whenever it returns. "
            "Under patterns of spikes, the symbols are hard to tell apart by eye.",
            _FIGURES,
        ),
        ONE_CELL,
    ),
)
