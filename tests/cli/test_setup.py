from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import tailfolio as tf
from support import DATA

VERSION_1 = DATA / "setup_v1" / "desk.toml"
EXAMPLE = Path(__file__).parents[2] / "examples" / "desk.toml"
RETURNS = tf.read_returns(DATA / "files" / "clean_prices.csv")
BUDGETED = tf.RiskParity(tf.FourthMoment(), [0.5, 0.3, 0.2])


def test_version_1_backtest(cli):
    capped = tf.MinimumRisk(
        tf.ExpectedShortfall(0.1, use_mean=False),
        model=tf.Gaussian(LedoitWolf()),
        constraints=[tf.Bounds(0.1, 0.6), tf.GroupBounds(["x", "x", None], upper=0.7)],
    )
    strategies = {"Equal": tf.EqualWeight(), "Budgeted": BUDGETED, "Capped": capped}
    options = {"drift": False, "lag": 1, "risk_free": 1e-4, "periods_per_year": 250}
    runs = tf.backtest_grid(strategies, RETURNS, 20, every=3, cost_bps=[5, 10, 20], **options)
    summary = pd.DataFrame(cli("backtest", "--config", VERSION_1).json["summary"])
    pd.testing.assert_frame_equal(summary, tf.compare(runs, alpha=0.1), rtol=1e-9)


def test_version_1_weights_trades_and_describe(cli):
    weights = cli("weights", "-c", VERSION_1).frame["weight"]
    np.testing.assert_allclose(weights, BUDGETED.fit(RETURNS.tail(20)).weights_, rtol=1e-9)
    plan = tf.trades([0.5, 0.3, 0.2], [10, 0, 200], [100, 50, 20], 5000, lot_size=5, fee_bps=10)
    rows = cli("trades", "-c", VERSION_1).json["trades"].values()
    assert [row["order"] for row in rows] == plan.orders.tolist()
    np.testing.assert_allclose(cli("describe", "-c", VERSION_1).frame["mean"], RETURNS.mean())


def test_flags_override_the_file(cli):
    Path("budgets.csv").write_text("AAA,1\nBBB,1\nCCC,2\n")  # Not the one beside the set-up.
    words = ["--window", 25, "--risk", "vol", "--budgets", "budgets.csv", "--output", "w.json"]
    cli("weights", "-c", VERSION_1, *words)
    expected = tf.RiskParity(budgets=[1, 1, 2]).fit(RETURNS.tail(25)).weights_
    np.testing.assert_allclose(pd.read_json("w.json", typ="series")["weights"]["CCC"], expected[2])
    result = cli("backtest", "-c", VERSION_1, "--drift", "--lag", 0, "-s", "Equal").json
    assert (result["settings"]["drift"], result["settings"]["lag"]) == (True, 0)
    assert list(result["summary"]) == ["Equal"]


def test_a_strategy_flag_is_not_altered_by_the_files_measure(cli):
    Path("desk.toml").write_text("version = 1\n[weights]\nrisk = 'es'\nformat = 'json'\n")
    assert "ExpectedShortfall" in cli("weights", "-c", "desk.toml").json["strategy"]
    words = ["weights", "-c", "desk.toml", "-s", "RiskParity(FourthMoment)"]
    assert "FourthMoment" in cli(*words).json["strategy"]


def test_the_example_runs(cli):
    assert len(cli("backtest", "-c", EXAMPLE, "--every", 240, "-f", "csv").frame.columns) == 3
    assert cli("weights", "-c", EXAMPLE, "-f", "csv").frame["weight"].max() <= 0.15


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(cli, encoding):
    Path("desk.toml").write_text("version = 1\n[fit]\nwindow = 77\n", encoding, newline="\r\n")
    assert cli("weights", "-c", "desk.toml", "-f", "json").json["window"] == 77


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "version = 1"),
        ("version = 2\n[future]", "reads up to 1"),
        ("version = true", "format version True"),
        ("version = 1\n[fitt]", "did you mean 'fit'"),
        ("version = 1\n[backtest]\ncost-bps = 1", "did you mean 'cost_bps'"),
        ("version = 1\n[trades]\nbroker = 1", "'broker' is no key of [trades]"),
        ("version = 1\n[backtest]\nlag = 1.5", "backtest.lag"),
        ("version = 1\n[backtest]\nlag = true", "backtest.lag"),
        ("version = 1\n[data]\nfile = ['a', 'b']", "data.file"),
        ("version = 1\ndata = 'a.csv'", "must be a table"),
        ("version = 1\n[read.holding]", "did you mean 'holdings'"),
        ("version = 1\n[strategies.x]\ntype = 'RiskParity'\nbudget = 1", "did you mean 'budgets'"),
        ("version = 1\n[strategies.x]\nrisk = 'es'", "under 'type'"),
        ("version = 1\n[strategies]\nx = 'parity(es(0.95))'", "alpha=0.05"),
        ('version = 1\n[data]\nfile = "C:\\data.csv"', "single quotes"),
    ],
)
def test_faults_are_refused_whatever_the_command(refused, text, words):
    Path("desk.toml").write_text(text)
    line = refused("describe", "-c", "desk.toml")
    assert line.startswith("error: desk.toml: ")
    assert words in line
