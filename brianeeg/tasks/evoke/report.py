"""The report of an `Evoke`."""

from brianeeg.results.data import ResultData
from brianeeg.results.report import Plot, Report, Score

_FIGURES = "brianeeg.tasks.evoke.figures"
_DEVELOPMENT_FIGURES = "brianeeg.tasks.evoke.development_figures"
_SPECTRA = (
    " Each trial's spectrum is computed first, and these are then averaged. Dotted lines divide "
    "the bands of Shaposhnyk and Villa. With several circuits, the lower panels show their "
    "differences. The grey band is the 95% interval over subjects, or over trials if there is one "
    "subject. Where it includes 0, the data show no difference."
)
_DESCRIBED_LAYERS = range(1, 10)


def _lead(result: ResultData) -> list[str]:
    task, names = result.parameters, list(result.parameters["circuit"])
    side, (first, stop) = task["model"]["side"], task["analysed_trials"]
    subjects = "subject" if task["n_subjects"] == 1 else "subjects"
    circuits = "circuit" if len(names) == 1 else "circuits"
    text = (
        f"This run simulated {task['n_subjects']} virtual {subjects} with the {circuits} "
        f"{', '.join(names)}. A subject is a network of modules, each a sheet of {side} by {side} "
        f"cells. It developed through {task['n_trials']:,} trials, each a stimulus followed by a "
        f"pause. Averages are over trials {first} to {stop - 1}, counted from 0."
    )
    if len(names) > 1:
        text += " The first table has the means over the circuits, and the second each circuit."
    return [
        text,
        "The stimulus enters the sensory module. Layer 1 is the modules that it feeds, layer 2 "
        "those one step further, and so on. A layer's event-related potential (ERP) is the signal "
        "of its electrodes, averaged over trials and subjects.",
    ]


