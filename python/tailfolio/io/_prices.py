"""The prices to trade at, from a list or from the end of a history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import InputError
from ._dates import date_mask
from ._formats import open_grid
from ._grid import Grid
from ._history import date_text, read_history
from ._meaning import check_prices
from ._named import named_numbers
from ._numbers import looks_numeric
from ._options import Notes, Options, listed
from ._source import Source, naming
from ._words import NAMES, is_date_word, key


def read_prices(path: Source, options: Options | None = None) -> "pd.Series[float]":
    """Prices from a list of names and prices, or each asset's last known price in a history.

    ``attrs["inferred"]`` gives the date of a history's prices, and the assets whose price is older.
    """
    options = options or Options()
    notes: Notes = {}
    with naming(path):
        grid = open_grid(path, options, notes)
        if _is_history(grid):
            prices = _latest(grid, options, notes)
        else:
            prices = named_numbers(grid, "prices", options, notes)
    prices.attrs["inferred"] = notes
    return prices


def _is_history(grid: Grid) -> bool:
    head = list(grid.head().values())
    rows = [cells for cells in head if any(map(looks_numeric, cells))]
    dates = [[c for c, is_date in zip(row, date_mask(row), strict=True) if is_date] for row in rows]
    if 2 * sum(map(bool, dates)) > len(rows):
        # A list may date its prices, but then it starts with names, and each comes once.
        names = [row[0] for row in rows]
        return (
            bool(date_mask(names[-1:])[0] or looks_numeric(names[-1]))
            or len(set(names)) < len(names)
            or len(grid) > 300
        )
    if any(key(cells[0]) in NAMES for cells in head[-len(rows) - 1 :][:1]):
        return any(date_mask(cells).sum() > 2 for cells in head[:5])
    return any(is_date_word(cells[0]) for cells in head) or all(
        looks_numeric(row[0]) and len(row) > 2 for row in rows[-3:]
    )


def _latest(grid: Grid, options: Options, notes: Notes) -> "pd.Series[float]":
    history = read_history(grid, options, notes)
    values = history.values
    if (values < 0).mean() > 0.05:
        raise InputError("it seems to hold returns, as many values are negative; give prices")
    last = len(values) - 1 - np.isnan(values[::-1]).argmin(axis=0)
    is_last = np.arange(len(values))[:, None] == last
    check_prices(replace(history, values=np.where(is_last, values, np.nan)))
    if history.dates is not None:
        notes["prices as of"] = date_text(history.dates[-1])
    if stale := [history.names[j] for j in np.flatnonzero(last < len(values) - 1)]:
        notes["older prices"] = listed(stale)
    return pd.Series(values[last, np.arange(len(last))], history.names, name="prices")
