import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brianeeg import InputError
from brianeeg.learning import DivergenceError, rls
from brianeeg.learning.rls import P_GROWTH_LIMIT, RLS, check_memory


def data(n_updates, n_inputs, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n_updates, n_inputs)), rng.normal(size=(n_updates, 3))


def fit_in_blocks(fit, states, targets):
    for start in range(0, len(states), fit.block):
        fit.update(states[start : start + fit.block], targets[start : start + fit.block])
    return fit


@pytest.mark.parametrize("forgetting", [1.0, 0.99, 0.9])
def test_blocks_equal_updates_one_by_one(textbook, forgetting):
    states, targets = data(300, 20)
    expected, _ = textbook(states, targets, np.ones(300), 2.0, forgetting)
    fit = fit_in_blocks(RLS(20, 3, 2.0, forgetting), states, targets)
    np.testing.assert_allclose(fit.weights, expected, rtol=0, atol=1e-8)


def test_without_forgetting_it_is_ridge_regression():
    states, targets = data(300, 150)
    ridge = np.linalg.solve(states.T @ states + np.eye(150) / 0.5, states.T @ targets)
    fit = fit_in_blocks(RLS(150, 3, 0.5), states, targets)
    np.testing.assert_allclose(fit.weights, ridge, rtol=0, atol=1e-8)


def test_gains_and_steps_give_the_weights_within_a_block(textbook):
    states, targets = data(50, 20)
    gains, steps = RLS(20, 3, 2.0, 0.99).update(states, targets)
    expected, _ = textbook(states, targets, np.arange(50) < 31, 2.0, 0.99)
    np.testing.assert_allclose(-gains[:, :31] @ steps[:31], expected, rtol=0, atol=1e-10)


@given(sizes=st.lists(st.integers(1, 70), max_size=8), forgetting=st.sampled_from([1.0, 0.995]))
def test_single_updates_and_blocks_can_be_mixed(textbook, sizes, forgetting):
    states, targets = data(sum(sizes), 9)
    fit = RLS(9, 3, 1.0, forgetting)
    for turn, part in enumerate(np.split(np.arange(sum(sizes)), np.cumsum(sizes))[:-1]):
        if turn % 2:
            fit.update(states[part], targets[part])
            continue
        for x, y in zip(states[part], targets[part], strict=True):
            gain, scale = fit.gain(x)
            fit.weights -= np.outer(gain, scale * (x @ fit.weights - y))
    expected, _ = textbook(states, targets, np.ones(len(states)), 1.0, forgetting)
    np.testing.assert_allclose(fit.weights, expected, rtol=0, atol=1e-8)


def test_rows_are_those_of_the_inverse_correlation_matrix():
    states, targets = data(100, 300)
    fit = fit_in_blocks(RLS(300, 3, 0.5), states, targets)
    inverse = np.linalg.inv(states.T @ states + np.eye(300) / 0.5)
    np.testing.assert_allclose(fit.rows(slice(None)), inverse, rtol=0, atol=1e-10)


# Left alone, P would overflow after some 70,000 updates.
@pytest.mark.parametrize("n_updates", [100_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
def test_with_silent_inputs_p_stays_bounded_and_still_forgets(n_updates):
    states, _ = data(n_updates, 8)
    states[:, :3] = 0
    targets = states[:, -1:] * np.where(np.arange(n_updates) < n_updates - 10_000, 1, -2)[:, None]
    fit = fit_in_blocks(RLS(8, 1, 2.0, 0.99), states, targets)
    np.testing.assert_allclose(fit.weights[:, 0], [0] * 7 + [-2], atol=1e-8)
    np.testing.assert_allclose(fit.rows(slice(None)).diagonal()[:3], 2.0 * P_GROWTH_LIMIT)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_unusable_states_are_reported_with_advice(bad):
    states, targets = data(5, 4)
    states[2, 1] = bad
    with pytest.raises(DivergenceError, match="Lower p0"):
        RLS(4, 3, 1.0).update(states, targets)
    with pytest.raises(DivergenceError, match="Lower p0"):
        RLS(4, 3, 1.0).gain(states[2])


def test_a_matrix_too_large_for_memory_is_refused_with_a_size_that_fits(monkeypatch):
    monkeypatch.setattr(rls, "free_bytes", lambda: 22e9)
    with pytest.raises(InputError, match=r"80,000 neurons needs 51 GB.*Use 52,000 or fewer"):
        check_memory(80_000)
    check_memory(52_000)