REPORT = Report(
    title="Evoked responses of a developing hierarchy",
    lead=_lead,
    headline=(
        "response_strength_l1",
        "response_strength_l2",
        "single_trial_strength_l1",
        "single_trial_strength_l2",
        "active_share",
        "pruned_fraction",
        "rate_hz",
    ),
    scores=(
        *(
            Score(
                f"response_strength_l{layer}",
                f"How far the ERP of layer {layer} rises during the stimulus, relative to its "
                "fluctuation between stimuli. The rise is that of the median, and the fluctuation "
                "is the median absolute deviation. Averaging removes noise, so this score grows "
                "with the number of trials and subjects. The baseline averages from random onsets.",
                f"response_strength_shuffled_l{layer}",
                "",
            )
            for layer in _DESCRIBED_LAYERS
        ),
        *(
            Score(
                f"single_trial_strength_l{layer}",
                f"The mean rise of layer {layer} during the stimulus, in standard deviations of "
                "single trials between stimuli. It does not grow with the number of trials or "
                "subjects, so use it to compare runs. The baseline uses random onsets.",
                f"single_trial_strength_shuffled_l{layer}",
                "",
            )
            for layer in _DESCRIBED_LAYERS
        ),
        *(
            Score(
                f"response_l{layer}",
                f"The mean signal of layer {layer} during the stimulus, minus that between "
                "stimuli.",
            )
            for layer in _DESCRIBED_LAYERS
        ),
        *(
            Score(
                f"onset_gamma_l{layer}",
                f"Gamma power (40 to 100 Hz) in the first 100 ms of the ERP of layer {layer}. With "
                "few trials, it is mostly noise.",
                unit="mV\u00b2",
            )
            for layer in _DESCRIBED_LAYERS
        ),
        Score(
            "coherent_share",
            "Share of the times and frequencies at which layers 1 and 2 are significantly "
            "coherent: they keep the same phase difference from trial to trial. Chance gives 0.05.",
            unit="",
        ),
        Score(
            "dead_fraction",
            "Share of the cells that died early in development because they fired too fast "
            "(apoptosis).",
            unit="",
        ),
        Score(
            "dead_fraction_at_end",
            "Share of the cells that are dead after the last trial. It includes those that died "
            "later because they had lost their excitatory inputs (necrosis).",
            unit="",
        ),
        Score(
            "pruned_fraction",
            "Share of the plastic synapses that weakened to zero, among those whose two cells "
            "survived apoptosis.",
            unit="",
        ),
        Score(
            "rate_hz",
            "Mean firing rate of the living excitatory cells in the analysed trials.",
            unit="Hz",
        ),
        Score(
            "highest_rate_hz",
            "That rate in the fastest module of any subject. Above 70 Hz, a module is saturated.",
            unit="Hz",
        ),
        Score(
            "active_share",
            "Share of the living cells that fire at 0.5 Hz or more, in the quietest module of any "
            "subject. The sensory module is left out, and so are cells that other modules drive "
            "directly. Below 0.5, that module is mostly silent.",
            unit="",
        ),
        Score(
            "saturated_share",
            "Share of the cells that fire above 200 Hz, in the worst module of any subject. Above "
            "0.02, that module is saturated.",
            unit="",
        ),
    ),
    plots=(
        Plot(
            "erps",
            "Event-related potentials",
            "Left: each layer's signal, averaged over trials and subjects and smoothed over 20 ms. "
            "The stimulus lasts from 0 to the dotted line. A layer that responds is higher before "
            "that line than after it. Right: the response strength with its 95% interval, and that "
            "of each subject alone (crosses). An interval that includes 0 shows no clear response.",
            _FIGURES,
        ),
        Plot(
            "trials",
            "Trial by trial",
            "Each row is one trial, averaged over a layer's electrodes and over subjects. The "
            "first trial is at the bottom, and the analysed ones lie between the dotted lines. Red "
            "is above the trial's median, and blue below. A reliable response is red at the same "
            "time in every row. Scattered spots are bursts in single trials. The first trial "
            "stands out because the newborn network is saturated.",
            _FIGURES,
        ),
        Plot(
            "peak_to_peak",
            "Maturation",
            "The signal's range (highest minus lowest value) between stimuli, from the second "
            "trial on. A falling curve means that the network's spontaneous activity calms as it "
            "matures. The analysed trials are shaded. If the curve still falls there, the averages "
            "mix different stages of development.",
            _FIGURES,
        ),
        Plot(
            "spectra_during",
            "Spectra under the stimulus",
            "Power at each frequency while the stimulus is on." + _SPECTRA,
            _FIGURES,
        ),
        Plot(
            "spectra_between",
            "Spectra between stimuli",
            "Power at each frequency in the pauses between stimuli." + _SPECTRA,
            _FIGURES,
        ),
        Plot(
            "coherence",
            "Coherence between layers",
            "Coherence is 1 where two signals have the same phase difference in every trial. Here "
            "it is between each module of layer 1 and the modules of layer 2 that it feeds. Only "
            "values that are significant at 5% have a colour. Chance alone colours 5% of the area, "
            "so trust large patches and not specks. The dashed line is the end of the stimulus, "
            "and the dotted lines divide the bands.",
            _FIGURES,
            applies=lambda result: "coherent_share" in result.scores,
        ),
        Plot(
            "development",
            "Cell death and pruning",
            "Means over modules and subjects. Top: the cells that die just after birth because "
            "they fire too fast (apoptosis), and all dead cells after each trial. Bottom left: the "
            "plastic synapses that remain, of those whose cells survived apoptosis. Bottom right: "
            "the firing rate, without the first trial, in which the newborn network is saturated. "
            "In a healthy run the curves level off, and the rate stays above 0.",
            _DEVELOPMENT_FIGURES,
        ),
        Plot(
            "degrees",
            "Wiring at birth",
            "How many synapses a cell sends and receives within the first subject's sensory "
            "module. E is excitatory and I inhibitory. A curve gives the percentage of cells that "
            "have at most that many synapses. It crosses 50% at the median, and is steep if the "
            "cells are alike.",
            _DEVELOPMENT_FIGURES,
        ),
    ),
)
