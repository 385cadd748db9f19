"""The dates in a table's index, however they are typed."""

import re

import pandas as pd

from ._errors import InputError

_DATE_LAYOUTS = {r"\d{4}-\d\d": "ISO8601", r"(19|20)\d{6}$": "%Y%m%d", r"(19|20)\d{4}$": "%Y%m"}


def as_dates(index: pd.Index | None) -> pd.DatetimeIndex | None:
    """The index as dates, if it is dates, periods, or labels such as 2024-01-31 or 202401."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    first = "" if index is None or index.empty else str(index[0])
    for pattern, layout in _DATE_LAYOUTS.items():
        if index is not None and re.match(pattern, first):
            return _parse_dates(index, layout)
    return None


def _parse_dates(index: pd.Index, layout: str) -> pd.DatetimeIndex | None:
    try:
        return pd.DatetimeIndex(pd.to_datetime(index.astype(str), format=layout))
    except (TypeError, ValueError):
        return None


def refuse_falling_text_dates(index: pd.Index | None) -> None:
    """Text such as 01/02/2024 is too ambiguous to use, but can still show that time runs back."""
    if index is None or len(index) < 3 or not isinstance(index[0], str):
        return
    for layout in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d-%b-%Y", "%m/%d/%y"):
        dates = _parse_dates(index, layout)
        if dates is not None and dates.is_monotonic_decreasing:
            raise InputError(
                f"the rows run from {index[0]} back to {index[-1]}; sort them oldest first"
            )
