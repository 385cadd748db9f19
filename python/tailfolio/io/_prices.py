"""The prices to trade at: from a list, an export of positions, or the end of a history."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ._advice import Doubt
from ._histories import read_history, read_several, read_source
from ._options import Notes, Options, listed
from ._words import CURRENCIES, NAMES, clean_name, currency_in, is_date_word, key, says
from .cells._dates import date_mask
from .cells._formats import open_grid
from .cells._grid import Grid
from .cells._numbers import is_missing, looks_numeric
from .cells._source import File, is_collection
from .meaning._account import read_account
from .meaning._history import History, date_text
from .meaning._returns import check_prices
from .meaning._statement import find_candidates
from .meaning._values import named_numbers
from .tables._figures import Figures
from .tables._headings import role_of
from .tables._layout import no_numbers
from .tables._listing import find_listings

_TERMS = ["price", "multiplier", "exchange_rate", "currency"]


def read_prices(path: Any, options: Options | None = None) -> "pd.Series[float]":
    """The prices of `read_quotes` alone."""
    quotes = read_quotes(path, options)
    prices = quotes["price"].rename("prices")
    prices.attrs = quotes.attrs
    return prices


def read_quotes(path: Any, options: Options | None = None, **terms: Any) -> pd.DataFrame:
    """By asset, the quoted price and, where known, its multiplier, exchange_rate and currency.

    A history gives each asset's last close. ``attrs["inferred"]`` then has its date, and the assets
    whose price is older. `terms` are the user's own multipliers and exchange rates.
    """

    def read(files: list[File], options: Options, notes: Notes) -> pd.DataFrame:
        if is_collection(path):
            return _latest(read_several(files, options, notes, _closes, quotes=True), notes)
        grid = open_grid(files[0], options, notes)
        if _is_history(grid):
            history = read_history(grid, options, notes, quotes=True)
            return _latest(_closes(history, options, notes), notes)
        return _listed(grid, options, notes, terms)

    return read_source(path, options or Options(), read)


def _is_history(grid: Grid) -> bool:
    """A list has each name on one date, though it may have it in several accounts or lots."""
    head = list(grid.head().values())
    rows = [cells for cells in head if any(map(looks_numeric, cells))]
    for cells in head[:30]:
        roles = [role_of(cell).name for cell in cells[:60]]
        named = [j for j, cell in enumerate(cells[:60]) if key(cell) in NAMES]
        if named and "price" in roles and not any(map(looks_numeric, cells)):
            dated = [j for j, cell in enumerate(cells[:60]) if is_date_word(cell)]
            return "quantity" not in roles and bool(dated) and _names_repeat(grid, named[0])
    if any(
        (is_date_word(x[0]) and not date_mask(x[1:2]).any()) or date_mask(x).sum() > 2 for x in head
    ):
        return True
    starts = [cells[0] for cells in rows]
    if 2 * date_mask(starts).sum() > len(rows):
        return True
    is_dated = 2 * sum(date_mask(cells).any() for cells in rows) > len(rows)
    if not any(key(cells[0]) in NAMES for cells in head) and 2 * sum(
        map(looks_numeric, starts)
    ) > len(rows):
        bare = all(looks_numeric(cell) or is_missing(cell) for cell in rows[-1])
        return bool(is_dated) or (bare and grid.width > 2)
    return bool(is_dated) and _names_repeat(grid, 0)


def _names_repeat(grid: Grid, column: int) -> bool:
    names = list(filter(None, grid.column(column, np.arange(len(grid)))))
    return len(set(names)) < len(names)


def _closes(history: History, options: Options, notes: Notes) -> pd.DataFrame:
    values = history.values
    if (values < 0).mean() > 0.05 or history.stated in ("returns", "log_returns"):
        raise InputError("it seems to hold returns; give prices")
    if says(history.field, "adjusted") and options.field is None:
        notes["prices"] = "adjusted ones, as the file has no quoted close"
    last = len(values) - 1 - np.isnan(values[::-1]).argmin(axis=0)
    is_last = np.arange(len(values))[:, None] == last
    try:
        check_prices(replace(history, values=np.where(is_last & (values != 0), values, np.nan)))
    except Doubt as error:
        raise InputError(f"{error}; give prices") from None
    return pd.DataFrame(values, history.dates, history.names)


def _latest(closes: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    if isinstance(closes.index, pd.DatetimeIndex):
        notes["prices as of"] = date_text(closes.index.to_numpy()[-1])
    if stale := closes.columns[closes.iloc[-1].isna()].tolist():
        notes["older prices"] = listed(stale)
    return closes.ffill().iloc[-1].to_frame("price")


def _listed(grid: Grid, options: Options, notes: Notes, terms: dict[str, Any]) -> pd.DataFrame:
    tables = find_listings(grid)
    found = find_candidates(tables, options, grid.separator, "price")
    if not found:
        raise no_numbers("there are no rows of a name and a price, like AAA,100")
    figures, roles = found[0].figures, found[0].settled()
    if roles.price is None:
        raise InputError("a list of prices needs a column of them")
    if roles.quantity is not None and roles.value is not None:
        account = read_account(grid, tables, options, notes, "price", **terms)
        notes["columns"] = ", ".join(f"{role} {label!r}" for role, label in account.columns.items())
        return account.frame[_TERMS].dropna(subset="price")
    rivals = [x for x in found[1:] if x.rank >= found[0].rank]
    if rivals:
        cause = "several tables could hold the prices"
        raise Doubt(cause, "block", [x.block for x in (found[0], *rivals)])
    quotes = named_numbers(figures, roles.price, "prices", notes).to_frame("price")
    grid.check_spelling(quotes.index)
    names = [clean_name(cell) for cell in figures.table.column(figures.name_columns[0])]
    if any(currencies := _currencies(figures, roles.price)):
        quotes["currency"] = dict(zip(names, currencies, strict=True))
    if "multiplier" in roles.others:
        sizes = figures.values(roles.others["multiplier"])
        quotes["multiplier"] = dict(zip(names, sizes, strict=True))
    return quotes


def _currencies(figures: Figures, price: int) -> list[str]:
    columns = [
        j for j in figures.text if j != figures.name_columns[0] and figures.holds_currencies(j)
    ]
    stated = figures.table.column(min(columns, key=lambda j: abs(j - price), default=None))
    written = map(currency_in, figures.table.column(price))
    return [
        code if code in CURRENCIES else sign for code, sign in zip(stated, written, strict=True)
    ]
