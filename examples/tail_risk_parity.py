"""The study of Paolella, Polak and Walker (2023) on any file of daily prices.

    python examples/tail_risk_parity.py prices.csv [--window 1000] [--every 1]

Minimum risk, mean-ES and ES parity under four laws, independent over time and with GARCH scales.
The accounting is the paper's: log returns, no drift of the weights, and proportional costs.
"""

import argparse
from collections.abc import Sequence

import numpy as np
import pandas as pd

import tailfolio as tf

DAYS = 252
COSTS_BPS = (0, 1, 5, 10, 20, 50)
TAILS = ("t", "nig", "laplace")


def strategies(annual_target: float) -> dict[tuple[str, str, str], object]:
    models = {("iid", "gaussian"): tf.Gaussian()}
    models |= {("iid", law): tf.GHyp(law) for law in TAILS}
    models |= {("garch", law): tf.Comfort(law) for law in ("gaussian", *TAILS)}
    shortfall, floor = tf.ExpectedShortfall(0.05), tf.MinReturn(annual_target / DAYS)
    rules = {
        # Without the mean, the least ES of an elliptical law is its least variance.
        "minimum risk": lambda model: tf.MinimumRisk(tf.Volatility(), model=model),
        "mean-ES": lambda model: tf.MinimumRisk(shortfall, model=model, constraints=[floor]),
        "parity": lambda model: tf.RiskParity(shortfall, model=model),
    }
    grid = {(rule, *key): build(m) for rule, build in rules.items() for key, m in models.items()}
    return grid | {("1/N", "", ""): tf.EqualWeight()}


def figures(run: tf.Backtest) -> dict[str, float]:
    summary = run.summary()
    row = {
        "volatility %": 100 * summary["volatility"],
        "drawdown %": 100 * summary["max_drawdown"],
        "turnover %": 100 * summary["turnover"],
        "failures": len(run.failures),
    }
    traded = run.turnover.reindex(run.gross_returns.index, fill_value=0)
    for cost in COSTS_BPS:
        net = run.gross_returns - cost / 1e4 * traded
        row[f"Sharpe {cost} bp"] = np.sqrt(DAYS) * net.mean() / net.std(ddof=0)
    return row


def main(arguments: Sequence[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prices", help="a file of daily prices, one asset a column")
    parser.add_argument("--window", type=int, default=1000, help="days in each fit")
    parser.add_argument("--every", type=int, default=1, help="days between rebalances")
    parser.add_argument("--target", type=float, default=0.05, help="mean-ES's least annual return")
    options = parser.parse_args(arguments)
    runs = tf.backtest_grid(
        strategies(options.target),
        np.log1p(tf.read_returns(options.prices, kind="prices")),
        options.window,
        every=options.every,
        drift=False,
        log_returns=True,
        periods_per_year=DAYS,
        on_failure="hold",  # the target may be out of reach; the table counts such days
    )
    table = pd.DataFrame([figures(run) for run in runs.values()], pd.Index(list(runs)))
    print(table.round(4).to_string())
    return table


if __name__ == "__main__":
    main()
