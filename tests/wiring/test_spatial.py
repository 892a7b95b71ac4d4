import numpy as np
from scipy.spatial.distance import cdist

from brianeeg.wiring import spatial


def test_pairs_are_those_within_reach():
    positions = np.random.default_rng(0).uniform(0, 100, (40, 3))
    expected = np.nonzero(np.triu(cdist(positions, positions) <= 45, 1))
    np.testing.assert_array_equal(spatial.pairs_within(positions, 45), expected)


def test_one_link_of_each_pair_stays_and_it_is_the_larger():
    weights = np.random.default_rng(0).normal(size=(6, 6))
    weights[4, 2] = weights[2, 4]
    sources, targets = np.indices((6, 6)).reshape(2, -1)
    kept = spatial.is_stronger(sources, targets, weights.ravel()).reshape(6, 6)
    np.testing.assert_array_equal(kept.astype(int) + kept.T, 1 + np.eye(6))
    assert (np.abs(weights) >= np.abs(weights.T))[kept].all()


def test_activation_degree_is_equation_22():
    rng = np.random.default_rng(0)
    near = rng.random((7, 7)) < 0.3
    near = near | near.T | np.eye(7, dtype=bool)
    weights = near * rng.normal(size=(7, 7))
    expected = (weights + weights.T).sum(axis=1) / near.sum(axis=1)
    moments = np.array([weights[near], 2 * weights[near]])
    degree = spatial.activation_degree(*np.nonzero(near), moments, 7)
    np.testing.assert_allclose(degree, [expected, 2 * expected])


def test_each_round_gives_every_place_its_nearest_cell():
    places = 10 * np.eye(3)
    cells = places[[2, 0, 1, 1, 2, 0, 2]] + 0.5
    assert spatial.deal(cells, places).tolist() == [2, 0, 1, 1, 2, 0, 2]
    assert sorted(spatial.deal(np.tile(places[0], (6, 1)), places)) == [0, 0, 1, 1, 2, 2]
