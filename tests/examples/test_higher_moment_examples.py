import runpy
from pathlib import Path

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
def test_the_18_schemes_all_differ():
    table = example("factor_schemes")["study"](tf.datasets.industries()[-84:], every=12)
    assert table["volatility"].nunique() == 18
    assert table["volatility"].between(0.02, 0.3).all()
