import numpy as np
import pytest
from scipy import stats

from brianeeg.wiring.sparse import link_blocks, successes, truncated_normal


@pytest.mark.parametrize(("chance", "expected"), [(0, []), (1e-300, []), (1, list(range(50)))])
def test_certain_outcomes(chance, expected):
    assert successes(50, chance, np.random.default_rng(0)).tolist() == expected


def test_every_trial_succeeds_with_the_same_chance():
    rng = np.random.default_rng(0)
    counts = np.bincount(np.concatenate([successes(6, 0.3, rng) for _ in range(4000)]))
    np.testing.assert_allclose(counts / 4000, np.full(6, 0.3), atol=0.025)


def test_links_are_distinct_and_have_binomial_degrees_across_blocks():
    blocks = list(link_blocks(3000, 1000, 0.2, np.random.default_rng(0)))
    sources, targets = map(np.concatenate, zip(*blocks, strict=True))
    assert len(blocks) > 2
    assert (np.diff(sources * 1000 + targets) > 0).all()
    for degrees, n_others in ((np.bincount(sources), 1000), (np.bincount(targets), 3000)):
        assert degrees.mean() == pytest.approx(0.2 * n_others, rel=0.005)
        assert degrees.var() == pytest.approx(0.16 * n_others, rel=0.15)


def test_the_truncated_normal_is_scipys():
    drawn = truncated_normal(8, 3, 50_000, np.random.default_rng(0))
    assert stats.kstest(drawn, stats.truncnorm(-5 / 4, 18, loc=8, scale=4).cdf).pvalue > 0.01
