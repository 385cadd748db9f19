import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, signal, special, stats
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import REFERENCE_NAMES, assert_close, external, reference, reference_returns

MIXTURES = ["nig", "t", "laplace", "vg", "ghyp"]
FAMILIES = ["gaussian", *MIXTURES]
VARIANTS = [(family, False) for family in FAMILIES] + [(family, True) for family in MIXTURES]
TRUTH = {"mu": 5e-4, "omega": 4e-6, "alpha": 0.08, "beta": 0.88}
CORRELATION = 0.4
HYPERBOLIC = stats.geninvgauss(1, 1)
MIXING = {
    "gaussian": lambda rng, rows: np.ones(rows),
    "nig": lambda rng, rows: rng.wald(1, 2, rows),
    "t": lambda rng, rows: 4 / rng.chisquare(6, rows),
    "laplace": lambda rng, rows: rng.exponential(1, rows),
    "vg": lambda rng, rows: rng.gamma(3, 1 / 3, rows),
    "ghyp": lambda rng, rows: HYPERBOLIC.rvs(rows, rng) / HYPERBOLIC.mean(),
}
TRUE_SHAPE = {"nig": ("chi", 2), "t": ("lam", -3), "vg": ("lam", 3)}


def simulate(rows, assets, family="nig", gamma=0.0, seed=0):
    rng = np.random.default_rng(seed)
    mixing = MIXING[family](rng, rows)[:, None]
    common, own = rng.standard_normal((rows, 1)), rng.standard_normal((rows, assets))
    shocks = np.sqrt(mixing) * (np.sqrt(CORRELATION) * common + np.sqrt(1 - CORRELATION) * own)
    variance = np.full(assets, 1e-4)
    for shock in shocks:
        shock *= np.sqrt(variance)
        variance = TRUTH["omega"] + TRUTH["alpha"] * shock**2 + TRUTH["beta"] * variance
    return pd.DataFrame(
        TRUTH["mu"] + gamma * mixing + shocks,
        pd.bdate_range("2000-01-03", periods=rows),
        [f"A{i}" for i in range(assets)],
    )


RETURNS = simulate(600, 5, gamma=-0.001)


def variances(shocks, omega, alpha, beta, start):
    """One for each row, and one for the period after."""
    inflow = omega + alpha * np.r_[start, shocks**2]
    return signal.lfilter([1], [1, -beta], inflow, zi=[beta * start])[0]


def gaussian_loglik(y, mu, omega, alpha, beta):
    h = variances(y - mu, omega, alpha, beta, y.var())[:-1]
    return stats.norm.logpdf(y, mu, np.sqrt(h)).sum()


def posterior_means(model, returns):
    """E[1/G] and E[G] on each row, by SciPy's Bessel functions."""
    law, scales = model.distribution_, model.scales_.to_numpy()
    precision = np.linalg.inv(model.correlation_)
    chi, psi = (
        base + np.einsum("ti,ij,tj->t", x / scales, precision, x / scales)
        for base, x in ((law.chi, returns - law.mu), (law.psi, law.gamma))
    )
    order, size = law.lam - returns.shape[1] / 2, np.sqrt(chi * psi)
    return [
        (chi / psi) ** (power / 2) * special.kve(order + power, size) / special.kve(order, size)
        for power in (-1, 1)
    ]


def parity(model):
    return tf.RiskParity(tf.ExpectedShortfall(), model=model)


def volatilities(model):
    return np.sqrt(np.diag(model.distribution_.covariance))


