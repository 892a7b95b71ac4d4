import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import RidgeCV

from brianeeg.tasks.decode.readouts import Readouts
from brianeeg.tasks.decode.scoring import baselines, one_hot, score_states
from brianeeg.tasks.decode.sequence import Trials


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
    readouts, exact = Readouts(states), states.astype(float)
    weights, penalty = readouts.ridge(targets)
    reference = RidgeCV(10.0 ** np.arange(-5, 4), fit_intercept=False).fit(exact, targets)
    assert penalty == reference.alpha_
    np.testing.assert_allclose(weights, reference.coef_.T, atol=1e-8)
    plain = np.linalg.pinv(exact) @ targets
    np.testing.assert_allclose(readouts.pseudo_inverse(targets), plain, atol=1e-7)


def test_the_memory_curve_finds_exactly_the_lags_that_the_states_hold():
    trials = Trials.drawn(5, 1000, 10, 800, seed=1)
    held = [one_hot(np.roll(trials.shown, lag)[10:], 5) for lag in (0, 2)]
    states = np.hstack(held) + np.random.default_rng(0).normal(0, 0.05, (1000, 10))
    scores, arrays = score_states(states, trials, 3, "")
    assert arrays["memory"] == pytest.approx([1, 0.2, 1, 0.2], abs=0.09)
    errors = states[800:] @ arrays["weights"] - held[0][800:]
    assert scores["mse"] == pytest.approx(np.mean(errors**2), rel=1e-4)
    assert scores["mae"] == pytest.approx(np.mean(np.abs(errors)), rel=1e-4)
    assert scores["readout_norm"] == pytest.approx(np.sqrt(np.sum(arrays["weights"] ** 2)))


def test_noise_that_training_fits_perfectly_scores_chance():
    trials = Trials.drawn(4, 500, 0, 250, seed=1)
    scores, _ = score_states(np.random.default_rng(0).normal(size=(500, 400)), trials, 0, "")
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
