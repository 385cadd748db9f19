"""Notes, statuses, schedules, pipelines and subclasses."""

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.feature_selection import VarianceThreshold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import tailfolio as tf
from support import assert_close, fat_tailed
from tailfolio._common.warnings import warn

RETURNS = fat_tailed(200, 4)


class Doubtful(tf.Gaussian):
    def _fit(self, data, y):
        law = super()._fit(data, y)
        warn(f"a holiday among {len(data.values)} rows")
        if data.index[-1] > RETURNS.index[170]:
            warn("the fit did not converge")
            self.converged_ = False
        return law


def test_every_caveat_is_kept_and_each_kind_counted():
    expected = (
        "5 like this, first on the window ending 2000-05-19: a holiday.*2 like this.*converge"
    )
    with pytest.warns(tf.TailfolioWarning, match=expected):
        run = tf.backtest(tf.RiskParity(model=Doubtful()), RETURNS, 100, 25, expanding=True)
    assert run.notes.index.tolist() == [*RETURNS.index[[100, 125, 150, 175, 175]], "next", "next"]
    assert run.notes.iloc[1] == "a holiday among 125 rows"
    assert run.status.tolist() == ["optimal"] * 3 + ["not_converged"]


def test_a_fit_in_the_core_that_did_not_converge_is_not_optimal():
    strategy = tf.RiskParity(model=tf.GHyp("nig", max_iter=1))
    with pytest.warns(tf.TailfolioWarning, match="converge"):
        assert tf.backtest(strategy, RETURNS, 150, 99).status.tolist() == ["not_converged"]
    with pytest.warns(tf.TailfolioWarning, match="converge"):
        assert tf.rebalance_accounts(strategy, RETURNS, [tf.Account()]).status[0] == "not_converged"


def test_a_grid_warns_once_of_the_data():
    returns = RETURNS.copy()
    returns.iloc[150, 1] = -0.75
    with pytest.warns(tf.TailfolioWarning, match="split in asset 'A1'") as caught:
        tf.backtest_grid({"a": tf.EqualWeight(), "b": tf.RiskParity()}, returns, 100, every=50)
    assert len(caught) == 1


def test_private_overrides_are_not_ignored():
    class Recent(tf.Empirical):
        def _fit(self, data, y):
            return tf.EmpiricalDistribution(data.as_given().tail(30))

    class Reversed(tf.RiskParity):
        def _solve(self, distribution, mandate):
            solution = super()._solve(distribution, mandate)
            solution.weights[:] = solution.weights[::-1].copy()
            return solution

    for strategy in (tf.RiskParity(model=Recent()), Reversed()):
        expected = strategy.fit(RETURNS.tail(100)).weights_
        assert_close(tf.backtest(strategy, RETURNS, 100, 50).next_weights, expected, 1e-9)
        accounts = tf.rebalance_accounts(strategy, RETURNS.tail(100), [tf.Account()])
        assert_close(accounts.weights, expected, 1e-9)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("form", [list, pd.to_datetime, lambda x: pd.to_datetime(x).date])
def test_listed_dates_fall_on_the_first_row_from_them(form, zone):
    dates = form(["2000-09-01", "2000-01-10", "2000-07-01", "2000-07-03", "2031-01-01"])
    run = tf.backtest(tf.RiskParity(), RETURNS.tz_localize(zone), 100, dates)
    assert run.weights.index.strftime("%m-%d").tolist() == ["07-03", "09-01"]
    expected = tf.RiskParity().fit(RETURNS[:"2000-08-31"].tail(100)).weights_
    assert_close(run.weights.iloc[1], expected, 1e-9)


def test_listed_rows_and_bad_lists():
    run = tf.backtest(tf.EqualWeight(), RETURNS.to_numpy(), 100, [170, 120])
    assert run.weights.index.tolist() == [120, 170]
    for every, message in [([], "no date"), (["2000-01-10"], "no date"), ([120], "must list")]:
        with pytest.raises(tf.InputError, match=message):
            tf.backtest(tf.EqualWeight(), RETURNS, 100, every)


@pytest.mark.parametrize("labelled", [True, False])
def test_a_pipeline_may_drop_assets_and_keeps_its_limits(labelled):
    returns = RETURNS * [1, 0.01, 1, 1]
    returns = returns if labelled else returns.to_numpy()
    limits = [tf.Bounds(0, [1, 1, 0.2, 1]), tf.MaxTurnover(0.3)]
    inner = make_pipeline("passthrough", tf.MinimumRisk(constraints=limits))
    run = tf.backtest(make_pipeline(VarianceThreshold(1e-6), inner), returns, 40, 20)
    alone = tf.MinimumRisk(constraints=[tf.Bounds(0, [1, 0.2, 1]), tf.MaxTurnover(0.3)])
    expected = tf.backtest(alone, RETURNS.drop(columns="A1"), 40, 20)
    assert_close(run.weights.iloc[:, [0, 2, 3]], expected.weights, 1e-7)
    assert (run.status == "optimal").all()


def test_a_pipeline_changes_the_fit_and_not_the_accounting():
    clip = FunctionTransformer(lambda table: table.clip(-0.01, 0.01))
    run = tf.backtest(make_pipeline(clip, tf.RiskParity()), RETURNS, 190)
    expected = tf.backtest(tf.RiskParity(), RETURNS.clip(-0.01, 0.01), 190).weights
    assert_close(run.returns, (expected * RETURNS[190:]).sum(axis=1), 1e-8)
    with pytest.raises(tf.InputError, match="PCA puts out are not named assets"):
        tf.backtest(make_pipeline(PCA(), tf.RiskParity()), RETURNS, 190)


def test_an_optimizer_that_asks_for_the_holdings_gets_them():
    class Holder:
        needs_previous_weights, previous_weights = True, np.full(4, 0.25)

        def set_params(self, previous_weights):
            self.previous_weights = previous_weights

        def fit(self, X):
            self.weights_ = self.previous_weights

    assert tf.backtest(Holder(), RETURNS, 100, 10, n_jobs=2).turnover.iloc[1:].max() < 1e-15
