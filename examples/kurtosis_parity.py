"""Both kinds of kurtosis parity against volatility parity, after Braga, Nava and Zoia (2023).

Run it with no arguments. It uses the last 20 years of seven of the bundled industries.
"""

import itertools

import pandas as pd

import tailfolio as tf

STRATEGIES = {
    "volatility parity": tf.RiskParity(),
    "kurtosis parity": tf.KurtosisParity(),
    "fourth-moment parity": tf.RiskParity(tf.FourthMoment()),
}
STATISTICS = ["volatility", "kurtosis", "sharpe", "sortino", "omega", "entropy", "jarque_bera_p"]


def study(returns, risk_free, windows=(60, 120), intervals=(3, 6)):
    """One row a run. `sharpe_p` tests its Sharpe ratio against that of volatility parity."""
    rows = {}
    for window, every in itertools.product(windows, intervals):
        runs = {
            name: tf.backtest(strategy, returns, window, every, risk_free=risk_free)
            for name, strategy in STRATEGIES.items()
        }
        benchmark = runs["volatility parity"]
        for name, run in runs.items():
            row = rows[window, every, name] = run.summary()[STATISTICS].to_dict()
            if run is not benchmark:
                test = tf.sharpe_test(run.excess_returns, benchmark.excess_returns)
                row["sharpe_p"] = test.p_value
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["window", "every", "strategy"])


if __name__ == "__main__":
    table = study(tf.datasets.industries().iloc[-240:, :7], tf.datasets.industry_factors()["RF"])
    print(table.round(3).to_string(na_rep=""))
