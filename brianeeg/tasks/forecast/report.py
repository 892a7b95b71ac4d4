"""The report of a `Forecast`."""

from collections.abc import Mapping

from brianeeg.results.data import ResultData
from brianeeg.results.report import Plot, Report, Score

RASTER_SECONDS = 3.0
"""A result keeps the spikes of this long after training, for its raster."""

_FIGURES = "brianeeg.tasks.forecast.figures"
_NETWORK_FIGURES = "brianeeg.tasks.forecast.network_figures"
_NEGLIGIBLE_PERCENT = 0.1
_FEWEST_OBSERVED_HZ = 1.0


def better_linear(scores: Mapping[str, float | None]) -> str:
    """Name the linear baseline that has the lower error. Gains are quoted against this one."""
    short, long = scores.get("rmse_linear"), scores.get("rmse_linear_long")
    is_lower = short is not None and long is not None and long < short
    return "rmse_linear_long" if is_lower else "rmse_linear"


def _lead(result: ResultData) -> list[str]:
    sentences = [_what_was_done(result), _against_baselines(result), _contribution(result)]
    if _has_hidden(result):
        sentences.append(_hidden(result))
    if "rate_observed_hz" in result.scores:
        sentences.append(_way_in(result))
    return sentences


def _what_was_done(result: ResultData) -> str:
    eeg, model = result.parameters["eeg"], result.parameters["model"]
    ahead = 1000 * eeg["horizon_samples"] / eeg["sfreq"]
    source = f" of {eeg['source']}" if eeg["source"] else ""
    split = (
        f"It was trained on the first 70% of {eeg['duration']:g} s{source}, and scored on the rest."
    )
    if trained_on := result.parameters.get("trained_on"):
        split = (
            "It and the linear baselines were trained on "
            f"{trained_on['source'] or 'another recording'}. They were scored on "
            f"{eeg['duration']:g} s{source}, except for the first second."
        )
    if result.parameters["method"] != "reservoir":
        split += (
            " Under this method the EEG reaches the network only through the error of its "
            "forecast. So the network went on learning from each sample after it had predicted it."
        )
    return (
        f"A network of {model['n_neurons']:,} neurons ({model['model']}, with the method "
        f"{result.parameters['method']}) predicted {len(result.arrays['visible'])} channels "
        f"{ahead:.3g} ms ahead, at {eeg['sfreq']:g} samples a second. {split} Each rmse is a root "
        "mean square error, so lower is better."
    )


def _ratio(result: ResultData, score: str, baseline: str) -> str:
    error, other = result.scores.get(score), result.scores.get(baseline)
    return f"{error / other:.3f} times" if error is not None and other else "not comparable to"


def _against_baselines(result: ResultData) -> str:
    better, rival = better_linear(result.scores), "a tuned linear model"
    if "rmse_linear_long" in result.scores:
        seconds = result.arrays["lag_edges"][-1] / result.parameters["eeg"]["sfreq"]
        if better == "rmse_linear_long":
            seconds = max(seconds, result.arrays["memory_times"].max())
        rival = f"the better of two tuned linear models (which remembers {round(seconds, 2):g} s)"
    return (
        f"Its error is {_ratio(result, 'rmse', better)} that of {rival}. It is "
        f"{_ratio(result, 'rmse', 'rmse_persistence')} that of repeating the last sample. A ratio "
        "below 1 means that it beats that baseline."
    )


def _contribution(result: ResultData) -> str:
    gain, names = result.scores["network_gain"], result.arrays["interval_names"].tolist()
    low, high = result.arrays["intervals"][names.index("network_gain")]
    if gain is None or max(abs(low), abs(high)) < _NEGLIGIBLE_PERCENT:
        return "The spiking network contributed nothing: the error is the same without it."
    has_long, without = "rmse_linear_long" in result.scores, "without"
    if result.parameters["method"] != "reservoir":
        without = "with the same rule and all cells at rest"
    elif has_long:
        without = "with that linear model"
    change = (
        f"the error is {abs(gain):.1f}% {'lower' if gain > 0 else 'higher'} with it than {without} "
        f"(95% interval of the gain: {low:.1f} to {high:.1f}%)"
    )
    verdict = "contributed nothing that can be told from chance"
    if low > 0 or high < 0:
        verdict = "helped" if low > 0 else "contributed nothing, and did harm"
    caveat = ""
    if result.parameters["model"].get("cells") == "graded" and low > 0:
        memory = "" if has_long else " with a longer memory than the linear model's 250 ms"
        caveat = (
            f" Its cells that never fire act as filters{memory}. So the gain does not show that "
            "spikes are of use."
        )
    return f"The spiking network {verdict}: {change}.{caveat}"


