import mpmath
import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from support import assert_close

MU, GAMMA = np.array([0.1, -0.2]), np.array([-0.3, 0.1])
SIGMA = np.array([[1.0, 0.4], [0.4, 2.0]])
LAWS = [(-0.5, 2, 2), (-6, 10, 0), (3, 0, 6), (1, 0, 2), (-2, 3, 0.5), (0.4, 1, 1), (-6, 10, 1e-24)]


@pytest.mark.parametrize("assets", [1, 6, 501])
@pytest.mark.parametrize(("lam", "chi", "psi"), [(-0.5, 1, 1), (2.3, 1e-6, 4), (-3, 4e3, 4e3)])
def test_density_matches_bessel_functions_at_any_order(assets, lam, chi, psi):
    def log_normaliser(lam, chi, psi):
        bessel = mpmath.besselk(lam, mpmath.sqrt(chi * psi))
        return mpmath.log(2 * bessel) + lam / 2 * mpmath.log(chi / psi)

    x, gamma = np.random.default_rng(0).normal(size=(2, assets)) * [[1], [0.1]]
    law = tf.GHypDistribution(lam, chi, psi, 0, np.eye(assets), gamma)
    expected = log_normaliser(lam - assets / 2, chi + x @ x, psi + gamma @ gamma)
    expected += x @ gamma - assets / 2 * np.log(2 * np.pi) - log_normaliser(lam, chi, psi)
    assert law.logpdf(x) == pytest.approx(float(expected), abs=1e-10)


def test_t_and_gaussian_densities_match_scipy():
    x = np.random.default_rng(0).normal(size=(30, 2)) * 5
    t = tf.GHypDistribution(-1.75, 3.5, 0, MU, SIGMA)
    assert_close(t.logpdf(x), stats.multivariate_t(MU, SIGMA, df=3.5).logpdf(x), 1e-13)
    normal = stats.multivariate_normal(MU, SIGMA)
    assert_close(tf.GaussianDistribution(MU, SIGMA).logpdf(x), normal.logpdf(x), 1e-13)


@pytest.mark.parametrize("freedom", [0.7, 2.05, 3, 30, 1e5])
@pytest.mark.parametrize("probability", [1e-6, 0.01, 0.5, 0.95])
def test_t_quantiles_match_scipy(freedom, probability):
    law = tf.GHypDistribution(-freedom / 2, freedom, 0, [0], [[1]])
    expected = stats.t.ppf(probability, freedom)
    assert law.quantile([1], probability) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(("lam", "chi", "psi"), LAWS)
def test_moments_match_integrals_over_the_mixing_law(lam, chi, psi):
    w = np.array([0.7, 0.3])
    law = tf.GHypDistribution(lam, chi, psi, MU, SIGMA, GAMMA)
    g = np.exp(np.arange(-45, 30, 0.05))
    p = g**lam * np.exp(-(chi / g + psi * g) / 2)
    p /= p.sum()
    shift, variance = (g - p @ g) * (w @ GAMMA), g * (w @ SIGMA @ w)
    expected = [
        shift**2 + variance,
        shift**3 + 3 * shift * variance,
        shift**4 + 6 * shift**2 * variance + 3 * variance**2,
    ]
    assert_close(law.mean, MU + (p @ g) * GAMMA, 1e-12)
    for order, terms in enumerate(expected, start=2):
        assert law.moment(w, order) == pytest.approx(p @ terms, rel=1e-10)


@pytest.mark.parametrize(("lam", "chi", "psi"), [*LAWS, (-0.5, 1e6, 1e6), (-1e5, 2e5, 1e5)])
def test_samples_follow_the_law(lam, chi, psi):
    law, w = tf.GHypDistribution(lam, chi, psi, MU, SIGMA, GAMMA), np.array([0.7, -0.3])
    draws = law.sample(40_000, seed=1)
    np.testing.assert_array_equal(draws, law.sample(40_000, seed=1))
    for p in (0.01, 0.2, 0.5, 0.9):
        assert abs((draws @ w < law.quantile(w, p)).mean() - p) < 4 * np.sqrt(p * (1 - p) / 40_000)


def test_a_moment_that_does_not_exist_is_named():
    t = tf.GHypDistribution(-1.9, 1.8, 0, MU, SIGMA)
    assert_close(t.covariance, SIGMA, 1e-14)
    with pytest.raises(tf.InputError, match=r"order 4 of a t law exists only for nu > 4.*3\.8"):
        t.moment([1, 0], 4)
    with pytest.raises(tf.InputError, match="skewed t law exists only for nu > 4"):
        tf.Volatility().value(tf.GHypDistribution(-1.9, 1.8, 0, MU, SIGMA, GAMMA), [1, 0])


@pytest.mark.parametrize("parameters", [(1, 1, 0), (-1, 0, 1), (0, -1, 1), (np.nan, 1, 1)])
def test_an_improper_mixing_law_is_refused(parameters):
    with pytest.raises(tf.InputError, match=r"lam|chi"):
        tf.GHypDistribution(*parameters, MU, SIGMA)
