import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from support import external, fat_tailed, reference_returns

RETURNS = fat_tailed(400, 6)
PRICES = 100 * (1 + RETURNS).cumprod()


def found(returns, **options):
    findings = tf.check_returns(returns, **options)
    return list(zip(findings["asset"], findings["kind"], findings["first"], strict=True))


def scaled(rows, factor, assets=2):
    prices = PRICES.copy()
    prices.iloc[rows, assets] *= factor
    return prices.pct_change()


def test_sound_tables_have_no_findings():
    bills = tf.datasets.industry_factors()["RF"]
    for table in (RETURNS, RETURNS.to_numpy(), tf.datasets.industries().assign(a=bills, b=0.0)):
        findings = tf.check_returns(table)
        assert findings.empty
        assert {"asset", "dates", "kind", "remedy"} <= set(findings)


@pytest.mark.parametrize("factor", [1 / 2, 1 / 3, 1 / 4, 1 / 10, 2, 10, 100, 0.01])
def test_a_split_is_found(factor):
    returns = scaled(slice(200, None), factor)
    assert found(returns) == found(np.log1p(returns), log_returns=True)
    assert found(returns) == [("A2", "split", RETURNS.index[200])]


@pytest.mark.parametrize(
    ("rows", "factor"), [(200, 0.01), (200, 10), (200, 1.3), (200, 0.5), (slice(200, 204), 100)]
)
def test_a_bad_tick_is_found_and_a_backtest_warns(rows, factor):
    returns = scaled(rows, factor)
    assert found(returns) == [("A2", "bad tick", RETURNS.index[200])]
    with pytest.warns(tf.TailfolioWarning, match="bad tick in asset 'A2', 2000-10-09"):
        assert len(tf.backtest(tf.EqualWeight(), returns, 100, 50).notes) == 1


@pytest.mark.parametrize("factor", [1 / 3, 1 / 4, 1 / 10, 4])
@pytest.mark.parametrize("true_move", [-0.08, 0.08])
def test_a_large_split_is_found_on_a_day_of_a_large_true_move(factor, true_move):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (400, 6)))
    returns.iloc[200, 2] = factor * (1 + true_move) - 1
    assert found(returns) == [(2, "split", 200)]
    returns.iloc[201:206, 2] = [0.1, -0.12, 0.09, -0.08, 0.1]  # as after a real crash
    assert found(returns) == []


def test_crashes_are_not_findings():
    assert found(scaled(slice(200, None), 0.5, slice(None))) == []
    assert found(scaled(200, 0.78, slice(None))) == []
    assert found(scaled(slice(200, None), 0.41)) == []


def test_units_are_found():
    assert [row[:2] for row in found(100 * RETURNS)] == [(None, "unit")]
    assert [row[:2] for row in found(RETURNS * [1, 1, 100, 1, 1, 1])] == [("A2", "unit")]
    assert [row[:2] for row in found(RETURNS.assign(A1=PRICES["A1"]))] == [("A1", "unit")]
    assert [row[:2] for row in found(RETURNS.cov())] == [(None, "unit")]
    assert [row[:2] for row in found(RETURNS[::-1])] == [(None, "dates")]


def test_gaps_are_described_and_only_stale_prices_are_serious():
    returns = RETURNS.assign(none=np.nan)
    returns.iloc[100:130, 0], returns.iloc[200:240, 1], returns.iloc[350:, 2] = 0, np.nan, np.nan
    returns.iloc[4::5, 3], returns.iloc[300, 4], returns.iloc[301:, 4] = np.nan, -1, 0
    returns.iloc[np.arange(400) % 5 > 0, 5] = 0
    findings = tf.check_returns(returns).set_index("asset")
    kinds = ["stale price", "halt", "delisting", "calendar", "total loss", "calendar", "empty"]
    assert findings["kind"].to_dict() == dict(zip(returns, kinds, strict=True))
    assert findings.index[findings["serious"]].tolist() == ["A0"]
    assert findings.loc["A0", "dates"] == "2000-05-22 to 2000-06-30"
    assert "never on Fri" in findings.loc["A3", "detail"]


def test_weekend_moves_lost_by_pct_change_are_found():
    prices = PRICES.set_axis(pd.date_range("2020-01-01", periods=400))
    prices.loc[prices.index.day_of_week >= 5, "A1"] = np.nan
    with pytest.warns(tf.TailfolioWarning, match="lost moves in asset 'A1'.*never .* on Mon"):
        tf.backtest(tf.EqualWeight(), prices / prices.shift() - 1, 100, 50)
    assert not tf.check_returns(prices / prices.ffill().shift() - 1)["serious"].any()


def test_coarse_ticks_and_common_holidays_are_not_stale():
    returns = (PRICES / 20).round(1).pct_change().dropna()
    returns.iloc[200:209] = 0
    assert (returns == 0).mean().min() > 0.3
    assert not tf.check_returns(returns)["serious"].any()


@pytest.mark.parametrize("name", ["dow28_crisis", "edhec13", "simulated6"])
def test_real_returns_raise_no_alarm(name):
    assert found(reference_returns(name)) == []


def test_real_prices_raise_no_alarm():
    from skfolio.datasets import load_sp500_dataset

    # One penny stock did stand still for months on end in the early 1990s.
    findings = tf.check_returns(load_sp500_dataset().pct_change()).query("serious")
    assert set(findings["asset"] + " " + findings["kind"]) == {"RRC stale price"}
    assert found(tf.read_returns(external("data/dow28_prices.csv"))) == []


def test_a_series_and_an_empty_table():
    assert found(scaled(200, 10)["A2"]) == [("A2", "bad tick", RETURNS.index[200])]
    with pytest.raises(tf.InputError, match="empty"):
        tf.check_returns(pd.DataFrame())
