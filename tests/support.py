"""Data and independent checks shared by the tests."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

DATA = Path(__file__).parent / "data"
REFERENCE_NAMES = ["simulated6", "industries12", "edhec13", "dow28_crisis"]
UNSUITABLE_CHECKS = {
    # tests/models/test_weights.py makes this comparison on returns.
    "check_sample_weight_equivalence_on_dense_data": "its nine rows of 30 columns look like prices",
    "check_sample_weight_equivalence_on_sparse_data": "1.6.0 ignores that sparse data are refused",
}


def external(relative):
    """A file that the project may not contain; skips the test when it is not at hand."""
    root = os.environ.get("TAILFOLIO_REFERENCE_DIR")
    if not root or not (Path(root) / relative).exists():
        pytest.skip(f"set TAILFOLIO_REFERENCE_DIR to a folder that holds {relative}")
    return Path(root) / relative


def _find(folder, name):
    return DATA / name if (DATA / name).exists() else external(f"{folder}/{name}")


def reference(name):
    """Values computed by other software."""
    return json.loads(_find("reference", f"{name}.json").read_text())


def reference_returns(name):
    if name == "industries12":
        return tf.datasets.industries()
    return pd.read_csv(_find("data", f"{name}_returns.csv"), index_col=0, parse_dates=True)


def fat_tailed(rows, assets, seed=0, dof=5.0):
    """Skewed, fat-tailed daily returns with a market factor and unequal volatilities."""
    rng = np.random.default_rng(seed)
    mixing = (dof - 2) / rng.chisquare(dof, (rows, 1))
    market = rng.standard_normal((rows, 1)) * rng.uniform(0.3, 1.0, assets)
    shocks = (market + rng.standard_normal((rows, assets))) * np.sqrt(mixing) - 0.1 * (mixing - 1)
    return pd.DataFrame(
        0.0003 + shocks * rng.uniform(0.005, 0.015, assets),
        index=pd.bdate_range("2000-01-03", periods=rows),
        columns=[f"A{i}" for i in range(assets)],
    )


def differences(function, point, step=1e-4):
    """Fourth-order central differences of a scalar or vector function."""
    point = np.asarray(point, dtype=float)

    def slope(h):
        near = function(point + h) - function(point - h)
        far = function(point + 2 * h) - function(point - 2 * h)
        return (8 * near - far) / (12 * step)

    return np.array([slope(h) for h in step * np.eye(len(point))])


def assert_close(actual, expected, rtol):
    """Agreement relative to the largest expected entry."""
    expected = np.asarray(expected, dtype=float)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=rtol * np.abs(expected).max())


def shares_of(gradient, w):
    """Risk shares from a gradient of a measure of degree one."""
    return gradient * w / (gradient @ w)


def sample_gradient(returns, w, order):
    """The gradient of a sample's central moment, in plain NumPy."""
    x = np.asarray(returns) - np.asarray(returns).mean(axis=0)
    return order * x.T @ (x @ w) ** (order - 1) / len(x)


def historical_es(returns, w, alpha=0.05):
    """The Rockafellar-Uryasev shortfall, as the least value of its defining function."""
    losses = -np.asarray(returns) @ w
    ranked = np.sort(losses)[::-1][: int(alpha * len(losses)) + 2]
    return min(level + np.maximum(losses - level, 0).mean() / alpha for level in ranked)


def slsqp(function, start, bounds=None, constraints=()):
    """SciPy's minimum of a function over fully invested portfolios, long only by default."""
    from scipy.optimize import minimize

    scale = abs(function(start))
    result = minimize(
        lambda w: function(w) / scale,
        start,
        method="SLSQP",
        bounds=bounds or [(0, 1)] * len(start),
        constraints=[{"type": "eq", "fun": lambda w: w.sum() - 1}, *constraints],
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return result.x, result.fun * scale
