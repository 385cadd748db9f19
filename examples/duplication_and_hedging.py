"""The weight of a third, independent asset as two others come to repeat or to hedge each other.

This is Figure 1 of Barkhagen et al. (2019). Run it with the path of the picture to write, which
needs matplotlib, or with no arguments for the table alone.
"""

import sys

import numpy as np
import pandas as pd

import tailfolio as tf

STRATEGIES = {
    "minimum kurtosis": tf.MinimumKurtosis(),
    "risk parity": tf.RiskParity(),
    "maximum diversification": tf.MaximumDiversification(),
}


def third_weights(correlations):
    """One row for each correlation of the first two assets, and one column a strategy."""
    rows = []
    for rho in correlations:
        law = tf.MetaGaussianDistribution([[1, rho, 0], [rho, 1, 0], [0, 0, 1]], 0, 6)
        rows.append({name: rule.solve(law).weights[2] for name, rule in STRATEGIES.items()})
    return pd.DataFrame(rows, index=pd.Index(correlations, name="correlation of assets 1 and 2"))


def draw(table, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    table[table.index >= 0].plot(ax=left, title="Duplication", ylabel="weight of asset 3")
    table[table.index <= 0].plot(ax=right, title="Hedging", legend=False)
    figure.savefig(path)


if __name__ == "__main__":
    table = third_weights(np.r_[-0.99, np.arange(-19, 20) / 20, 0.99])
    print(table.round(4).to_string())
    if len(sys.argv) > 1:
        draw(table, sys.argv[1])
