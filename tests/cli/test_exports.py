"""From a broker's export to orders."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from support import DATA

DESK = DATA / "desk"
SOUND = {"weights": DESK / "weights.csv", "prices": DESK / "prices.csv", "cash": 1000}


@pytest.fixture
def plan(cli):
    def run(*words, **flags):
        given = [x for name, value in flags.items() for x in (f"--{name}", value)]
        return cli("trades", *given, *words, "-f", "csv").frame

    return run


def held(frame):
    before = frame["holding"] - frame["order"]
    return before[before != 0].to_dict()


BOTH = {"AAA": 100, "BBB": 40}
HOLDINGS = {
    **dict.fromkeys(["fidelity", "schwab", "schwab_two_accounts", "vanguard"], BOTH),
    "ibkr_statement": BOTH,
    "degiro": {"XS0000000011": 100, "XS0000000029": 40},
    "lots": {"AAA": 350, "BBB": 40},
    "side": {"AAA": 100, "BBB": -40},
    "units_decimal_comma": {"AAA": 12.375, "BBB": 40},
}


@pytest.mark.parametrize("name", HOLDINGS)
def test_holdings(plan, name):
    assert held(plan(**SOUND, holdings=DESK / f"h_{name}.csv")) == HOLDINGS[name]


PRICES = dict.fromkeys(["price_and_last", "vanguard_positions", "ishares", "mark_price"], (50, 25))
PRICES |= {"thousands_point": (87250, 1310), "yahoo_adj": (42.8, 91.51)}


@pytest.mark.parametrize("name", PRICES)
def test_prices(plan, name):
    assert tuple(plan(**SOUND | {"prices": DESK / f"p_{name}.csv"})["price"]) == PRICES[name]


@pytest.mark.parametrize("path", sorted(DESK.glob("w_*")), ids=lambda path: path.stem)
def test_weights(plan, path):
    second = 0.399 if "cash" in path.stem else 0.4
    targets = plan(**SOUND | {"weights": path})["target"].to_dict()
    assert targets == pytest.approx({"AAA": 0.6, "BBB": second})


def test_a_bill_quoted_per_100_sells_for_its_value(plan):
    path = DESK / "h_bond_per_100.csv"
    quoted, converted = "{'900000AA1': 99.5}", "{'900000AA1': 0.995}"
    for prices in ({}, {"prices": path}, {"prices": quoted}, {"prices": converted}):
        frame = plan(weights="{AAA: 1}", holdings=path, **prices)
        assert frame["value"].tolist() == pytest.approx([9950, -9950])
    frame = plan(weights="{'900000AA1': 1}", prices=path, cash=995)
    assert frame["order"].tolist() == [1000]


@pytest.mark.parametrize("name", ["fidelity", "schwab", "ibkr_statement"])
def test_an_export_with_prices_and_cash_needs_no_other_file(cli, name):
    words = ["trades", "--weights", SOUND["weights"], "--holdings", DESK / f"h_{name}.csv"]
    result = cli(*words, "-f", "csv")
    assert result.frame["holding"].tolist() == [78, 104]  # 60% and 40% of 6,500.
    assert "name 'Symbol'" in result.err
    assert "500.00" in result.err
    assert "stands in" in cli(*words, "--cash", 0).err


def test_targets_may_use_any_name_that_the_export_has(plan):
    frame = plan(weights="{'Alder Fund': 0.6, XS0000000029: 0.4}", holdings=DESK / "h_degiro.csv")
    assert frame["order"].to_dict() == {"Alder Fund": -22, "XS0000000029": 64}


def test_accounts_and_currencies(plan, refused):
    lots = plan("--read", "holdings.account=retire", **SOUND, holdings=DESK / "h_lots.csv")
    assert held(lots) == {"AAA": 250}
    Path("x.csv").write_text(
        "Symbol,Currency,Quantity,Price,Value\nAAA,EUR,10,50,500\nBBB,USD,20,25,500\nCash,USD,,,125"
    )
    words = ["--weights", "{AAA: 1}", "--holdings", "x.csv"]
    assert "exchange rate" in refused("trades", *words)
    assert "--exchange-rate" in refused("trades", *words, "--cash", 0)
    assert plan(*words, "--exchange-rate", "{USD: 0.8}")["order"].tolist() == [10, -20]


def test_a_cash_row_and_a_loan_in_the_weights(cli):
    Path("w.csv").write_text("asset,weight\nAAA,100%\nBBB,50%\nCash,-50%\n")
    result = cli("trades", "--weights", "w.csv", "--prices", SOUND["prices"], "--cash", 1000)
    assert "-500.00 (borrowed)" in result.out


def test_prices_are_shown_with_their_cents_and_any_further_decimals(cli):
    words = ["--weights", "{AAA: 0.5, BBB: 0.5}", "--prices", "{AAA: 21.4, BBB: 0.1255}"]
    assert {"21.40", "0.1255"} <= set(cli("trades", *words, "--cash", 1000).out.split())


def test_several_files_are_one_history(cli, refused):
    Path("prices").mkdir()
    for name, source in [("AAA", "ohlc_polish"), ("BBB", "nse_series")]:
        Path(f"prices/{name}.csv").write_bytes((DESK / f"{source}.csv").read_bytes())
    for files in (["prices"], ["prices/AAA.csv", "prices/BBB.csv"]):
        assert cli("describe", *files, "-f", "csv").frame["periods"].to_dict() == {
            "AAA": 11,
            "BBB": 11,
        }
    assert "already read" in refused("describe", "prices", "-o", "prices/AAA.csv")
    words = ["--weights", SOUND["weights"], "--prices", "prices", "--history", "prices"]
    assert cli("trades", *words, "--cash", 1e5, "-f", "csv").frame["price"]["BBB"] == 1478.81


def test_advice_is_spelled_for_the_file_that_needs_it(plan, refused):
    Path("x.csv").write_text("Symbol,Quantity,Last,Close\nAAA,10,50.5,50\nBBB,2,25.1,25")
    words = ["--weights", SOUND["weights"], "--holdings", "x.csv"]
    advice = refused("trades", *words).rpartition(" or ")[2]
    assert plan(*words, *shlex.split(advice))["price"].tolist() == [50, 25]


# For each history: how pandas opens it, and the columns that are its prices.
CLOSES = {
    "date_and_time_columns": ({}, ["Close"]),
    "ohlc_polish": ({}, ["Zamkniecie"]),
    "ohlc_chinese": ({}, ["收盘价"]),
    "ohlc_chinese_with_change": ({}, ["收盘"]),
    "ohlc_gbk": ({"encoding": "gbk"}, ["收盘价"]),
    "ohlc_bid_ask": ({}, ["BidClose"]),
    "binance_klines_dated": ({}, ["close"]),
    "adj_close_for_some": ({}, ["AAA.Adjusted", "BBB.Close"]),
    "nse_series": ({"thousands": ","}, ["close "]),
    "yfinance_failed_ticker": ({"skiprows": [0, 2]}, ["AAA", "BBB"]),
    "month_names_danish": ({"sep": ";", "decimal": ",", "thousands": "."}, ["EXAMPLE Index"]),
}
NOTED = {"adj_close_for_some": "'BBB'", "yfinance_failed_ticker": "'GONE'"}


@pytest.mark.parametrize("name", CLOSES)
def test_histories_of_prices(name):
    options, columns = CLOSES[name]
    closes = pd.read_csv(DESK / f"{name}.csv", **options)[columns]
    closes = closes[::-1] if name in ("ohlc_gbk", "nse_series") else closes
    result = tf.read_returns(DESK / f"{name}.csv")
    np.testing.assert_allclose(result, closes.pct_change()[1:], atol=1e-15)
    assert NOTED.get(name, "prices") in str(result.attrs["inferred"])
    assert "EQ" not in result


@pytest.mark.parametrize("path", sorted(DESK.glob("crsp*")), ids=lambda path: path.stem)
def test_crsp(path):
    table = pd.read_csv(path)
    wide = table.pivot(index="date", columns="PERMNO", values=table.columns[-1])
    expected = wide.abs().pct_change()[1:] if table.columns[-1] == "PRC" else wide
    np.testing.assert_allclose(tf.read_returns(path), expected, atol=1e-15)


def test_the_other_histories():
    for name, first, last in [("year_by_month_grid", 1, 13), ("year_month_numbers", 2, 4)]:
        cells = pd.read_csv(DESK / f"{name}.csv").iloc[:, first:last].to_numpy()
        result = tf.read_returns(DESK / f"{name}.csv")
        assert result.shape == ((72, 1) if first == 1 else (36, 2))
        assert result.index.is_month_end.all()
        expected = [float(cell[:-1]) / 100 for cell in cells.ravel()]
        np.testing.assert_allclose(result.to_numpy().ravel(), expected)
    assert tf.read_returns(DESK / "stray_cell.xlsx").shape == (29, 3)
    with pytest.raises(tf.InputError, match="annual rates"):
        tf.read_returns(DESK / "yield_read_as_returns.csv")


def test_a_history_on_two_calendars_keeps_the_weekends_moves(cli):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=201)
    prices = pd.DataFrame(50 * np.exp(rng.normal(0, 0.01, (201, 2)).cumsum(axis=0)), days)
    prices = prices.set_axis(["AAA", "BBB"], axis=1)
    prices.loc[days.day_of_week >= 5, "AAA"] = np.nan
    prices.to_csv("history.csv")
    words = ["--weights", "{AAA: 0.5, BBB: 0.4, cash: 0.1}", "--prices", SOUND["prices"]]
    result = cli("trades", *words, "--cash", 1030, "--history", "history.csv", "-f", "json").json
    misses = pd.Series({name: x["weight"] - x["target"] for name, x in result["trades"].items()})
    active = prices.dropna().pct_change().dropna() @ misses
    assert result["tracking_error"] == pytest.approx(active.std(ddof=0))


def test_yesterdays_orders_are_todays_holdings(cli, plan):
    terms = ["--multiplier", "{AAA: 0.01}", "--exchange-rate", "{BBB: 0.8}"]
    first = plan(*terms, **SOUND, holdings="{AAA: 1000}")
    first.to_csv("orders.csv")
    second = plan(weights=SOUND["weights"], holdings="orders.csv")
    assert held(second) == first["holding"].to_dict()
    assert (second["order"] == 0).all()


def test_lists_of_holdings_with_columns_that_do_not_matter(plan):
    for header, rest in [
        ("Settled", ""),
        ("Qty,Last,Close", ",50,51"),
        ("Qty,Trade Date", ",1/2/24"),
    ]:
        Path("book.csv").write_text(f"Ticker,{header}\nAAA,5{rest}")
        assert held(plan(**SOUND, holdings="book.csv")) == {"AAA": 5}
