"""Rates, factors, cash and borrowing."""

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from support import assert_close, fat_tailed

DAILY = fat_tailed(300, 4)
MONTHLY = tf.datasets.industries()["2000":"2009"]
FACTORS = tf.datasets.industry_factors()
BILLS = FACTORS["RF"]


def rates(returns, window=24, **options):
    return tf.backtest(tf.EqualWeight(), returns, window, 12, **options).risk_free


class Constant:
    def __init__(self, weights):
        self.weights = weights

    def fit(self, X):
        self.weights_ = self.weights


@pytest.mark.parametrize("log_returns", [False, True])
def test_cash_compounds_to_the_annual_rate(log_returns):
    options = {"annual_risk_free": 0.05, "log_returns": log_returns}
    run = tf.backtest(Constant([0.0] * 12), MONTHLY, 24, **options)
    assert run.wealth.iloc[-1] == pytest.approx(1.05**8)


def test_yields_go_by_period_whatever_their_frequency():
    days = pd.bdate_range("1999-01-01", "2009-12-31")
    daily = pd.Series(0.01 + 1e-5 * np.arange(len(days)), days)
    monthly = daily.resample("ME").mean()
    expected = (1 + monthly["2002":]) ** (1 / 12) - 1
    for yields in (daily, monthly, monthly.to_period("M"), daily.resample("MS").mean()[::-1]):
        assert_close(rates(MONTHLY, annual_risk_free=yields), expected, 1e-12)
    by_day = rates(DAILY, annual_risk_free=monthly)
    assert_close(by_day["2000-03"], (1 + monthly["2000-03-31"]) ** (1 / 252) - 1, 1e-12)
    changes = pd.Series([0.02, 0.04], pd.to_datetime(["1999-05-05", "2000-08-15"]))
    stepped = (1 + rates(DAILY, annual_risk_free=changes)) ** 252 - 1
    assert_close(stepped["2000-08-14":"2000-08-15"], [0.02, 0.04], 1e-10)


@pytest.mark.parametrize(
    "index",
    [
        BILLS.index.to_period("M"),
        BILLS.index.to_period("M").to_timestamp(),
        BILLS.index - pd.offsets.BDay(),
        BILLS.index.tz_localize("Asia/Tokyo"),
        BILLS.index.strftime("%Y%m").astype(int),
    ],
    ids=["period", "start", "business", "zoned", "number"],
)
def test_monthly_rates_and_factors_match_by_month(index):
    assert np.array_equal(rates(MONTHLY, risk_free=BILLS.set_axis(index)), BILLS["2002":"2009"])
    strategy, factors = tf.MinimumRisk(model=tf.FactorModel()), FACTORS.iloc[:, :3]
    expected = strategy.fit(MONTHLY, factors).weights_
    assert np.array_equal(strategy.fit(MONTHLY, factors.set_axis(index)).weights_, expected)


def test_a_daily_rate_is_compounded_into_months():
    daily = pd.Series(1e-4, pd.bdate_range("2000-01-01", "2009-12-31"))
    expected = (1 + daily["2002":]).resample("ME").prod() - 1
    for returns in (MONTHLY, MONTHLY.set_axis(MONTHLY.index.to_period("M").to_timestamp())):
        assert_close(rates(returns, risk_free=daily), expected, 1e-10)
    with pytest.raises(tf.InputError, match="no entry for 2009-12-31"):
        rates(MONTHLY, risk_free=daily[:"2009-12-10"])


@pytest.mark.parametrize("absent", [True, False], ids=["no row", "empty row"])
def test_a_rate_runs_on_over_a_bond_holiday(absent):
    rate = pd.Series(np.linspace(0, 2e-4, 300), DAILY.index)
    rate.iloc[[*range(24), 100, 200]] = np.nan
    found = rates(DAILY, risk_free=rate.dropna() if absent else rate)
    assert np.array_equal(found, rate.ffill().iloc[24:])


def test_five_days_of_interest_are_not_paid_for_seven():
    coins = DAILY.set_axis(pd.date_range("2000-01-03", periods=300))
    run = rates(coins, risk_free=pd.Series(0.05 / 252, DAILY.index))
    assert 365 * run.mean() == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (MONTHLY, {"annual_risk_free": 4.5}, "as a decimal"),
        (MONTHLY, {"annual_risk_free": 0.04, "risk_free": 0.003}, "not both"),
        (MONTHLY.to_numpy(), {"annual_risk_free": 0.04}, "needs dates"),
        (MONTHLY, {"annual_risk_free": 12 * BILLS[:"2008"]}, "no entry for 2009-02"),
        (MONTHLY, {"risk_free": BILLS.drop("2005-06-30")}, "no entry for 2005-06-30"),
        (DAILY, {"risk_free": BILLS}, "12 periods a year.*annual_risk_free"),
        (DAILY, {"risk_free": DAILY["A0"][:200] / 100}, "no entry for 2000-10"),
        (DAILY, {"factors": FACTORS}, "12 periods a year"),
        (DAILY, {"factors": DAILY["A0"][50:]}, "no entry for 2000-01"),
    ],
)
def test_a_series_that_cannot_serve_is_refused(returns, options, message):
    with pytest.raises(tf.InputError, match=message):
        rates(returns, **options)


