import os
import subprocess
import sys
from pathlib import Path

import pytest

from support import DATA, fat_tailed

PRICES = DATA / "files" / "clean_prices.csv"
TRADE = ["trades", "--weights", "{AAA: 1}", "--prices", PRICES]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["optimise"], "No such command"),
        (["backtest", "--windw", 5], "--window"),
        (["backtest", "absent.csv"], "absent.csv: the file cannot be read"),
        (["describe", "."], "cannot be read"),
        (["describe", "--kind", "prices"], "name the file"),
        (["backtest", PRICES, "--window", 500], "--window 500"),
        (["weights", PRICES, "--window", 500], "--window 500"),
        (["weights", "--window", 1], "--window must be"),
        (["weights", "--window", "9" * 30], "too large"),
        (["backtest", "--window", "all"], "--expanding"),
        (["backtest", "--every", "daily"], "month"),
        (["backtest", "--cost-bps", -1], "--cost-bps is negative"),
        (["backtest", "--cost-bps", "nan"], "--cost-bps"),
        (["backtest", "--risk-free", -2], "--risk-free must be"),
        (["backtest", "--alpha", 0.95], "--alpha 0.05"),
        (["backtest", "--max-weight", 0.01], "Volatility parity: "),
        (["weights", "--alpha", 0.01], "--risk es"),
        (["weights", "-s", "equal", "--max-weight", 0.5], "does not apply"),
        (["weights", "-r", "vol", "-r", "es"], "one strategy"),
        (["weights", "-r", "nig"], "is a model"),
        (["weights", "-m", "garch"], "Empirical"),
        (["weights", "-s", "RiskParity(1, 2, 3, 4)"], "the form is RiskParity(risk="),
        (["weights", "--budgets", "{Oil: 1}"], "unknown asset, 'Oil'"),
        (["weights", "--budgets", "{Oil: "], "brackets"),
        (["weights", "-o", "absent/w.csv"], "folder does not exist"),
        (["weights", "-o", "."], "not a file"),
        (["weights", "-o", "w.xlsx"], ".csv"),
        (["weights", "--read", "sheet=2"], "NAME.OPTION=VALUE"),
        (["weights", "--factors", PRICES], "--model factor"),
        (["trades"], "--weights"),
        (TRADE, "--cash"),
        ([*TRADE, "--cash", 100, "--lot-size", 0], "--lot-size"),
        ([*TRADE, "--holdings", "{ZZZ: 1}"], "'ZZZ'"),
    ],
)
def test_bad_input_gets_one_line(refused, words, expected):
    assert expected in refused(*words)


def test_advice_is_given_as_flags_that_work(cli, refused):
    Path("kind=x.csv").write_text("date,cost_bps\n01/02/2024,10\n02/02/2024,10.1\n03/02/2024,10\n")
    line = refused("describe", "kind=x.csv", "--kind", "prices")
    assert line.startswith("error: kind=x.csv: ")
    assert "--dayfirst or --no-dayfirst" in line
    assert "cost_bps" in cli("describe", "kind=x.csv", "--kind", "prices", "--dayfirst").out

    Path("book.csv").write_text("name,mine,yours\nAAA,1,2\n")
    assert "--read holdings.field=mine" in refused(*TRADE, "--holdings", "book.csv")
    plan = cli(*TRADE, "--holdings", "book.csv", "--read", "holdings.field=yours", "-f", "csv")
    assert plan.frame.loc["AAA", "holding"] == 2


def test_rounded_weights_are_not_traded(cli, refused):
    Path("w.txt").write_text(cli("weights", PRICES).out)
    assert "--format csv" in refused(
        "trades", "--weights", "w.txt", "--prices", PRICES, "--cash", 9
    )


def test_percent_is_not_taken_for_basis_points(refused):
    Path("costs.csv").write_text("AAA,0.1%\nBBB,0.1%\nCCC,0.1%\n")
    assert "percent" in refused("backtest", PRICES, "--cost-bps", "costs.csv")


def test_a_comparison_in_which_every_fit_fails_is_an_error(refused):
    fat_tailed(60, 3).assign(A1=0.0).to_csv("returns.csv")
    assert "'A1'" in refused("backtest", "returns.csv")


def test_an_input_or_an_old_output_is_not_lost(refused):
    Path("prices.csv").write_bytes(PRICES.read_bytes())
    assert "already read" in refused("weights", "prices.csv", "-o", "./prices.csv")
    refused("weights", "--max-weight", 0.01, "-o", "prices.csv")
    assert Path("prices.csv").read_bytes() == PRICES.read_bytes()
    assert os.listdir() == ["prices.csv"]


@pytest.mark.parametrize("module", ["matplotlib", "jinja2"])
def test_a_missing_extra_is_named(refused, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert "tailfolio[plot]" in refused("backtest", "--report", "out.html")


def run(*words, **streams):
    command = [sys.executable, *words]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=120, **streams)


def test_help_imports_nothing_heavy():
    words = ["-X", "importtime", "-m", "tailfolio", "backtest", "--help"]
    result = run(*words, stdout=subprocess.PIPE)
    assert "--cost-bps" in result.stdout
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "sklearn", "scipy", "matplotlib"}


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        result = run("-m", "tailfolio", "describe", stdout=closed)
    assert (result.returncode, result.stderr) == (1, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_gets_one_line():
    with open("/dev/full", "wb") as full:
        result = run("-m", "tailfolio", "describe", stdout=full)
    assert result.returncode == 2
    assert result.stderr == "error: the output cannot be written (No space left on device)\n"
