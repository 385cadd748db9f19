"""The markets of the study, and the portfolios that every model is scored on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset

import tailfolio as tf

from ..data import real

WINDOW = 1000
EVERY = 3
ALPHA = 0.05
# Rows between changes of the shared minimum-variance portfolio, and between refits of slow peers.
BLOCK = 60
EQUAL, SHARED = "1/N", "minimum variance"
RANDOM = [f"random {number}" for number in (1, 2, 3)]
# Solved on each model's own forecast.
OWN = {
    "unconstrained": tf.MinimumRisk(constraints=[tf.Bounds(None, None)]),
    "long only": tf.MinimumRisk(),
}

_LEAST_COVERAGE = 0.97
# In these files every larger move, up or down, is a bad tick or a split that was not adjusted.
_LARGEST_RATIO = 1.9


@dataclass(frozen=True)
class Market:
    name: str
    returns: pd.DataFrame

    @property
    def block_starts(self) -> range:
        return range(WINDOW, len(self.returns), BLOCK)

    @cached_property
    def portfolios(self) -> dict[str, pd.DataFrame]:
        """Each portfolio's weights, dated by the first row of each block."""
        returns, starts = self.returns, self.block_starts
        count = returns.shape[1]
        draws = np.random.default_rng(0).dirichlet(np.ones(count), len(RANDOM))
        fixed = {EQUAL: np.full(count, 1 / count), **dict(zip(RANDOM, draws, strict=True))}
        rows = {name: [weights] * len(starts) for name, weights in fixed.items()}
        rows[SHARED] = [
            tf.MinimumRisk().fit(returns.iloc[start - WINDOW : start]).weights_ for start in starts
        ]
        dates = returns.index[starts]
        return {name: pd.DataFrame(np.array(rows[name]), dates, returns.columns) for name in rows}


def _complete(returns: pd.DataFrame) -> pd.DataFrame:
    """The stocks with sound, nearly whole histories, between the dates on which all traded.

    The peers take no gaps, and one bad tick would decide a comparison of variances.
    """
    sound = np.log1p(returns).abs().max() < np.log(_LARGEST_RATIO)
    returns = returns.loc[:, sound & (returns.notna().mean() >= _LEAST_COVERAGE)]
    traded = returns.notna().all(axis=1) & ((returns != 0).mean(axis=1) > 0.5)
    return (1 + returns.fillna(0)).cumprod()[traded].pct_change().dropna()


def markets() -> list[Market]:
    """skfolio's stocks, and before them the Dow and the Euro Stoxx if their files are at hand."""
    dow, euro = real("dow28_prices"), real("eurostoxx50_prices")
    tables = {
        "Dow": dow,
        "Euro Stoxx": None if euro is None else _complete(euro),
        "skfolio": load_sp500_dataset().pct_change().dropna(),
    }
    return [Market(name, table) for name, table in tables.items() if table is not None]