@pytest.mark.parametrize(
    ("returns", "rate"), [(MONTHLY, 0.02), (DAILY, 0.001), (DAILY.to_numpy(), 0.03)]
)
def test_a_plainly_annual_rate_warns(returns, rate):
    with pytest.warns(tf.TailfolioWarning, match="annual_risk_free"):
        rates(returns, risk_free=rate)


def test_the_highest_bill_rates_do_not_warn():
    assert rates(tf.datasets.industries()["1979":"1981"], risk_free=BILLS).mean() > 0.011


def test_the_result_keeps_its_own_rates():
    given = np.full(300, 1e-4)
    for rate in (given, pd.Series(given, DAILY.index, copy=False)):
        assert not np.shares_memory(rates(DAILY, risk_free=rate).to_numpy(), given)


def test_a_factors_holiday_and_empty_first_row_are_not_shared_dates():
    prices = (1 + DAILY).cumprod()
    prices.iloc[[150, 260], 3] = np.nan
    table, strategy = prices / prices.ffill().shift() - 1, tf.MinimumRisk(model=tf.FactorModel())
    common = prices.iloc[-201:].dropna().pct_change().dropna()
    expected = strategy.fit(common.iloc[:, :3], common["A3"]).weights_
    for factor in (table["A3"], table["A3"].dropna()):
        run = tf.backtest(strategy, table.iloc[:, :3], 200, 20, factors=factor)
        assert_close(run.next_weights, expected, 1e-9)
    with pytest.warns(tf.TailfolioWarning, match="no value on 2 of 299 rows"):
        strategy.fit(table.iloc[1:, :3], table["A3"].dropna())


def test_daily_factors_are_compounded_into_weeks():
    weekly = (1 + DAILY).resample("W-FRI").prod() - 1
    strategy = tf.MinimumRisk(model=tf.FactorModel())
    expected = strategy.fit(weekly.iloc[:, :3], weekly["A3"]).weights_
    assert_close(strategy.fit(weekly.iloc[:, :3], DAILY["A3"]).weights_, expected, 1e-9)


@pytest.mark.parametrize(
    "weights", [[0.2, 0.1, 0.1, 0], [0.9, 0.5, 0.4, 0.2], [0.7, -0.7, 0.3, -0.3]], ids=str
)
def test_cash_and_borrowing_follow_a_ledger_in_money(weights):
    rate = pd.Series(np.linspace(0, 4e-4, 300), DAILY.index)
    run = tf.backtest(Constant(weights), DAILY, 100, 7, cost_bps=25, risk_free=rate)
    amounts, cash, wealth, traded = np.zeros(4), 1.0, [], []
    for t in range(100, 300):
        if (t - 100) % 7 == 0:
            value = amounts.sum() + cash
            traded.append(np.abs(weights - amounts / value).sum())
            value *= 1 - 0.0025 * traded[-1]
            amounts, cash = value * np.array(weights), value * (1 - sum(weights))
        amounts, cash = amounts * (1 + DAILY.iloc[t].to_numpy()), cash * (1 + rate.iloc[t])
        wealth.append(amounts.sum() + cash)
    assert_close(run.wealth, wealth, 1e-13)
    assert_close(run.turnover, traded, 1e-12)
    assert_close(run.cash, np.full(29, 1 - sum(weights)), 1e-13)
    assert run.summary()["total_return"] == pytest.approx(wealth[-1] - 1)


@pytest.mark.parametrize("rate", [0, 1e-4])
def test_a_constant_column_is_the_same_as_cash(rate):
    weights, options = [0.3, 0.2, 0.1, 0.1], {"cost_bps": 20, "risk_free": rate}
    outside = tf.backtest(Constant(weights), DAILY, 100, 7, **options)
    inside = tf.backtest(Constant([*weights, 0.3]), DAILY.assign(cash=rate), 100, 7, **options)
    assert_close(inside.returns, outside.returns, 1e-12)
    assert_close(inside.turnover, outside.turnover, 1e-12)
    assert inside.notes.empty


def test_a_bill_rate_that_rests_at_zero_is_not_stale():
    returns = tf.datasets.industries().assign(bills=BILLS, idle=0.0)
    assert (BILLS["2013":"2014"] == 0).all()
    assert (tf.backtest(tf.EqualWeight(), returns, 24).weights == 1 / 14).all(axis=None)