def _hidden(result: ResultData) -> str:
    how = (
        "The hidden electrodes were withheld, and estimated as weighted sums of the visible ones. "
        "The weights come from a model of how the head conducts (its lead field). The spiking "
        "network contributed nothing to that."
        if result.parameters["method"] == "reservoir"
        else "The hidden electrodes were withheld. As in the paper, each was read from the nearest "
        "cell that gets no EEG directly."
    )
    if "rmse_hidden_spline" not in result.scores:
        return how
    return (
        f"{how} Their error is {_ratio(result, 'rmse_hidden', 'rmse_hidden_spline')} that of "
        "interpolation by a spherical spline, and "
        f"{_ratio(result, 'rmse_hidden', 'rmse_hidden_distance')} that of interpolation by inverse "
        "distance."
    )


def _way_in(result: ResultData) -> str:
    rate = result.scores["rate_observed_hz"] or 0.0
    sentence = (
        "The EEG enters the observed cells, one under each visible electrode. Only their spikes "
        f"carry it to the other cells. The median observed cell fired at {rate:.3g} Hz."
    )
    if rate < _FEWEST_OBSERVED_HZ:
        sentence += " That is too little to tell what the other cells could add: raise input_gain."
    return sentence


def _has_hidden(result: ResultData) -> bool:
    return bool(len(result.arrays["hidden"]))


def _can_be_mapped(result: ResultData) -> bool:
    from brianeeg.results.figures.maps import can_be_mapped

    return can_be_mapped(result.signals["target"], result.arrays["visible"].tolist())


