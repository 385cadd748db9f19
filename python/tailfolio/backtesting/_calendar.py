"""The rows on which a backtest decides."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._common.checks import check_choice, check_count
from .._common.types import IndexArray
from .._inputs.dates import as_dates
from .._inputs.returns import Returns
from ..errors import InputError
from ._universe import opening_row, row_labels

Schedule: TypeAlias = int | str | Iterable[Any]
_PERIODS = {"week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def decision_rows(data: Returns, window: int, every: Schedule, lag: int) -> IndexArray:
    """Each row t at which a fit on the rows before t is made, to be held from row t + lag."""
    rows = range(opening_row(data), len(data.values))
    if isinstance(every, str):
        check_choice(every, "every", _PERIODS)
        if data.dates is None:
            raise InputError(f"every={every!r} needs dates as the index; or give a number of rows")
        periods = data.dates.tz_localize(None).to_period(_PERIODS[every])
        candidates = np.flatnonzero(periods[1:] != periods[:-1]) + 1
    elif isinstance(every, Iterable):
        candidates = np.unique(listed_rows(data, pd.Index(list(every)), "every"))
    else:
        candidates = np.arange(rows.start + window, rows.stop, check_count(every, "every"))
    ends = candidates[(candidates >= rows.start + window) & (candidates < rows.stop - lag)]
    if (
        ends.size == 0
        and not isinstance(every, str | int | np.integer)
        and len(rows) > window + lag
    ):
        raise InputError(
            f"every has no date from {data.row_name(rows.start + window)}, where the first window "
            f"is full, to {data.row_name(rows.stop - lag - 1)}; shorten the window or change them"
        )
    if ends.size == 0:
        raise InputError(
            f"too few rows: {len(rows)}, with window={window}, every={every!r} and lag={lag}, "
            "leave no period to hold; shorten the window or supply more history"
        )
    return ends


def listed_rows(data: Returns, labels: pd.Index, what: str) -> IndexArray:
    """The first row on or after each date, or without dates the row of each label."""
    if labels.empty:
        return np.empty(0, np.intp)
    if data.dates is None:
        index = row_labels(data)
        if (unknown := labels[~labels.isin(index)]).size:
            raise InputError(f"{what} lists {unknown[0]!r}, which labels no row of undated returns")
        return index.get_indexer_for(labels)
    wanted = as_dates(labels)
    if wanted is None or wanted.hasnans:
        raise InputError(
            f"{what} must list dates, all written like '2024-01-31', and starts with {labels[0]!r}"
        )
    dates = data.dates
    if isinstance(data.index, pd.PeriodIndex):
        dates = data.index.to_timestamp(how="end")
    if wanted.tz is None or dates.tz is None:
        wanted, dates = wanted.tz_localize(None), dates.tz_localize(None)
    return np.searchsorted(np.maximum.accumulate(dates.values), wanted.values)
