"""A file's numbers by date and asset, oldest first, whether it is laid out wide or long."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import InputError
from .._types import Array, IndexArray
from ._columns import (
    Columns,
    check_widths,
    classify,
    header_rows,
    labels_of,
    name_columns,
    pick_field,
)
from ._dates import Stamps, date_mask, parse_dates
from ._grid import Grid
from ._layout import find_block
from ._numbers import Numbers, blank_sentinels, read_numbers
from ._options import Notes, Options, check_size, listed, quoted
from ._words import NAMES, clean_name, is_date_word, key


@dataclass
class History:
    """Numbers as written, not yet known to be prices or returns. No row or column is empty."""

    values: Array
    percent: NDArray[np.bool_]
    names: list[str]
    dates: Stamps | None
    # The label of the field that was read, and all the text above the table.
    field: str = ""
    heading: str = ""

    def first_cell(self, mask: NDArray[np.bool_]) -> str:
        """The first value that `mask` marks and its place, for a message."""
        i, j = np.argwhere(mask)[0]
        when = f"in row {i + 1}" if self.dates is None else f"on {date_text(self.dates[i])}"
        return f"{self.values[i, j]:g} for {quoted(self.names[j])} {when}"


def date_text(date: np.datetime64) -> str:
    return str(pd.Timestamp(date)).removesuffix(" 00:00:00")


def unique_positions(keys: pd.Index, duplicates: str) -> tuple[IndexArray, tuple[int, int] | None]:
    """The positions to keep, and the first pair of equal keys if `duplicates` forbids them."""
    repeated = keys.duplicated(keep="last" if duplicates == "last" else "first")
    clash = None
    if duplicates == "error" and repeated.any():
        second = int(repeated.argmax())
        clash = int((keys == keys[second]).argmax()), second
    return np.flatnonzero(~repeated), clash


def repeated(what: str) -> InputError:
    return InputError(f"{what}; remove one, or pass duplicates='first' or duplicates='last'")


@dataclass
class _Table:
    grid: Grid
    rows: IndexArray
    header: list[list[str]]
    columns: Columns
    date_column: int | None
    options: Options
    notes: Notes

    def labels(self, columns: list[int]) -> list[str]:
        return labels_of(self.header[-1] if self.header else [], columns)

    def numbers(self, columns: list[int], names: list[str]) -> Numbers:
        numbers = read_numbers(self.grid, self.rows, columns, names, self.options, self.notes)
        blank_sentinels(numbers.values, self.notes)
        return numbers


def read_history(grid: Grid, options: Options, notes: Notes) -> History:
    """Read the table of a file, noting what had to be inferred."""
    grid, block, date_column = find_block(grid, options, notes)
    rows = block.rows
    columns = classify(grid, rows, date_column, options)
    if not columns.numbers:
        raise InputError(
            "there is no column of numbers; if there should be, name the mark between the cells, "
            "as in separator=';'"
        )
    header = header_rows(block.above, int(np.median(grid.widths[rows])), date_column)
    needed = max(columns.numbers) + 1
    check_widths(grid, rows, needed, max(map(len, header), default=None))
    table = _Table(grid, rows, header, columns, date_column, options, notes)
    _drop_row_counter(table)

    if date_column is None:
        notes["dates"] = "none, so the rows are taken as oldest first"
        history = _read_wide(table, None)
    else:
        cells = grid.column(date_column, rows)
        dates = parse_dates(cells, rows, options.dayfirst, notes)
        name_column = _find_name_column(table, dates)
        if name_column is None:
            _check_one_calendar(table, cells)
            history = _read_wide(table, dates)
        else:
            history = _read_long(table, dates, name_column)
    grid.check_spelling(history.names)
    history.heading = "\n".join("\t".join(cells) for cells in block.above)
    return _without_empty_lines(history, notes)


def _drop_row_counter(table: _Table) -> None:
    """Leave out a first column that only numbers the rows."""
    columns = table.columns.numbers
    if columns[0] != 0 or len(columns) == 1 or table.date_column == 0:
        return
    label = table.labels([0])[0]
    cells = table.grid.column(0, table.rows)
    if not all(map(str.isdecimal, cells)) or max(map(len, cells)) > 18:
        return
    named = is_date_word(label) or key(label) in ("", "unnamed0", "row", "obs", "t", "no", "nr")
    counts = cells[0] in ("0", "1") and (np.diff(np.array(cells, np.int64)) == 1).all()
    if (named and table.header) or (counts and len(cells) > 2):
        table.notes["row numbers"] = "the first column"
        del columns[0]


def _check_one_calendar(table: _Table, dates: list[str]) -> None:
    if table.options.date_column is not None:
        return
    for j in table.columns.text:
        cells = table.grid.column(j, table.rows)
        if j < max(table.columns.numbers) and date_mask(cells[:1])[0] and cells != dates:
            raise InputError(
                f"column {j + 1} holds other dates than the first date column; put all assets on "
                "one set of dates, or name the column that dates them all, as in date_column=1"
            )


def _find_name_column(table: _Table, dates: Stamps) -> int | None:
    """The column that names each row's asset, if the table is in long format."""
    text, numbers = table.columns.text, table.columns.numbers
    dates_repeat = 4 * len(pd.unique(dates)) <= 3 * len(dates)
    candidates = text + numbers if dates_repeat and len(numbers) > 1 else text
    words = dict(zip(map(key, table.labels(candidates)), candidates, strict=True))
    named = next((words[word] for word in NAMES if word in words), None)
    if named is not None and (
        dates_repeat or len(numbers) == 1 or "close" in map(key, table.labels(numbers))
    ):
        return named
    variety = {j: len(set(table.grid.column(j, table.rows))) for j in text if dates_repeat}
    return max((j for j in variety if variety[j] > 1), key=variety.__getitem__, default=None)


