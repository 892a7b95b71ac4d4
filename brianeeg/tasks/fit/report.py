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
    predicts = "no better than a flat line, or by less than 10%"
    if beats("rmse_heldout", "rmse_heldout_mean"):
        predicts = "better than a flat line, which on one short stretch may be luck"
    return [
        f"{model['model']} with {model['n_neurons']:,} neurons, trained by "
        f"{result.parameters['method']} on {eeg['duration']:g} s of {what}"
        + (f" from {eeg['source']}." if eeg["source"] else "."),
        f"The final weights {stores} the stretch that they were trained on. On the part that was "
        f"held out, the network does {predicts}. "
        "Errors are true RMSE at the interpolated rate, pooled over the channels.",
    ]


REPORT = Report(
    title="A spiking network fitted to EEG",
    lead=_lead,
    headline=("rmse_online", "rmse_heldout", "complexity", "rate_hz"),
    trade_off=("rmse_online", "complexity"),
    scores=(
        Score(
            "rmse_online",
            "Error just before each update of the first pass. The weights have seen the signal up "
            "to one update ago, so the baseline, rmse_hold, repeats the sample one update back.",
            baseline="rmse_hold",
        ),
        Score(
            "rmse_frozen",
            "Error of the final weights under the same noise: how well the stretch is stored. "
            "The baseline, rmse_mean, is a flat line at the signal's mean.",
            baseline="rmse_mean",
        ),
        Score(
            "rmse_fresh_noise",
            "Error of the final weights under other noise: whether the signal lives in the "
            "network, or only in one run of it.",
            baseline="rmse_mean",
        ),
        Score(
            "rmse_heldout",
            "Error over the last 30% of the weights reached at 70%, frozen: the one score of "
            "prediction. The baseline, rmse_heldout_mean, is the mean of the first 70%.",
            baseline="rmse_heldout_mean",
        ),
        Score(
            "root_sum_squares",
            "Root of the summed squares of the online error over all samples and channels, which "
            "Ioannides et al. call RMSE. It grows with the length of the stretch.",
        ),
        *ACTIVITY_SCORES,
        Score(
            "training_rate_hz",
            "The rate during the first pass of training. The rates above are under the final "
            "weights, which change what this network does.",
            unit="Hz",
        ),
        Score("training_rate_inhibitory_hz", "The same for the inhibitory cells.", unit="Hz"),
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
            "The EEG, and the output of the final weights under the noise of training. With many "
            "channels, six are shown, from the best fitted to the worst.",
            _FIGURES,
        ),
        Plot(
            "spectra",
            "Spectra",
            "Welch power spectra of the two signals and of their difference, averaged over the "
            "channels.",
            _FIGURES,
        ),
        Plot(
            "errors",
            "Error per channel",
            "Filled marks are scores. Each dash is the baseline of the score of its colour.",
            _FIGURES,
        ),
        RASTER,
        ADJACENCY,
        Plot("weights", "Weights", "The readout's weights, pooled over the channels.", _FIGURES),
        VOLTAGE,
    ),
)
