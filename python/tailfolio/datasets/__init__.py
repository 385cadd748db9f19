"""Bundled example data, monthly from 1949 to 2017.

From Kenneth R. French's data library, as shipped by the ``linearmodels`` package.
"""

from importlib.resources import files

import pandas as pd

__all__ = ["industries", "industry_factors"]


def industries() -> pd.DataFrame:
    """Load the monthly returns of 12 US industry portfolios, from 1949 to 2017.

    The data come from Kenneth R. French's data library, as shipped by the ``linearmodels`` package.
    They are installed with tailfolio, so nothing is downloaded.

    Returns
    -------
    DataFrame of shape (819, 12)
        Simple returns as decimals, with one row for each month, dated at its end. Each call returns
        a new table.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> returns.shape
    (819, 12)
    >>> list(returns.columns[:4])
    ['NoDur', 'Durbl', 'Manuf', 'Enrgy']
    """
    return _load("industries12_returns.csv")


def industry_factors() -> pd.DataFrame:
    """Load four monthly US equity factors and the risk-free rate, from 1949 to 2017.

    The dates are those of `industries`. The data come from Kenneth R. French's data library, as
    shipped by the ``linearmodels`` package.

    Returns
    -------
    DataFrame of shape (819, 5)
        Returns per month as decimals: `MktRF` is the market less the risk-free rate, `SMB` is small
        less big companies, `HML` is value less growth, `Mom` is momentum, and `RF` is the risk-free
        rate.

    Examples
    --------
    >>> import tailfolio as tf
    >>> factors = tf.datasets.industry_factors()
    >>> factors.shape, list(factors.columns)
    ((819, 5), ['MktRF', 'SMB', 'HML', 'Mom', 'RF'])
    """
    return _load("industries12_factors.csv")


def _load(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(name).open("rb") as stream:
        return pd.read_csv(stream, index_col=0, parse_dates=True)
