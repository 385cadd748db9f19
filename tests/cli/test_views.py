"""The command line and the set-up file reach weighted rows, views and shrinkage."""

from pathlib import Path

import pandas as pd
import pytest

import tailfolio as tf
from support import assert_close

RETURNS = tf.datasets.industries().tail(120)
MEAN = (0.005 + RETURNS.std() / 20).round(5)
FORECASTS = (0.005 + RETURNS.tail(30).abs() / 20).round(5)
VIEWS = {"spread": {"Hlth": 1, "Utils": -1}, "oil": {"Enrgy": 1}}


@pytest.fixture
def check(cli):
    def run(model, *words):
        MEAN.rename("mean").to_csv("mean.csv")
        FORECASTS.to_csv("forecasts.csv")
        (1000 * MEAN).rename("market value").to_csv("caps.csv")
        found = cli("weights", "--window", 120, "--format", "json", *words).json
        assert "\n" not in found["strategy"]
        expected = tf.MeanRisk(risk_aversion=3, model=model).fit(RETURNS).weights_
        assert_close(pd.Series(found["weights"]), expected, 1e-8)

    return run


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("Empirical(half_life=24)", tf.Empirical(half_life=24)),
        ("shrunk", tf.Shrunk()),
        (
            "Shrunk(target=factor(2), intensity=0.3)",
            tf.Shrunk(tf.Empirical(), tf.FactorModel(2), 0.3),
        ),
        ("Simulated(Gaussian, 200, seed=3)", tf.Simulated(tf.Gaussian(), 200, 3)),
        ("WithMean(Gaussian, 'mean.csv')", tf.WithMean(tf.Gaussian(), MEAN)),
        ("with-mean(Gaussian, 'forecasts.csv')", tf.WithMean(tf.Gaussian(), FORECASTS)),
        ("WithMean(Gaussian, Empirical(12))", tf.WithMean(tf.Gaussian(), tf.Empirical(12))),
        (
            "BlackLitterman({Hlth: 1, Utils: -1}, 0.003, market_weights='caps.csv')",
            tf.BlackLitterman(VIEWS["spread"], 0.003, market_weights=MEAN),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_model_as_a_flag(check, text, model):
    check(model, "-s", "MeanRisk(risk_aversion=3)", "-m", text)


def test_views_in_a_set_up_file(check):
    Path("desk.toml").write_text(
        """version = 1
[strategies.house]
type = "MeanRisk"
risk_aversion = 3
[strategies.house.model]
type = "BlackLitterman"
model = "Shrunk"
views.spread = { Hlth = 1, Utils = -1 }
views.oil = { Enrgy = 1 }
values = { oil = 0.002, spread = 0.003 }
confidences = { oil = 0.25 }
"""
    )
    model = tf.BlackLitterman(VIEWS, [0.003, 0.002], model=tf.Shrunk(), confidences=[0.5, 0.25])
    check(model, "--config", "desk.toml")


def test_a_prior_of_skfolio(check, refused):
    priors = pytest.importorskip("skfolio.prior")
    from skfolio.moments import ShrunkMu

    prior = priors.BlackLitterman(
        ["Hlth == 0.01"], prior_estimator=priors.EmpiricalPrior(ShrunkMu())
    )
    text = "BlackLitterman(['Hlth == 0.01'], prior_estimator=EmpiricalPrior(ShrunkMu()))"
    words = ["-s", "MeanRisk(risk_aversion=3)", "-m", f"from_prior({text})"]
    check(tf.skfolio.from_prior(prior), *words)
    assert "'EntropyPooling'" in refused("weights", "-m", "from_prior(EntropyPoling)")
    assert "Nope" in refused("weights", "-m", "from_prior(BlackLitterman(['Nope == 0.01']))")
