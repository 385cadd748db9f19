"""Benchmark data: real where TAILFOLIO_REFERENCE_DIR supplies it, and simulated otherwise."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tailfolio as tf

SECTORS = 11


def real(name: str) -> pd.DataFrame | None:
    """The returns in a data file that the project may not contain, if it is at hand."""
    path = Path(os.environ.get("TAILFOLIO_REFERENCE_DIR", "")) / "data" / f"{name}.csv"
    return tf.read_returns(path) if path.exists() else None


def simulated(rows: int, assets: int, seed: int = 0, market: float = 0.8) -> pd.DataFrame:
    """Daily t(5) returns with three factors, the first a market of that mean loading."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal([[market], [0], [0]], 0.3, (3, assets))
    shocks = rng.standard_normal((rows, 3)) @ loadings + rng.standard_normal((rows, assets))
    shocks *= np.sqrt(3 / rng.chisquare(5, (rows, 1))) * rng.uniform(0.006, 0.016, assets)
    return _dated(0.0003 + shocks)


def desk_returns(assets: int, rows: int, seed: int = 0) -> pd.DataFrame:
    """Daily t(5) returns with three factors and eleven sectors; asset i is in sector i % 11."""
    rng = np.random.default_rng(seed)
    mixing = np.sqrt(3 / rng.chisquare(5, (rows, 1)))
    means = rng.normal(4e-4, 2e-4, assets)
    shocks = rng.standard_normal((rows, 3)) @ rng.normal([1, 0, 0], 0.3, (assets, 3)).T * 0.008
    shocks += rng.standard_normal((rows, SECTORS))[:, np.arange(assets) % SECTORS] * 0.004
    shocks += rng.standard_normal((rows, assets)) * rng.uniform(0.008, 0.02, assets)
    return _dated(means + mixing * shocks)


def _dated(values: np.ndarray) -> pd.DataFrame:
    rows, assets = values.shape
    dates = pd.date_range("1990-01-01", periods=rows, freq="B" if rows < 50_000 else "h")
    return pd.DataFrame(values, dates, [f"A{i}" for i in range(assets)])


def history() -> pd.DataFrame:
    """About 5,000 daily returns of 28 stocks."""
    returns = real("dow28_prices")
    return simulated(5035, 28) if returns is None else returns


def crisis() -> pd.DataFrame:
    """1,000 daily returns of 28 stocks."""
    returns = real("dow28_crisis_returns")
    return simulated(1000, 28) if returns is None else returns


def shape(table: pd.DataFrame | np.ndarray) -> str:
    return f"{table.shape[1]:,} assets, {len(table):,} rows"


def fitted(strategy: Any, returns: pd.DataFrame | np.ndarray) -> Callable[[], np.ndarray]:
    """A cold fit, from the table to the weights."""
    return lambda: strategy.fit(returns).weights_
