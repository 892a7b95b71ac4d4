"""Each threshold, interval and surrogate errs at the rate that it states.

The nulls have the dependence of real data: coloured noise, neighbouring electrodes that see the
same sources, and subjects that differ more than their trials do. Coherence has its own tests
beside the other analyses.
"""

from types import SimpleNamespace

import mne
import numpy as np
import pandas
import pytest
from scipy import signal, stats

from brianeeg import analysis
from brianeeg.analysis.evoked import strength
from brianeeg.models import ThalamocorticalNetwork
from brianeeg.models.thalamocortical.network import theory_of
from brianeeg.sweeps.scores import over_seeds
from brianeeg.tasks.evoke.summary import CircuitSummary, single_trial_response
from brianeeg.tasks.forecast.intervals import intervals_of_errors
from brianeeg.tasks.match import priors
from brianeeg.tasks.match.columns import fit_columns
from brianeeg.tasks.match.search import Problem

SFREQ = 100
INFO = mne.create_info(["a", "b"], SFREQ, "eeg")
WINDOWS = {"stimulus": (0, 0.3), "rest": (0.3, 1)}


def assert_rate(alarms, stated=0.05, n_independent=None):
    """The share of false alarms lies in the central 99.8% of what `stated` would give."""
    n = n_independent or np.size(alarms)
    low, high = stats.binom.ppf([0.001, 0.999], n, stated) / n
    assert low <= np.mean(alarms) <= high


def eeg_like(rng, shape):
    """Red noise with an alpha rhythm, along the last axis."""
    white = rng.normal(size=(2, *shape[:-1], shape[-1] + 100))
    alpha = signal.lfilter([0.4], [1, -1.9 * np.cos(0.2 * np.pi), 0.95**2], white[1])
    return (signal.lfilter([1], [1, -0.95], white[0]) + alpha)[..., 100:]


def person(rng, n_trials, spread=0.0, response=0.0):
    """Epochs in which two electrodes see one source. `spread` makes people differ."""
    data = eeg_like(rng, (n_trials, 1, SFREQ)) + 0.3 * rng.normal(size=(n_trials, 2, SFREQ))
    data *= np.exp(0.3 * spread * rng.normal())
    data[..., :30] += response + spread * rng.normal()
    return mne.EpochsArray(1e-6 * data, INFO, verbose="error")


@pytest.mark.parametrize(
    ("n_subjects", "n_trials", "spread"),
    [(1, 25, 0), pytest.param(4, 8, 1, marks=pytest.mark.slow)],
)
def test_the_interval_of_a_response_strength(n_subjects, n_trials, spread):
    rng, found = np.random.default_rng(0), []
    for _ in range(250):
        people = [person(rng, n_trials, spread) for _ in range(n_subjects)]
        found.append(analysis.response_strength(people, **WINDOWS))
    assert_rate([not each.low < 0 < each.high for each in found])


@pytest.mark.parametrize(
    ("sizes", "spread", "paired"),
    [((1, 1), 0, False), ((6, 6), 1, False), ((1, 6), 1, False), ((6, 6), 1, True)],
)
def test_the_interval_of_a_difference_of_spectra(sizes, spread, paired):
    rng, alarms = np.random.default_rng(1), []
    people = [person(rng, 30, spread) for _ in range(120)]
    _, first = analysis.trial_spectra(people, window=(None, 0.5))
    _, second = analysis.trial_spectra(people, window=(0.5, None))
    whose = np.arange(120).repeat(30)
    for _ in range(400):
        drawn = rng.permutation(120)
        one, other = drawn[: sizes[0]], drawn[: sizes[0]] if paired else drawn[-sizes[1] :]
        rows = first[np.isin(whose, one), 3:], second[np.isin(whose, other), 3:]
        found = analysis.spectrum_difference(*rows, paired=paired)
        alarms.append((found.low > 0) | (found.high < 0))
    # Subjects move all frequencies at once, so only the draws count as independent.
    assert_rate(alarms, n_independent=400)


