import runpy
from pathlib import Path

import numpy as np
import pytest

import tailfolio as tf


def example(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))


def test_kurtosis_parity_is_the_concentrated_one():
    returns, rate = tf.datasets.industries().iloc[-120:, :5], tf.datasets.industry_factors()["RF"]
    table = example("kurtosis_parity")["study"](returns, rate, [60], [12]).loc[60, 12]
    assert table["entropy"].idxmin() == "kurtosis parity"
    assert table["sharpe_p"].between(0, 1).tolist() == [False, True, True]


@pytest.mark.filterwarnings("ignore:.*Cornish-Fisher")
def test_each_choice_among_the_18_schemes_matters():
    table = example("factor_schemes")["study"](tf.datasets.industries()[-96:], every=12)
    distinct = table["volatility"].round(9).unstack("objective")
    assert distinct.shape == (6, 3)
    assert (distinct.nunique() == 6).all()
    # With one asset held in each group, the shares alone fix the weights, whatever the objective.
    assert distinct.nunique(axis=1).max() == 3
    assert table["volatility"].between(0.02, 0.3).all()


def test_only_minimum_kurtosis_withstands_both_duplication_and_hedging(tmp_path):
    script, rho = example("duplication_and_hedging"), np.array([-0.7, 0, 0.999])
    table = script["third_weights"](rho)
    parity = (2 * np.sqrt(1 + rho) - 1 - rho) / (3 - rho)
    np.testing.assert_allclose(table["risk parity"], parity, atol=1e-8)
    np.testing.assert_allclose(table["maximum diversification"], (1 + rho) / (3 + rho), atol=1e-8)
    np.testing.assert_allclose(table["minimum kurtosis"].iloc[1:], [1 / 3, 1 / 2], atol=1e-3)
    assert table["minimum kurtosis"].iloc[0] > 1.5 * table["maximum diversification"].iloc[0]
    script["draw"](table, tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
