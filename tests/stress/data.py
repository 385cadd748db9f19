"""Tables of returns that are hard in one way each."""

from functools import cache

import numpy as np
import pandas as pd

import tailfolio as tf
from support import fat_tailed

HARDSHIPS = [
    *["none", "near-singular", "scales", "outliers", "ties", "zeros", "cash"],
    *["one", "two", "wide", "industries", "stocks"],
]


@cache
def _real(name):
    if name == "industries":
        return tf.datasets.industries()
    from skfolio.datasets import load_sp500_dataset

    return load_sp500_dataset().pct_change().iloc[1:]


def draw_size(rng, most):
    """Mostly small, which is cheap. Working sets begin at 33 assets, matrix-free steps at 129."""
    low, high = [(3, 12), (13, 32), (33, 128), (129, 300)][rng.choice(4, p=[0.7, 0.15, 0.1, 0.05])]
    return int(rng.integers(low, min(high, most) + 1) if low <= most else rng.integers(3, most + 1))


def hard_returns(hardship, rows, assets, rng, dof=5):
    """A real table may have fewer assets than asked."""
    if hardship in ("industries", "stocks"):
        table = _real(hardship)
        start = rng.integers(len(table) - rows)
        return table.iloc[start : start + rows, np.sort(rng.permutation(table.shape[1])[:assets])]
    returns = fat_tailed(rows, assets, rng.integers(2**32), dof)
    x = returns.to_numpy(copy=True)
    if hardship == "near-singular":
        x[:, -1] = x[:, 0] * rng.choice([-1, 1]) + 10.0 ** -rng.integers(2, 9) * x[:, -1]
    elif hardship == "scales":
        x *= rng.permutation(np.logspace(-2.5, 0.5, assets))
    elif hardship == "outliers":
        x[rng.integers(rows, size=3), rng.integers(assets, size=3)] = rng.choice([-0.9, 0.5, 4], 3)
    elif hardship == "cash":
        x[:, -1] = 1e-4 + 10.0 ** -rng.integers(3, 7) * x[:, -1]
    elif hardship == "constant":
        x[:, -1] = rng.choice([0, 1e-4])
    elif hardship == "ties":
        x = x.round(2)
    elif hardship == "zeros":
        x[rng.random(rows) < rng.choice([0.02, 0.05, 0.3])] = 0
    return pd.DataFrame(x.clip(-0.95), returns.index, returns.columns)