@pytest.mark.parametrize("name", REFERENCE_NAMES)
def test_gaussian_fits_agree_with_the_reference(name):
    returns = reference_returns(name)
    model = tf.Comfort("gaussian").fit(returns)
    assert model.converged_
    for asset, expected in zip(returns, reference(name)["garch"], strict=False):
        fitted = model.garch_.loc[asset]
        loglik = gaussian_loglik(returns[asset].to_numpy(), *fitted)
        assert loglik == pytest.approx(model.asset_loglik_[asset], abs=1e-8)
        assert loglik > expected["loglik"] - 1e-3
        alpha, beta = expected["alpha"], expected["beta"]
        if min(alpha, beta, 1 - alpha - beta) > 1e-3:
            np.testing.assert_allclose(fitted, [expected[key] for key in fitted.index], rtol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_no_start_of_arch_does_better(seed):
    arch = pytest.importorskip("arch")
    rng = np.random.default_rng(seed)
    rows = (60, 150, 400, 800)[seed]
    returns = np.c_[rng.standard_t(3, (rows, 3)), 100 * simulate(rows, 2, seed=seed)]
    ours = tf.Comfort("gaussian").fit(returns / 100).asset_loglik_ - rows * np.log(100)
    for y, loglik in zip(returns.T, ours, strict=True):
        for alpha, beta in [(0.05, 0.9), (0.001, 0.995), (0.4, 0.1)]:
            start = np.array([y.mean(), y.var() * (1 - alpha - beta), alpha, beta])
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                peer = arch.arch_model(y, rescale=False).fit(
                    disp="off", starting_values=start, backcast=y.var(), show_warning=False
                )
            assert peer.params.iloc[2:].sum() > 1 + 1e-6 or loglik > peer.loglikelihood - 1e-3


@pytest.mark.parametrize(("family", "skewed"), VARIANTS)
def test_likelihoods_are_the_densities_of_the_reported_laws(family, skewed):
    returns = RETURNS.iloc[:250].to_numpy()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this family's likelihood")
        model = tf.Comfort(family, skewed).fit(returns)
    law, correlation = model.distribution_, model.correlation_.to_numpy()

    def loglik(assets):
        total = 0.0
        for y, s in zip(returns[:, assets], model.scales_.to_numpy()[:, assets], strict=True):
            sigma = correlation[np.ix_(assets, assets)] * np.outer(s, s)
            if family == "gaussian":
                total += stats.multivariate_normal.logpdf(y, law.mean[assets], sigma)
            else:
                given = law.lam, law.chi, law.psi, law.mu[assets], sigma, law.gamma[assets]
                total += tf.GHypDistribution(*given).logpdf(y[None])[0]
        return total

    assert model.loglik_ == pytest.approx(loglik(range(5)), abs=1e-6)
    assert model.asset_loglik_[2] == pytest.approx(loglik([2]), abs=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_scales_and_forecast_follow_the_recursion(family):
    model = tf.Comfort(family).fit(RETURNS)
    paths = [
        variances(y - mu, omega, alpha, beta, y.var())
        for y, (mu, omega, alpha, beta) in zip(RETURNS.T.values, model.garch_.values, strict=True)
    ]
    scales = np.sqrt(paths).T
    np.testing.assert_allclose(model.scales_, scales[:-1], rtol=1e-7)
    forecast = model.correlation_ * np.outer(scales[-1], scales[-1])
    assert_close(model.distribution_.covariance, forecast, 1e-7)
    assert_close(model.distribution_.mean, model.garch_["mu"], 1e-12)


@pytest.mark.parametrize("skewed", [False, True])
def test_the_fit_solves_the_documented_equations(skewed):
    returns = RETURNS.to_numpy()
    model = tf.Comfort("nig", skewed).fit(returns)
    law, scales = model.distribution_, model.scales_.to_numpy()
    # The tolerances allow for the free scale of G in the E-step, which is near one.
    inverse, mean = posterior_means(model, returns)
    for k, (mu, omega, alpha, beta) in enumerate(model.garch_.to_numpy()):
        y, gamma = returns[:, k], law.gamma[k]
        spread = inverse * (y - mu) ** 2 - 2 * gamma * (y - mu) + gamma**2 * mean

        def expected_loss(p, y=y, shocks=y - mu - gamma * mean, spread=spread):
            h = variances(shocks, p[0] * y.var(), p[1], p[2], y.var())[:-1]
            return np.sum(np.log(h) + spread / h)

        ours = [omega / y.var(), alpha, beta]
        best = optimize.minimize(expected_loss, ours, bounds=[(1e-8, 1)] * 3)
        assert expected_loss(ours) < best.fun + 0.02
        weights = scales[:, k] ** -2
        located = np.sum(weights * (inverse * y - gamma)) / np.sum(weights * inverse)
        assert mu == pytest.approx(located, abs=1e-3 * y.std())


@pytest.mark.parametrize(
    ("family", "gamma"),
    [(family, 0.0) for family in MIXING] + [("nig", -0.002), ("t", -0.002), ("vg", 0.002)],
)
def test_simulated_parameters_are_recovered(family, gamma):
    """The mean of twelve fits lies within four of its standard errors of the truth."""
    truth = TRUTH | {"correlation": CORRELATION}
    if gamma:
        truth["gamma"] = gamma
    if family in TRUE_SHAPE:
        truth["shape"] = TRUE_SHAPE[family][1]
    estimates = []
    for seed in range(12):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "this family's likelihood")
            model = tf.Comfort(family, gamma != 0).fit(simulate(4000, 4, family, gamma, seed))
        assert model.converged_
        estimate = dict(model.garch_.mean(), correlation=model.correlation_.iloc[0, 1])
        if gamma:
            estimate["gamma"] = model.distribution_.gamma.mean()
        if family in TRUE_SHAPE:
            estimate["shape"] = getattr(model.distribution_, TRUE_SHAPE[family][0])
        estimates.append(estimate)
    table, truth = pd.DataFrame(estimates), pd.Series(truth)
    assert ((table.mean() - truth).abs() < 4 * table.sem()).all(), table.mean()
    assert (table.sem() < 0.15 * truth.abs()).all()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    variant=st.sampled_from([("gaussian", False), ("nig", False), ("t", False), ("nig", True)]),
    assets=st.integers(1, 11),
    seed=st.integers(0, 1000),
)
def test_units_and_column_order_change_nothing(variant, assets, seed):
    returns = simulate(400, assets, gamma=-0.001, seed=seed)
    rng = np.random.default_rng(seed)
    units = pd.Series(10 ** rng.uniform(-3, 0, assets), returns.columns)
    shuffled = (returns * units)[rng.permutation(returns.columns)]
    first, second = (tf.Comfort(*variant).fit(table) for table in (returns, shuffled))
    assert first.converged_
    assert (first.garch_[["omega", "alpha", "beta"]] >= 0).all(axis=None)
    assert (first.garch_["alpha"] + first.garch_["beta"] <= 1).all()
    np.testing.assert_allclose((second.scales_ / units)[returns.columns], first.scales_, rtol=1e-6)
    assert second.loglik_ == pytest.approx(first.loglik_ - 400 * np.log(units).sum(), abs=1e-4)


