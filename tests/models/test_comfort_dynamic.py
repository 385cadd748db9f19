"""Comfort's leverage and dynamic correlation, against plain NumPy, arch and simulated truth."""

import pickle
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import assert_close

dynamic = partial(tf.Comfort, leverage=True, correlation="dynamic")
MIXTURES = ["nig", "t", "laplace", "vg", "ghyp"]
VARIANTS = [("gaussian", False), *((name, skewed) for name in MIXTURES for skewed in (False, True))]
OPTIONS = [{"leverage": True}, {"correlation": "dynamic"}]
OPTIONS.append(OPTIONS[0] | OPTIONS[1])

MU, NU, LARGEST_SHOCK = 4e-4, 8, 8
# omega, alpha, beta and leverage; each recursion has a mean of one, but the assets' of 1e-4.
ASSET = 2e-6, 0.02, 0.93, 0.06
MARKET = 0.06, 0.02, 0.86, 0.12
RESIDUAL = 0.15, 0.15, 0.7, 0
DCC = 0.015, 0.96


def step(h, shock, omega, alpha, beta, leverage=0):
    return omega + (alpha + leverage * (shock < 0)) * shock**2 + beta * h


def path(shocks, start, omega, alpha, beta, leverage=0):
    """The variance on each row, and for the period after."""
    inflow = step(0, shocks, omega, alpha, beta, leverage)
    first = omega + (alpha + leverage / 2) * start
    return signal.lfilter([1], [1, -beta], np.r_[first, inflow], zi=[beta * start])[0]


class Split:
    """Standardised shocks as the market and the residuals, each of unit variance."""

    def __init__(self, correlation):
        market = np.ones(len(correlation)) / np.sqrt(correlation.sum())
        self.loadings = correlation @ market
        self.spreads = np.sqrt(1 - self.loadings**2)
        residuals = (np.eye(len(market)) - np.outer(self.loadings, market)) / self.spreads[:, None]
        self.parts = np.vstack([market, residuals])
        self.whole = np.column_stack([self.loadings, np.diag(self.spreads)])
        self.target = self.parts @ correlation @ self.parts.T

    def roots(self, k, j):
        return np.sqrt(np.stack([k] + len(self.spreads) * [j], axis=-1))

    def variance(self, q, k, j):
        mix = self.whole * (self.roots(k, j) / np.sqrt(np.diagonal(q, 0, -2, -1)))[..., None, :]
        moved = mix @ q @ np.swapaxes(mix, -2, -1)
        factors = np.sqrt(self.roots(k, j) ** 2 @ self.whole.T**2 / np.diagonal(moved, 0, -2, -1))
        return moved * factors[..., None] * factors[..., None, :]

    def advance(self, q, u, alpha, beta):
        return (1 - alpha - beta) * self.target + alpha * u[..., None] * u[..., None, :] + beta * q


def distances(z, variance):
    return (z * np.linalg.solve(variance, z[..., None])[..., 0]).sum(axis=-1)


def two_sectors(assets):
    sector = np.arange(assets) % 2
    return 0.3 + 0.2 * (sector == sector[:, None]) + 0.5 * np.eye(assets)


@cache
def simulate(rows, assets, samples=1, fat=True, alphas=ASSET[1]):
    """Tables drawn from the model as the manual states it, and each one's next covariance."""
    rng, split = np.random.default_rng(0), Split(two_sectors(assets))
    calm = rng.multivariate_normal(np.zeros(assets + 1), split.target, 20_000)
    unit = np.sqrt(np.mean(np.abs(calm[:, 1:]).mean(axis=1) ** 2))
    own = (ASSET[0], np.array(alphas), ASSET[1] + ASSET[2] - np.array(alphas), ASSET[3])
    h, k, j = np.full((samples, assets), 1e-4), np.ones(samples), np.ones(samples)
    q, returns = split.target, np.empty((samples, rows, assets))
    for t in range(rows):
        root = np.linalg.cholesky(split.variance(q, k, j))
        z, weight = (root @ rng.standard_normal((samples, assets, 1)))[..., 0], np.ones(samples)
        if fat:
            z *= np.sqrt((NU - 2) / rng.chisquare(NU, (samples, 1)))
            weight = (NU + assets) / (NU - 2 + distances(z, split.variance(split.target, k, j)))
        returns[:, t] = MU + np.sqrt(h) * z
        parts = z.clip(-LARGEST_SHOCK, LARGEST_SHOCK) @ split.parts.T
        q = split.advance(q, np.sqrt(weight)[:, None] * parts / split.roots(k, j), *DCC)
        h, k = step(h, returns[:, t] - MU, *own), step(k, parts[:, 0], *MARKET)
        j = step(j, np.abs(parts[:, 1:]).mean(axis=1) / unit, *RESIDUAL)
    dates, names = pd.bdate_range("2000-01-03", periods=rows), [f"A{i}" for i in range(assets)]
    covariances = split.variance(q, k, j) * np.sqrt(h[:, None] * h[..., None])
    return [pd.DataFrame(table, dates, names) for table in returns], covariances


