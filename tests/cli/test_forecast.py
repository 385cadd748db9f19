import io
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import tailfolio as tf
from tailfolio.cli._main import main

RETURNS = tf.datasets.industries()


def test_the_command_gives_the_library_s_figures(cli):
    Path("desk.toml").write_text(
        "version = 1\n[fit]\nwindow = 600\n[forecast]\nmodel = ['gaussian', 't']\nalpha = 0.1\n"
    )
    flags = ["-c", "desk.toml", "--weights", "{Utils: 0.7, Hlth: 0.3}", "--every", 2]
    table = cli("forecast", *flags, "-f", "csv", "--save-forecasts", "dates.csv").frame
    plain, fat = (
        tf.evaluate_forecasts(model, RETURNS, 600, {"Utils": 0.7, "Hlth": 0.3}, 0.1, 2)
        for model in (tf.Gaussian(), tf.GHyp("t"))
    )
    test = tf.diebold_mariano(fat, plain)
    assert table["t"].tolist() == pytest.approx([*fat.summary(), test.difference, test.p_value])
    dates = pd.read_csv("dates.csv")
    assert dates["es"].tolist() == pytest.approx([*plain.es, *fat.es])


def test_the_defaults_with_a_picture_and_a_report(cli):
    result = cli("forecast", "--every", 20, "--plot", "tails.svg", "--report", "tails.html")
    assert "empirical: the forecast has no density" in result.err
    assert result.out.splitlines()[8].split() == ["empirical", "gaussian", "nig", "comfort"]
    page = Path("tails.html").read_text()
    assert (page.count("<img"), "no density" in page, "Next weights" in page) == (4, True, False)
    assert Path("tails.svg").read_text().count('id="axes_') == 4


def test_a_backtest_s_report_tests_the_strategy_s_model(cli, refused):
    flags = ["backtest", "--model", "gaussian", "--window", 700, "--forecasts"]
    assert "add --report" in refused(*flags)
    cli(*flags, "--report", "page.html")
    run = tf.backtest(tf.RiskParity(model=tf.Gaussian()), RETURNS, 700, "quarter")
    summary = tf.evaluate_forecasts(tf.Gaussian(), RETURNS, 700, run).summary()
    assert f"<td>{summary['fz0']:.4f}</td>" in Path("page.html").read_text()


def test_the_picture_marks_the_hits():
    forecasts = tf.evaluate_forecasts(tf.Gaussian(), RETURNS, 600)
    _, hits, var, _ = tf.plots.forecasts(forecasts, Figure().add_subplot()).lines
    assert hits.get_ydata().tolist() == forecasts.realised[forecasts.hits].tolist()
    assert var.get_ydata().tolist() == (-forecasts.var).tolist()


def test_bad_options_are_refused(refused):
    assert "--window all" in refused("forecast", "--window", "all")
    assert "is a strategy" in refused("forecast", "--model", "parity")
    assert "unknown asset, 'ZZZ'" in refused("forecast", "--weights", "{ZZZ: 1}")


def test_output_goes_to_a_stream_that_takes_only_text():
    with redirect_stdout(io.StringIO()) as stream, pytest.raises(SystemExit, match="0"):
        main(["forecast", "--model", "gaussian", "--every", "10", "-f", "csv"])
    assert stream.getvalue().startswith("statistic,gaussian")


def test_weights_may_have_a_row_for_each_date(cli):
    flags = ["forecast", "--model", "gaussian", "--window", 700, "-f", "csv", "--weights"]
    run = tf.backtest(tf.MinimumRisk(), RETURNS, 700, "year")
    run.weights.to_csv("dated.csv")
    expected = tf.evaluate_forecasts(tf.Gaussian(), RETURNS, 700, run.weights).summary()
    assert cli(*flags, "dated.csv").frame["gaussian"].tolist()[: len(expected)] == pytest.approx(
        expected.tolist()
    )
    # One date on every row is a snapshot, which is held throughout.
    Path("fixed.csv").write_text("date,asset,weight\n2017-03-31,Utils,0.7\n2017-03-31,Hlth,0.3\n")
    assert cli(*flags, "fixed.csv").out == cli(*flags, "{Utils: 0.7, Hlth: 0.3}").out
