import numpy as np
import pytest
from brian2 import Network, SpikeGeneratorGroup, SpikeMonitor, ms, mV, nA, second

from brianeeg import BrianEEGError, InputError
from brianeeg.analysis import regime
from brianeeg.analysis.components import effective_dimensionality, principal_components
from brianeeg.analysis.regime import balance, regularity, synchrony

needs_pyspike = pytest.mark.skipif(not regime.has_pyspike(), reason="needs the extra synchrony")


def gamma_trains(shape, n_cells=30, n_spikes=1000):
    rng = np.random.default_rng(0)
    times = rng.gamma(shape, 1 / shape, (n_cells, n_spikes)).cumsum(axis=1).ravel()
    order = rng.permutation(len(times))
    return np.repeat(np.arange(n_cells), n_spikes)[order], times[order]


@pytest.mark.parametrize("shape", [1, 4])
def test_cv_and_lv_of_gamma_processes_have_their_closed_forms(shape):
    expected = 1 / np.sqrt(shape), 3 / (2 * shape + 1)
    measured = regularity(gamma_trains(shape))
    assert measured == pytest.approx(expected, rel=0.02)
    assert measured.distance == pytest.approx(1 - np.mean(expected), abs=0.02)


def test_cells_with_fewer_than_two_intervals_are_left_out():
    indices, times = [0, 7, 7, 7, 9, 9], [1, 1, 2, 5, 3, 4] * ms
    assert regularity((indices, times)) == pytest.approx((0.5, 0.75))
    assert np.isnan(regularity(([0, 0], [1, 2] * ms))).all()
    assert np.isnan(regularity(([], [])).distance)
    cells = SpikeGeneratorGroup(10, indices, times)
    Network(cells, monitor := SpikeMonitor(cells)).run(6 * ms)
    assert regularity(monitor) == pytest.approx((0.5, 0.75))


def test_distances_on_either_side_of_the_ideal_do_not_cancel():
    assert regime.Regularity(1.5, 0.5).distance == 0.5


@needs_pyspike
def test_poisson_trains_have_the_papers_synchrony_and_identical_ones_the_extremes():
    measured = synchrony(gamma_trains(1), start=10 * second, stop=800, max_cells=15)
    assert measured == pytest.approx((0.5, 0.3, 0.25), abs=0.01)
    assert measured.distance < 0.01
    same = synchrony((np.repeat([0, 4, 9], 3), np.tile([0.1, 0.25, 0.7], 3)), stop=1)
    assert same == pytest.approx((0, 0, 1))
    assert same.distance == pytest.approx((0.5 + 0.3 + 0.75) / 3)
    assert np.isnan(synchrony(([0, 0], [0.1, 0.2]))).all()


def test_without_pyspike_the_extra_is_named(monkeypatch):
    monkeypatch.setattr(regime, "find_spec", lambda name: None)
    with pytest.raises(BrianEEGError, match=r"brianeeg\[synchrony\]"):
        synchrony(([0, 1], [0.1, 0.2]))


def test_balance_compares_magnitudes_whatever_the_sign():
    rng = np.random.default_rng(0)
    exc = rng.uniform(1, 2, (5, 200))
    inh = exc + rng.uniform(0, 1, (5, 200))
    inh[4] = 2  # constant, so it has no correlation
    correlation = np.mean([np.corrcoef(exc[cell], inh[cell])[0, 1] for cell in range(4)])
    for sign in (1, -1):
        measured = balance(exc * nA, sign * inh * nA)
        assert measured.difference / 1e-9 == pytest.approx(np.mean(exc - inh))
        assert measured.correlation == pytest.approx(correlation)
        assert measured.distance == pytest.approx((np.mean(inh - exc) + 1 - correlation) / 2)


@pytest.mark.parametrize("shape", [(1200, 1100), (30, 80), (80, 30)])
def test_dimensionality_and_components_agree_with_an_svd(shape):
    states = np.random.default_rng(0).normal(size=shape) * 0.8 ** np.arange(shape[1]) - 60
    left, values, _ = np.linalg.svd(states - states.mean(axis=0), full_matrices=False)
    shares = values**2 / np.sum(values**2)
    for each in (states, 1e-25 * states.astype(np.float32)):
        assert effective_dimensionality(each) == pytest.approx(1 / np.sum(shares**2), rel=1e-4)
    projections, found = principal_components(states)
    np.testing.assert_allclose(found, shares[:3], rtol=1e-5)
    np.testing.assert_allclose(np.abs(projections), np.abs(left[:, :3] * values[:3]), atol=1e-4)


def test_states_that_never_change_have_no_dimensionality():
    assert np.isnan(effective_dimensionality(np.full((7, 4), 0.1)))
    assert not np.any(principal_components(np.full((7, 4), 0.1), 5)[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: regularity(([0, 0, 0], [1.0, 1.0, 2.0])), "same time"),
        (lambda: balance([[1, 2]] * mV, [[1, 2]] * nA), "wrong unit"),
        (lambda: balance([[1, 2]], [[1, 2, 3]]), "shape"),
        (lambda: effective_dimensionality([1, 2, 3]), "shape"),
        (lambda: principal_components([[1, np.nan]]), "NaN"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