def test_the_surrogate_of_complexity_is_what_independent_signals_score():
    rng = np.random.default_rng(2)
    signals = eeg_like(rng, (200, 6, 250))
    scores = [analysis.complexity(each) for each in signals]
    surrogates = [
        analysis.complexity_surrogate(x, n_surrogates=3, seed=n) for n, x in enumerate(signals)
    ]
    assert stats.ttest_rel(scores, surrogates).pvalue > 0.002
    assert np.mean(surrogates) == pytest.approx(np.mean(scores), rel=0.1)


def test_the_interval_of_a_sweep_when_a_seed_moves_all_of_its_jobs():
    rng = np.random.default_rng(3)
    index = pandas.MultiIndex.from_product(map(range, (1000, 4, 3)), names=["x", "seed", "other"])
    scores = rng.normal(size=(1000, 4, 1)) + 0.3 * rng.normal(size=(1000, 4, 3))
    table = index.to_frame(index=False).assign(score=scores.ravel())
    found = over_seeds(table, ["x"], "score")
    assert_rate(found["mean"].abs() > found["margin"])


@pytest.mark.parametrize("seconds", [6, 20, 60])
def test_the_intervals_of_a_forecast(seconds):
    rng, missed = np.random.default_rng(4), []
    # Errors wax and wane over about a second, on all channels at once.
    whole = eeg_like(rng, (300, 1, seconds * SFREQ)) + rng.normal(size=(300, 3, seconds * SFREQ))
    slow = signal.lfilter([1], [1, -0.99], rng.normal(size=(300, 1, seconds * SFREQ + 500)))
    whole *= np.exp(0.2 * slow[..., 500:] / slow.std())
    rivals = whole + rng.normal(size=whole.shape)
    true = np.sqrt(np.mean(whole**2))
    true_gain = 100 * (1 - true / np.sqrt(np.mean(rivals**2)))
    for errors, rival in zip(whole, rivals, strict=True):
        found = intervals_of_errors({"rmse": errors.T**2, "rival": rival.T**2}, "rival", SFREQ)
        missed.append(
            [
                not low < value < high
                for value, (low, high) in (
                    (true, found["rmse"]),
                    (true_gain, found["network_gain"]),
                )
            ]
        )
    for column in np.transpose(missed):
        assert_rate(column)


def test_the_shuffled_strengths_of_evoke_are_what_no_response_scores():
    rng, found = np.random.default_rng(5), []
    for seed in range(400):
        trials = eeg_like(rng, (2, 6, 150))
        evoke = SimpleNamespace(_seed=seed, _onset=50)
        found.append(
            [
                abs(strength(*np.split(trials.mean(axis=(0, 1)), [50]))),
                CircuitSummary._shuffled(evoke, np.concatenate(trials)),
                abs(single_trial_response(trials, 50)[1].mean()),
                CircuitSummary._shuffled_single(evoke, trials),
            ]
        )
    real, shuffled = np.transpose(found)[::2], np.transpose(found)[1::2]
    assert (stats.ttest_rel(real, shuffled, axis=1).pvalue > 0.002).all()


@pytest.mark.slow
def test_the_intervals_of_a_match():
    rng, frequencies = np.random.default_rng(6), np.arange(2, 30.5, 0.5)
    scores, blank = rng.normal(size=(1500, len(priors.RANGES))), np.ones((1500, len(frequencies)))
    problem = Problem.of(theory_of(ThalamocorticalNetwork()), frequencies, blank, blank)
    decibels, excesses = problem.at_working_point(scores).predict(scores[:, None])
    stable = np.flatnonzero(~excesses[:, 0].any(axis=1))[:16]
    # Welch's estimate of white noise has the scatter, and the dependence between bins, of any.
    bins, white = signal.welch(rng.normal(size=(16, 90 * SFREQ)), SFREQ, nperseg=2 * SFREQ)
    spectra = 10 ** (decibels[stable, 0] / 10) * white[:, np.isin(bins, frequencies)]
    fits = fit_columns(frequencies, spectra, n_windows=89, seed=0, engine=None)
    truth = priors.to_values(scores[stable])
    assert_rate((truth < fits.low) | (fits.high < truth), stated=0.1)