def sample(rows=500, assets=5):
    return simulate(rows, assets)[0][0].copy()


def quietly_fitted(model, returns):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this family's likelihood")
        return model.fit(returns)


def posterior_mean(law, power, assets, distance, skew_distance):
    """E[G^power] on each row."""
    chi, psi, order = law.chi + distance, law.psi + skew_distance + 1e-12, law.lam - assets / 2
    size = np.sqrt(chi * psi)
    return (chi / psi) ** (power / 2) * special.kve(order + power, size) / special.kve(order, size)


def dispersions(model, returns):
    """Sigma on each row, rebuilt from the fitted attributes, and then that of Z after the last."""
    law, scales = model.distribution_, model.scales_.to_numpy()
    z, weights = (returns - model.garch_["mu"]).to_numpy() / scales, np.ones(len(returns))
    split = Split(model.correlation_.to_numpy())
    if model.family != "gaussian":
        static = split.variance(split.target, *model.common_scales_.to_numpy().T ** 2)
        skews = law.gamma / scales
        weights = posterior_mean(law, -1, z.shape[1], *(distances(x, static) for x in (z, skews)))
        z = z - skews / weights[:, None]
    parts = z.clip(-LARGEST_SHOCK, LARGEST_SHOCK) @ split.parts.T
    market, size = parts[:, 0], np.abs(parts[:, 1:]).mean(axis=1)
    k = path(market, np.mean(market**2), *model.common_garch_.loc["market"])
    j = path(size / np.sqrt(np.mean(size**2)), 1, *model.common_garch_.loc["residual"])
    j += model.common_garch_.loc["residual", "beta"] ** np.arange(len(j)) * (
        model.common_scales_["residual"].iloc[0] ** 2 - j[0]
    )
    u = np.sqrt(weights)[:, None] * parts / split.roots(k, j)[:-1]
    q = [split.target]
    for row in u / np.sqrt(np.mean(u**2, axis=0)):
        q.append(split.advance(q[-1], row, *model.dcc_))
    variances = split.variance(np.array(q), k, j)
    return variances[:-1] * scales[:, None] * scales[..., None], variances[-1], np.c_[k, j][:-1]


def own_variances(model, returns):
    parameters = model.garch_.to_numpy()
    return np.column_stack(
        [path(y - p[0], y.var(), *p[1:]) for y, p in zip(returns.T.values, parameters, strict=True)]
    )


@pytest.mark.parametrize("rows", [150, 1000])
def test_no_start_of_arch_finds_a_better_gjr_fit(rows):
    arch = pytest.importorskip("arch")
    returns = sample().iloc[:rows] if rows < 500 else sample(rows, 3)
    returns["A0"] *= -1  # whose gains count for more than its losses
    model = tf.Comfort("gaussian", leverage=True).fit(returns)
    scales = np.sqrt(own_variances(model, returns))[:-1]
    ours = stats.norm.logpdf(returns, model.garch_["mu"], scales).sum(axis=0)
    np.testing.assert_allclose(model.asset_loglik_, ours, rtol=1e-12)
    for y, loglik in zip(100 * returns.T.values, ours - rows * np.log(100), strict=True):
        for alpha, leverage, beta in [(0.02, 0.1, 0.9), (0.3, -0.2, 0.3)]:
            start = [y.mean(), y.var() * (1 - alpha - leverage / 2 - beta), alpha, leverage, beta]
            peer = arch.arch_model(y, o=1, rescale=False).fit(
                disp="off", starting_values=np.array(start), backcast=y.var(), show_warning=False
            )
            persistence = peer.params.iloc[2:] @ [1, 0.5, 1]
            assert persistence > 1 + 1e-6 or loglik > peer.loglikelihood - 1e-3


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize(("family", "skewed"), VARIANTS)
def test_every_family_takes_each_option(family, skewed, options):
    returns = sample()
    model = quietly_fitted(tf.Comfort(family, skewed, **options), returns)
    assert model.converged_
    assert ("leverage" in model.garch_) == ("leverage" in options)
    assert (model.dcc_ is None) == ("correlation" not in options)
    assert model.loglik_ > quietly_fitted(tf.Comfort(family, skewed), returns).loglik_ - 5
    if not skewed:
        assert_close(model.scales_**2, own_variances(model, returns)[:-1], 1e-7)


