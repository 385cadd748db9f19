"""Books that are not long only and fully invested, on the loops."""

import numpy as np
import pytest

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = fat_tailed(160, 6).assign(cash=1e-4)
RISKY = RETURNS.drop(columns="cash")
SHORTS = tf.Bounds(-0.5, 0.8)
BOOKS = {
    "neutral": (tf.MeanRisk(risk_aversion=5, constraints=[SHORTS, tf.NetExposure(0)]), RISKY),
    "130/30": (tf.MaximumReturn(constraints=[SHORTS, tf.MaxGrossExposure(1.6)]), RISKY),
    "levered": (tf.TargetRisk(tf.RiskParity(), 0.02), RISKY),
    "cash column": (tf.MeanRisk(risk_aversion=20), RETURNS),
    "tail limit": (
        tf.MaximumReturn(constraints=[tf.MaxRisk(tf.ExpectedShortfall(), 0.01)]),
        RETURNS,
    ),
    "three names": (tf.MinimumRisk(constraints=[tf.MaxAssets(3)]), RISKY),
}


@pytest.mark.parametrize("name", BOOKS)
def test_the_loops_hold_what_fit_gives_and_cash_earns_the_rate(name):
    strategy, returns = BOOKS[name]
    run = tf.backtest(strategy, returns, 150, risk_free=2e-4)
    expected = strategy.fit(returns.iloc[5:155]).weights_
    assert_close(run.weights.iloc[5], expected, 1e-5)
    assert_close(run.excess_returns, (run.weights * (returns[150:] - 2e-4)).sum(axis=1), 1e-10)
    accounts = tf.rebalance_accounts(strategy, returns.iloc[5:155], [tf.Account()])
    assert_close(accounts.weights, expected, 1e-5)
    assert accounts.cash[0] == pytest.approx(1 - expected.sum(), abs=1e-5)


def test_a_levered_account_has_its_own_budgets():
    account = tf.Account(["A3", "A0"], budgets=[3, 1])
    result = tf.rebalance_accounts(tf.TargetRisk(tf.RiskParity(), 0.02), RISKY, [account])
    alone = tf.TargetRisk(tf.RiskParity(budgets=[3, 1]), 0.02).fit(RISKY[account.assets])
    assert_close(result.weights, alone.weights_, 1e-8)


@pytest.mark.filterwarnings("ignore:.*failed")
@pytest.mark.parametrize("constraints", [None, [tf.Bounds(0, 0.9)]])
def test_a_missing_benchmark_fails_only_its_date_or_account(constraints):
    returns = RISKY.copy()
    returns.iloc[:40, 0] = np.nan
    strategy = tf.MinimumRisk(tf.Relative(tf.Volatility(), {"A0": 1}))
    run = tf.backtest(strategy, returns, 100, 20, on_failure="hold")
    assert (run.status == "failed").tolist() == [True, True, False]
    accounts = [tf.Account(assets, constraints=constraints) for assets in (["A1", "A2"], None)]
    result = tf.rebalance_accounts(strategy, returns, accounts)
    assert result.failures.index.tolist() == [0]
    assert "benchmark" in result.failures[0]


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
def test_a_drift_beyond_the_bounds_is_mended_within_the_turnover():
    limits = [tf.Bounds(0, 0.18), tf.MaxTurnover(0.01, on_conflict="approach")]
    run = tf.backtest(tf.MinimumRisk(constraints=limits), RISKY, 60, 20)
    assert run.turnover.iloc[1:].max() == pytest.approx(0.01, abs=1e-7)
