import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from support import fat_tailed

PRICES = (40 * (1 + fat_tailed(150, 6)).cumprod()).round(4)
RETURNS = PRICES.pct_change().iloc[1:]
GROUPS = dict(zip(PRICES.columns, ["Bank", "Bank", "Oil", "Oil", "Food", "Food"], strict=True))
HELD = {"A0": 900, "A1": 100, "A2": 300, "A3": 0, "A4": 500}
COMMAND = ["accounts", "prices.csv", "--holdings", "holdings.csv", "--limits", "limits.csv"]
COMMAND += ["--groups", "groups.csv"]


def book(name, cash=2000):
    return "".join(f"{name},{asset},{count}\n" for asset, count in (HELD | {"Cash": cash}).items())


@pytest.fixture
def desk(cli):
    """Writes the tables of holdings and limits below their headings."""
    PRICES.to_csv("prices.csv", index_label="date")
    pd.Series(GROUPS, name="sector").to_csv("groups.csv", index_label="asset")

    def write(holdings, limits="Good,max_weight,,1\n"):
        Path("holdings.csv").write_text("account,asset,quantity\n" + holdings, "utf-8")
        Path("limits.csv").write_text("account,limit,name,value\n" + limits, "utf-8")

    return write


def by_hand(strategy, turnover=None, **terms):
    prices, held = PRICES.iloc[-1][list(HELD)], pd.Series(HELD)
    if turnover is not None:
        previous = held * prices / (held @ prices + 2000)
        strategy.constraints.append(tf.MaxTurnover(turnover, previous))
    weights = strategy.fit(RETURNS[list(HELD)]).solution_
    return tf.trades(weights, held, prices, 2000, **terms)


def test_each_account_gets_what_a_fit_and_trades_give(cli, desk):
    limits = "P,max_weight,,25%\nP,max_weight,A1,0.3\nP,max_weight,A5,0\nP,min_group,Food,0.24\n"
    limits += "P,Max Sector,,0.45\nP,turnover,,0.7\nQ,budget,,1\nQ,budget,A0,3\nQ,cash,,0.1\n"
    lots = book("R").replace("R,A0,900", "R,A0,400") + "R,A0,500\nR,Total,1800\n"
    desk(book("P") + lots + book("Q"), limits)
    flags = ["--fee-bps", 10, "--lot-size", 5, "--save-accounts", "all.csv", "-f", "csv"]
    orders = pd.read_csv(io.StringIO(cli(*COMMAND, *flags).out), index_col=[0, 1])
    summary = pd.read_csv("all.csv", index_col=0)

    caps = tf.Bounds(upper=dict.fromkeys(HELD, 0.25) | {"A1": 0.3})
    sectors = tf.GroupBounds({x: GROUPS[x] for x in HELD}, {"Food": 0.24}, 0.45)
    expected = {
        "P": (tf.RiskParity(constraints=[caps, sectors]), 0.7),
        "R": (tf.RiskParity(),),
        "Q": (tf.RiskParity(budgets=[3, 1, 1, 1, 1], constraints=[tf.NetExposure(0.9)]),),
    }
    assert summary.index.tolist() == list(expected)
    for name, arguments in expected.items():
        plan = by_hand(*arguments, fee_bps=10, lot_size=5)
        table = plan.to_frame().query("order != 0").loc[:, :"holding"]
        assert orders.loc[name].index.tolist() == table.index.tolist()
        np.testing.assert_allclose(orders.loc[name], table, rtol=1e-6)
        found = summary.loc[name, ["cash", "fees", "tracking_error"]].tolist()
        assert found == pytest.approx([plan.cash, plan.fees, plan.tracking_error], rel=1e-5)


def test_the_strategy_s_own_limits_hold_beside_an_account_s(cli, desk):
    desk(book("Good"), "Good,max_weight,,0.45\n")
    Path("desk.toml").write_text(
        "version = 1\n[accounts]\nstrategy = 'minimum-risk'\n"
        "max_turnover = 0.3\nmin_weight = -0.1\n"
    )
    found = cli(*COMMAND, "-c", "desk.toml", "-f", "json").json["orders"]
    plan = by_hand(tf.MinimumRisk(constraints=[tf.Bounds(-0.1, 0.45)]), 0.3)
    assert {x["asset"]: x["order"] for x in found} == plan.orders[plan.orders != 0].to_dict()


def test_a_bad_account_stops_no_other_and_says_why(cli, desk):
    cases = {
        "typo": ("typo,ZZZ,5\n", "", "'ZZZ' has no price"),
        "text": ("text,A5,lots\n", "", "has 'lots' under 'quantity'"),
        "blank": ("blank,A5,\n", "", "has no quantity"),
        "split": ("split,A5,1,000\n", "", "more cells than headings"),
        "purse": ("purse,Cash EUR,5\n", "", "several rows of cash"),
        "owes": ("owes,A5,-1e6\n", "", "are worth -"),
        "tight": ("", "tight,max_weight,,0.1\n", "upper Bounds"),
        "five": ("", "five,max_weight,,5\n", "add a percent sign"),
        "twice": ("", "twice,cap,,0.5\ntwice,cap,,0.6\n", "both 0.5 and 0.6"),
        "spelt": ("", "spelt,max_wieght,,0.5\n", "unknown limit 'max_wieght'"),
        "sector": ("", "sector,max_group,Gas,0.5\n", "unknown group, 'Gas'"),
        "absent": ("", "absent,min_weight,A5,0.1\n", "quantity of 0"),
        "named": ("", "named,max_turnover,A0,0.1\n", "for the whole account"),
        "half": ("", "half,max_assets,,2.5\n", "whole number"),
        "007": ("", "7,max_weight,,0.5\n", "the limits name '7'"),
    }
    holdings = "".join(book(name) + more for name, (more, _, _) in cases.items())
    desk(holdings + book("Good") + "idle,Cash,5\n", "".join(x for _, x, _ in cases.values()))
    result = cli(*COMMAND, "-f", "json")
    causes = {name: cause for name, (_, _, cause) in cases.items()}
    for name, cause in (causes | {"7": "no holdings", "idle": "no assets"}).items():
        assert result.json["accounts"][name]["status"] == "failed"
        assert cause in result.json["accounts"][name]["failure"]
        assert f"account '{name}' failed" in result.err
    orders = {(x["account"], x["asset"]): x["order"] for x in result.json["orders"]}
    assert orders == {("Good", x): n for x, n in by_hand(tf.RiskParity()).orders.items()}
    assert "the table of limits has none for 'typo'" in result.err
    assert "17 failed, 1 optimal" in cli(*COMMAND).out


