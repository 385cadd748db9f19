"""One table of positions as lots and amounts of money, with every bad row reported."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from ..._common.types import Array
from .._advice import Doubt
from .._options import quoted, refuse_rows
from .._words import CURRENCIES, clean_name, currency_in, mentions, says
from ..cells._numbers import is_missing, looks_numeric
from ..tables._figures import SIDES, Figures
from ._lot import Kind, Lot, Lots
from ._products import rounding
from ._roles import Roles
from ._rows import Entries, classify_rows

# A future's code ends in the letter of its month and its year, as ESZ4 does.
_FUTURE = re.compile(r"/\w+|[A-Z\d]{1,4} ?[FGHJKMNQUVXZ]\d\d?|\w+=F")


def read_lots(figures: Figures, roles: Roles) -> Lots:
    table, others = figures.table, roles.others
    _add_text_roles(figures, roles)
    columns = {"name": figures.name_columns[0], "quantity": roles.quantity, "price": roles.price}
    columns |= {"value": roles.value, "converted": roles.converted}
    numbers = {role: figures.values(j) for role, j in columns.items() if role != "name"}
    for role in ("multiplier", "rate", "accrued", "weight"):
        values = figures.values(others.get(role))
        numbers[role] = np.where(np.isfinite(values) & (values != 0), values, np.nan)
    if "short" in others:
        short, long = np.abs(figures.values(others["short"])), numbers["quantity"]
        net = np.where(np.isnan(long), 0, long) - np.where(np.isinf(long), 0, short)
        numbers["quantity"] = np.where(np.isnan(short), long, net)

    aliases = [[_name(cell) for cell in table.column(j)] for j in figures.name_columns[:4]]
    # A fund without a ticker goes by its ISIN or its name.
    spare = [
        x for x, j in zip(aliases, figures.name_columns, strict=False) if _names_assets(figures, j)
    ]
    names = [next(filter(None, each), "") for each in zip(aliases[0], *spare, strict=True)]
    owners = [j for j in figures.columns if figures.roles[j].name == "account"]
    accounts = [tuple(filter(None, map(row.cell, owners))) or (row.section,) for row in table.rows]
    entries = Entries(
        names,
        [" ".join(account) for account in accounts],
        quantity=numbers["quantity"],
        price=numbers["price"],
        value=numbers["value"],
        amount=_amounts(figures, roles, numbers),
        has_prices=roles.price is not None,
    )
    kinds = classify_rows(figures, entries)
    held = np.array([kind is Kind.POSITION for kind in kinds], bool)
    signs, faults = _signs(figures, roles, numbers, held)
    _check_rows(figures, columns, numbers, names, kinds, faults)

    in_percent = np.array(["%" in cell for cell in table.column(roles.price)], bool)
    sizes = np.abs(numbers.pop("multiplier"))
    numbers["size"] = np.where(in_percent & np.isnan(sizes), 0.01, sizes)
    for role in ("quantity", "value", "converted"):
        numbers[role] = np.where(held, signs * np.abs(numbers[role]), numbers[role])
    numbers["rounding"] = rounding(numbers["quantity"], numbers["price"], numbers["value"])
    numbers["amount"] = entries.amount
    figures_by_row = np.column_stack(list(numbers.values())).tolist()
    currencies = _currencies(figures, roles, names, held)
    derivatives = _derivatives(figures, names, numbers)
    near_par = np.isnan(numbers["value"]) & (np.abs(numbers["price"] - 100) < 50)
    near_par &= numbers["quantity"] % 1000 == 0
    heading = table.label(roles.quantity or 0)
    lots = [
        Lot(
            **dict(zip(numbers, figures_by_row[i], strict=True)),
            kind=kinds[i],
            row=row.index,
            name=names[i],
            label=names[i] or " ".join(x for x in row.filled if not looks_numeric(x)),
            aliases=tuple(column[i] for column in aliases),
            account=accounts[i],
            currency=currencies[i],
            is_derivative=derivatives[i],
            may_be_bond=bool(near_par[i])
            and any(says(x, "bond") for x in [heading, row.section, *row.filled]),
        )
        for i, row in enumerate(table.rows)
    ]
    taken = {role: table.label(j) for role, j in (columns | others).items() if j is not None}
    taken |= {"account": table.label(owners[0])} if owners else {}
    # Rates are quoted either way round. Only these headings, ours among them, say which.
    to_base = taken.get("rate") == "exchange_rate" or mentions(taken.get("rate", ""), "base")
    return Lots(lots, taken, _value_currency(figures, roles), to_base)


def _name(cell: str) -> str:
    return clean_name(cell) if any(map(str.isalnum, cell)) and cell.lower() != "n/a" else ""


def _names_assets(figures: Figures, column: int) -> bool:
    return mentions(figures.table.label(column), "ticker", "identifier", "name")


def _add_text_roles(figures: Figures, roles: Roles) -> None:
    label, others = figures.table.label, roles.others
    text = [j for j in figures.text if j != figures.name_columns[0]]
    if currencies := [j for j in text if figures.holds_currencies(j)]:
        near = roles.price if roles.price is not None else roles.value or 0
        constant = {j: len(set(figures.table.column(j)) - {""}) == 1 for j in currencies}
        others["currency"] = min(currencies, key=lambda j: (constant[j], abs(j - near - 0.4)))
    side = _side_column(figures, text)
    if side is not None:
        others["side"] = side
    if roles.quantity is not None and mentions(label(roles.quantity), "long"):
        shorts = (j for j in figures.columns if figures.roles[j].name == "quantity")
        if found := [j for j in shorts if mentions(label(j), "short")]:
            others["short"] = found[0]


def _side_column(figures: Figures, text: list[int]) -> int | None:
    if figures.options.side_column is not None:
        return figures.pick("side_column")
    label = figures.table.label
    if headed := [j for j in text if figures.roles[j] == ("side", 0)]:
        return headed[0]
    # A holding period is long or short too, and an analyst's rating is buy or sell.
    for j in text:
        if figures.roles[j].name == "unused" or mentions(label(j), "term"):
            continue
        if figures.mostly(j, "long", "short"):
            return j
        if figures.mostly(j, *SIDES) and figures.has(j, "short", "sell"):
            cause = f"the column {quoted(label(j))} may say which positions are short"
            raise Doubt(cause, "side_column", [label(j), "none"])
    return None


def _amounts(figures: Figures, roles: Roles, numbers: dict[str, Array]) -> Array:
    """The value of each row, or else its quantity, or else the one number that it has."""
    amounts = numbers["value"]
    for role in ("converted", "quantity"):
        amounts = np.where(np.isnan(amounts), numbers[role], amounts)
    spare = [j for j in figures.numeric if figures.roles[j].name not in ("account", "weight")]
    spare = [j for j in spare if j not in figures.name_columns]
    values: dict[int, Array] = {}
    for i in np.flatnonzero(np.isnan(amounts)):
        found = [j for j in spare if looks_numeric(figures.table.rows[i].cell(j))]
        if len(found) == 1:
            if found[0] not in values:
                values[found[0]] = figures.values(found[0])
            amounts[i] = values[found[0]][i]
    return amounts


def _signs(
    figures: Figures, roles: Roles, numbers: dict[str, Array], held: NDArray[np.bool_]
) -> tuple[Array, list[str]]:
    """-1 where the quantity, the value, the side or the section says short; and any conflicts."""
    short = (numbers["quantity"] < 0) | (numbers["value"] < 0)
    faults, column = [], roles.others.get("side")
    for i in np.flatnonzero(held):
        row = figures.table.rows[i]
        side = "" if is_missing(row.cell(column)) else row.cell(column)
        is_long = says(side, "long", "buy")
        if says(side, "short", "sell") or _is_short_section(row.section):
            short[i] = True
        elif side and (short[i] or not is_long):
            problem = "but a negative figure" if is_long else "which is not long or short"
            faults.append(f"line {row.index + 1} has the side {quoted(side)}, {problem}")
    return np.where(short, -1.0, 1.0), faults


def _is_short_section(title: str) -> bool:
    words = title.split()
    if not 0 < len(words) < 3 or not any(len(word) > 4 and says(word, "short") for word in words):
        return False
    return all(
        says(word, "short", "positions") or word.lower().startswith("stock") for word in words
    )


def _check_rows(
    figures: Figures,
    columns: dict[str, int | None],
    numbers: dict[str, Array],
    names: list[str],
    kinds: list[Kind],
    faults: list[str],
) -> None:
    """Report every row that cannot be read, in one error."""
    table, unread = figures.table, []
    used = {role: j for role, j in columns.items() if j is not None and role != "name"}
    needed = max(used.values()) + 1
    for i, (row, kind) in enumerate(zip(table.rows, kinds, strict=True)):
        if kind not in (Kind.POSITION, Kind.CASH):
            continue
        line = f"line {row.index + 1}"
        if fault := table.slip(row, needed if kind is Kind.POSITION else 0):
            faults.append(fault)
        elif wrong := [(i, j) for role, j in used.items() if math.isinf(numbers[role][i])]:
            unread += wrong
        elif kind is Kind.CASH:
            continue
        elif not names[i]:
            faults.append(f"{line} has no name")
        elif math.isnan(numbers["quantity"][i]):
            faults.append(f"{line} has no number for {quoted(names[i])}")
        elif math.isinf(numbers["quantity"][i]) or numbers["price"][i] < 0:
            faults.append(f"{line} has a figure that {quoted(names[i])} cannot have")
        elif "%" in row.cell(columns["quantity"]):
            faults.append(f"{line} is in percent, which holdings cannot be")
    figures.refuse_cells(unread, faults)
    refuse_rows(faults)


def _currencies(
    figures: Figures, roles: Roles, names: list[str], held: NDArray[np.bool_]
) -> list[str]:
    """The currency of each price, and of each amount of cash."""
    table = figures.table
    stated = table.column(roles.others.get("currency"))
    heading = "" if roles.price is None else currency_in(table.label(roles.price))
    return [
        code
        if code in CURRENCIES
        else (currency_in(row.cell(roles.price)) or heading)
        if is_held
        else (currency_in(row.cell(roles.value)) or currency_in(name))
        for row, code, name, is_held in zip(table.rows, stated, names, held, strict=True)
    ]


def _value_currency(figures: Figures, roles: Roles) -> str:
    column = roles.value if roles.converted is None else roles.converted
    if column is None:
        return ""
    written = {currency_in(cell) for cell in set(figures.table.column(column))} - {""}
    return currency_in(figures.table.label(column)) or (min(written) if len(written) == 1 else "")


def _derivatives(figures: Figures, names: list[str], numbers: dict[str, Array]) -> list[bool]:
    """Which rows say that they are contracts. Only those whose value needs it are looked at."""
    with np.errstate(all="ignore"):
        ratio = np.abs(numbers["value"] / (numbers["quantity"] * numbers["price"]))
    return [
        bool(odd)
        and (
            bool(_FUTURE.fullmatch(name))
            or any(mentions(x, "derivative") for x in [row.section, *row.filled])
        )
        for row, name, odd in zip(figures.table.rows, names, np.abs(ratio - 1) > 0.1, strict=True)
    ]
