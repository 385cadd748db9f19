import runpy
from pathlib import Path

import numpy as np
import pytest

import tailfolio as tf
from support import fat_tailed

SCRIPT = Path(__file__).parents[2] / "examples" / "tail_risk_parity.py"


@pytest.mark.filterwarnings("ignore:.*this family's likelihood")
def test_the_study_charges_costs_as_a_backtest_does(tmp_path):
    prices = 100 * (1.002 + fat_tailed(341, 4)).cumprod()
    prices.to_csv(tmp_path / "prices.csv")
    main = runpy.run_path(str(SCRIPT))["main"]
    table = main([str(tmp_path / "prices.csv"), "--window", "300", "--every", "10"])
    assert len(table) == 25
    assert (table["failures"] == 0).all()
    assert (table["Sharpe 50 bp"] < table["Sharpe 0 bp"]).all()

    strategy = tf.RiskParity(tf.ExpectedShortfall(), model=tf.Comfort("nig"))
    returns = np.log(prices).diff().dropna()
    run = tf.backtest(strategy, returns, 300, 10, cost_bps=20, drift=False, log_returns=True)
    assert table["Sharpe 20 bp"]["parity", "garch", "nig"] == pytest.approx(run.summary()["sharpe"])
