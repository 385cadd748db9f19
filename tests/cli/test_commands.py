import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from support import DATA, external, fat_tailed
from tailfolio import _core
from tailfolio.cli import main

SIMULATED = DATA / "simulated6_returns.csv"
PRICES = DATA / "files" / "clean_prices.csv"
DEFAULT_NAMES = ["1/N", "Volatility parity", "Fourth-moment parity", "NIG ES parity"]


def saved(frame, name="returns.csv"):
    frame.rename_axis("date").to_csv(name)
    return name


def with_gaps():
    returns = fat_tailed(300, 5)
    returns.iloc[:250, 0] = np.nan  # listed late
    returns.iloc[280:, 1] = np.nan  # delisted
    returns.iloc[[230, 260, 299], 2] = np.nan  # holidays
    return returns


def test_the_default_comparison_is_the_librarys(cli):
    returns = tf.datasets.industries()
    strategies = [
        tf.EqualWeight(),
        tf.RiskParity(),
        tf.RiskParity(tf.FourthMoment()),
        tf.RiskParity(tf.ExpectedShortfall(), model=tf.GHyp("nig")),
    ]
    runs = [tf.backtest(each, returns, 120, "quarter", cost_bps=10) for each in strategies]
    expected = tf.compare(dict(zip(DEFAULT_NAMES, runs, strict=True)))
    result = cli("backtest", "--format", "csv")
    pd.testing.assert_frame_equal(result.frame, expected, check_names=False, rtol=1e-12)
    assert "window of 120 rows" in result.err

    text = cli("backtest")
    for words in [*DEFAULT_NAMES, "12 periods per year", "costs 10 bp", _core.ISA]:
        assert words in text.out
    assert f"{expected.loc['sharpe', 'NIG ES parity']:.3f}" in text.out
    assert text.err == ""


@pytest.mark.parametrize("name", ["dow28_prices.csv", "eurostoxx50_prices.csv"])
def test_daily_prices_run_as_they_are(cli, name):
    result = cli("backtest", external(f"data/{name}"), "-f", "json")
    assert list(result.json["summary"]) == DEFAULT_NAMES
    assert not any(result.json["failures"].values())
    assert result.json["settings"]["periods_per_year"] == 252
    assert "kind: prices" in result.err


@pytest.mark.parametrize(
    ("frequency", "rows", "window", "every"),
    [
        ("B", 2400, 1000, "month"),
        ("B", 100, 50, 4),
        ("W", 700, 260, "month"),
        ("ME", 300, 120, "quarter"),
        ("ME", 40, 20, 1),
        ("YE", 70, 30, 1),
    ],
)
def test_the_schedule_suits_the_data(cli, frequency, rows, window, every):
    returns = fat_tailed(rows, 3).set_axis(
        pd.date_range("1950-01-02", periods=rows, freq=frequency)
    )
    settings = cli("backtest", saved(returns), "-s", "equal", "-f", "json").json["settings"]
    assert (settings["window"], settings["every"]) == (window, every)


def test_every_keyword_of_the_library_has_a_flag():
    def flags(command):
        return {option.name for option in main.commands[command].params}

    def keywords(function, *but):
        return set(inspect.signature(function).parameters) - set(but)

    assert keywords(tf.backtest, "returns") <= flags("backtest")
    assert keywords(tf.trades, "covariance") <= flags("trades")
    for command in ("backtest", "weights", "describe"):
        assert keywords(tf.read_returns, "path") <= flags(command)


def test_backtest_options_reach_the_library(cli):
    returns, factors = tf.datasets.industries(), tf.datasets.industry_factors()
    costs = pd.Series(np.arange(12.0), returns.columns)
    costs[::-1].to_csv("costs.csv", header=["cost_bps"], index_label="asset")
    command = f"""backtest -r fourth-moment -m factor --window 600 --every year --lag 2 --no-drift
        --expanding --log-returns --cost-bps costs.csv --factors {saved(factors, "factors.csv")}
        --risk-free factors.csv --save-returns r.csv --save-weights w.csv --output summary.csv"""
    cli(*command.split())
    logs = np.log1p(factors)
    run = tf.backtest(
        tf.RiskParity(tf.FourthMoment(), model=tf.FactorModel()),
        np.log1p(returns),
        *(600, "year", costs),
        lag=2,
        drift=False,
        expanding=True,
        log_returns=True,
        factors=logs.drop(columns="RF"),
        risk_free=logs["RF"],
    )
    for name, expected in [("r", run.returns), ("summary", run.summary())]:
        np.testing.assert_allclose(pd.read_csv(f"{name}.csv").iloc[:, 1], expected, rtol=1e-9)
    np.testing.assert_allclose(pd.read_csv("w.csv")[returns.columns], run.weights, rtol=1e-9)


