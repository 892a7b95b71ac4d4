import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import RidgeCV
from sklearn.metrics import calinski_harabasz_score

from brianeeg import BrianEEGWarning
from brianeeg.tasks.decode.readouts import Readouts, decades
from brianeeg.tasks.decode.scoring import (
    baselines,
    edge_notes,
    one_hot,
    runaway_flags,
    score_states,
    separation,
)
from brianeeg.tasks.decode.sequence import Trials

PENALTIES = 10.0 ** np.arange(-5, 10)


def problem(n_samples, n_cells, offset, n_silent):
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=n_samples)
    states = rng.normal(size=(4, n_cells))[labels] + rng.normal(size=(n_samples, n_cells)) + offset
    states[:, :n_silent] = 0
    return states.astype(np.float32), one_hot(labels, 4)


@pytest.mark.parametrize(
    "shape",
    [(60, 200, -60, 0), (200, 60, -60, 0), (60, 60, 0, 0), (60, 100, 0, 70), (100, 60, 0, 30)],
    ids=["wide", "tall", "square", "wide with silent cells", "tall with silent cells"],
)
def test_ridge_equals_scikit_learns_and_the_pseudo_inverse_numpys(shape):
    states, targets = problem(*shape)
    readouts, exact = Readouts(states, PENALTIES), states.astype(float)
    weights, penalty = readouts.ridge(targets)
    reference = RidgeCV(PENALTIES, fit_intercept=False).fit(exact, targets)
    assert penalty == reference.alpha_
    np.testing.assert_allclose(weights, reference.coef_.T, atol=1e-8)
    # With the silent cells left in, NumPy may take a rounding error for a singular value.
    plain, is_active = np.zeros_like(weights), exact.any(axis=0)
    plain[is_active] = np.linalg.pinv(exact[:, is_active]) @ targets
    np.testing.assert_allclose(readouts.pseudo_inverse(targets), plain, atol=1e-7)


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        ((1e-5, 1e3), 10.0 ** np.arange(-5, 4)),
        ((0.5, 300), [0.5, 1, 10, 100, 300]),
        ((7, 7), [7]),
    ],
)
def test_the_penalties_are_the_two_ends_and_the_decades_between(ends, expected):
    np.testing.assert_allclose(decades(*ends), expected, rtol=1e-12)


def test_a_choice_on_the_edge_of_the_range_is_noted_and_a_wider_range_frees_it():
    states, targets = problem(60, 200, -60, 0)

    def notes(*ends):
        penalties = decades(*ends)
        return edge_notes(Readouts(10 * states, penalties).ridge(targets)[1], penalties, "them")

    assert "largest penalty on offer, 1000. Raise max_penalty" in notes(1e-5, 1e3)[0]
    assert "smallest penalty on offer, 1e+06. Lower min_penalty" in notes(1e6, 1e9)[0]
    assert notes(1e-5, 1e9) == notes(10, 10) == []


def test_a_runaway_that_the_mean_rate_hides_is_flagged_and_single_bursts_are_not():
    rates = np.full(1000, 2.0)
    rates[::7] = 90
    assert runaway_flags(rates) == []
    rates = np.append(np.full(950, 2.0), np.full(50, 460.0))
    assert rates.mean() < 70
    with pytest.warns(BrianEEGWarning, match="at sample 950: .* 460 Hz in 50 of the 1,000 samples"):
        assert len(runaway_flags(rates)) == 1


def test_separation_follows_from_scikit_learns_variance_ratio_and_shuffles_give_its_baseline():
    rng, trials = np.random.default_rng(0), Trials.drawn(6, 40, 0, 30, seed=1)
    points = rng.normal(size=(6, 3))[trials.shown] + rng.normal(5, 1, size=(40, 3))
    ratio = calinski_harabasz_score(points, trials.shown) * (6 - 1) / (40 - 6)
    assert separation(points, trials.shown) == pytest.approx(ratio / (1 + ratio))
    shuffled = np.mean([separation(points, rng.permutation(trials.shown)) for _ in range(2000)])
    chance = baselines(trials, 0, is_uniform=True)[0]["separation_chance"]
    assert shuffled == pytest.approx(chance, rel=0.03)


def test_the_memory_curve_finds_exactly_the_lags_that_the_states_hold():
    trials = Trials.drawn(5, 1000, 10, 800, seed=1)
    held = [one_hot(np.roll(trials.shown, lag)[10:], 5) for lag in (0, 2)]
    states = np.hstack(held) + np.random.default_rng(0).normal(0, 0.05, (1000, 10))
    scores, arrays = score_states(states, trials, PENALTIES, 3, "")
    assert arrays["memory"] == pytest.approx([1, 0.2, 1, 0.2], abs=0.09)
    errors = states[800:] @ arrays["weights"] - held[0][800:]
    assert scores["mse"] == pytest.approx(np.mean(errors**2), rel=1e-4)
    assert scores["mae"] == pytest.approx(np.mean(np.abs(errors)), rel=1e-4)
    assert scores["readout_norm"] == pytest.approx(np.sqrt(np.sum(arrays["weights"] ** 2)))


def test_noise_that_training_fits_perfectly_scores_chance():
    trials = Trials.drawn(4, 500, 0, 250, seed=1)
    noise = np.random.default_rng(0).normal(size=(500, 400))
    scores, _ = score_states(noise, trials, PENALTIES, 0, "")
    assert (scores["accuracy"], scores["accuracy_pinv"]) == pytest.approx((0.25, 0.25), abs=0.09)


@given(st.integers(2, 60), st.integers(0, 40), st.integers(0, 1000))
def test_a_drawn_sequence_trains_every_symbol(n_symbols, spare, seed):
    n_train = n_symbols + spare
    training, test = Trials.drawn(n_symbols, n_train + 7, 3, n_train, seed).labels()
    assert (len(training), len(test)) == (n_train, 7)
    assert set(training) == set(range(n_symbols))


def test_the_baselines_know_what_a_given_sequence_gives_away():
    scores, arrays = baselines(Trials.given(tuple("aaab" * 50), 0, 160, 0), 4, is_uniform=False)
    assert scores["chance"] == 0.75
    assert scores["mse_chance"] == pytest.approx(0.75 * 0.25)
    assert arrays["memory_chance"].tolist() == [0.75, 0.75, 0.75, 0.75, 1]
