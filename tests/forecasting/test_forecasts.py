import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from sklearn.base import BaseEstimator, clone
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import fat_tailed

RETURNS = fat_tailed(200, 4)
WEIGHTS = pd.Series([0.5, -0.2, 0.3, 0.4], RETURNS.columns)


class Foreign(BaseEstimator):
    """Any model, hidden from the C++ loop."""

    def __init__(self, model):
        self.model = model

    def fit(self, X, y=None):
        self.distribution_ = clone(self.model).fit(X, y).distribution_
        return self


def messy():
    """Prices with holidays, a late listing and a delisting, and their returns."""
    prices = (1 + fat_tailed(260, 5, seed=1)).cumprod()
    prices.iloc[[30, 95, 96, 150], 0] = prices.iloc[[110, 151], 1] = np.nan
    prices.iloc[:100, 2] = prices.iloc[220:, 3] = np.nan
    return prices, (prices / prices.ffill().shift() - 1).iloc[1:]


@pytest.mark.parametrize("model", [tf.Gaussian(), tf.GHyp("nig", skewed=True), tf.Empirical()])
def test_each_forecast_is_that_of_a_fit_on_the_rows_before(model):
    forecasts = tf.evaluate_forecasts(model, RETURNS, 150, WEIGHTS[::-1], alpha=0.1, every=7)
    assert forecasts.var.index.equals(RETURNS.index[150::7])
    for t, row in zip(range(150, 200, 7), forecasts.to_frame().itertuples(), strict=True):
        law = clone(model).fit(RETURNS.iloc[t - 150 : t]).distribution_
        assert row.var == pytest.approx(tf.ValueAtRisk(0.1)(law, WEIGHTS), rel=1e-5)
        assert row.es == pytest.approx(tf.ExpectedShortfall(0.1)(law, WEIGHTS), rel=1e-5)
        assert row.realised == pytest.approx(RETURNS.iloc[t] @ WEIGHTS, rel=1e-12)
        assert row.hit == (row.realised < -row.var)


def test_the_density_is_that_of_the_portfolio():
    past, w = RETURNS.iloc[:199], WEIGHTS.to_numpy()
    normal = tf.evaluate_forecasts(tf.Gaussian(), RETURNS, 199, w)
    outcome = normal.realised.iloc[0]
    expected = stats.norm((past @ w).mean(), (past @ w).std(ddof=0)).logpdf(outcome)
    assert normal.log_density.iloc[0] == pytest.approx(expected, rel=1e-10)

    model = tf.GHyp("nig", skewed=True)
    law = model.fit(past).distribution_
    lam, chi, psi = law._native.mixing
    mixing = stats.geninvgauss(lam, np.sqrt(chi * psi), scale=np.sqrt(chi / psi))
    mu, gamma, variance = law.mu @ w, law.gamma @ w, w @ law.sigma @ w
    density = integrate.quad(
        lambda g: stats.norm.pdf(outcome, mu + gamma * g, np.sqrt(g * variance)) * mixing.pdf(g),
        0,
        np.inf,
    )[0]
    found = tf.evaluate_forecasts(model, RETURNS, 199, w).log_density.iloc[0]
    assert found == pytest.approx(np.log(density), abs=1e-7)


def test_a_law_of_moments_is_expanded_and_says_so():
    model = tf.FactorModel(1)
    with pytest.warns(tf.TailfolioWarning, match="ModifiedVaR and ModifiedES"):
        forecasts = tf.evaluate_forecasts(model, RETURNS, 199)
    law = model.fit(RETURNS.iloc[:199]).distribution_
    assert forecasts.es.iloc[0] == pytest.approx(tf.ModifiedES()(law, np.full(4, 0.25)), rel=1e-9)
    assert forecasts.log_density.isna().all()


def test_gaps_are_scored_as_the_fit_sees_them():
    prices, returns = messy()
    both = ["A0", "A1", "A4"]
    forecasts = tf.evaluate_forecasts(tf.Gaussian(), returns[both], 60)
    shared = prices[both].dropna().pct_change().mean(axis=1).loc[returns.index[60] :]
    pd.testing.assert_series_equal(forecasts.realised, shared, check_names=False, check_freq=False)
    # One that is due on a holiday waits for the next shared date.
    due = [prices.index[95], prices.index[120]]
    late = tf.evaluate_forecasts(tf.Gaussian(), returns[both], 60, every=due)
    assert late.var.index.tolist() == [prices.index[97], prices.index[120]]
    np.testing.assert_allclose(late.var, forecasts.var[late.var.index], rtol=1e-10)


def test_equal_weights_follow_the_listings_and_fixed_ones_say_what_is_left_out():
    _, returns = messy()
    equal = tf.evaluate_forecasts(tf.Gaussian(), returns, 60)
    for row, held in [(80, "0134"), (200, "01234"), (250, "0124")]:
        mean = returns.iloc[row][[f"A{i}" for i in held]].mean()
        assert equal.realised[returns.index[row]] == pytest.approx(mean)
    with pytest.warns(tf.TailfolioWarning, match="'A2' is not in the fit.*1 more"):
        fixed = tf.evaluate_forecasts(tf.Gaussian(), returns, 60, {"A2": 0.5, "A3": 0.5})
    assert fixed.realised[returns.index[80]] == 0.5 * returns["A3"].iloc[80]
    assert fixed.notes.str.contains("counts as cash").sum() == 2