@pytest.mark.parametrize(
    ("family", "skewed", "error"),
    # The fit weights its rows under the correlation before shrinkage, which it does not report.
    [("gaussian", False, 1e-7), ("t", False, 2e-3), ("nig", True, 2e-3)],
)
def test_forecast_and_likelihoods_follow_from_the_attributes(family, skewed, error):
    returns = sample()
    model = dynamic(family, skewed).fit(returns)
    law = model.distribution_
    sigmas, last, common = dispersions(model, returns)
    assert model.dcc_["alpha"] > 0.005
    assert_close(model.common_scales_**2, common, error)
    if not skewed:
        scales = np.sqrt(own_variances(model, returns)[-1])
        assert_close(law.covariance, last * np.outer(scales, scales), error)

    def loglik(assets):
        def on_row(sigma):
            if family == "gaussian":
                return tf.GaussianDistribution(law.mean[assets], sigma)
            shape = law.lam, law.chi, law.psi
            return tf.GHypDistribution(*shape, law.mu[assets], sigma, law.gamma[assets])

        rows = zip(returns.to_numpy()[:, assets], sigmas[:, assets][..., assets], strict=True)
        return sum(on_row(sigma).logpdf(y) for y, sigma in rows)

    assert model.loglik_ == pytest.approx(loglik([0, 1, 2, 3, 4]), abs=50 * error)
    assert model.asset_loglik_["A2"] == pytest.approx(loglik([2]), abs=50 * error)


def estimates(model):
    found = {"asset": model.garch_.mean(), "dcc": model.dcc_}
    found |= dict(model.common_garch_.iterrows())
    found["correlation"] = model.correlation_.iloc[0, 1:3]
    if model.family == "t":
        found["tail"] = pd.Series({"nu": -2 * model.distribution_.lam})
    return pd.concat(found)


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_simulated_parameters_are_recovered(family):
    """The mean of twelve fits lies within four of its standard errors of the truth."""
    tables, covariances = simulate(4000, 8, 12, family == "t")
    models = [dynamic(family).fit(table) for table in tables]
    table = pd.DataFrame(map(estimates, models))
    truth = pd.Series([MU, *ASSET, *DCC, *MARKET, *RESIDUAL, 0.3, 0.5, NU][: table.shape[1]])
    truth.index = table.columns
    report = pd.DataFrame({"truth": truth, "mean": table.mean(), "error": table.sem()})
    assert ((table.mean() - truth).abs() <= 4 * table.sem()).all(), report
    assert (table.sem() <= 0.25 * truth).all(), report
    for model, covariance in zip(models, covariances, strict=True):
        assert_close(model.distribution_.covariance, covariance, 0.2)


def test_assets_are_pooled_only_as_far_as_they_are_alike():
    alike = dynamic("t").fit(simulate(4000, 8, 12, True)[0][0])
    unlike = dynamic("t").fit(simulate(2000, 8, alphas=(0.01, 0.25) * 4)[0][0])
    assert alike.pooling_ > 0.5
    assert unlike.pooling_ < 0.2
    np.testing.assert_allclose(unlike.garch_["alpha"], (0.01, 0.25) * 4, atol=0.1)


def test_correlation_rises_after_a_fall_by_more_than_after_a_rise():
    def correlation_after(move):
        returns = sample(1000, 3)
        returns.iloc[-1] = move
        covariance = dynamic().fit(returns).distribution_.covariance
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    assert correlation_after(-0.06) > correlation_after(0.06) > correlation_after(0.001)


def test_data_without_dynamics_give_almost_none():
    truth = two_sectors(20) * 1e-4
    returns = np.random.default_rng(1).multivariate_normal(np.zeros(20), truth, 2000)
    model = dynamic().fit(returns)
    assert model.converged_
    assert model.dcc_["alpha"] < 0.002
    assert_close(model.distribution_.covariance, truth, 0.15)


def test_five_hundred_assets_are_shrunk_and_give_the_same_bits_at_any_thread_count():
    rng, truth = np.random.default_rng(2), two_sectors(500) * 1e-4
    returns = rng.standard_normal((600, 500)) @ np.linalg.cholesky(truth).T
    fits = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fits.append(dynamic(tol=1e-3).fit(returns))
    assert fits[0].converged_
    np.testing.assert_array_equal(*(fit.distribution_.covariance for fit in fits))

    def least_variance(covariance):
        w = np.linalg.solve(covariance, np.ones(500))
        return w @ truth @ w / w.sum() ** 2

    # The sample covariance gives 1 / (1 - 500 / 600) = 6 times the least.
    assert least_variance(fits[0].distribution_.covariance) < 1.8 * least_variance(truth)


