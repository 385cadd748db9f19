import warnings

import numpy as np
import pytest
from scipy.stats import multivariate_t

import tailfolio as tf
from support import REFERENCE_NAMES, assert_close, fat_tailed, reference, reference_returns

FAMILIES = ["nig", "t", "laplace", "vg", "ghyp"]
every_family = pytest.mark.parametrize("family", FAMILIES)
either_skew = pytest.mark.parametrize("skewed", [False, True])


@pytest.mark.parametrize("name", REFERENCE_NAMES)
@every_family
@either_skew
def test_reaches_the_likelihood_of_r_ghyp(name, family, skewed):
    expected = reference(name)["ghyp"][family]["skewed" if skewed else "symmetric"]
    returns = reference_returns(name)
    model = tf.GHyp(family, skewed).fit(returns)
    law = model.distribution_
    assert model.converged_
    assert -1e-3 <= model.loglik_ - expected["loglik"] < 0.01
    assert law.logpdf(returns).sum() == pytest.approx(model.loglik_, abs=1e-5)
    assert_close(law.sigma, expected["sigma"], 0.01)


@every_family
@either_skew
def test_does_not_depend_on_the_unit_or_the_order_of_columns(family, skewed):
    returns = fat_tailed(600, 8)
    plain = tf.GHyp(family, skewed).fit(returns).distribution_
    other = tf.GHyp(family, skewed).fit(100 * returns.iloc[:, ::-1]).distribution_
    assert_close(other.sigma[::-1, ::-1], 1e4 * plain.sigma, 1e-6)
    assert_close(other.mu[::-1], 100 * plain.mu, 1e-6)


def test_recovers_simulated_parameters():
    truth = tf.GHypDistribution(-0.5, 1.5, 1.5, [0, 0.1, 0.2], np.eye(3) + 0.5, [-0.4, 0, 0.2])
    law = tf.GHyp("nig", True).fit(truth.sample(40_000, seed=0)).distribution_
    assert law.chi == pytest.approx(1.5, rel=0.06)
    assert_close(law.gamma, truth.gamma, 0.08)
    assert_close(law.sigma, truth.sigma, 0.04)


@every_family
@either_skew
@pytest.mark.parametrize("assets", [2, 28, 60])
def test_holiday_rows_never_capture_the_location(family, skewed, assets):
    returns = fat_tailed(1000, assets, seed=3) + 0.001
    clean = tf.GHyp("t", skewed).fit(returns).distribution_
    returns.iloc[::20] = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tf.TailfolioWarning)
        model = tf.GHyp(family, skewed).fit(returns)
    assert model.converged_
    assert np.linalg.norm(model.distribution_.mu) > 0.2 * np.linalg.norm(clean.mu)
    assert 0.5 < model.distribution_.sigma.trace() / clean.sigma.trace() < 2


def test_the_remedies_for_a_collapse_are_announced():
    returns = fat_tailed(500, 8)
    returns.iloc[::20] = 0
    with pytest.warns(tf.TailfolioWarning, match="25 rows of zeros"):
        tf.GHyp("laplace").fit(returns)
    returns.iloc[::20] = 0.001
    with pytest.warns(tf.TailfolioWarning, match="location is held"):
        tf.GHyp("laplace").fit(returns)


def test_mostly_identical_rows_get_an_error():
    returns = fat_tailed(200, 8)
    returns.iloc[:150] = 0.001
    with pytest.raises(tf.ConvergenceError, match="collapsed"):
        tf.GHyp("t").fit(returns)


@pytest.mark.parametrize("family", ["nig", "t", "vg", "ghyp"])
@pytest.mark.parametrize("seed", range(4))
def test_gaussian_data_run_to_the_gaussian_limit(family, seed):
    returns = np.random.default_rng(seed).normal(0, 0.01, (800, 6))
    model, gaussian = tf.GHyp(family).fit(returns), tf.Gaussian().fit(returns)
    assert model.converged_
    assert model.loglik_ > gaussian.loglik_ - 1e-3
    assert_close(model.distribution_.covariance, gaussian.distribution_.covariance, 0.01)