@pytest.mark.parametrize("family", ["gaussian", "nig"])
def test_five_hundred_assets_give_the_same_bits_at_any_thread_count(family):
    returns = simulate(1000, 500, family)
    fits = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fits.append(tf.Comfort(family).fit(returns))
    assert fits[0].converged_
    np.testing.assert_array_equal(*(fit.distribution_.covariance for fit in fits))
    assert fits[0].garch_["alpha"].median() == pytest.approx(TRUTH["alpha"], abs=0.02)
    assert fits[0].garch_["beta"].median() == pytest.approx(TRUTH["beta"], abs=0.04)


def assert_backtest_matches_fits(model, returns, window):
    strategy = parity(model)
    weights = tf.backtest(strategy, returns, window).weights.to_numpy()
    for start in range(0, len(weights), 3):
        alone = strategy.fit(returns.iloc[start : start + window]).weights_
        np.testing.assert_allclose(weights[start], alone, rtol=0, atol=1e-8)


@pytest.mark.parametrize("variant", [("gaussian", False), ("t", False), ("nig", True)])
def test_a_backtest_holds_what_separate_fits_give(variant):
    assert_backtest_matches_fits(tf.Comfort(*variant), RETURNS.iloc[:320], 300)


def test_a_backtest_matches_fits_where_assets_have_several_summits():
    returns = tf.read_returns(external("data/dow28_prices.csv"))
    assert_backtest_matches_fits(tf.Comfort("nig"), returns.iloc[2000 : 2000 + 1040], 1000)


