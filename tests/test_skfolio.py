import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import tailfolio as tf
from support import fat_tailed

pytest.importorskip("skfolio")

from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import BaseOptimization, EqualWeighted, RiskBudgeting
from skfolio.portfolio import FailedPortfolio
from skfolio.pre_selection import SelectKExtremes

from tailfolio.skfolio import as_skfolio

RETURNS = fat_tailed(300, 5)
FOLDS = WalkForward(train_size=120, test_size=20)
IMPOSSIBLE = tf.MinimumRisk(constraints=[tf.Bounds(upper=0.1)])


def walk(optimizer, returns=RETURNS, folds=FOLDS):
    path = cross_val_predict(optimizer, returns, cv=folds)
    return np.array([portfolio.weights for portfolio in path.portfolios]), path.returns


@pytest.mark.parametrize("drift", [False, True])
def test_volatility_parity_matches_skfolios_own(drift):
    returns = tf.datasets.industries().tail(240)
    theirs = RiskBudgeting(
        portfolio_params={"weight_drift": drift},
        solver_params={"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12},
    )
    weights, gross = walk(theirs, returns, WalkForward(train_size=120, test_size=12))
    run = tf.backtest(tf.RiskParity(), returns, 120, 12, cost_bps=25, drift=drift)
    # The limit is skfolio's conic solver; drift itself moves these returns by 1e-3.
    np.testing.assert_allclose(run.weights, weights, rtol=0, atol=1e-5)
    np.testing.assert_allclose(run.gross_returns, gross, rtol=0, atol=1e-6)


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize(
    "strategy",
    [
        tf.RiskParity(tf.FourthMoment()),
        tf.MinimumRisk(constraints=[tf.MaxTurnover(0.03)]),
        tf.MinimumRisk(constraints=tf.TurnoverPenalty(2e-4)),
        tf.MinimumRisk(constraints=[tf.MaxTurnover(0.03, previous=0.2), tf.Bounds(0.05)]),
    ],
)
def test_skfolios_walk_is_our_backtest(strategy, drift):
    weights, gross = walk(as_skfolio(strategy, portfolio_params={"weight_drift": drift}))
    run = tf.backtest(strategy, RETURNS, 120, 20, drift=drift)
    np.testing.assert_allclose(weights, run.weights, rtol=0, atol=1e-7)
    np.testing.assert_allclose(gross, run.returns, rtol=0, atol=1e-8)


def test_previous_weights_are_aligned_by_name():
    strategy = tf.MinimumRisk(constraints=[tf.MaxTurnover(0.1)])
    fitted = as_skfolio(strategy, previous_weights={"A4": 0.75, "A0": 0.25}).fit(RETURNS)
    assert np.abs(fitted.weights_ - [0.25, 0, 0, 0, 0.75]).sum() == pytest.approx(0.1)
    assert strategy.constraints[0].previous is None


@pytest.mark.parametrize("labels", [list(RETURNS), [50, 40, 30, 20, 10]])
def test_a_series_of_previous_weights_goes_by_name(labels):
    returns, held = RETURNS.set_axis(labels, axis=1), np.array([0.4, 0.3, 0.2, 0.1, 0])
    optimizer = as_skfolio(tf.MinimumRisk(constraints=[tf.MaxTurnover(0.1)]))
    optimizer.set_params(previous_weights=pd.Series(held, labels)[::-1])
    assert np.abs(clone(optimizer).fit(returns).weights_ - held).sum() == pytest.approx(0.1)


def test_fallbacks_and_costs_read_a_series_by_name_too():
    held = pd.Series({"A4": 0.75, "A0": 0.25})
    fitted = as_skfolio(IMPOSSIBLE, fallback="previous_weights", previous_weights=held).fit(RETURNS)
    np.testing.assert_array_equal(fitted.weights_, [0.25, 0, 0, 0, 0.75])
    np.testing.assert_array_equal(fitted.predict(RETURNS).previous_weights, fitted.weights_)


@pytest.mark.parametrize("options", [{}, {"fallback": EqualWeighted()}], ids=["plain", "fallback"])
def test_our_backtest_keeps_a_wrapped_turnover_limit(options):
    strategy = tf.MinimumRisk(constraints=[tf.MaxTurnover(0.02)])
    run = tf.backtest(as_skfolio(strategy, **options), RETURNS, 40, 20)
    np.testing.assert_allclose(run.turnover.iloc[1:], 0.02, rtol=1e-6)
    np.testing.assert_allclose(
        run.weights, tf.backtest(strategy, RETURNS, 40, 20).weights, atol=1e-7
    )


def test_our_backtest_keeps_a_fallback():
    run = tf.backtest(as_skfolio(IMPOSSIBLE, fallback=EqualWeighted()), RETURNS, 120, 60)
    np.testing.assert_allclose(run.weights, 0.2)


SECTORS = {"A0": "x", "A1": "y", "A2": "y", "A3": "z", "A4": "z"}
NAMED = {
    "bounds": lambda names: tf.MinimumRisk(constraints=[tf.Bounds(0.1, dict.fromkeys(names, 0.4))]),
    "budgets": lambda names: tf.RiskParity(budgets={name: 1 + int(name[1]) for name in names}),
    "groups": lambda names: tf.MinimumRisk(
        constraints=[tf.GroupBounds({name: SECTORS[name] for name in names}, 0.3, 0.6)]
    ),
    "rows": lambda names: tf.MinimumRisk(
        constraints=[tf.Linear({name: int(name[1]) for name in names}, lower=2.2)]
    ),
}


@pytest.mark.parametrize("kind", NAMED)
def test_named_limits_survive_a_pre_selection(kind):
    selection = SelectKExtremes(k=3).set_output(transform="pandas")
    fitted = make_pipeline(selection, as_skfolio(NAMED[kind](list(RETURNS)))).fit(RETURNS)[-1]
    kept = list(fitted.feature_names_in_)
    assert sorted(kept + fitted.absent_) == list(RETURNS)
    expected = NAMED[kind](kept).fit(RETURNS[kept]).weights_
    np.testing.assert_allclose(fitted.weights_, expected, rtol=0, atol=1e-9)


def test_the_proceeds_of_a_dropped_holding_are_free_to_invest():
    strategy = tf.MinimumRisk(constraints=[tf.MaxTurnover(0.02)])
    fitted = as_skfolio(strategy, previous_weights={"A0": 0.7, "GONE": 0.3}).fit(RETURNS)
    assert np.abs(fitted.weights_ - [0.7, 0, 0, 0, 0]).sum() == pytest.approx(0.32)


def test_a_name_in_the_wrong_case_is_not_taken_for_a_dropped_asset():
    strategy = tf.MinimumRisk(constraints=[tf.Bounds(upper={"GONE": 0.1, "a1": 0.1})])
    with pytest.raises(tf.InputError, match="unknown asset, 'a1'"):
        as_skfolio(strategy).fit(RETURNS)


def test_costs_are_charged_on_what_is_traded():
    costs = {"transaction_costs": 1e-4}
    _, ours = walk(as_skfolio(tf.EqualWeight(), portfolio_params=costs))
    charged = RETURNS.mean(axis=1).to_numpy()[120:] - ours
    np.testing.assert_allclose(charged, [1e-4] * 20 + [0] * 160, atol=1e-15)


def test_clone_and_pickle():
    optimizer = as_skfolio(tf.RiskParity(model=tf.GHyp("nig")), fallback=EqualWeighted())
    assert isinstance(optimizer, BaseOptimization)
    fitted = pickle.loads(pickle.dumps(clone(optimizer).fit(RETURNS)))
    expected = tf.RiskParity(model=tf.GHyp("nig")).fit(RETURNS)
    np.testing.assert_array_equal(fitted.predict(RETURNS).weights, expected.weights_)
    assert fitted.strategy_.solution_.status == "optimal"
    assert not hasattr(optimizer.strategy, "weights_")


def test_grid_search_reaches_the_measure():
    optimizer = as_skfolio(tf.RiskParity(tf.ExpectedShortfall(), model=tf.Gaussian()))
    search = GridSearchCV(optimizer, {"strategy__risk__alpha": [0.01, 0.2]}, cv=FOLDS).fit(RETURNS)
    scores = search.cv_results_["mean_test_score"]
    assert scores[0] != scores[1]
    assert search.best_estimator_.strategy_.risk.alpha == [0.01, 0.2][scores.argmax()]


def test_factors_reach_the_model():
    returns, factors = tf.datasets.industries(), tf.datasets.industry_factors()[["MktRF"]]
    strategy = tf.RiskParity(model=tf.FactorModel())
    fitted = as_skfolio(strategy).fit(returns, factors=factors)
    np.testing.assert_array_equal(fitted.weights_, clone(strategy).fit(returns, factors).weights_)


def test_failures_follow_skfolios_rules():
    with pytest.raises(tf.InfeasibleError):
        as_skfolio(IMPOSSIBLE).fit(RETURNS)
    np.testing.assert_allclose(walk(as_skfolio(IMPOSSIBLE, fallback=EqualWeighted()))[0], 0.2)
    held = as_skfolio(IMPOSSIBLE, fallback="previous_weights", previous_weights={"A1": 1})
    np.testing.assert_array_equal(held.fit(RETURNS).weights_, [0, 1, 0, 0, 0])
    with pytest.warns(UserWarning, match="raise_on_failure"):
        failed = as_skfolio(IMPOSSIBLE, raise_on_failure=False).fit(RETURNS)
    assert isinstance(failed.predict(RETURNS), FailedPortfolio)


def test_only_a_strategy_is_wrapped():
    with pytest.raises(tf.InputError, match="takes a strategy"):
        as_skfolio(tf.GHyp())
