"""Half-lives, shrinkage and views hold in a backtest what a single fit gives."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.covariance import LedoitWolf

import tailfolio as tf
from support import assert_close, fat_tailed
from tailfolio.backtesting._walk import Walk

RETURNS = fat_tailed(190, 5)
WINDOW = 150
FORECASTS = RETURNS[WINDOW - 1 :: 7].abs() / 20
VIEWS, VALUES = {"spread": {"A0": 1, "A1": -1}, "last": {"A4": 1}}, [2e-4, 1e-3]
MODELS = [
    tf.Empirical(half_life=40),
    tf.Gaussian(half_life=40),
    tf.Gaussian(LedoitWolf()),
    tf.Gaussian(LedoitWolf(), half_life=40),
    tf.FactorModel(2, half_life=40),
    tf.WithMean(tf.Empirical(), FORECASTS),
    tf.WithMean(tf.FactorModel(1), [1e-4, 5e-4, 2e-4, 3e-4, 4e-4]),
    tf.WithMean(tf.Shrunk(), tf.Gaussian(half_life=40)),
    tf.BlackLitterman(VIEWS, VALUES, market_weights=[5, 4, 3, 2, 1]),
    tf.BlackLitterman(VIEWS, VALUES, model=tf.Shrunk(tf.Empirical(half_life=60))),
]


def strategy_for(model):
    return tf.MeanRisk(risk_aversion=20, model=model, constraints=[tf.Bounds(-2, 2)])


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_the_threaded_loop_holds_what_fit_gives(model, expanding, monkeypatch):
    monkeypatch.delattr(Walk, "_run_in_python")
    strategy = strategy_for(model)
    run = tf.backtest(strategy, RETURNS, WINDOW, expanding=expanding)
    for k in (0, 6, 7, 39):
        expected = clone(strategy).fit(RETURNS[0 if expanding else k : WINDOW + k]).weights_
        assert_close(run.weights.iloc[k], expected, 1e-7)


def test_running_sums_survive_an_outlier_that_leaves_the_window():
    returns = RETURNS.copy()
    returns.iloc[3] = [0.9, -0.8, 0.7, 0.9, -0.6]
    strategy = strategy_for(tf.Gaussian(LedoitWolf()))
    run = tf.backtest(strategy, returns, WINDOW)
    for k in range(8):
        window = returns[k : WINDOW + k]
        law = tf.GaussianDistribution(window.mean(), LedoitWolf().fit(window).covariance_)
        assert_close(run.weights.iloc[k], strategy.solve(law).weights, 1e-10)


class InPython(tf.MeanRisk):
    def _fit_model(self, data, y):
        return super()._fit_model(data, y)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("model", MODELS[3:], ids=lambda model: type(model).__name__)
def test_both_loops_agree_as_assets_come_and_go(model):
    returns = RETURNS.copy()
    returns.iloc[:20, 1] = returns.iloc[[60, 165], 2] = returns.iloc[175:, 0] = np.nan
    strategy = strategy_for(model)
    ours, slow = (
        tf.backtest(each, returns, WINDOW, every=3)
        for each in (strategy, InPython(**strategy.get_params(deep=False)))
    )
    assert (ours.weights.iloc[0, 1], ours.weights.iloc[-1, 0]) == (0, 0)
    assert_close(ours.weights, slow.weights, 1e-7)


def test_a_view_lapses_with_a_note_while_its_asset_is_absent():
    returns = RETURNS.copy()
    returns.iloc[:20, 1] = np.nan
    with pytest.warns(tf.TailfolioWarning, match="view 'spread' is left out"):
        run = tf.backtest(strategy_for(tf.BlackLitterman(VIEWS, VALUES)), returns, WINDOW, every=30)
    alone = strategy_for(tf.BlackLitterman({"A4": 1}, 1e-3)).fit(returns[:WINDOW].dropna(axis=1))
    assert_close(run.weights.iloc[0].drop("A1"), alone.weights_, 1e-7)


def test_later_forecasts_change_nothing_and_late_ones_are_refused():
    def weights(forecasts):
        model = tf.WithMean(tf.Gaussian(), forecasts)
        return tf.backtest(strategy_for(model), RETURNS, WINDOW).weights

    date = FORECASTS.index[3]
    revised = pd.concat([FORECASTS[:3], -FORECASTS[3:]])
    same = (weights(revised) == weights(FORECASTS)).all(axis=1)
    assert same.tolist() == (same.index <= date).tolist()
    with pytest.raises(tf.InputError, match="mean starts at"):
        weights(FORECASTS[1:])


def test_accounts_take_their_own_assets_views_and_half_life():
    accounts = {"a": tf.Account(["A4", "A1", "A0"]), "b": tf.Account()}
    for model in (tf.Empirical(half_life=40), tf.BlackLitterman(VIEWS, VALUES)):
        held = tf.rebalance_accounts(strategy_for(model), RETURNS, accounts).weights
        expected = strategy_for(model).fit(RETURNS[["A4", "A1", "A0"]]).weights_
        assert_close(held.loc["a", ["A4", "A1", "A0"]], expected, 1e-7)
