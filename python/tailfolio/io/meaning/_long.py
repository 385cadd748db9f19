"""A history with a row for each date and asset."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._common.types import Array, IndexArray
from ...errors import InputError
from .._options import check_size, listed, quoted, refuse_rows
from .._words import FIELDS, NAMES, clean_name, is_field, key, says
from ..cells._numbers import Numbers
from ..tables._dated import DatedTable
from ._fields import pick_field, ranked_fields
from ._history import History, date_text, repeated, unique_positions
from ._vendors import apply_events, read_field


def find_name_column(table: DatedTable) -> int | None:
    """The column that names each row's asset, if the table is in long format."""
    assert table.dates is not None
    text, numbers = table.columns.text, table.columns.numbers
    dates_repeat = 4 * len(pd.unique(table.dates)) <= 3 * len(table.dates)
    labels = dict(zip(text + numbers, table.labels(text + numbers), strict=True))
    has_fields = any(is_field(labels[j]) for j in numbers)
    # Among numbers, only a code beside fields or beside repeating dates can be a name.
    codes = [j for j in numbers if dates_repeat or (has_fields and _is_code(table, j, labels[j]))]
    words = {key(labels[j]): j for j in text + (codes if len(numbers) > 1 else [])}
    named = [words[word] for word in NAMES if word in words]
    if not dates_repeat and len(numbers) > 1:
        # Beside one asset's fields, a series is the class of its shares.
        named = [j for j in named if has_fields and not says(labels[j], "series")]
    if named:
        permanent = [j for j in named[1:] if says(labels[j], "permanent")]
        if permanent and not _are_paired(table, named[0], permanent[0]):
            table.notes["names"] = f"{labels[permanent[0]]}, as {labels[named[0]]} changes"
            return permanent[0]
        return named[0]
    if 4 * len(pd.unique(table.timed_dates())) > 3 * len(table.dates):
        return None
    variety = {j: len(set(table.grid.column(j, table.rows))) for j in text}
    return max((j for j in variety if variety[j] > 1), key=variety.__getitem__, default=None)


def _is_code(table: DatedTable, column: int, label: str) -> bool:
    if not says(label, "ticker", "permanent", "identifier"):
        return False
    return all(cell.lstrip("'").isdecimal() for cell in set(table.grid.column(column, table.rows)))


def _are_paired(table: DatedTable, first: int, second: int) -> bool:
    """Whether each name in one column goes with exactly one in the other."""
    left, right = (table.grid.column(j, table.rows) for j in (first, second))
    pairs = set(zip(left, right, strict=True))
    return "" not in left and len(pairs) == len(set(left)) == len(set(right))


def read_long(table: DatedTable, name_column: int, quotes: bool) -> History:
    codes, spellings = pd.factorize(np.array(table.grid.column(name_column, table.rows), object))
    merged, unique = pd.factorize(np.array([clean_name(name) for name in spellings], object))
    assets, names = merged[codes], unique.tolist()
    columns = [j for j in table.columns.numbers if j != name_column]
    words = [key(label) for label in table.labels(table.columns.text)]
    if len(columns) == 1 and "field" in words:
        # Each row gives one field of one asset.
        fields = table.grid.column(table.columns.text[words.index("field")], table.rows)
        field, stated = pick_field(fields, table.options.field, quotes, None, table.notes)
        kept = np.array(fields, object) == field
        table, assets = _some_rows(table, np.flatnonzero(kept)), assets[kept]
        numbers = read_field(table, columns, [field], field)
    else:
        numbers, field, stated = _best_field(table, columns, assets, names, quotes)

    unnamed = (unique == "")[assets] & ~np.isnan(numbers.values[:, 0])
    refuse_rows([f"line {i + 1} names no asset, so add its name" for i in table.rows[unnamed]])
    dates = table.dates
    assert dates is not None
    if table.times is not None and pd.MultiIndex.from_arrays([dates, assets]).has_duplicates:
        dates = table.timed_dates()
    periods, calendar = pd.factorize(dates, sort=True)
    check_size(columns=len(names), cells=len(calendar) * len(names))
    keys = pd.Index(periods * len(names) + assets)
    keep, clashes = unique_positions(keys, table.options.duplicates)
    if clashes:
        faults = [
            f"{quoted(names[assets[i]])} is repeated on {date_text(dates[i])}, on lines "
            f"{table.rows[i] + 1} and {table.rows[j] + 1}"
            for i, j in clashes
        ]
        raise repeated(faults, keys, numbers.values)
    values = np.full((len(calendar), len(names)), np.nan)
    percent = np.zeros(values.shape, bool)
    values[periods[keep], assets[keep]] = numbers.values[keep, 0]
    percent[periods[keep], assets[keep]] = numbers.percent[keep, 0]
    _check_one_spelling(names, values)
    table.notes.setdefault("layout", "long, one row for each date and asset")
    return History(values, percent, names, calendar, field, stated, keyed=True)


def _some_rows(table: DatedTable, kept: IndexArray) -> DatedTable:
    dates, times = (None if x is None else x[kept] for x in (table.dates, table.times))
    return replace(table, rows=table.rows[kept], dates=dates, times=times)  # type: ignore[arg-type]


def _best_field(
    table: DatedTable, columns: list[int], assets: IndexArray, names: list[str], quotes: bool
) -> tuple[Numbers, str, str | None]:
    """One column of numbers. An asset that lacks the best field takes the next of its kind."""
    labels = [label or str(j + 1) for j, label in zip(columns, table.labels(columns), strict=True)]

    def sample() -> tuple[Array, list[str]]:
        return table.sample(columns, np.flatnonzero(assets == np.bincount(assets).argmax())), labels

    def read(label: str) -> Numbers:
        numbers = read_field(table, [columns[labels.index(label)]], [label], label)
        if not quotes and not says(label, "adjusted"):
            apply_events(table, numbers, stated)
        return numbers

    field, stated = pick_field(labels, table.options.field, quotes, sample, table.notes)
    numbers = read(field)
    spare = [x for x in ranked_fields(labels, quotes) if x != field and FIELDS[key(x)] == stated]
    for label in spare if table.options.field is None else ():
        lacking = np.bincount(assets, ~np.isnan(numbers.values[:, 0]), len(names)) == 0
        if not lacking.any():
            break
        other, rows = read(label), lacking[assets]
        numbers.values[rows], numbers.percent[rows] = other.values[rows], other.percent[rows]
        if len(found := np.unique(assets[rows & ~np.isnan(other.values[:, 0])])):
            table.notes[f"read from {label}"] = listed([names[j] for j in found])
    return numbers, field, stated


def _check_one_spelling(names: list[str], values: Array) -> None:
    """Refuse names such as aaa and AAA that share out the dates of what must be one asset."""
    seen: dict[str, int] = {}
    for j, name in enumerate(names):
        first = seen.setdefault(key(name) if "(" not in name and key(name) else name, j)
        if first != j and np.isnan(values[:, [first, j]]).any(axis=1).all():
            raise InputError(
                f"{quoted(names[first])} and {quoted(name)} look like one asset, and never share "
                "a date; spell it one way, or rename one of them"
            )
