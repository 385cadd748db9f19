"""Bundled example data, monthly from 1949 to 2017.

From Kenneth R. French's data library, as shipped by the ``linearmodels`` package.
"""

from importlib.resources import files

import pandas as pd

__all__ = ["industries", "industry_factors"]


def industries() -> pd.DataFrame:
    """Simple returns of 12 US industry portfolios, as decimals."""
    return _load("industries12_returns.csv")


def industry_factors() -> pd.DataFrame:
    """The factors MktRF, SMB, HML and Mom and the risk-free rate RF, on the same dates."""
    return _load("industries12_factors.csv")


def _load(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(name).open("rb") as stream:
        return pd.read_csv(stream, index_col=0, parse_dates=True)