def _read_long(table: _Table, dates: Stamps, name_column: int) -> History:
    columns = [j for j in table.columns.numbers if j != name_column]
    labels = [label or str(j + 1) for j, label in zip(columns, table.labels(columns), strict=True)]
    words = [key(label) for label in table.labels(table.columns.text)]
    if len(columns) == 1 and "field" in words:
        # Each row gives one field of one asset.
        fields = table.grid.column(table.columns.text[words.index("field")], table.rows)
        field = pick_field(fields, table.options.field, table.notes)
        wanted = np.array(fields, object) == field
        table, dates, labels = replace(table, rows=table.rows[wanted]), dates[wanted], [field]
    else:
        field = pick_field(labels, table.options.field, table.notes)
    numbers = table.numbers([columns[labels.index(field)]], [field])

    codes, spellings = pd.factorize(np.array(table.grid.column(name_column, table.rows), object))
    merged, names = pd.factorize(np.array([clean_name(name) for name in spellings], object))
    assets = merged[codes]
    if (unnamed := (names == "")[assets] & ~np.isnan(numbers.values[:, 0])).any():
        raise InputError(f"line {table.rows[unnamed.argmax()] + 1} names no asset; add its name")
    periods, calendar = pd.factorize(dates, sort=True)
    check_size(columns=len(names), cells=len(calendar) * len(names))
    keep, clash = unique_positions(
        pd.Index(periods * len(names) + assets), table.options.duplicates
    )
    if clash:
        first, second = table.rows[list(clash)] + 1
        raise repeated(
            f"{quoted(names[assets[clash[0]]])} is repeated on {date_text(dates[clash[0]])}, "
            f"on lines {first} and {second}"
        )
    values = np.full((len(calendar), len(names)), np.nan)
    percent = np.zeros(values.shape, bool)
    values[periods[keep], assets[keep]] = numbers.values[keep, 0]
    percent[periods[keep], assets[keep]] = numbers.percent[keep, 0]
    _check_one_spelling(names.tolist(), values)
    table.notes["layout"] = "long, one row for each date and asset"
    return History(values, percent, names.tolist(), calendar, field)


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


def _asset_columns(table: _Table) -> tuple[list[int], list[str], str]:
    """The columns to read, their assets, and the field that they share."""
    options, notes = table.options, table.notes
    named = {j for row in table.header for j in table.columns.empty if j < len(row) and row[j]}
    columns = sorted([*table.columns.numbers, *named])
    names, fields = name_columns(table.header, columns, table.date_column, options.field)
    if fields is None and options.field is not None:
        raise InputError(f"field={options.field!r} is none of {listed(names)}")
    field = pick_field(fields, options.field, notes) if fields else ""
    chosen = [
        (j, name)
        for i, (j, name) in enumerate(zip(columns, names, strict=True))
        if (not fields or fields[i] == field) and (name or j not in named)
    ]
    if unnamed := [j for j, name in chosen if not name]:
        raise InputError(
            f"column {unnamed[0] + 1} holds numbers but has no name in the header; add one, or "
            "quote the numbers that hold the separator"
        )
    keep, clash = unique_positions(pd.Index([name for _, name in chosen]), options.duplicates)
    if clash:
        (first, name), (second, _) = chosen[clash[0]], chosen[clash[1]]
        raise repeated(
            f"the name {quoted(name)} is repeated, in columns {first + 1} and {second + 1}"
        )
    if not chosen:
        raise InputError(f"no asset has the field {quoted(field)}; pick another with field=NAME")
    if table.columns.text:
        notes["text columns left out"] = listed(table.labels(table.columns.text))
    if not table.header:
        notes["names"] = "no header, so the columns are numbered from 0"
    return [chosen[i][0] for i in keep], [chosen[i][1] for i in keep], field


def _read_wide(table: _Table, dates: Stamps | None) -> History:
    columns, names, field = _asset_columns(table)
    numbers = table.numbers(columns, names)
    if dates is None:
        return History(numbers.values, numbers.percent, names, None, field)

    filled = np.flatnonzero(~np.isnan(numbers.values).all(axis=1))
    keep, clash = unique_positions(pd.Index(dates[filled]), table.options.duplicates)
    if clash:
        first, second = filled[list(clash)]
        raise repeated(
            f"the date {date_text(dates[first])} is repeated, on lines {table.rows[first] + 1} "
            f"and {table.rows[second] + 1}"
        )
    keep = filled[keep]
    steps = np.diff(dates[keep]).astype(np.int64)
    if (steps < 0).any():
        table.notes["order"] = "newest first, reversed" if (steps < 0).all() else "sorted by date"
        keep = keep[np.argsort(dates[keep], kind="stable")]
    if len(filled) < len(dates):
        table.notes["empty rows left out"] = str(len(dates) - len(filled))
    return History(numbers.values[keep], numbers.percent[keep], names, dates[keep], field)


def _without_empty_lines(history: History, notes: Notes) -> History:
    present = ~np.isnan(history.values)
    rows, columns = present.any(axis=1), present.any(axis=0)
    if not rows.any():
        raise InputError("every value in the table is missing")
    if not columns.all():
        names = np.array(history.names, object)
        notes["empty columns left out"] = listed(names[~columns].tolist())
        history.names = names[columns].tolist()
    if not (rows.all() and columns.all()):
        kept = np.ix_(rows, columns)
        history.values, history.percent = history.values[kept], history.percent[kept]
        history.dates = None if history.dates is None else history.dates[rows]
    return history