def test_an_account_may_borrow_what_its_limits_say(cli, desk):
    desk(book("Good"), "Good,cash,,-20%\n")
    found = cli(*COMMAND, "-f", "json").json["accounts"]["Good"]
    assert -0.2 <= found["cash"] / found["value"] < -0.199


def test_an_account_that_cannot_pay_gets_no_orders(cli, desk):
    desk(book("Good", 1e6) + book("Short", -30_000))
    result = cli(*COMMAND, "--min-trade", 1e5, "-f", "json").json
    assert "30,000.00 short" in result["accounts"]["Short"]["failure"]
    assert {order["account"] for order in result["orders"]} == {"Good"}


def test_names_stay_text_in_a_spreadsheet_and_come_back(cli, desk):
    risky = ["007", "7", "1E5", "2024-01-31", "3/4", "MAR1", "12:30", "TRUE", "=1+1", "-5", "5%"]
    risky += ["12345678901234567890", "#N/A", "'007", "'12345"]
    plain = ["A17", "ACC-001", "NA", "nan", "Müller; Söhne", "Mark 2", "O'Neil"]
    desk("".join(book(f'"\'{x}"') for x in risky) + "".join(book(f'"{x}"') for x in plain))
    flags = [*COMMAND[:4], "--separator", ",", "--read", "holdings.separator=,"]
    cli(*flags, "-o", "orders.csv", "--save-weights", "after.csv")
    written = pd.read_csv("orders.csv", dtype=str, keep_default_na=False)["account"].unique()
    assert written.tolist() == [*(f"'{name}" for name in risky), *plain]
    flags[3] = "after.csv"
    again = cli(*flags, "--read", "holdings.field=holding", "-f", "json").json
    assert list(again["accounts"]) == risky + plain


def test_tables_as_people_save_them(cli, desk):
    desk(book("007"), "007,max_weight,,0.22\n007,max_group,,0.42\n")
    expected = cli(*COMMAND, "-f", "csv").out
    rows = "".join(f'Ann;="007";{asset};{count},0;long\n' for asset, count in HELD.items())
    Path("holdings.csv").write_text(
        "Account holdings;at the close\n\nAccount name;Account no;Ticker;Qty;Side\n"
        f"{rows}Ann;007;CASH;2.000,00;\n;;;;\nTotal;;;3800;\nEnd of report\n",
        "utf-16",
    )
    Path("limits.csv").write_text("Client\tCap\tMax sector\tTurnover\tNote\n007\t22%\t42%\t\tnew\n")
    assert cli(*COMMAND, "-f", "csv").out == expected
    sheet = pd.DataFrame(
        {"Account": "007", "Symbol": [*HELD, "Cash"], "Shares": [*HELD.values(), 2e3]}
    )
    for name, save in [("book.xlsx", sheet.to_excel), ("book.parquet", sheet.to_parquet)]:
        save(name, index=False)
        assert cli(*COMMAND, "--holdings", name, "-f", "csv").out == expected


def test_what_concerns_every_account_is_refused(desk, refused):
    desk(book("Good") + ",A5,10\n")
    assert "line 8 names no account" in refused(*COMMAND)
    desk(book("Good"), "Good,max_weight,,0.1\n")
    assert "every account failed" in refused(*COMMAND)
    assert "add --holdings" in refused("accounts", "prices.csv")
    assert "already read" in refused(*COMMAND, "--save-accounts", "limits.csv")
    RETURNS.to_csv("returns.csv")
    assert "add --prices" in refused("accounts", "returns.csv", *COMMAND[2:])
    Path("limits.csv").write_text("account,max_weight,max_trunover\nGood,0.5,0.2\n")
    assert "'max_trunover' is no limit" in refused(*COMMAND)
    Path("limits.csv").write_text("account,limit,target,value\nGood,max_weight,A0,0.5\n")
    assert "'target' is not understood" in refused(*COMMAND)
    Path("limits.csv").write_text("account,max_weight\nGood,#DIV/0!\n")
    assert "line 2 has no figure under 'max_weight'" in refused(*COMMAND)
    Path("holdings.csv").write_text("asset,quantity\nA0,5\n")
    assert "account,asset,quantity" in refused(*COMMAND)


def test_a_limit_in_the_table_is_not_called_by_the_name_of_a_flag(cli, desk):
    limits = "P,max_wieght,,0.3\nQ,max_weight,,5\nR,max_turnover,A0,0.1\nS,min_weight,ZZ,0.1\n"
    desk("".join(map(book, ["Good", *"PQRS"])), "Good,max_weight,,1\n" + limits)
    failures = [line for line in cli(*COMMAND).err.splitlines() if "failed" in line]
    assert len(failures) == 4
    assert not any("--" in line for line in failures)
