"""The studies run, compute what they say, and reach verdicts that follow from their results."""

import re
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import data, factor_comoments, gradient_speed, page, tail_risk
from studies.__main__ import STUDIES, main
from studies.evidence import Difference, Finding, bootstrap

import tailfolio as tf
from support import fat_tailed

DOCS = Path(__file__).parents[1] / "docs"


@cache
def quick(name):
    with warnings.catch_warnings(), patch("studies.evidence.RESAMPLES", 39):
        warnings.simplefilter("ignore", tf.TailfolioWarning)
        return STUDIES[name](None, "quick")


@pytest.mark.parametrize("name", STUDIES)
def test_the_manual_has_each_study_as_its_text_now_stands(name):
    section, manual = page.section(name, quick(name)), (DOCS / "studies.md").read_text()
    assert not re.search(r"\bnan\b|\$", section)
    assert all(picture in manual for picture in re.findall(r"images/\S+png", section))
    text = (page.TEXT / f"{name}.md").read_text()
    assert [part for part in re.split(r"\$\w+", text) if part not in manual] == []


@pytest.mark.parametrize(
    ("differences", "verdict"),
    [
        ([(1, 0.01), (2, 0.02), (-1, 0.9)], "Supported"),
        ([(1, 0.01), (2, 0.5)], "Partly supported"),
        ([(1, 0.03), (2, 0.04)], "Same sign, not significant"),  # only by Holm's correction
        ([(1, 0.5), (-1, 0.5)], "Not supported"),
        ([(0, None)], "Not supported"),
        ([(1, None), (-1, None)], "Mixed"),
        ([(1, 0.5), (-1, 0.01)], "Contradicted"),
    ],
)
@pytest.mark.parametrize(("expected", "sign"), [("higher", 1), ("lower", -1)])
def test_verdicts(differences, verdict, expected, sign):
    cases = {case: Difference(sign * size, p) for case, (size, p) in enumerate(differences)}
    assert Finding("claim", "quantity", expected, cases).verdict == verdict


def test_the_bootstrap_measures_moments_and_keeps_near_its_level():
    rng = np.random.default_rng(0)
    a, b = rng.gamma(2, size=(2, 400))
    moments = {
        "mean": np.mean,
        "volatility": np.std,
        "skewness": stats.skew,
        "kurtosis": stats.kurtosis,
    }
    for name, moment in moments.items():
        assert bootstrap(name, a, b).size == pytest.approx(moment(a) - moment(b))
    assert bootstrap("volatility", 1.1 * a, a).p_value < 0.01
    assert bootstrap("volatility", a, a).p_value == 1
    p = [bootstrap("mean", *rng.standard_normal((2, 144))).p_value for _ in range(60)]
    assert 0.01 <= np.mean(np.less(p, 0.05)) <= 0.12


def test_shares_of_kurtosis_are_zero_where_the_paper_prints_its_largest():
    split = quick("kurtosis_parity").tables["contributions"].droplevel("run")
    returns = tf.datasets.industries().iloc[:, :7]
    for date, table in split.groupby("date"):
        window, w = returns[:date].iloc[-121:-1].to_numpy(), table["weight"].to_numpy()
        covariance, kurtosis = np.cov(window.T), stats.kurtosis(window @ w, fisher=False)
        of_variance = w * (covariance @ w) / (w @ covariance @ w)
        np.testing.assert_allclose(table["share of kurtosis"], kurtosis * of_variance, atol=1e-6)
        np.testing.assert_allclose(table["fourth moment without it"][w == 0], 1)
    assert (split["weight"] == 0).any()


def test_the_legs_keep_the_mean_and_spend_the_variance_that_the_model_says():
    curves = quick("four_moment").tables["fitted"]
    model, sample = (curves.loc[name, ["mean", "variance"]] for name in ("model", "sample"))
    np.testing.assert_allclose(sample, model)
    assert np.ptp(sample["mean"]) < 1e-12
    assert (sample["variance"].diff().iloc[1:] > 0).all()


def test_costs_are_charged_as_a_backtest_charges_them():
    returns, options = np.log1p(fat_tailed(140, 3)), {"drift": False, "log_returns": True}
    free, paid = (tf.backtest(tf.RiskParity(), returns, 100, 5, c, **options) for c in (0, 20))
    np.testing.assert_allclose(tail_risk.charged(free, 20).returns, paid.returns, atol=1e-15)


def test_the_three_ways_to_parity_all_reach_it():
    speed = quick("tail_risk").tables["speed"]
    assert len(speed.xs(gradient_speed.CLOSED_FORM, level="method")) == 4
    assert speed["error"].max() < 1e-4


def test_each_choice_among_the_18_schemes_reaches_the_portfolio():
    risks = quick("factor_comoments").tables["schemes"]["volatility %"].round(7)
    distinct = risks.unstack("objective")
    assert distinct.shape == (6, 3)
    assert (distinct.nunique() == 6).all()
    # With one asset held in each group, the shares alone fix the weights, whatever the objective.
    assert distinct.nunique(axis=1).max() == 3


def test_schemes_are_called_alike_only_if_they_are():
    run = tf.backtest(tf.EqualWeight(), fat_tailed(60, 3), 10)
    for returns, words in [(1.01 * run.returns, "barely differ"), (-run.returns, "differ clearly")]:
        runs = {"a": run, "b": replace(run, returns=returns)}
        assert words in factor_comoments.spread(runs, pd.Series([1.0, 2.0]))


def test_only_minimum_kurtosis_withstands_both_duplication_and_hedging():
    study = quick("dimensionality")
    table = study.tables["third_weights"]
    rho = table.index.to_numpy()
    parity = (2 * np.sqrt(1 + rho) - 1 - rho) / (3 - rho)
    np.testing.assert_allclose(table["risk parity"], parity, atol=1e-8)
    np.testing.assert_allclose(table["maximum diversification"], (1 + rho) / (3 + rho), atol=1e-8)
    np.testing.assert_allclose(table["minimum kurtosis"].iloc[1:], [1 / 3, 1 / 2], atol=1e-3)
    assert [finding.verdict for finding in study.findings[:2]] == ["Supported"] * 2
    assert (study.tables["bounds"]["status"] == "optimal").all()
    deleted = study.figures["convergence"].axes[1].lines
    assert {line.get_ydata()[-1] for line in deleted} == {1}


def test_prices_with_gaps_lose_no_move(tmp_path):
    prices = 100 * (1 + fat_tailed(60, 3)).cumprod()
    prices.iloc[20:22, 1] = np.nan
    prices.to_csv(tmp_path / "prices.csv")
    market = data.daily(tmp_path / "prices.csv")
    np.testing.assert_allclose(market.returns, prices.dropna().pct_change().iloc[1:], atol=1e-12)
    np.testing.assert_allclose((1 + market.weekly().returns).prod(), (1 + market.returns).prod())


def test_the_command_writes_a_folder_and_a_page(tmp_path, monkeypatch):
    monkeypatch.delenv("TAILFOLIO_REFERENCE_DIR", raising=False)
    arguments = ["factor_comoments", "--out", str(tmp_path), "--page", str(tmp_path / "page.md")]
    with pytest.raises(SystemExit):
        main(arguments)  # the other four are missing
    study = quick("factor_comoments")
    monkeypatch.setattr("studies.__main__.STUDIES", {"factor_comoments": lambda *_: study})
    main(arguments)
    assert len(pd.read_csv(tmp_path / "factor_comoments" / "schemes.csv")) == 18
    (picture,) = re.findall(r"images/\S+png", (tmp_path / "page.md").read_text())
    assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
