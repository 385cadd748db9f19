"""WithMean, BlackLitterman, Simulated and skfolio's priors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.covariance import LedoitWolf

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = fat_tailed(260, 5)
W = np.array([0.3, 0.25, -0.1, 0.35, 0.2])
MEAN = pd.Series([5e-4, 1e-4, 9e-4, 3e-4, 7e-4], RETURNS.columns)
VIEWS = pd.DataFrame([{"A0": 1, "A1": -1}, {"A4": 1}, {"A1": 0.5, "A2": 0.5}], list("xyz"))
VALUES = [2e-4, 1e-3, -1e-4]
PICKS = VIEWS.reindex(columns=RETURNS.columns).fillna(0).to_numpy()
MODELS = [
    tf.Empirical(half_life=90),
    tf.Gaussian(),
    tf.GHyp("nig", skewed=True),
    tf.Comfort("gaussian"),
    tf.FactorModel(2),
    tf.SkewTail(),
    tf.MetaGaussian(kurtosis=6, skewness=-0.3),
    tf.Shrunk(),
]


def fitted(model, returns=RETURNS):
    return clone(model).fit(returns).distribution_


def posterior(covariance, market, confidences, risk_aversion=1, tau=0.05):
    """The formulas of He and Litterman, in their form with precisions."""
    prior = risk_aversion * covariance @ market
    errors = tau * (1 / confidences - 1) * np.diag(PICKS @ covariance @ PICKS.T)
    precision = np.linalg.inv(tau * covariance)
    doubt = np.linalg.inv(precision + PICKS.T / errors @ PICKS)
    return doubt @ (precision @ prior + PICKS.T / errors @ VALUES), covariance + doubt


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_a_new_mean_changes_nothing_else(model):
    plain, law = fitted(model), fitted(tf.WithMean(model, MEAN[::-1]))
    assert type(law) is type(plain)
    for each in (law, pickle.loads(pickle.dumps(law))):
        assert each.labels == tuple(RETURNS)
        assert_close(each.mean, MEAN, 1e-13)
        for order in (2, 3, 4):
            assert_close(each.moment_gradient(W, order), plain.moment_gradient(W, order), 1e-11)


@pytest.mark.parametrize("model", MODELS[:4], ids=lambda model: type(model).__name__)
def test_the_tail_moves_with_the_mean(model):
    plain, law, risk = fitted(model), fitted(tf.WithMean(model, MEAN)), tf.ExpectedShortfall()
    assert risk(law, W) == pytest.approx(risk(plain, W) + (plain.mean - MEAN) @ W, rel=1e-11)


def test_the_mean_may_come_from_an_estimator():
    recent = RETURNS.ewm(halflife=20).mean().iloc[-1]
    assert_close(fitted(tf.WithMean(tf.Gaussian(), tf.Empirical(half_life=20))).mean, recent, 1e-12)
    located = tf.WithMean(tf.Empirical(half_life=20), LedoitWolf())
    assert_close(fitted(located).mean, RETURNS.mean(), 1e-12)


def test_a_dated_table_is_read_as_known_on_the_last_row():
    dates = RETURNS.index[[150, 99, 100]]
    table = pd.DataFrame([3 * MEAN, MEAN, 2 * MEAN], dates).assign(other=1.0)
    table.loc[dates[2], "A3"] = np.nan
    model = tf.WithMean(tf.Empirical(), table)
    assert_close(fitted(model, RETURNS[:100]).mean, MEAN, 1e-15)
    assert_close(fitted(model, RETURNS[:150]).mean, MEAN * [2, 2, 2, 1, 2], 1e-15)
    assert_close(fitted(model, RETURNS[:151]).mean, 3 * MEAN, 1e-15)
    with pytest.raises(tf.InputError, match=r"asset 'A0' has no forecast.*starts at 2000-05-19"):
        model.fit(RETURNS[:99])


def test_a_forecast_is_not_known_before_its_period_ends_or_its_hour_comes():
    months = pd.DataFrame([MEAN, 2 * MEAN], pd.period_range("2000-04", periods=2, freq="M"))
    hours = months.set_axis(pd.to_datetime(["2000-04-28 16:00", "2000-05-30 16:00"]))
    for table in (months, hours):
        model = tf.WithMean(tf.Gaussian(), table)
        assert_close(fitted(model, RETURNS[:"2000-05-30"]).mean, MEAN, 1e-15)
        assert_close(fitted(model, RETURNS[:"2000-05-31"]).mean, 2 * MEAN, 1e-15)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (tf.WithMean(tf.Gaussian(), MEAN[1:]), "asset 'A0' has no number in mean"),
        (tf.WithMean(tf.Gaussian(), [1e-3, 2e-3]), "2 values for 5 assets"),
        (tf.WithMean(tf.Gaussian(), np.inf), "finite"),
        (tf.WithMean(tf.Gaussian(), MEAN.to_frame()), "needs dates"),
        (tf.WithMean(tf.Gaussian(), RETURNS.iloc[[0, 0]]), "more than once"),
        (tf.WithMean(tf.Gaussian, MEAN), "must be an estimator"),
        (tf.BlackLitterman({"A0": 1, "B9": -1}, 0.01), "unknown asset, 'B9'"),
        (tf.BlackLitterman(VIEWS.assign(B9=np.nan), VALUES), "unknown asset, 'B9'"),
        (tf.BlackLitterman(VIEWS, VALUES[:2]), "2 values for 3 views"),
        (tf.BlackLitterman(VIEWS, {"x": 0, "y": 0}), "no entry for view 'z'"),
        (tf.BlackLitterman(0 * VIEWS, VALUES), "view 'x' holds no asset"),
        (tf.BlackLitterman(VIEWS, VALUES, confidences=60), "from 0 to 1"),
        (tf.BlackLitterman([{"A0": 1}, {"A0": 2}], 0, confidences=1), "view 1 is certain"),
        (tf.BlackLitterman(VIEWS, VALUES, market_weights=MEAN[1:]), "'A0' has no entry"),
        (tf.BlackLitterman(VIEWS, VALUES, market_weights=W), "-0.1 for 'A2'"),
        (tf.BlackLitterman(VIEWS, VALUES, market_weights=0), "zero for every asset"),
        (tf.BlackLitterman(VIEWS, VALUES, tau=-1), "tau"),
        (tf.Simulated(tf.SkewTail()), "cannot be sampled"),
        (tf.Simulated(tf.Gaussian(), 1), "n_scenarios"),
        (tf.Simulated(tf.Gaussian(), 10**12), "memory limit"),
    ],
)
def test_bad_input_is_refused_by_name(model, message):
    with pytest.raises(tf.InputError, match=message):
        model.fit(RETURNS)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize("tau", [0.05, 3])
def test_any_model_gets_the_posterior_mean_and_covariance(model, tau):
    values, confidences = np.array([5, 1, 2, 4, 8]), np.array([0.2, 0.5, 0.9])
    options = {"risk_aversion": 2.5, "tau": tau}
    expected = posterior(fitted(model).covariance, values / 20, confidences, **options)
    options |= {"model": model, "market_weights": values, "confidences": confidences}
    law = fitted(tf.BlackLitterman(VIEWS, VALUES, **options))
    for each in (law, pickle.loads(pickle.dumps(law))):
        assert_close(each.mean, expected[0], 1e-11)
        assert_close(each.covariance, expected[1], 1e-11)


def test_the_posterior_does_not_depend_on_how_the_views_are_written():
    expected, risk = fitted(tf.BlackLitterman(VIEWS, VALUES)), tf.ExpectedShortfall()
    named = {name: row.dropna().to_dict() for name, row in VIEWS.iterrows()}
    for views, values in [
        (VIEWS[::-1], dict(zip("xyz", VALUES, strict=True))),
        (named, VALUES),
        (list(named.values()), pd.Series(VALUES)),
        (-3 * PICKS, -3 * np.array(VALUES)),
    ]:
        law = fitted(tf.BlackLitterman(views, values))
        assert_close(risk.gradient(law, W), risk.gradient(expected, W), 1e-12)


def test_confidence_runs_from_the_market_to_the_view():
    market = RETURNS.cov(ddof=0).mean(axis=1)
    assert_close(fitted(tf.BlackLitterman([], [])).mean, market, 1e-12)
    assert_close(fitted(tf.BlackLitterman(VIEWS, VALUES, confidences=0)).mean, market, 1e-12)
    assert_close(
        PICKS @ fitted(tf.BlackLitterman(VIEWS, VALUES, confidences=1)).mean, VALUES, 1e-12
    )
    law = fitted(tf.BlackLitterman({"A4": 1}, 0.002, confidences=0.3))
    assert law.mean[4] == pytest.approx(0.7 * market["A4"] + 0.3 * 0.002)


def test_cash_stays_cash_and_takes_no_view():
    returns = RETURNS.assign(cash=1e-4)
    law = fitted(tf.BlackLitterman(VIEWS, VALUES), returns)
    assert (law.mean[-1], law.covariance[-1, -1]) == (0, 0)
    with pytest.raises(tf.InputError, match="no risk"):
        tf.BlackLitterman({"cash": 1}, 0.001).fit(returns)


@pytest.mark.parametrize(
    "model",
    [
        tf.GHyp("nig", skewed=True),
        tf.FactorModel(1),
        tf.Shrunk(target=tf.Gaussian(), intensity=0.4),
    ],
    ids=lambda model: type(model).__name__,
)
def test_draws_have_the_laws_moments(model):
    returns = fat_tailed(1000, 5, dof=8)
    plain, law = fitted(model, returns), fitted(tf.Simulated(model, 200_000), returns)
    assert_close(law.mean, plain.mean, 1e-10)
    assert_close(law.covariance, plain.covariance, 0.02)
    assert tf.Kurtosis()(law, W) == pytest.approx(tf.Kurtosis()(plain, W), rel=0.05)
    skewness = [each.moment(W, 3) / each.moment(W, 2) ** 1.5 for each in (law, plain)]
    assert skewness[0] == pytest.approx(skewness[1], abs=0.04)


def test_simulation_is_seeded_and_gives_a_law_a_tail():
    model = tf.Simulated(tf.Shrunk(), 500)
    assert np.array_equal(fitted(model).returns, fitted(model).returns)
    assert not np.array_equal(fitted(model).returns, fitted(model.set_params(seed=1)).returns)
    assert tf.MinimumRisk(tf.WorstLoss(), model=model).fit(RETURNS).solution_.status == "optimal"
    with pytest.raises(tf.InputError, match=r"Simulated\(model\)"):
        tf.MinimumRisk(tf.ExpectedShortfall(), model=tf.Shrunk()).fit(RETURNS)


WRAPPERS = [
    tf.WithMean(tf.Gaussian(LedoitWolf()), MEAN),
    tf.WithMean(tf.FactorModel(1), tf.Empirical()),
    tf.BlackLitterman(VIEWS, VALUES, model=tf.Shrunk()),
    tf.Simulated(tf.BlackLitterman(VIEWS, VALUES, model=tf.Gaussian()), 300),
    tf.Shrunk(tf.WithMean(tf.Empirical(), MEAN), tf.Gaussian(LedoitWolf())),
]


@pytest.mark.parametrize("model", WRAPPERS, ids=lambda model: type(model).__name__)
def test_counts_equal_repeated_rows(model):
    counts = np.random.default_rng(0).integers(0, 4, len(RETURNS))
    expected = fitted(model, RETURNS.reset_index(drop=True).loc[np.repeat(range(260), counts)])
    law = pickle.loads(pickle.dumps(clone(model).fit(RETURNS, sample_weight=counts))).distribution_
    assert_close(law.mean, expected.mean, 1e-9)
    assert_close(law.moment_hessian(W, 4), expected.moment_hessian(W, 4), 1e-9)


def test_percentages_are_doubted_once_where_the_unit_matters():
    percent = 100 * RETURNS
    for model in (tf.WithMean(tf.Empirical(), 0.01), tf.BlackLitterman(VIEWS, VALUES)):
        with pytest.warns(tf.TailfolioWarning, match="percentages") as caught:
            tf.MinimumRisk(model=tf.Shrunk(model)).fit(percent)
        assert len(caught) == 1
    tf.MinimumRisk(model=tf.WithMean(tf.Shrunk(), tf.Gaussian())).fit(percent)


def test_views_and_linear_limits_are_written_alike():
    rows = {"x": {"A0": 1, "A1": -1}, "y": {"A4": 1}}
    table = pd.DataFrame(rows).T.reindex(columns=RETURNS.columns).fillna(0)
    mean = fitted(tf.BlackLitterman(table, [0.1, 0.3])).mean
    for form in (rows, list(rows.values()), table.to_numpy()):
        assert_close(fitted(tf.BlackLitterman(form, [0.1, 0.3])).mean, mean, 1e-12)
        limit = tf.Linear(form, [0.1, 0.3], [0.1, 0.3])
        weights = tf.MinimumRisk(constraints=limit).fit(RETURNS).weights_
        assert_close(table.to_numpy() @ weights, [0.1, 0.3], 1e-8)


@pytest.mark.parametrize("layout", ["%Y-%m", "%Y%m", "%b %Y", "%m/%Y", "%YM%m", "%YQ%q", None])
def test_a_month_in_text_is_not_known_before_it_ends(layout):
    returns = RETURNS.set_axis(pd.bdate_range(end="2021-07-15", periods=len(RETURNS)))
    months = pd.period_range("2021-01", periods=4, freq="Q").asfreq("M", "start")
    labels = months.strftime(layout or "%Y%m")
    table = pd.DataFrame(np.outer([1, 2, 3, 4], MEAN), columns=MEAN.index)
    model = tf.WithMean(tf.Gaussian(), table.set_axis(labels if layout else labels.astype(int)))
    assert_close(fitted(model, returns).mean, 2 * MEAN.to_numpy(), 1e-12)
    for days in (months.strftime("%Y-%m-01"), months.strftime("%Y%m01").astype(float)):
        model = tf.WithMean(tf.Gaussian(), table.set_axis(days))
        assert_close(fitted(model, returns).mean, 3 * MEAN.to_numpy(), 1e-12)
