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
    """A list starts each row with another name, though it may date its prices further on."""
    head = list(grid.head().values())
    if any(is_date_word(cells[0]) or date_mask(cells).sum() > 2 for cells in head):
        return True
    rows = [cells for cells in head if any(map(looks_numeric, cells))]
    starts = [cells[0] for cells in rows]
    if 2 * date_mask(starts).sum() > len(rows):
        return True
    is_named = any(key(cells[0]) in NAMES for cells in head)
    is_dated = 2 * sum(date_mask(cells).any() for cells in rows) > len(rows)
    if not is_named and 2 * sum(map(looks_numeric, starts)) > len(rows):
        return bool(is_dated) or grid.width > 2
    names = list(filter(None, grid.column(0, np.arange(len(grid))))) if is_dated else []
    return len(set(names)) < 0.75 * len(names)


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
