"""One column of a listing as a number for each name, in its proper unit."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._common.types import Array
from ...errors import InputError
from .._advice import Doubt
from .._options import Notes, line_numbers, quoted, refuse_rows
from .._words import CURRENCIES, clean_name, mentions, says
from ..tables._figures import Figures
from ..tables._listing import Listing
from ._history import unique_positions

# Weights to hold, and those held now.
WEIGHTS = ("weights", "previous")
FRACTIONS = (
    *WEIGHTS,
    "budgets",
    "lower",
    "upper",
    "mean",
    "values",
    "confidences",
    "market_weights",
)
# Weights are fractions up to this net and gross exposure, and percentages from the last on.
_MOST_NET, _MOST_GROSS, _LEAST_PERCENT = 3, 10, 20


def named_numbers(figures: Figures, column: int, quantity: str, notes: Notes) -> "pd.Series[float]":
    """A column by name, without totals and rows of cash that have no name."""
    table, name_column = figures.table, figures.name_columns[0]
    values = figures.values(column)
    names = [clean_name(cell) for cell in table.column(name_column)]
    totals = _totals(table, names, values, quantity in WEIGHTS)
    kept, cash, skipped, faults = [], [], [], []
    for i, (row, name) in enumerate(zip(table.rows, names, strict=True)):
        value = values[i]
        unnamed = not name or (len(row.filled) > 2 and (name in CURRENCIES or name in ("-", "--")))
        if i in totals:
            skipped.append(row.index)
        elif quantity in (*WEIGHTS, "prices") and _is_cash(row.filled, unnamed, name, value):
            cash.append(i)
        elif fault := table.slip(row, column + 1):
            faults.append(fault)
        elif math.isnan(value) and row.detached and 2 * len(row.filled) <= table.width > 2:
            skipped.append(row.index)
        elif not name or math.isnan(value):
            lacks = f"has no number for {quoted(name)}" if name else "has no name"
            faults.append(f"line {row.index + 1} {lacks}")
        else:
            kept.append(i)
    figures.refuse_cells([(i, column) for i in kept if math.isinf(values[i])], faults)
    refuse_rows(faults)
    if not kept:
        raise InputError("there are no rows of a name and a number; add them, like AAA,100")
    if skipped:
        notes["skipped lines"] = line_numbers(skipped)
    if cash:
        notes["cash, on lines"] = line_numbers([table.rows[i].index for i in cash])
    if len(figures.numeric) > 1:
        notes["field"] = table.label(column)
    if figures.mark_of(column) == "," and not figures.options.decimal:
        notes["decimal"] = "comma"
    values = _in_units(figures, column, quantity, values, kept, cash, notes)
    return _once_each(
        figures, pd.Series(values[kept], [names[i] for i in kept], name=quantity), kept
    )


def _totals(table: Listing, names: list[str], values: Array, are_weights: bool) -> set[int]:
    """The rows of totals. Total is also a company, so such a row must be blank or add up."""
    whole = values[np.isfinite(values)].sum()
    # Among weights that are already complete, Total Return is a fund.
    is_complete = any(math.isclose(whole, x, rel_tol=0.02) for x in (1, 100))
    found: set[int] = set()
    length, counted, run_sum = 0, 0.0, 0.0
    for i, (row, name, value) in enumerate(zip(table.rows, names, values, strict=True)):
        labels, is_last = [name] if name else row.filled, 0 < i == len(names) - 1
        is_called = any(says(label, "total") for label in labels)
        if length > 1 or is_last:
            is_called |= not name and len(labels) == 1
            if are_weights and not is_complete:
                is_called |= any(" " in label and mentions(label, "total") for label in labels)
        summed = any(math.isclose(value, x, rel_tol=2e-3) for x in (run_sum, counted))
        if is_called and (math.isnan(value) or (summed and (length > 1 or is_last))):
            found.add(i)
            length, run_sum = 0, 0.0
        elif math.isfinite(value):
            length, counted, run_sum = length + 1, counted + value, run_sum + value
    return found


def _is_cash(cells: list[str], unnamed: bool, name: str, value: float) -> bool:
    if unnamed or math.isnan(value):
        return any(mentions(cell, "cash", "pending") for cell in (cells if unnamed else [name]))
    return False


def _in_units(
    figures: Figures,
    column: int,
    quantity: str,
    values: Array,
    kept: list[int],
    cash: list[int],
    notes: Notes,
) -> Array:
    """The values as fractions, where they are percentages."""
    table, unit = figures.table, figures.options.unit
    signed = np.array(["%" in cell or "\uff05" in cell for cell in table.column(column)])
    headed = "%" in table.label(column) or mentions(table.label(column), "percent")
    if quantity not in FRACTIONS:
        if headed or unit == "percent" or signed[kept].any():
            line = table.rows[kept[signed[kept].argmax()]].index + 1
            raise InputError(f"line {line} is in percent, which {quantity} cannot be")
        return values
    counted = [i for i in kept + cash if math.isfinite(values[i])]
    if unit == "auto" and quantity in WEIGHTS and (values[kept][~signed[kept]] != 0).any():
        unit = _unit_of_weights(values[counted], signed[counted], headed)
        notes |= {"unit": unit} if unit == "percent" else {}
    return values / np.where(signed | (unit == "percent") | (headed and unit == "auto"), 100, 1)


def _unit_of_weights(values: Array, signed: NDArray[np.bool_], headed: bool) -> str:
    """The unit of the weights that have no percent sign, by what they add up to."""
    if signed.any():
        totals = {
            "percent": values.sum() / 100,
            "decimal": (values / np.where(signed, 100, 1)).sum(),
        }
        whole = [unit for unit, total in totals.items() if abs(total - 1) < 0.02]
        if len(whole) == 1:
            return whole[0]
        raise Doubt("only some weights have a percent sign", "unit", totals, when="for the others")
    net, gross = values.sum(), np.abs(values).sum()
    is_one = abs(net - 1) < 0.02
    if not headed and (is_one or (abs(net) <= _MOST_NET and gross <= _MOST_GROSS)):
        return "decimal"
    if gross >= _LEAST_PERCENT or (headed and not is_one):
        return "percent"
    cause = f"the weights add up to {net:g}, and could be in percent or fractions"
    raise Doubt(cause, "unit", ["percent", "decimal"])


def _once_each(figures: Figures, values: "pd.Series[float]", rows: list[int]) -> "pd.Series[float]":
    """Refuse repeated names, unless they repeat one term of trade. Keeping one would lose data."""
    if values.name not in (*FRACTIONS, "holdings"):
        fresh = ~values.reset_index(name="value").duplicated().to_numpy()
        values, rows = values[fresh], np.array(rows)[fresh].tolist()
    keep, clashes = unique_positions(values.index, figures.options.duplicates)
    lines = [figures.table.rows[i].index + 1 for i in rows]
    refuse_rows(
        [
            f"{quoted(values.index[i])} is repeated, on lines {lines[i]} and {lines[j]}, so make "
            "them one"
            for i, j in clashes
        ]
    )
    return values.iloc[keep]
