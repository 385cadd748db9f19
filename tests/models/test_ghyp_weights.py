import numpy as np
import pytest

import tailfolio as tf
from support import assert_close, fat_tailed

pytestmark = pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")


def assert_same_fit(model, other, rtol=1e-6):
    law, expected = model.distribution_, other.distribution_
    for name in ("sigma", "mu", "gamma"):
        assert_close(getattr(law, name), getattr(expected, name), rtol)
    assert_close([law.lam, law.chi, law.psi], [expected.lam, expected.chi, expected.psi], rtol)


@pytest.mark.parametrize("family", ["nig", "t", "laplace", "vg", "ghyp"])
@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("shrinkage", [None, 0.3, "auto"])
def test_whole_weights_equal_repeated_rows(family, skewed, shrinkage):
    returns = fat_tailed(500, 6, seed=1).to_numpy()
    counts = np.random.default_rng(0).integers(0, 4, len(returns))
    weighted = tf.GHyp(family, skewed, shrinkage=shrinkage).fit(returns, sample_weight=counts)
    repeated = tf.GHyp(family, skewed, shrinkage=shrinkage).fit(returns.repeat(counts, axis=0))
    assert_same_fit(weighted, repeated)
    assert weighted.loglik_ == pytest.approx(repeated.loglik_, abs=1e-5)
    assert weighted.loglik_ == pytest.approx(weighted.distribution_.logpdf(returns) @ counts)


@pytest.mark.parametrize("zeros", [1, 30])
def test_a_holiday_counts_as_often_as_its_weight(zeros):
    returns, counts = fat_tailed(300, 8).to_numpy().copy(), np.ones(300, dtype=int)
    returns[7], counts[7] = 0, zeros
    weighted = tf.GHyp().fit(returns, sample_weight=counts)
    assert_same_fit(weighted, tf.GHyp().fit(returns.repeat(counts, axis=0)))


@pytest.mark.parametrize("shrinkage", [None, "auto"])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_half_life_is_weights_of_any_scale(shrinkage, scale):
    returns = fat_tailed(400, 5)
    weights = scale * 0.5 ** (np.arange(400)[::-1] / 80)
    assert_same_fit(
        tf.GHyp(half_life=80, shrinkage=shrinkage).fit(returns),
        tf.GHyp(shrinkage=shrinkage).fit(returns, sample_weight=weights),
    )


def test_a_weighted_t_fit_solves_its_equations():
    returns = fat_tailed(300, 4).to_numpy()
    p = np.random.default_rng(0).dirichlet(np.ones(300))
    law = tf.GHyp("t", tol=1e-11).fit(returns, sample_weight=p).distribution_
    x = returns - law.mu
    masses = p * (4 - 2 * law.lam) / (law.chi + (x * np.linalg.solve(law.sigma, x.T).T).sum(axis=1))
    assert_close(law.mu, masses @ returns / masses.sum(), 1e-8)
    assert_close(law.sigma, masses * x.T @ x, 1e-8)