@pytest.mark.parametrize("family", MIXTURES)
def test_holidays_are_left_out(family):
    returns = simulate(1000, 12)
    holiday = np.random.default_rng(1).random(1000) < 0.05
    returns[holiday] = 0.0
    with pytest.warns(tf.TailfolioWarning, match="rows of zeros"):
        model = tf.Comfort(family).fit(returns)
    trading = tf.Comfort(family).fit(returns[~holiday])
    assert model.converged_
    pd.testing.assert_frame_equal(model.garch_, trading.garch_)
    expected = trading.scales_.reindex(returns.index).bfill().dropna()
    pd.testing.assert_frame_equal(model.scales_.loc[expected.index], expected)


@pytest.mark.parametrize("assets", [1, 2])
@pytest.mark.parametrize(("family", "skewed"), VARIANTS)
def test_one_or_two_assets_with_holidays(family, skewed, assets):
    returns = simulate(1000, assets, seed=3)
    clean = volatilities(tf.Comfort("nig").fit(returns))
    returns.iloc[:900:18] = 0.0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "rows of zeros|this family's likelihood")
        model = tf.Comfort(family, skewed).fit(returns)
    assert model.converged_
    np.testing.assert_allclose(volatilities(model), clean, rtol=0.2)


@pytest.mark.parametrize("family", ["nig", "t", "vg", "ghyp"])
def test_gaussian_data_give_the_gaussian_fit(family):
    returns = simulate(1500, 6, "gaussian")
    model, limit = (tf.Comfort(name).fit(returns) for name in (family, "gaussian"))
    assert model.converged_
    assert_close(model.distribution_.covariance, limit.distribution_.covariance, 0.02)
    assert model.loglik_ > limit.loglik_ - 1


@pytest.mark.parametrize("family", ["t", "nig"])
def test_an_outlier_leaves_the_other_assets_alone(family):
    spoiled = RETURNS.copy()
    spoiled.iloc[200, 0] = 0.5
    clean, model = (tf.Comfort(family).fit(table) for table in (RETURNS, spoiled))
    assert model.converged_
    np.testing.assert_allclose(volatilities(model)[1:], volatilities(clean)[1:], rtol=0.15)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_stale_price_is_named_and_not_taken_for_a_riskless_asset(family):
    returns = RETURNS.copy()
    returns.iloc[-100:, 3] = 0.0
    with pytest.raises(tf.ConvergenceError, match=r"'A3'.*stale"):
        tf.Comfort(family).fit(returns)


def test_a_price_that_has_just_gone_stale_is_named():
    returns = RETURNS.copy()
    returns.iloc[-5:, 3] = 0.0
    with pytest.warns(tf.TailfolioWarning, match=r"'A3'.*stale"):
        tf.Comfort("t").fit(returns)


def test_an_iteration_limit_is_not_convergence():
    with pytest.warns(tf.TailfolioWarning, match="did not converge in 2"):
        assert not tf.Comfort("nig", max_iter=2).fit(RETURNS).converged_


def test_attributes_are_labelled_and_survive_pickling():
    model = pickle.loads(pickle.dumps(tf.Comfort("t").fit(RETURNS)))
    assert list(model.garch_.columns) == ["mu", "omega", "alpha", "beta"]
    assert model.scales_.index.equals(RETURNS.index)
    assert model.asset_converged_.all()
    for table in (model.garch_, model.correlation_, model.asset_loglik_, model.asset_converged_):
        assert table.index.equals(RETURNS.columns)


@pytest.mark.parametrize(
    ("model", "returns", "message"),
    [
        (tf.Comfort("normal"), RETURNS, "family"),
        (tf.Comfort("gaussian", skewed=True), RETURNS, "no skew"),
        (tf.Comfort(), RETURNS[::-1], "oldest first"),
        (tf.Comfort(), RETURNS[:9], "at least 10 rows"),
        (tf.Comfort(), 0 * RETURNS + 0.001, "'A0' has a constant"),
        (tf.Comfort("gaussian"), RETURNS.assign(B=RETURNS["A2"]), "'B' duplicates"),
        (tf.Comfort(), RETURNS * 0, "prices moved"),
    ],
)
def test_bad_input_is_named(model, returns, message):
    with pytest.raises(tf.InputError, match=message):
        model.fit(returns)
