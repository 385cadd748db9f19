"""The returns that the studies run on."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from scipy import stats

import tailfolio as tf


@dataclass(frozen=True)
class Market:
    """Simple returns without gaps. The risk-free rate is per period, and zero where unknown."""

    name: str
    frequency: str
    returns: pd.DataFrame
    risk_free: pd.Series | float = 0.0

    def __str__(self) -> str:
        first, last = self.returns.index[[0, -1]]
        rows, assets = self.returns.shape
        span = f"{first:%B %Y} to {last:%B %Y}"
        return f"{rows:,} {self.frequency} returns of {assets} {self.name}, {span}"

    def cut(self, rows: int | None, assets: int | None) -> "Market":
        """The last rows of the first assets."""
        return replace(self, returns=self.returns.iloc[-(rows or 0) :, :assets])

    def weekly(self) -> "Market":
        weeks = (1 + self.returns).resample("W-FRI").prod(min_count=1).dropna() - 1
        return Market(self.name, "weekly", weeks)

    def moments(self) -> pd.DataFrame:
        """The table of the assets with which three of the papers open."""
        returns = self.returns
        columns = {
            "mean %": 100 * returns.mean(),
            "volatility %": 100 * returns.std(ddof=0),
            "skewness": stats.skew(returns),
            "kurtosis": stats.kurtosis(returns, fisher=False),
            "Jarque-Bera p": stats.jarque_bera(returns, axis=0).pvalue,
        }
        return pd.DataFrame(columns).rename_axis("asset")


def industries() -> Market:
    rate = tf.datasets.industry_factors()["RF"]
    return Market("US industries", "monthly", tf.datasets.industries(), rate)


def daily(prices: Path | None) -> Market | None:
    """From a file of daily prices, or else from the Dow's under TAILFOLIO_REFERENCE_DIR."""
    if prices is not None:
        name = f"assets in {prices.name}"
    elif root := os.environ.get("TAILFOLIO_REFERENCE_DIR"):
        name, prices = "Dow stocks", Path(root) / "data" / "dow28_prices.csv"
    else:
        return None
    returns = tf.read_returns(prices, kind="prices")
    if not isinstance(returns.index, pd.DatetimeIndex):
        raise tf.InputError(f"{prices} has no dates; the studies need daily prices with dates")
    # Only the dates that all assets share are kept, and the moves in between are compounded.
    growth = (1 + returns).cumprod().dropna()
    shared = growth / growth.shift(fill_value=1) - 1
    # The first shared date has a known move only if no asset is missing before it.
    return Market(name, "daily", shared.iloc[int(returns.iloc[0].isna().any()) :])
