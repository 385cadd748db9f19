"""The conventions of research databases, above all those of CRSP."""

from dataclasses import replace

import numpy as np

from .._words import key, says
from ..cells._numbers import Numbers
from ..tables._dated import DatedTable

_PRICES = ("prc", "altprc", "dlyprc", "mthprc")
_RETURNS = ("ret", "retx", "dlyret", "dlyretx", "mthret", "mthretx")
# What CRSP writes for a return that is missing, each with a reason of its own.
_LETTER_CODES = tuple("ABCDEPST")
_NUMBER_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)


def read_field(table: DatedTable, columns: list[int], names: list[str], field: str) -> Numbers:
    """The numbers of a field, with its vendor's signs and codes resolved."""
    word = key(field)
    if word in _RETURNS and _is_crsp(table):
        return _coded_returns(table, columns, names)
    numbers = table.numbers(columns, names)
    values = numbers.values
    if word in _PRICES and (values <= 0).any() and np.nanmedian(np.abs(values)) > 0.25:
        table.notes["CRSP"] = "a negative price is the mean of bid and ask, and zero is a gap"
        numbers.values = np.where(values == 0, np.nan, np.abs(values))
    return numbers


def apply_events(table: DatedTable, numbers: Numbers, kind: str | None) -> None:
    """Take splits out of one column of prices, or put delistings into one of returns."""
    columns = table.columns.numbers
    for j, label in zip(columns, table.labels(columns), strict=True):
        if kind == "prices" and says(label, "split_factor"):
            factors = table.numbers([j], [label]).values
            with np.errstate(over="ignore"):
                numbers.values /= np.where(factors > 0, factors, np.nan)
            table.notes["splits"] = f"prices are divided by {label}"
        elif kind == "returns" and says(label, "delisting"):
            last = _coded_returns(table, [j], [label]).values
            with np.errstate(over="ignore"):
                both = (1 + np.nan_to_num(numbers.values)) * (1 + last) - 1
            numbers.values = np.where(np.isnan(last), numbers.values, both)
            table.notes["delistings"] = f"returns are compounded with {label}"


def _is_crsp(table: DatedTable) -> bool:
    labels = table.label_row
    return any(says(label, "permanent", "delisting") or key(label) in _PRICES for label in labels)


def _coded_returns(table: DatedTable, columns: list[int], names: list[str]) -> Numbers:
    options = replace(table.options, missing=[*table.options.markers, *_LETTER_CODES])
    numbers = replace(table, options=options).numbers(columns, names)
    numbers.values[np.isin(numbers.values, _NUMBER_CODES)] = np.nan
    return numbers
