"""An account's cash: from rows among its positions, or from a line elsewhere in the statement."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ..._inputs.names import by_name_or_currency
from .._options import Notes, line_numbers, listed, quoted
from .._words import currency_in, is_called_cash
from ..cells._numbers import looks_numeric, parse_number
from ..tables._headings import role_of
from ..tables._listing import Listing
from ._lot import Kind, Lot, first_known, of_kind
from ._valuation import major, same_currency

# A total may exceed its rows by this share, for the interest that has accrued.
_UNLISTED = 0.03


@dataclass
class Cash:
    amount: float | None = None
    # Why the amount may be incomplete, if it may.
    doubt: str = ""
    # The rows that are cash by their name alone, which may also be a ticker.
    by_name: dict[str, float] = field(default_factory=dict)
    # The labels of amounts that were not counted.
    unexplained: list[str] = field(default_factory=list)


def amounts_text(pairs: Iterable[tuple[str, float]], form: str = ",.2f") -> str:
    shown = [f"{quoted(name)} {number:{form}}" for name, number in pairs]
    return ", ".join(shown[:6]) + (f" and {len(shown) - 6} more" if len(shown) > 6 else "")


def count_cash(
    rows: list[Lot], currency: str, values_at_home: bool, exchange_rate: Any, notes: Notes
) -> Cash:
    """Pending debits count against the cash, but pending credits are not spent."""
    money = [lot for lot in rows if math.isfinite(lot.amount)]
    pending, positions = of_kind(money, Kind.PENDING), of_kind(rows, Kind.POSITION)
    counted = of_kind(money, Kind.CASH) + [lot for lot in pending if lot.amount < 0]
    rates = {major(lot.currency): lot.exchange_rate for lot in positions if lot.currency}
    is_mixed = len({major(lot.currency) for lot in positions + counted} - {""}) > 1
    labels, codes = [lot.label for lot in counted], [lot.currency for lot in counted]
    given = by_name_or_currency(exchange_rate, "exchange_rate", labels, codes).tolist()
    cash, amounts = Cash(), []
    for lot, rate in zip(counted, given, strict=True):
        at_home = same_currency(lot.currency, currency) and (bool(currency) or not is_mixed)
        if at_home or (values_at_home and math.isfinite(lot.value)):
            rate = 1.0
        rate = first_known(rate, rates.get(major(lot.currency), math.nan))
        amounts.append((lot.label, first_known(lot.converted, lot.amount * rate)))
        if lot.name and math.isnan(lot.value) and math.isnan(lot.price):
            cash.by_name[lot.name] = cash.by_name.get(lot.name, 0.0) + lot.amount
    if unconverted := [label for label, amount in amounts if not math.isfinite(amount)]:
        cash.doubt = f"the file has no exchange rate for the cash {listed(unconverted)}"
        notes["cash"] = f"not read, as {cash.doubt}"
    elif amounts:
        cash.amount, notes["cash"] = math.fsum(x for _, x in amounts), amounts_text(amounts)
    if credits := [(lot.label, lot.amount) for lot in pending if lot.amount > 0]:
        notes["pending, not counted"] = amounts_text(credits)
    if odd := [(lot.label, lot.amount) for lot in of_kind(money, Kind.UNEXPLAINED) if lot.amount]:
        notes["not counted"], cash.unexplained = amounts_text(odd), [label for label, _ in odd]
        cash.doubt = f"the file has amounts that may be cash, {amounts_text(odd)}"
    return cash


def cash_elsewhere(
    tables: Iterable[Listing], used: set[int], mark: str, currency: str, notes: Notes
) -> Cash:
    """The balance, if the lines outside the `used` rows give exactly one."""
    found: dict[float, int] = {}
    title = None
    for table in tables:
        # A table with no title of its own inherits that of the one before.
        is_titled, title = table.title != title and is_called_cash(table.title), table.title
        values = [j for j, label in enumerate(table.header) if role_of(label).name == "value"]
        for row in table.rows:
            if row.index in used or not (is_titled or any(map(is_called_cash, row.filled))):
                continue
            cells = [cell for cell in row.filled if looks_numeric(cell) and "%" not in cell]
            cells = cells if len(cells) == 1 else [x for x in map(row.cell, values) if x in cells]
            readings = (parse_number(cells[0], x) for x in (mark, ".", ",") if len(cells) == 1)
            if math.isfinite(amount := next((x for x in readings if x is not None), math.nan)):
                found.setdefault(amount, row.index)
                if not same_currency(currency_in(" ".join(row.filled)), currency):
                    return Cash(doubt=f"the cash on line {row.index + 1} is not in {currency}")
    if len(found) > 1:
        doubt = f"lines {line_numbers(list(found.values()))} give different balances"
        notes["cash"] = f"not read, as {doubt}"
        return Cash(doubt=doubt)
    for amount, row_index in found.items():
        notes["cash"] = f"{amount:,.2f}, on line {row_index + 1}"
    return Cash(next(iter(found), None))


def check_total(cash: Cash, rows: list[Lot], notes: Notes) -> None:
    """A total above all that was read means cash or positions that the file does not list."""
    positions = of_kind(rows, Kind.POSITION)
    if cash.doubt or any(lot.exchange_rate != 1 or math.isnan(lot.value) for lot in positions):
        return
    total = max((lot.value for lot in of_kind(rows, Kind.TOTAL) if lot.value > 0), default=0)
    parts = [*(lot.amount for lot in of_kind(rows, Kind.PENDING)), *(x.value for x in positions)]
    found = sum(part for part in [*parts, cash.amount or 0] if part > 0)
    if total > (1 + _UNLISTED) * found:
        cash.doubt = f"the file has a total of {total:,.2f}, but lists only {found:,.2f}"
        notes["total"] = cash.doubt