REPORT = Report(
    title="EEG forecast by a spiking network",
    lead=_lead,
    headline=("rmse", "rmse_network_only", "rmse_hidden", "rmse_free"),
    scores=(
        Score(
            "rmse",
            "Test error of the forecast, over the visible channels (those that the model gets as "
            "input). Both baselines are linear models without a network, tuned on the training "
            "part. rmse_linear sees the last 250 ms of every channel. rmse_linear_long also sees "
            "smoothed copies of the channels, which reach back seconds.",
            baseline="rmse_linear",
            more_baselines=("rmse_linear_long",),
        ),
        Score(
            "rmse_network_only",
            "Test error of a forecast from the cells alone, with no direct view of the EEG. The "
            "baseline, persistence, repeats the last known sample.",
            baseline="rmse_persistence",
        ),
        Score(
            "rmse_mean",
            "Error of a flat line at the mean of the training part. A useful forecast is below it.",
        ),
        Score(
            "rmse_without_network",
            "Error of the same learning rule with every cell held at rest. The rule then amounts "
            "to a running average of the EEG (exponential smoothing).",
        ),
        Score(
            "network_gain",
            "The percentage by which the network lowers the error. At 0 it adds nothing, and below "
            "0 it does harm. The comparison is with the better linear baseline or, for the "
            "gradient rule, with rmse_without_network.",
            unit="%",
        ),
        Score(
            "rmse_hidden",
            "Error over the hidden channels, which the model never sees. They are estimated from "
            "the visible channels up to the same moment, so this tests interpolation in space. The "
            "baselines are MNE's spherical spline and a flat line.",
            baseline="rmse_hidden_spline",
            more_baselines=("rmse_hidden_mean",),
        ),
        Score(
            "rmse_hidden_network_only",
            "Error over the hidden channels when they are estimated from the cells alone. The "
            "baseline averages the visible channels, weighted by one over the fourth power of "
            "their distance.",
            baseline="rmse_hidden_distance",
        ),
        Score(
            "rmse_free",
            "Error when the input is switched off after training, and the network must continue "
            "the EEG on its own. This is the test of Saeedinia et al. The baseline is a flat line "
            "over the same seconds.",
            baseline="rmse_free_mean",
        ),
        Score(
            "rmse_free_hidden",
            "Error over the hidden channels in that run without input, beside a flat line's.",
            baseline="rmse_free_hidden_mean",
        ),
        Score(
            "mse_normalised",
            "The measure of Saeedinia et al.: the squared error as a share of the EEG's variance "
            "in training, both summed over the channels. A flat line has about 1. The baseline "
            "repeats the last known sample.",
            baseline="mse_normalised_persistence",
            unit="",
        ),
        Score("rate_hz", "Mean firing rate of all cells over the scored part.", unit="Hz"),
        Score(
            "rate_observed_hz",
            "Median firing rate of the observed cells, which get the EEG. Below 1 Hz, their spikes "
            "pass too little of it on to the other cells.",
            unit="Hz",
        ),
        Score(
            "firing_fraction",
            "Share of the cells that fired at least once in the scored part. Under the default "
            "method and model it is about 0.3, since the other cells are meant to stay below "
            "threshold.",
            unit="",
        ),
    ),
    plots=(
        Plot(
            "signals",
            "EEG and forecast",
            "The EEG (black) and its forecast (orange), at the start of the scored part. The "
            "visible channels with the lowest, the median and the highest error come first, and "
            "then any hidden ones. A good forecast rises and falls with the EEG. One that trails "
            "behind it only repeats the past. One that shrinks towards a flat line has found "
            "little to predict.",
            _FIGURES,
        ),
        Plot(
            "errors",
            "Errors and their intervals",
            "The test error of the model and of each baseline. A shorter bar is better. The black "
            "lines are 95% intervals, from how the error varies between blocks of about 5 s. All "
            "errors rise and fall together over time, so two can differ reliably although their "
            "intervals overlap. The summary above tests the network's gain directly.",
            _FIGURES,
        ),
        Plot(
            "horizons",
            "Error against horizon",
            "The horizon is how far ahead the forecast looks. Left: where a curve reaches the flat "
            "line's, that method predicts nothing any more. Right: the error compared with that of "
            "the better linear model. The network helps only where the orange curve is below 0. "
            "Each horizon has its own readout, except under the gradient rule, which holds its "
            "latest output.",
            _FIGURES,
        ),
        Plot(
            "spectra",
            "Spectra",
            "Power at each frequency (Welch's method), averaged over the recorded channels. Grey "
            "is the power of the error. The forecast is useful at the frequencies where grey lies "
            "below black.",
            _FIGURES,
        ),
        Plot(
            "maps",
            "Scalp maps",
            "The head from above, with the nose at the top. Left: the error at each visible "
            "electrode, which tends to be large where the EEG is large. Right: the percentage by "
            "which the error lies below that of the better linear model. Blue is a gain, red a "
            "loss, and white no difference.",
            _FIGURES,
            applies=_can_be_mapped,
        ),
        Plot(
            "free",
            "Running free",
            "At the end of training the input is switched off. Orange is what the network then "
            "puts out, and black is what the EEG really did. A network that had learnt to generate "
            "this EEG would keep its rhythm. A flat line means that it only responds to its input.",
            _FIGURES,
            applies=lambda result: "free" in result.signals,
        ),
        Plot(
            "training",
            "Error in training",
            "The gradient rule's error just before each update, on a logarithmic time axis. Each "
            "dot averages a piece of the training, and later pieces are longer. A falling curve "
            "means that the rule improves with practice. A level one means that it only tracks the "
            "signal.",
            _FIGURES,
            applies=lambda result: "training_rmse" in result.arrays,
        ),
        Plot(
            "network",
            "The network in the head",
            "Each dot is a cell, coloured by its firing rate. Grey cells never fired. A red ring "
            "marks the cell under each visible electrode. The outlines are the scalp and the "
            "brain.",
            _NETWORK_FIGURES,
            applies=lambda result: "positions" in result.arrays,
        ),
        Plot(
            "activation",
            "Activation degree",
            "A cell's activation degree is the sum of its incoming and outgoing weights, divided "
            "by its number of neighbours (Eq. 22 of Saeedinia et al.). Left: how it changes in "
            "training, with a line for each cell. Right: its last value at each cell's place. It "
            "shows where learning changed the synapses, and is no reliable guide to the EEG's "
            "sources.",
            _NETWORK_FIGURES,
            applies=lambda result: "activation_degree" in result.arrays,
        ),
        Plot(
            "raster",
            "Spikes",
            "Each dot is a spike and each row a cell, in the first seconds after training. Under "
            "the default method and model, 70% of the rows are empty by design: those cells stay "
            "below threshold, and their potentials are read instead. Under the gradient rule the "
            "observed cells are red. If they do not fire, the EEG does not reach the other cells.",
            _NETWORK_FIGURES,
        ),
    ),
)
