"""A window and a rebalancing interval that suit the data's frequency and length."""

import pandas as pd

from .._inputs.dates import as_dates, infer_periods_per_year

# The least periods per year, and the rows of a fit: four years of days, five of weeks, and so on.
_WINDOWS = {200: 1000, 40: 260, 10: 120, 3: 60, 0: 30}
_UNDATED_WINDOW = 250
_ROWS_PER_ASSET = 3


def full_window(returns: pd.DataFrame) -> int:
    """The rows of one fit, where none need be kept back."""
    rows, assets = returns.shape
    usual = _UNDATED_WINDOW
    if (dates := as_dates(returns.index)) is not None:
        per_year = infer_periods_per_year(dates)
        usual = next(window for least, window in _WINDOWS.items() if per_year >= least)
    return min(rows, max(usual, _ROWS_PER_ASSET * assets))


def backtest_window(returns: pd.DataFrame) -> int:
    """`full_window`, but at most half the rows, or three quarters if the assets need them."""
    rows, assets = returns.shape
    affordable = max(rows // 2, min(_ROWS_PER_ASSET * assets, 3 * rows // 4))
    return max(2, min(full_window(returns), affordable))


def rebalancing(returns: pd.DataFrame, window: int) -> int | str:
    """Monthly for days and weeks and quarterly for months, if that gives a dozen rebalances."""
    held, dates = len(returns) - window, as_dates(returns.index)
    per_year = infer_periods_per_year(dates)
    if dates is None or per_year > 366:
        return max(1, held // 200)
    if per_year >= 40:
        return "month" if held >= per_year else max(1, held // 12)
    return "quarter" if per_year >= 10 and held >= 3 * per_year else 1