@pytest.mark.parametrize("family", ["nig", "t"])
def test_fits_500_assets(family):
    model = tf.GHyp(family).fit(fat_tailed(1000, 500, dof=6))
    assert model.converged_
    assert family != "t" or -2 * model.distribution_.lam == pytest.approx(6, rel=0.25)


@pytest.mark.parametrize("assets", [40, 41, 48, 49, 77, 263])
def test_the_tiled_factor_gives_scipy_s_density_and_finds_a_twin(assets):
    returns = fat_tailed(2 * assets, assets)
    mu, sigma = returns.mean().to_numpy(), returns.cov().to_numpy()
    ours = tf.GHypDistribution(-2.5, 5, 0, mu, sigma).logpdf(returns)
    assert_close(ours, multivariate_t(mu, sigma, df=5).logpdf(returns), 1e-11)
    returns.iloc[:, -2] = returns["A2"]
    with pytest.raises(tf.InputError, match=f"'A{assets - 2}' duplicates.*'A2'"):
        tf.GHyp().fit(returns)


def test_an_iteration_limit_is_not_convergence():
    with pytest.warns(tf.TailfolioWarning, match="did not converge in 2 iterations"):
        assert not tf.GHyp(max_iter=2).fit(fat_tailed(300, 4)).converged_


def test_tails_beyond_the_t_limit_are_announced():
    draws = tf.GHypDistribution(-0.6, 1.2, 0, 0, np.eye(3)).sample(2000, seed=0)
    with pytest.warns(tf.TailfolioWarning, match="rests on its limit"):
        assert tf.GHyp("t").fit(draws).distribution_.lam == pytest.approx(-1.005, abs=0.011)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: 0 * r + 0.001, "'A0' has a constant return"),
        (lambda r: r.assign(twin=r["A2"]), "'twin' duplicates.*'A2'"),
        (lambda r: r.iloc[:4], "at least 6 rows"),
    ],
)
def test_data_without_a_likelihood_are_named(change, message):
    with pytest.raises(tf.InputError, match=message):
        tf.GHyp().fit(change(fat_tailed(100, 4)))


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@every_family
@either_skew
@pytest.mark.parametrize(("assets", "window", "first"), [(12, 60, 516), (2, 12, 300)])
def test_a_backtest_holds_what_fit_gives(family, skewed, assets, window, first):
    returns = tf.datasets.industries().iloc[first : first + window + 15, :assets]
    strategy = tf.MinimumRisk(tf.ExpectedShortfall(), model=tf.GHyp(family, skewed, max_iter=200))
    held = tf.backtest(strategy, returns, window, 3).weights
    for k in range(1, len(held)):
        assert_close(held.iloc[k], strategy.fit(returns[3 * k : 3 * k + window]).weights_, 1e-5)


@pytest.mark.parametrize("family", ["nig", "t"])
def test_a_symmetric_backtest_on_two_rows_an_asset_holds_what_fit_gives(family):
    returns = fat_tailed(100, 30, dof=8)
    strategy = tf.MinimumRisk(model=tf.GHyp(family))
    held = tf.backtest(strategy, returns, 60, 2).weights
    for k in range(len(held)):
        assert_close(held.iloc[k], strategy.fit(returns[2 * k : 2 * k + 60]).weights_, 1e-5)


@pytest.mark.parametrize("family", ["nig", "t", "vg", "ghyp"])
def test_skew_that_makes_sigma_singular_is_not_convergence(family):
    returns = tf.datasets.industries().iloc[72:132]
    with pytest.warns(tf.TailfolioWarning, match="did not converge.*singular Sigma"):
        model = tf.GHyp(family, skewed=True).fit(returns)
    relative = np.linalg.solve(returns.cov(), model.distribution_.sigma)
    assert not model.converged_
    assert np.linalg.eigvals(relative).real.min() > 0.1
    assert model.loglik_ > tf.Gaussian().fit(returns).loglik_


def test_strong_skew_on_many_rows_is_fitted_freely():
    truth = tf.GHypDistribution(-0.5, 1, 1, [0, 0], np.eye(2), [-4, 1])
    model = tf.GHyp("nig", skewed=True).fit(truth.sample(20_000, seed=0))
    assert model.converged_
    assert_close(model.distribution_.gamma, truth.gamma, 0.05)
