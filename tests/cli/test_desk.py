"""The commands on data with closed markets, faults, rates and cash."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from support import assert_close, fat_tailed

PRICES = 100 * (1 + fat_tailed(400, 4).set_axis(pd.date_range("2020-01-01", periods=400))).cumprod()


def saved(frame, name="prices.csv"):
    frame.rename_axis("date").to_csv(name)
    return name


def faulty():
    prices = PRICES.copy()
    prices.iloc[300:, 0] /= 4
    prices.iloc[350:, 1] = prices.iloc[349, 1]
    return saved(prices)


def test_check_lists_findings_in_each_format(cli):
    assert "Nothing looks wrong" in cli("check").out
    assert cli("check", "-f", "json").json == {"findings": []}
    text = cli("check", faulty()).out
    assert "2 findings, 2 serious" in text
    assert "A0  2020-10-27: a move of -75% fits a split of 4 for 1" in text
    table = cli("check", faulty(), "-f", "csv").frame
    assert table["kind"].to_dict() == {"A0": "split", "A1": "stale price"}
    assert cli("check", faulty(), "-f", "json").json["findings"][1]["first"] == "2020-12-16"


@pytest.mark.parametrize("command", ["backtest", "weights", "describe"])
def test_commands_warn_once_of_serious_findings(cli, command):
    assert cli(command, faulty()).err.count("split in asset 'A0'") == 1


def test_a_stale_price_gets_no_weight_and_is_noted(cli):
    assert cli("weights", faulty(), "-f", "json").json["left_out"] == ["A1"]
    (notes,) = cli("backtest", faulty(), "-s", "parity", "-f", "json").json["notes"].values()
    assert notes[-1] == {"date": "next", "note": "asset 'A1' is left out, as its price is stale"}


def test_weights_use_the_dates_that_funds_and_a_coin_share(cli):
    prices = PRICES.copy()
    prices.loc[prices.index.day_of_week >= 5, ["A0", "A1", "A2"]] = np.nan
    expected = tf.RiskParity().fit(prices.dropna().pct_change().dropna()).weights_
    assert_close(cli("weights", saved(prices), "-f", "csv").frame["weight"], expected, 1e-8)


def test_yields_and_dates_reach_the_library(cli):
    yields = pd.Series(np.linspace(1.5, 5, 300), pd.bdate_range("2020-01-01", periods=300)).round(2)
    dates = ["2020-08-01", "2020-11-15"]
    words = ["backtest", saved(PRICES), "-s", "equal", "-w", 100, "-e", ",".join(dates)]
    file = saved(yields.to_frame("DGS3MO"), "yields.csv")
    for flag, rate in [(0.04, 0.04), (file, yields / 100)]:
        run = tf.backtest(
            tf.EqualWeight(), PRICES.pct_change(), 100, dates, 10, annual_risk_free=rate
        )
        result = cli(*words, "--annual-risk-free", flag, "-f", "json").json
        assert list(result["summary"].values()) == [pytest.approx(run.summary().to_dict())]
    assert result["settings"]["every"] == dates


def test_cash_is_shown(cli):
    returns = tf.datasets.industries()
    spec = "FourMomentMarkowitz(target_return=0.005, risk_free=0.003)"
    result = cli("weights", "-s", spec, "-f", "json")
    assert result.json["cash"] == pytest.approx(1 - sum(result.json["weights"].values()))
    assert "cash: " in result.err
    words = ["--risk-free", 0.003, "--every", 200, "--report", "page.html"]
    assert "cash from" in cli("backtest", saved(returns), "-s", spec, *words).out
    assert "(cash or borrowing)" in Path("page.html").read_text()


def test_weights_show_the_limits_that_bind(cli):
    words = ["weights", "-s", "minimum-risk", "--max-weight", 0.3]
    strategy = tf.MinimumRisk(constraints=[tf.Bounds(upper=0.3)])
    limits = strategy.fit(tf.datasets.industries().tail(120)).solution_.limits
    capped = limits[np.isclose(limits["value"], 0.3)].iloc[0]
    (line,) = (line for line in cli(*words).out.splitlines() if capped.name in line)
    assert line.endswith(f"{capped['shadow_price']:+.3g}")
    listed = pd.DataFrame(cli(*words, "-f", "json").json["limits"]).set_index("limit")
    assert_close(listed.loc[limits.index, "shadow_price"], limits["shadow_price"], 1e-6)


def test_the_frontier_is_the_librarys_on_the_assets_still_trading(cli):
    words = ["frontier", faulty(), "--max-weight", "{A1: 0.1, A2: 0.5}", "--points", 4]
    table = cli(*words, "-f", "csv", "--plot", "curve.png").frame
    strategy = tf.MinimumRisk(constraints=[tf.Bounds(upper={"A2": 0.5})])
    expected = tf.frontier(strategy, tf.read_returns(faulty()).drop(columns="A1"), 4).to_frame()
    assert_close(table[expected.columns], expected, 1e-8)
    assert not table["A1"].any()
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")
    assert "4 optimal" in cli(*words).out


def test_frontier_points_may_be_means_and_bad_options_are_refused(cli, refused):
    Path("desk.toml").write_text('version = 1\n[frontier]\npoints = [0.009, 0.0095]\nrisk = "es"\n')
    points = cli("frontier", "-c", "desk.toml", "-f", "json").json["points"]
    assert [point["mean"] for point in points] == pytest.approx([0.009, 0.0095])
    assert "a count" in refused("frontier", "--points", 0.01)
    assert ".png" in refused("frontier", "--plot", "curve.txt")
    assert "MinimumRisk" in refused("frontier", "-s", "parity")