@pytest.mark.parametrize("drift", [True, False])
def test_a_backtest_is_forecast_on_its_holdings(drift):
    strategy = tf.MinimumRisk(constraints=[tf.NetExposure(0.8)])
    run = tf.backtest(strategy, RETURNS, 120, every=15, lag=2, drift=drift)
    forecasts = tf.evaluate_forecasts(tf.Gaussian(), RETURNS[RETURNS.columns[::-1]], 100, run)
    assert forecasts.realised.index.equals(run.returns.index)
    np.testing.assert_allclose(forecasts.realised, run.gross_returns, atol=1e-15)
    if not drift:
        dated = tf.evaluate_forecasts(tf.Gaussian(), RETURNS, 100, run.weights)
        np.testing.assert_allclose(
            dated.to_frame().astype(float), forecasts.to_frame().astype(float)
        )


@pytest.mark.filterwarnings("ignore:.*counts as cash")
def test_the_two_loops_agree_for_every_kind_of_portfolio():
    _, returns = messy()
    least = tf.MinimumRisk(constraints=[tf.Bounds(0, 0.5)])
    run = tf.backtest(clone(least).set_params(model=tf.Gaussian()), returns, 60)
    portfolios = {"equal": None, "fixed": {"A0": 1}, "run": run, "least": least}
    native, python = (
        tf.forecast_portfolios(model, returns, 60, portfolios, every=3)
        for model in (tf.Gaussian(), Foreign(tf.Gaussian()))
    )
    for name in portfolios:
        pd.testing.assert_frame_equal(native[name].to_frame(), python[name].to_frame(), rtol=1e-6)
    pd.testing.assert_frame_equal(native["least"].to_frame(), native["run"].to_frame(), rtol=1e-6)
    alone = tf.evaluate_forecasts(tf.Gaussian(), returns, 60, {"A0": 1}, every=3)
    pd.testing.assert_frame_equal(alone.to_frame(), native["fixed"].to_frame(), check_exact=True)


def test_only_the_past_decides_and_threads_change_no_bit():
    _, returns = messy()
    with threadpool_limits(2):
        whole = tf.evaluate_forecasts(tf.GHyp("t"), returns, 80).to_frame()
    for end in (96, 112, 222, 240):
        with threadpool_limits(1):
            part = tf.evaluate_forecasts(tf.GHyp("t"), returns.iloc[:end], 80).to_frame()
        assert part.equals(whole.loc[: returns.index[end - 1]])
    shocked = returns.copy()
    shocked.iloc[200] *= -3
    again = tf.evaluate_forecasts(tf.GHyp("t"), shocked, 80).es
    assert again[: returns.index[200]].equals(whole["es"][: returns.index[200]])


def test_workers_give_the_same_bits():
    import joblib

    run = tf.backtest(tf.RiskParity(), RETURNS, 100, every=10)
    local = tf.evaluate_forecasts(tf.GHyp("t"), RETURNS, 100, run).to_frame()
    with joblib.parallel_config("threading"):
        assert (
            tf.evaluate_forecasts(tf.GHyp("t"), RETURNS, 100, run, n_jobs=2)
            .to_frame()
            .equals(local)
        )


@pytest.mark.parametrize("wrap", [clone, Foreign])
def test_a_failed_fit_is_raised_or_skipped(wrap):
    returns = RETURNS.copy()
    returns.iloc[:110, 1] = returns.iloc[:110, 0]
    model = wrap(tf.GHyp("t"))
    with pytest.raises(tf.InputError, match="on the window ending 2000-05-19"):
        tf.evaluate_forecasts(model, returns, 100, every=50)
    with pytest.warns(tf.TailfolioWarning, match="1 of 2 fits failed and made no forecast"):
        forecasts = tf.evaluate_forecasts(model, returns, 100, every=90, on_failure="skip")
    assert forecasts.failures.index.tolist() == [returns.index[100]]
    assert forecasts.var.index.tolist() == [returns.index[190]]


DATED = pd.DataFrame(0.25, RETURNS.index[[100, 150]], RETURNS.columns)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": tf.RiskParity()}, "is a strategy"),
        ({"model": "nig"}, "model must be an estimator"),
        ({"window": 200}, "too few rows"),
        ({"alpha": 0.95}, "alpha=0.05"),
        ({"weights": {"ZZZ": 1}}, "unknown asset, 'ZZZ'"),
        ({"weights": [1, np.nan, 0, 0]}, "nan for asset 'A1'"),
        ({"weights": [0, 0, 0, 0]}, "hold nothing"),
        ({"weights": DATED[::-1]}, "must rise"),
        ({"weights": DATED.assign(A2=np.nan)}, "NaN or infinity for asset 'A2'"),
        ({"weights": DATED.reset_index(drop=True)}, "must list dates"),
        ({"weights": tf.MinimumRisk(model=tf.GHyp())}, "run it in a backtest"),
        ({"weights": tf.MinimumRisk(constraints=[tf.MaxTurnover(0.1)])}, "turnover"),
        ({"weights": tf.backtest(tf.EqualWeight(), RETURNS[::2], 50)}, "other periods"),
        ({"weights": tf.backtest(tf.EqualWeight(), RETURNS, 50), "log_returns": True}, "simple"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(tf.InputError, match=message):
        tf.evaluate_forecasts(
            **{"model": tf.Gaussian(), "returns": RETURNS, "window": 100} | change
        )


def test_a_solution_is_fixed_weights_by_label():
    returns = fat_tailed(80, 4)
    solution = tf.MinimumRisk().fit(returns.iloc[:60, :0:-1]).solution_
    forecasts = tf.evaluate_forecasts(tf.Gaussian(), returns, 60, solution)
    np.testing.assert_allclose(forecasts.realised, returns.iloc[60:, :0:-1] @ solution.weights)
