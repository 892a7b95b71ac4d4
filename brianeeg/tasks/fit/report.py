"""The report of a `Fit`."""

from brianeeg.results.activity import ACTIVITY_SCORES, ADJACENCY, RASTER, VOLTAGE
from brianeeg.results.data import ResultData
from brianeeg.results.report import Plot, Report, Score

_FIGURES = "brianeeg.tasks.fit.figures"
_CLEARLY_BELOW = 0.9


def _lead(result: ResultData) -> list[str]:
    eeg, model, scores = result.parameters["eeg"], result.parameters["model"], result.scores
    channels = eeg["channels"]
    what = ", ".join(channels) if len(channels) <= 4 else f"{len(channels)} channels"

    def beats(score: str, baseline: str) -> bool:
        return None not in (scores[score], scores[baseline]) and (
            scores[score] < _CLEARLY_BELOW * scores[baseline]
        )

    stores = "reproduce" if beats("rmse_frozen", "rmse_mean") else "do not reproduce"
    predicts = "The network fails that test: it beats a flat line by less than 10%, if at all."
    if beats("rmse_heldout", "rmse_heldout_mean"):
        predicts = "The network beats a flat line there, which on one short stretch may be luck."
    source = f" from {eeg['source']}" if eeg["source"] else ""
    return [
        f"A {model['model']} of {model['n_neurons']:,} neurons was trained by "
        f"{result.parameters['method']} to reproduce {eeg['duration']:g} s of {what}{source}. Its "
        "output is a weighted sum of its filtered spikes, and training sets the weights.",
        f"The final weights {stores} the stretch that they were trained on. A separate test trains "
        f"on the first 70% only, and holds out the rest. {predicts}",
        "Each rmse is a root mean square error over all channels, so lower is better. It is "
        "measured after the EEG was interpolated to one sample per ms of network time.",
    ]


REPORT = Report(
    title="A spiking network fitted to EEG",
    lead=_lead,
    headline=("rmse_online", "rmse_heldout", "complexity", "rate_hz"),
    trade_off=("rmse_online", "complexity"),
    scores=(
        Score(
            "rmse_online",
            "Error during training, just before each update of the weights in the first pass. The "
            "weights have then seen the EEG up to one update ago, so a small error is easy to get. "
            "The baseline simply repeats the EEG's value at the previous update.",
            baseline="rmse_hold",
        ),
        Score(
            "rmse_frozen",
            "Training error. The final weights are fixed, and the network gets the same noise as "
            "in training. This shows how well the stretch is stored. The baseline is a flat line "
            "at the EEG's mean.",
            baseline="rmse_mean",
        ),
        Score(
            "rmse_fresh_noise",
            "Error of the final weights when the network gets new noise. If it is near the flat "
            "line's, the weights fit only the spikes of one particular run.",
            baseline="rmse_mean",
        ),
        Score(
            "rmse_heldout",
            "Test error, and the only score that measures prediction. The readout is trained on "
            "the first 70% of the stretch. Its weights are then fixed, and the error is measured "
            "on the rest. The baseline is a flat line at the mean of the first 70%.",
            baseline="rmse_heldout_mean",
        ),
        Score(
            "root_sum_squares",
            "The error during training as Ioannides et al. give it: the squares are summed over "
            "all samples and channels, not averaged. It grows with the length of the stretch, so "
            "use it only to compare with their paper, which calls it RMSE.",
        ),
        *ACTIVITY_SCORES,
        Score(
            "training_rate_hz",
            "Mean firing rate during the first pass of training. In this method the learnt weights "
            "act on the network, so it can differ from rate_hz, which is under the final weights.",
            unit="Hz",
        ),
        Score(
            "training_rate_inhibitory_hz",
            "Mean firing rate of the inhibitory cells during the first pass of training.",
            unit="Hz",
        ),
        Score(
            "training_complexity",
            "The complexity during the first pass of training.",
            baseline="training_complexity_surrogate",
            unit="",
        ),
    ),
    plots=(
        Plot(
            "signals",
            "Target and model",
            "The EEG (black), and the network's output with the final weights and the same noise "
            "as in training (orange). Where the lines coincide, the stretch is stored. That is not "
            "prediction, since the weights were fitted to these very samples. Of many channels, "
            "six are shown, from the best fitted to the worst.",
            _FIGURES,
        ),
        Plot(
            "spectra",
            "Spectra",
            "Power at each frequency (Welch's method), averaged over the channels. Grey is the "
            "power of the error. The fit is good at the frequencies where grey lies far below "
            "black, and has failed where the two meet.",
            _FIGURES,
        ),
        Plot(
            "errors",
            "Error per channel",
            "The four errors of each channel, on a logarithmic axis. The dash of the same colour "
            "is each error's baseline, so a mark below its dash beats the baseline. A low frozen "
            "error with a held-out error at its dash means that the network stores the EEG, but "
            "does not predict it.",
            _FIGURES,
        ),
        RASTER,
        ADJACENCY,
        Plot(
            "weights",
            "Weights",
            "The weights of the readout, for all channels together. The histogram shows their "
            "final values. If there is a second panel, it follows their mean and standard "
            "deviation (SD) through training. An SD that keeps growing means that each new piece "
            "of EEG needs new weights: the readout has not settled on a solution.",
            _FIGURES,
        ),
        VOLTAGE,
    ),
)
