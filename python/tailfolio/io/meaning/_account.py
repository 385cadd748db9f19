"""Adds a statement's lots up to one account."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._inputs.names import by_name_or_currency
from ...errors import InputError
from .._options import Notes, Options, line_numbers, listed, quoted, refuse_rows
from .._words import mentions
from ..cells._grid import Grid
from ..tables._headings import role_of
from ..tables._listing import Listing
from ._cash import Cash, amounts_text, cash_elsewhere, check_total, count_cash
from ._lot import Kind, Lot, adds_up, of_kind, quantities
from ._statement import find_candidates, lists_trades, read_tables, refuse_snapshots
from ._valuation import settle

# The lots of one asset have one market price, to within this share.
_SAME_PRICE = 0.01
_HALF_A_CENT = 0.005


@dataclass
class Account:
    """See `Positions`."""

    frame: pd.DataFrame
    columns: dict[str, str]
    currency: str = ""
    cash: Cash = field(default_factory=Cash)
    aliases: dict[str, str] = field(default_factory=dict)


def read_account(
    grid: Grid,
    tables: list[Listing],
    options: Options,
    notes: Notes,
    wanted: str = "quantity",
    multiplier: Any = None,
    exchange_rate: Any = None,
) -> Account:
    """The account in the `tables` of a grid. `options.field` names the `wanted` figure."""
    headings = {role_of(label).name: label for table in tables for label in table.header}
    if "quantity" in headings and not any(table.rows for table in tables):
        return Account(_added_up([], notes), {"quantity": headings["quantity"]})
    found = find_candidates(tables, options, grid.separator, wanted)
    parts = read_tables(found, notes)
    refuse_snapshots(found[0], parts[0].rows)
    every_row = [lot for part in parts for lot in part.rows]
    rows = _without_repeats(_one_account(every_row, options.account, notes), options.duplicates)
    lots = of_kind(rows, Kind.POSITION)
    grid.check_spelling(lot.name for lot in lots)
    if skipped := of_kind(rows, Kind.TOTAL, Kind.DETAIL, Kind.REMARK):
        notes["totals and other lines skipped"] = line_numbers([lot.row for lot in skipped])
    if options.price_column != "none":
        _derive_prices(lots, notes)

    names, codes = [lot.name for lot in lots], [lot.currency for lot in lots]
    sizes = by_name_or_currency(multiplier, "multiplier", names).tolist()
    rates = by_name_or_currency(exchange_rate, "exchange_rate", names, codes).tolist()
    for lot, size, rate in zip(lots, sizes, rates, strict=True):
        lot.multiplier, lot.exchange_rate = size, rate
    best = parts[0]
    currency = settle(lots, best)
    frame = _added_up(lots, notes)

    values_at_home = bool(best.currency) and "converted" not in best.columns
    cash = count_cash(rows, currency, values_at_home, exchange_rate, notes)
    if options.account is None:
        if cash.amount is None and not cash.doubt:
            mark = options.decimal or found[0].figures.shown_mark or "."
            others = (table for table in tables if not lists_trades(table))
            cash = cash_elsewhere(others, {lot.row for lot in every_row}, mark, currency, notes)
        check_total(cash, rows, notes)
    return Account(frame, best.columns, currency, cash, _aliases(lots))


def _one_account(rows: list[Lot], wanted: str | int | None, notes: Notes) -> list[Lot]:
    accounts = list(dict.fromkeys(lot.account for lot in of_kind(rows, Kind.POSITION, Kind.CASH)))
    labels = [" ".join(account) for account in accounts]
    if wanted is None:
        if len(accounts) > 1:
            notes["accounts or sections added up"] = listed(labels)
        return _without_consolidation(rows, notes)
    text = str(wanted).strip().casefold()
    found = [x for x in accounts if text in map(str.casefold, (*x, " ".join(x)))]
    found = found or [x for x in accounts if text in " ".join(x).casefold()]
    if len(found) != 1:
        known = f"its accounts are {listed(labels)}" if any(labels) else "it names no accounts"
        raise InputError(f"the account {wanted!r} is not exactly one of the file's: {known}")
    notes["account"] = " ".join(found[0])
    return [lot for lot in rows if lot.account == found[0]]


def _without_consolidation(rows: list[Lot], notes: Notes) -> list[Lot]:
    """Leave out a first or last section that is the sum of all the others."""
    accounts = list(dict.fromkeys(lot.account for lot in of_kind(rows, Kind.POSITION)))
    for account in (accounts[0], accounts[-1]) if len(accounts) > 1 else ():
        own, label = quantities([lot for lot in rows if lot.account == account]), " ".join(account)
        is_sum = all(adds_up(2 * own.get(name, 0), x) for name, x in quantities(rows).items())
        if is_sum and (mentions(label, "total", "summary") or (len(accounts) > 2 and len(own) > 1)):
            notes["the sum of the others, left out"] = quoted(label)
            return [lot for lot in rows if lot.account != account]
    return rows


def _without_repeats(rows: list[Lot], duplicates: str) -> list[Lot]:
    """One lot of each name, if the caller asks for the first or the last."""
    if duplicates == "error":
        return rows
    lots = of_kind(rows, Kind.POSITION)
    kept = {lot.name: lot for lot in (lots if duplicates == "last" else reversed(lots))}
    return [lot for lot in rows if lot.kind is not Kind.POSITION or kept[lot.name] is lot]


def _derive_prices(lots: list[Lot], notes: Notes) -> None:
    """A price that is missing, or so small that it was printed as 0.00, follows from the value."""
    derived = []
    for lot in lots:
        is_rounded = lot.price == 0 and 0 < abs(lot.value) < _HALF_A_CENT * abs(lot.quantity)
        if (math.isnan(lot.price) or is_rounded) and lot.quantity and math.isfinite(lot.value):
            lot.price = abs(lot.value / lot.quantity)
            derived.append(lot.name)
    if derived:
        notes["priced at value / quantity"] = listed(list(dict.fromkeys(derived)))


def _added_up(lots: list[Lot], notes: Notes) -> pd.DataFrame:
    """A row for each asset. It is `checked` if the file gave its value."""
    groups: dict[str, list[Lot]] = {}
    for lot in lots:
        groups.setdefault(lot.name, []).append(lot)
    if several := [name for name, group in groups.items() if len(group) > 1]:
        notes["lots added up"] = listed(several)
    faults = []
    for name in several:
        prices = [lot.price * lot.multiplier for lot in groups[name] if lot.price >= 0]
        if prices and max(prices) > (1 + _SAME_PRICE) * min(prices):
            faults.append(
                f"{quoted(name)} has the prices {min(prices):g} and {max(prices):g}, so its rows "
                "are not lots of one asset at its market price"
            )
    refuse_rows(faults)

    priced = [min(group, key=lambda lot: math.isnan(lot.price)) for group in groups.values()]
    columns = {"quantity": np.array(list(quantities(lots).values()))}
    for name in ("price", "multiplier", "exchange_rate"):
        columns[name] = np.array([getattr(lot, name) for lot in priced])
    columns["value"] = np.prod(list(columns.values()), axis=0)
    columns["currency"] = np.array([lot.currency for lot in priced], object)
    columns["checked"] = np.array([math.isfinite(lot.value) for lot in priced], bool)
    for name, topic in [("multiplier", "multipliers"), ("exchange_rate", "exchange rates")]:
        pairs = zip(groups, columns[name].tolist(), strict=True)
        if odd := [(asset, x) for asset, x in pairs if x > 0 and x != 1]:
            notes[topic] = amounts_text(odd, ".6g")
    if unknown := [lot.currency for lot in priced if math.isnan(lot.exchange_rate)]:
        notes["no exchange rate for"] = listed(list(dict.fromkeys(unknown)))
    return pd.DataFrame(columns, pd.Index(list(groups), dtype=str, name="asset"))


def _aliases(lots: list[Lot]) -> dict[str, str]:
    pairs = dict.fromkeys((alias, lot.name) for lot in lots for alias in lot.aliases if alias)
    counts, names = Counter(alias for alias, _ in pairs), {lot.name for lot in lots}
    return {alias: name for alias, name in pairs if counts[alias] == 1 and alias not in names}