@pytest.mark.parametrize(
    "more", [[], ["--expanding"], ["--max-gap", "30", "--min-coverage", "0.5"]]
)
def test_weights_on_gaps_are_a_backtests_next_weights(cli, more):
    budgets = "{A0: 1, A1: 2, A2: 3, A3: 4, A4: 5}"
    words = [saved(with_gaps()), "-w", 100, "--budgets", budgets, "-f", "json", *more]
    result = cli("weights", *words)
    (expected,) = cli("backtest", "-s", "parity", *words).json["next_weights"].values()
    assert result.json["weights"] == pytest.approx(expected, rel=1e-7, abs=0)
    assert result.json["left_out"] == (["A0"] if "--max-gap" in more else ["A0", "A1"])
    assert "no weight for 'A0'" in result.err


def test_weights_have_equal_risk_shares(cli):
    table = cli("weights", SIMULATED, "--format", "csv").frame
    w, covariance = table["weight"], pd.read_csv(SIMULATED, index_col=0).cov()
    np.testing.assert_allclose(w * (covariance @ w) / (w @ covariance @ w), 1 / 6, rtol=1e-8)


def test_turnover_is_measured_from_previous_weights(cli, refused):
    cli("weights", SIMULATED, "-s", "equal", "-o", "held.csv")
    words = ["weights", SIMULATED, "-s", "minimum-risk", "--max-turnover", 0.1, "-f", "json"]
    result = cli(*words, "--previous", "held.csv").json
    assert sum(abs(w - 1 / 6) for w in result["weights"].values()) == pytest.approx(0.1)
    assert result["turnover"] == pytest.approx(0.1)
    assert "--previous" in refused(*words)


@pytest.mark.parametrize("form", ["csv", "json"])
def test_weights_feed_trades(cli, form):
    names = ["=1+1", "Société; B", "7203"]
    prices = pd.read_csv(PRICES, index_col=0).set_axis(names, axis=1)
    history = saved(prices, "prices.csv")
    assert cli("weights", history, "-o", f"targets.{form}").out == ""
    Path("book.csv").write_text("name,shares\n7203,40\n")
    words = ["--holdings", "book.csv", "--prices", history, "--cash", 1e5, "--fee-bps", 5]
    result = cli("trades", "--weights", f"targets.{form}", *words, "-f", "json").json

    weights = tf.RiskParity().fit(tf.read_returns(history)).solution_
    plan = tf.trades(weights, {"7203": 40}, prices.iloc[-1], 1e5, fee_bps=5)
    assert {name: row["order"] for name, row in result["trades"].items()} == plan.orders.to_dict()
    assert result["cash"] == pytest.approx(plan.cash)
    piped = cli("weights", history, "-f", form).out.encode("utf-16")  # As PowerShell saves it.
    assert cli("trades", "--weights", "-", *words, "-f", "json", stdin=piped).json == result
    assert "\n'=1+1," in cli(
        "trades", "--weights", "-", *words, "-f", "csv", stdin=piped
    ).out.replace('"', "")


def test_trades_measure_tracking_with_a_history(cli):
    words = ["trades", "--weights", "{AAA: 0.5, CCC: 0.5}", "--prices", PRICES, "--cash", 1000]
    result = cli(*words, "--history", PRICES, "-f", "json").json
    misses = pd.Series({name: x["weight"] - x["target"] for name, x in result["trades"].items()})
    active = tf.read_returns(PRICES)[misses.index] @ misses
    assert result["tracking_error"] == pytest.approx(active.std(ddof=0))
    assert "cash left" in cli(*words).out


def test_describe_agrees_with_scipy_and_skips_gaps(cli):
    returns = with_gaps()
    table = cli("describe", saved(returns), "-f", "csv").frame
    for name, column in returns.items():
        x = column.dropna()
        shape = [stats.skew(x), stats.kurtosis(x, fisher=False), *stats.jarque_bera(x)]
        expected = [len(x), x.mean(), x.std(ddof=0), *shape, x.min(), x.max()]
        np.testing.assert_allclose(table.loc[name], expected, rtol=1e-9)
    assert "NoDur" in cli("describe").out


def test_json_has_null_for_what_is_undefined(cli):
    result = cli("describe", saved(fat_tailed(50, 3).assign(A1=0.0)), "-f", "json")
    assert result.json["A1"]["kurtosis"] is None
    assert "warning: the returns of 'A1' do not vary" in result.err


def test_a_report_is_written(cli):
    result = cli("backtest", PRICES, "-s", "<i>=parity", "--report", "out.html", "-f", "json")
    page = Path("out.html").read_text()
    assert f"{result.json['summary']['<i>']['sharpe']:.3f}" in page
    assert 'alt="Risk shares"' in page
    assert "<i>" not in page