def test_shrinkage_keeps_a_close_hedge():
    returns = sample()
    returns["hedge"] = 0.05 * returns.pop("A4") - returns["A0"]
    fitted, plain = (model.fit(returns).correlation_ for model in (dynamic(), tf.Comfort()))
    assert fitted.loc["A0", "hedge"] == pytest.approx(plain.loc["A0", "hedge"], abs=1e-3)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("variant", [("gaussian", False), ("nig", False), ("t", True)])
def test_units_and_column_order_change_nothing(variant, options):
    returns, rng = sample(400, 11), np.random.default_rng(3)
    units = pd.Series(10 ** rng.uniform(-3, 0, 11), returns.columns)
    order = rng.permutation(11)
    first, second = (
        tf.Comfort(*variant, **options).fit(table).distribution_.covariance
        for table in (returns, (returns * units).iloc[:, order])
    )
    assert_close(
        second / np.outer(units.iloc[order], units.iloc[order]), first[order][:, order], 1e-6
    )


@pytest.mark.parametrize("model", [dynamic("gaussian"), dynamic(), tf.Comfort(leverage=True)])
def test_a_backtest_holds_what_separate_fits_give(model):
    returns, strategy = sample().iloc[:306], tf.MinimumRisk(model=model)
    weights = tf.backtest(strategy, returns, 300).weights.to_numpy()
    alone = [strategy.fit(returns.iloc[at : at + 300]).weights_ for at in range(len(weights))]
    np.testing.assert_allclose(weights, alone, rtol=0, atol=1e-8)


def test_cash_and_holidays_are_left_out():
    returns = sample()
    holiday = np.arange(len(returns)) % 20 == 7
    trading = dynamic().fit(returns[~holiday])
    returns[holiday] = 0.0
    with pytest.warns(tf.TailfolioWarning, match="rows of zeros"):
        model = dynamic().fit(returns.assign(cash=0.0)[["cash", *returns]])
    assert_close(model.distribution_.covariance[1:, 1:], trading.distribution_.covariance, 1e-12)
    assert not model.distribution_.covariance[0].any()
    expected = trading.common_scales_.reindex(returns.index).bfill()
    pd.testing.assert_frame_equal(model.common_scales_, expected)
    pd.testing.assert_series_equal(model.asset_loglik_, trading.asset_loglik_)


def test_one_asset_has_no_correlation_to_move():
    returns = sample()[["A0"]]
    model, constant = dynamic().fit(returns), tf.Comfort(leverage=True).fit(returns)
    assert (model.dcc_, model.common_garch_, model.pooling_) == (None, None, None)
    assert model.loglik_ == constant.loglik_


@pytest.mark.parametrize("row", [200, -1])
def test_a_bad_tick_is_not_taken_for_a_crash(row):
    spoiled = sample(400, 11)
    spoiled.iloc[row, 0] = -0.8
    clean, model = (dynamic().fit(table).distribution_ for table in (sample(400, 11), spoiled))
    ratios = np.sqrt(np.diag(model.covariance) / np.diag(clean.covariance))
    np.testing.assert_allclose(ratios[1:], 1, atol=0.35)


def test_the_likelihood_is_that_of_the_last_fit():
    returns = sample()
    expected = dynamic().fit(returns).loglik_
    model = dynamic()
    assert not hasattr(model, "loglik_")
    assert model.fit(returns.iloc[:300]).loglik_ != expected
    values = returns.to_numpy(copy=True)
    model.fit(values).set_params(family="t")
    values *= 2
    assert pickle.loads(pickle.dumps(model)).loglik_ == expected


def test_faults_are_named():
    returns = sample()
    with pytest.raises(tf.InputError, match=r"correlation.*dynamic"):
        tf.Comfort(correlation="dcc").fit(returns)
    with pytest.raises(tf.InputError, match="leverage"):
        tf.Comfort(leverage="yes").fit(returns)
    with pytest.raises(tf.InputError, match=r"sample_weight.*recursions"):
        dynamic().fit(returns, sample_weight=np.arange(1, 501))
    with pytest.warns(tf.TailfolioWarning, match="did not converge in 2"):
        assert not dynamic("gaussian", max_iter=2).fit(returns).converged_
    returns.iloc[-100:, 3] = 0.0
    with pytest.raises(tf.ConvergenceError, match=r"'A3'.*stale"):
        dynamic().fit(returns)
