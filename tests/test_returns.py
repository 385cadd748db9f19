import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = fat_tailed(60, 4)


def with_cell(value):
    returns = RETURNS.copy()
    returns.iloc[2, 1] = value
    return returns


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "table",
    [
        RETURNS.to_numpy().tolist(),
        RETURNS.astype(np.float32),
        RETURNS.astype("Float64"),
        RETURNS.astype(object),
        read_only(np.ascontiguousarray(RETURNS)),
        np.repeat(RETURNS.to_numpy(), 2, axis=1)[::-1, ::2],
        RETURNS.to_numpy().astype(">f8"),
        pl.from_pandas(RETURNS.reset_index()),
    ],
    ids=lambda table: type(table).__name__,
)
def test_every_kind_of_table_gives_the_same_weights(table):
    assert_close(tf.RiskParity().fit(table).weights_, tf.RiskParity().fit(RETURNS).weights_, 1e-6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_cell(np.nan), "NaN for asset 'A1' at 2000-01-05.*dropna"),
        (with_cell(np.nan).astype("Float64"), "NaN for asset 'A1'"),
        (np.ma.masked_greater(RETURNS.to_numpy(), 0.02), "NaN for asset"),
        (with_cell(-np.inf), "infinity for asset 'A1'"),
        (with_cell(1e200), "'A1' reach 1e\\+200"),
        (RETURNS.iloc[:1], "too few rows"),
        (RETURNS.iloc[:, :0], "no assets"),
        (RETURNS["A0"], "periods by assets"),
        (RETURNS.reset_index(), "column 'index'.*make it the index"),
        (RETURNS.assign(note="x"), "column 'note'.*not numeric"),
        (pd.concat([RETURNS, RETURNS["A2"]], axis=1), "'A2' appears more than once"),
        (100 * (1 + RETURNS).cumprod(), "looks like prices.*pct_change"),
        (0.007 * (1 + RETURNS).cumprod(), "looks like prices"),
        (1 + RETURNS, "looks like prices"),
        (RETURNS.assign(A3=50 * (1 + RETURNS["A3"]).cumprod()), "'A3' looks like prices"),
    ],
)
def test_bad_input_names_the_cause(table, message):
    with pytest.raises(tf.InputError, match=message):
        tf.RiskParity().fit(table)


@pytest.mark.parametrize("unit", [1, 100])
def test_a_cash_rate_is_not_taken_for_prices(unit):
    returns = tf.datasets.industries()[["Utils"]].join(tf.datasets.industry_factors()["RF"])
    assert tf.RiskParity().fit(unit * returns["1980":"1995"]).weights_[1] > 0.5


def test_deposit_rates_may_be_most_or_all_of_the_columns():
    rate = tf.datasets.industry_factors()["RF"]["1985":"2000"]
    deposits = pd.DataFrame({"bill": rate, "term": 1.1 * rate + 1e-4, "call": 0.9 * rate + 2e-4})
    for table in (deposits, deposits.join(tf.datasets.industries()[["NoDur", "Hlth"]])):
        assert tf.EqualWeight().fit(table).weights_[0] == 1 / table.shape[1]


@pytest.mark.parametrize("seed", range(5))
def test_volatile_prices_are_refused(seed):
    with pytest.raises(tf.InputError, match="looks like prices"):
        tf.RiskParity().fit(100 * np.exp(25 * fat_tailed(60, 4, seed).cumsum()))


@pytest.mark.parametrize("matrix", [RETURNS.cov(), RETURNS.corr(), RETURNS.cov().to_numpy()])
def test_a_covariance_is_refused(matrix):
    with pytest.raises(tf.InputError, match="like a covariance"):
        tf.RiskParity().fit(matrix)


@pytest.mark.parametrize(
    "strategy", [tf.MaximumUtility(), tf.MinimumRisk(constraints=[tf.MinReturn(-1)])], ids=str
)
def test_percentages_warn_where_the_unit_matters(strategy):
    tf.MinimumRisk().fit(100 * RETURNS)
    with pytest.warns(tf.TailfolioWarning, match="look like percentages"):
        strategy.fit(100 * RETURNS)


def test_percentages_among_decimals_warn():
    with pytest.warns(tf.TailfolioWarning, match="'A2' look like percentages, and others"):
        tf.RiskParity().fit(RETURNS * [1, 1, 100, 1])


@pytest.mark.parametrize("estimator", [tf.RiskParity(), tf.Gaussian()], ids=str)
def test_a_stale_price_warns_once(estimator):
    returns = RETURNS.copy()
    returns.iloc[30:, 1] = 0
    with pytest.warns(tf.TailfolioWarning, match="'A1' is stale from 2000-02-14") as caught:
        estimator.fit(returns)
    assert len(caught) == 1
    tf.EqualWeight().fit(RETURNS.assign(cash=0.0))
