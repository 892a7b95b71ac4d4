import numpy as np
import pytest
from scipy import stats

from brianeeg import InputError
from brianeeg.analysis import (
    complexity,
    complexity_surrogate,
    entropy,
    integration,
    module_rates,
    mutual_information,
)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def with_exact_covariance(covariance, n_samples=1000):
    white = noise(len(covariance), n_samples)
    white = np.linalg.solve(np.linalg.cholesky(np.cov(white)), white)
    return np.linalg.cholesky(covariance) @ white


def closed_form(n, rho):
    """Complexity of n Gaussians that all correlate by rho."""

    def integration_of(k):
        return -((k - 1) * np.log(1 - rho) + np.log(1 + (k - 1) * rho)) / 2

    return (n - 1) * integration_of(n) - n * integration_of(n - 1)


@pytest.mark.parametrize(("n", "rho"), [(2, 0.5), (8, 0.0), (8, 0.3), (8, -0.1), (400, 0.9)])
def test_complexity_equals_its_closed_form(n, rho):
    signals = 1e-6 * with_exact_covariance((1 - rho) * np.eye(n) + rho)  # det underflows at 400
    assert complexity(signals, differences=0) == pytest.approx(closed_form(n, rho), abs=1e-8)


def test_differencing_recovers_the_complexity_under_a_trend():
    draws = noise(9, 100_000)
    signals = np.sqrt(0.7) * draws[:8] + np.sqrt(0.3) * draws[8]
    drifting = signals.cumsum(axis=1).cumsum(axis=1)
    assert complexity(drifting) == pytest.approx(closed_form(8, 0.3), rel=0.02)


def test_each_measure_follows_its_definition():
    signals = noise(5, 5, seed=1) @ noise(5, 300) + 7

    def h(rows):
        return stats.multivariate_normal(cov=np.cov(signals[rows])).entropy()

    everything = [0, 1, 2, 3, 4]
    shared = [h([i]) + h(np.delete(everything, i)) - h(everything) for i in everything]
    whole = sum(h([i]) for i in everything) - h(everything)
    assert entropy(signals) == pytest.approx(h(everything))
    assert entropy(signals[2]) == pytest.approx(h([2]))
    assert integration(signals) == pytest.approx(whole)
    assert [mutual_information(signals, i) for i in everything] == pytest.approx(shared)
    assert mutual_information(signals, (0, 3)) == pytest.approx(
        h([0, 3]) + h([1, 2, 4]) - h(everything)
    )
    assert complexity(signals, differences=0) == pytest.approx(sum(shared) - whole)


def poisson_rates(seed):
    rng = np.random.default_rng(seed)
    spikes = rng.integers(800, size=20_000), rng.uniform(0, 5, size=20_000)
    return module_rates(spikes, np.arange(800) // 100, duration=5)[1]


def smooth_noise(seed):
    return np.lib.stride_tricks.sliding_window_view(noise(8, 1000, seed=seed), 10, axis=1).sum(-1)


@pytest.mark.parametrize(("draw", "differences"), [(poisson_rates, 2), (smooth_noise, 0)])
def test_the_surrogate_is_the_bias_of_independent_signals(draw, differences):
    draws = [draw(seed) for seed in range(60)]
    bias = np.mean([complexity(x, differences=differences) for x in draws])
    found = np.mean([complexity_surrogate(x, differences=differences) for x in draws[:10]])
    assert bias > 0.05
    assert found == pytest.approx(bias, rel=0.12)


def test_the_surrogate_removes_coupling_and_is_seeded():
    draws = noise(9, 3000)
    coupled = draws[:8] + 0.6 * draws[8]
    assert complexity_surrogate(coupled) < 0.1 * complexity(coupled)
    assert complexity_surrogate(coupled) == complexity_surrogate(coupled)
    assert complexity_surrogate(coupled) != complexity_surrogate(coupled, seed=1)


UNDEFINED = {
    "silent": np.vstack([noise(3, 100), np.zeros(100)]),
    "constant": np.vstack([noise(3, 100), np.full(100, 0.1)]),
    "too short": noise(8, 8),
    "no samples": noise(8, 0),
    "no signals": noise(0, 8),
    "nan": np.vstack([noise(3, 100), np.full(100, np.nan)]),
    "infinite": np.vstack([noise(3, 100), np.full(100, np.inf)]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", UNDEFINED)
@pytest.mark.parametrize("measure", [entropy, integration, complexity, complexity_surrogate])
def test_undefined_cases_give_nan(measure, case):
    assert np.isnan(measure(UNDEFINED[case]))


def test_rounding_errors_do_not_pass_for_signal():
    signals = noise(4, 200)
    average_referenced = signals - signals.mean(axis=0)
    assert np.isnan(complexity(average_referenced))
    assert np.isnan(mutual_information(average_referenced, 0))
    assert np.isnan(complexity(np.vstack([signals, 0.1 * np.arange(200)])))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: entropy(noise(2, 3, 4)), "n_signals, n_samples"),
        (lambda: entropy([[1, 2], [3]]), "same length"),
        (lambda: complexity(noise(2, 9), differences=-1), "differences"),
        (lambda: complexity_surrogate(noise(2, 9), n_surrogates=0), "n_surrogates"),
        (lambda: mutual_information(noise(2, 9), 2), "rows 0 to 1"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
