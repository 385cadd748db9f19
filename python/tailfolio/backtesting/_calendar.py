"""What a table's dates say: its frequency, and where months begin."""

import numpy as np
import pandas as pd

from .._checks import check_choice, check_count
from .._errors import InputError
from .._types import IndexArray

_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def infer_periods_per_year(dates: pd.DatetimeIndex | None) -> float:
    """252 for trading days, 365, 52, 12, 4, 2 or 1; otherwise the count observed. 1 if undated."""
    if dates is None or len(dates) < 2:
        return 1.0
    days = np.diff(dates.tz_localize(None).to_numpy()) / np.timedelta64(1, "D")
    typical = float(np.median(days))
    if 0.9 <= typical <= 1.1:
        return 365.0 if (dates.day_of_week >= 5).mean() > 0.24 else 252.0
    for count in (52, 26, 12, 4, 2, 1):
        if abs(typical * count / 365.25 - 1) < 0.09:
            return float(count)
    return float(365.25 / days.mean())


def default_max_gap(dates: pd.DatetimeIndex | None) -> int:
    """About a week of periods, so that a holiday does not pass for a delisting."""
    return round(infer_periods_per_year(dates) / 52)


def decision_rows(
    dates: pd.DatetimeIndex | None, rows: range, window: int, every: int | str, lag: int
) -> IndexArray:
    """Each row t at which a fit on the rows before t is made, to be held from row t + lag."""
    if isinstance(every, str):
        check_choice(every, "every", _PERIODS)
        if dates is None:
            raise InputError(f"every={every!r} needs dates as the index; or give a number of rows")
        periods = dates.tz_localize(None).to_period(_PERIODS[every])
        candidates = np.flatnonzero(periods[1:] != periods[:-1]) + 1
    else:
        candidates = np.arange(rows.start + window, rows.stop, check_count(every, "every"))
    ends = candidates[(candidates >= rows.start + window) & (candidates < rows.stop - lag)]
    if ends.size == 0:
        raise InputError(
            f"too few rows: {len(rows)}, with window={window}, every={every!r} and lag={lag}, "
            "leave no period to hold; shorten the window or supply more history"
        )
    return ends
