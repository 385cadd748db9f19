"""What each row of a table of positions is: a position, cash, a total, or a lot counted twice."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ..._common.types import Array
from .._words import CURRENCIES, currency_in, is_called_cash, mentions, says
from ..cells._dates import date_mask
from ..cells._numbers import is_missing, looks_numeric
from ..tables._figures import Figures
from ..tables._headings import is_code
from ._lot import Kind, adds_up


@dataclass
class Entries:
    """The figures of each row. `amount` is the money that it stands for, if it holds no shares."""

    names: list[str]
    accounts: list[str]
    quantity: Array
    price: Array
    value: Array
    amount: Array
    has_prices: bool


class _Sums:
    """The sums that a row of totals may hold: of the rows next to it, before it, or of all."""

    def __init__(self, values: Array, counted: NDArray[np.bool_]) -> None:
        self._sums = np.append(0, np.cumsum(np.where(counted & np.isfinite(values), values, 0)))
        self._breaks = np.array([-1, *np.flatnonzero(~counted), len(counted)])

    def hold(self, row: int, total: float, fewest: int = 1) -> bool:
        start = self._breaks[np.searchsorted(self._breaks, row) - 1] + 1
        end = self._breaks[np.searchsorted(self._breaks, row, "right")]
        spans = [(start, row), (row + 1, end), (0, row), (0, len(self._sums) - 1)]
        sums = (self._sums[b] - self._sums[a] for a, b in spans if b - a - (a <= row < b) >= fewest)
        return any(adds_up(total, parts) for parts in sums)


def classify_rows(figures: Figures, entries: Entries) -> list[Kind]:
    """Rows that fit no other kind are positions, so that whatever they lack is reported."""
    rows = figures.table.rows
    labels = _labels_of_odd_rows(figures, entries)
    kinds = [Kind.POSITION] * len(rows)
    for i, own in labels.items():
        kinds[i] = _by_words(entries, i, own)
    _mark_remarks(figures, entries, kinds, labels)

    # What counts towards a total: the shares, and then the shares and the money.
    named = np.array([bool(name) for name in entries.names], bool)
    shares = np.array([kind is Kind.POSITION for kind in kinds], bool) & named
    shares &= np.isfinite(entries.quantity)
    money = shares | [kind in (Kind.CASH, Kind.PENDING) for kind in kinds]
    amounts = np.where(shares, entries.value, entries.amount)
    sums = [_Sums(entries.quantity, shares), _Sums(amounts, shares), _Sums(amounts, money)]
    has_cash = Kind.CASH in kinds
    for i, own in labels.items():
        if not shares[i] and kinds[i] in (Kind.POSITION, Kind.TOTAL):
            kinds[i] = _by_sums(entries, i, own, kinds[i], sums)
            if kinds[i] is Kind.UNEXPLAINED and _is_balance(own, has_cash):
                kinds[i] = Kind.CASH
    _mark_last_total(entries, kinds, amounts)
    _mark_cash_totals(entries, kinds)
    _mark_details(figures, entries, kinds)
    return kinds


def _labels_of_odd_rows(figures: Figures, entries: Entries) -> dict[int, list[str]]:
    """The words on each row that is not plainly a name, a quantity and a price."""
    rows = figures.table.rows
    # Cash may be the type of the account, and then it stands on every row.
    priced = [row for row, price in zip(rows[:200], entries.price, strict=False) if price > 1]
    telling = [
        j
        for j in figures.columns
        if figures.roles[j].name != "account"
        and 2 * sum(says(row.cell(j), "cash", "total") for row in priced) <= len(priced)
    ]

    def is_plain(name: str, quantity: float, price: float, value: float) -> bool:
        if not name or math.isnan(quantity):
            return False
        if price > 0:
            return price != 1 and not adds_up(value, quantity)
        return not entries.has_prices and not mentions(name, "total", "cash")

    plain = map(is_plain, entries.names, entries.quantity, entries.price, entries.value)
    return {
        i: [x for x in map(rows[i].cell, telling) if not is_missing(x) and not looks_numeric(x)]
        for i, is_position in enumerate(plain)
        if not is_position
    }


def _by_words(entries: Entries, i: int, labels: list[str]) -> Kind:
    name, quantity, price = entries.names[i], entries.quantity[i], entries.price[i]
    counted = not math.isnan(quantity)
    # A ticker's description may well say Total.
    own = [name] if is_code(name) else labels
    if any(mentions(label, "total") for label in own) and not (name and counted and price > 0):
        return Kind.TOTAL
    if not counted and price > 0 and price != 1:
        return Kind.POSITION
    if not counted and any(mentions(label, "pending") for label in own):
        return Kind.PENDING
    if name in CURRENCIES and (entries.has_prices or not counted):
        return Kind.CASH
    if counted and not entries.has_prices and name and math.isnan(entries.value[i]):
        return Kind.CASH if is_called_cash(name) else Kind.POSITION
    # Some brokers star the fund into which they sweep the cash.
    is_cash = name.endswith("**") or any(mentions(label, "cash") for label in labels)
    if is_cash and counted and not price > 0 and math.isfinite(entries.value[i]):
        is_cash = (
            adds_up(quantity, entries.value[i]) or says(name, "cash") or bool(currency_in(name))
        )
    return Kind.CASH if is_cash else Kind.POSITION


def _mark_remarks(
    figures: Figures, entries: Entries, kinds: list[Kind], labels: dict[int, list[str]]
) -> None:
    """Mark lines such as "Buying power,100" that stand apart below a wide table, or repeat cash."""
    rows, apart = figures.table.rows, False
    for i, row in enumerate(rows):
        is_pair = i in labels and len(row.filled) <= 2 and len(figures.columns) > 3
        apart = is_pair and (apart or row.detached)
        if apart and kinds[i] is Kind.POSITION and not is_code(entries.names[i]):
            kinds[i] = Kind.REMARK
    cash = [i for i in labels if kinds[i] is Kind.CASH]
    repeats = [i for i in cash if any(mentions(label, "allowance") for label in labels[i])]
    for i in repeats if len(repeats) < len(cash) else repeats[1:]:
        kinds[i] = Kind.REMARK


def _by_sums(entries: Entries, i: int, labels: list[str], kind: Kind, sums: list[_Sums]) -> Kind:
    """Total is also a company, so a row is a total if it adds up, or can be nothing else."""
    name, quantity, amount = entries.names[i], entries.quantity[i], entries.amount[i]
    is_called = kind is Kind.TOTAL and len(name.split()) < 3
    is_last = i == len(entries.names) - 1
    fewest = 2 if is_code(name) and not (is_called and is_last) else 1
    if any(each.hold(i, amount, fewest) for each in sums[1:]) and not entries.price[i] > 0:
        return Kind.TOTAL
    if not math.isnan(quantity):
        unpriced = is_called and entries.has_prices and not entries.price[i] > 0
        summed = sums[0].hold(i, quantity, fewest if is_called or not name else 2)
        return Kind.TOTAL if summed or unpriced else Kind.POSITION
    if (is_called or not labels) and not any(mentions(label, "cash") for label in labels):
        return Kind.TOTAL
    if kind is Kind.POSITION and (is_code(name) or entries.price[i] > 0):
        return kind
    return Kind.UNEXPLAINED if kind is Kind.TOTAL or math.isfinite(entries.value[i]) else kind


def _is_balance(labels: list[str], has_cash: bool) -> bool:
    """Whether an amount is "Total cash" with no other, or an account in a currency."""
    is_account = any(mentions(label, "account") and currency_in(label) for label in labels)
    return is_account or (not has_cash and any(mentions(label, "cash") for label in labels))


def _mark_last_total(entries: Entries, kinds: list[Kind], amounts: Array) -> None:
    """Mark a last row with no price that is the sum of the others, whatever it is called."""
    counted = [i for i, kind in enumerate(kinds) if kind not in (Kind.TOTAL, Kind.REMARK)]
    if len(counted) < 3 or entries.price[counted[-1]] > 0:
        return
    *others, last = counted
    if math.isfinite(entries.value[last]):
        is_sum = adds_up(entries.value[last], np.nansum(amounts[others]))
        # Without prices, one position may happen to be worth as much as the rest.
        is_sum &= entries.has_prices or kinds[last] is Kind.UNEXPLAINED
    else:
        is_sum = adds_up(entries.quantity[last], np.nansum(entries.quantity[others]))
        is_sum &= not is_code(entries.names[last]) and all(
            is_code(entries.names[i]) for i in others
        )
    if is_sum and kinds[last] is not Kind.CASH:
        kinds[last] = Kind.TOTAL


def _mark_cash_totals(entries: Entries, kinds: list[Kind]) -> None:
    """Mark a row of cash that is the sum of several others in its account."""
    cash = [i for i, kind in enumerate(kinds) if kind is Kind.CASH and entries.amount[i]]
    for _, group in groupby(cash, entries.accounts.__getitem__):
        rows = list(group)
        total = entries.amount[rows].sum()
        for i in (rows[0], rows[-1]) if len(rows) > 2 else ():
            if adds_up(2 * entries.amount[i], total):
                kinds[i] = Kind.TOTAL
                break


def _mark_details(figures: Figures, entries: Entries, kinds: list[Kind]) -> None:
    """Mark the lots of a position that also has a row for their sum."""
    rows = figures.table.rows
    held = [i for i, kind in enumerate(kinds) if kind in (Kind.POSITION, Kind.TOTAL)]
    held = [i for i in held if math.isfinite(entries.quantity[i])]
    dated = date_mask([entries.names[i] for i in held])
    # A lot may leave its name to the row above it, or have its date in that place.
    owners, owner = {}, ("", "")
    for i, is_date in zip(held, dated, strict=True):
        if entries.names[i] and not is_date and not says(entries.names[i], "lot"):
            owner = (entries.names[i], entries.accounts[i])
        owners[i] = owner
    for _, group in groupby(held, owners.__getitem__):
        lots = [i for i in group if kinds[i] is Kind.POSITION]
        for first, rest in [(lots[0], lots[1:]), (lots[-1], lots[:-1])] if len(lots) > 1 else ():
            if not adds_up(entries.quantity[first], entries.quantity[rest].sum()):
                continue
            shapes = Counter(tuple(rows[i].shape) for i in rest)
            called = any(says(cell, "summary", "total") for cell in rows[first].filled)
            unnamed = all(entries.names[i] != entries.names[first] for i in rest)
            if entries.names[first] and (
                called or unnamed or tuple(rows[first].shape) not in shapes
            ):
                for i in rest:
                    kinds[i] = Kind.DETAIL
                break
