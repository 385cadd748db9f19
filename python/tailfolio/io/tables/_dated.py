"""The table of a history: its rows, its header, its columns and the date of each row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._common.types import Array, IndexArray
from .._options import Notes, Options
from .._words import NAMES, is_date_word, is_field, key, says
from ..cells._dates import Stamps, parse_dates
from ..cells._grid import Grid
from ..cells._numbers import Marks, Numbers, blank_sentinels, parse_cell, read_numbers
from ._calendar import joined_dates, time_column, unfold_years
from ._columns import Columns, check_widths, classify, header_rows, labels_of
from ._layout import find_block, no_numbers

# Enough rows to tell what a column is by its shape.
_SAMPLE_ROWS = 120


@dataclass
class DatedTable:
    grid: Grid
    rows: IndexArray
    header: list[list[str]]
    # All the text above the rows.
    heading: str
    columns: Columns
    date_column: int | None
    dates: Stamps | None
    # Times of day from a column of their own. They count only where the dates alone repeat.
    times: NDArray[np.timedelta64] | None
    options: Options
    notes: Notes

    @cached_property
    def label_row(self) -> list[str]:
        return _label_row(self.header)

    def labels(self, columns: Sequence[int]) -> list[str]:
        return labels_of(self.label_row, columns)

    def numbers(self, columns: list[int], names: list[str]) -> Numbers:
        numbers = read_numbers(self.grid, self.rows, columns, names, self.options, self.notes)
        blank_sentinels(numbers.values, self.notes)
        return numbers

    def timed_dates(self) -> Stamps:
        assert self.dates is not None
        return self.dates if self.times is None else self.dates + self.times

    def sample(self, columns: Sequence[int], among: IndexArray | None = None) -> Array:
        """The latest rows `among` some, oldest first, with NaN for whatever is not a number."""
        among = np.arange(len(self.rows)) if among is None else among
        if self.dates is not None:
            among = among[np.argsort(self.timed_dates()[among], kind="stable")]
        parts = self.grid.parts(self.rows[among[-_SAMPLE_ROWS:]])
        cells = [cell for part in parts for cell in self.grid.cells(part, columns)]
        mark, markers = self.options.decimal or Marks.of([cells]).shown or ".", self.options.markers
        values = np.array([parse_cell(cell, mark, markers) for cell in cells])
        return np.where(np.abs(values) < 1e100, values, np.nan).reshape(-1, len(columns))


def _label_row(header: list[list[str]]) -> list[str]:
    """The last row of the header, unless it holds units and one above it the headings."""

    def known(row: list[str]) -> int:
        return sum(is_date_word(x) or is_field(x) or key(x) in NAMES for x in set(row[:60]))

    best = max(reversed(header), key=known, default=[])
    return best if known(best) > 1 or not header else header[-1]


def find_table(grid: Grid, options: Options, notes: Notes) -> DatedTable:
    """The table that a grid holds, noting what had to be inferred."""
    if options.date_column is None:
        grid = unfold_years(grid, notes)
    grid, block, date_column = find_block(grid, options, notes)
    rows = block.rows
    width = int(np.median(grid.widths[rows]))
    header = header_rows(block.above, width, date_column)
    calendar: list[int] = []
    times = None
    if date_column is not None:
        labels = labels_of(_label_row(header), range(width))
        cells, calendar = joined_dates(grid, rows, labels, date_column)
        if found := time_column(grid, rows, labels, date_column):
            calendar, times = [*calendar, found[0]], found[1]
    columns = classify(grid, rows, calendar, options)
    if not columns.numbers:
        raise no_numbers("there is no column of numbers")
    check_widths(grid, rows, max(columns.numbers) + 1, max(map(len, header), default=None))
    if date_column is None:
        notes["dates"], dates = "none, so the rows are taken as oldest first", None
    else:
        dates = parse_dates(cells, rows, options.dayfirst, notes)
    heading = "\n".join("\t".join(cells) for cells in block.above)
    table = DatedTable(
        grid, rows, header, heading, columns, date_column, dates, times, options, notes
    )
    _drop_row_counter(table)
    _drop_parts_of_dates(table)
    return table


def _drop_row_counter(table: DatedTable) -> None:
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


def _drop_parts_of_dates(table: DatedTable) -> None:
    """Leave out columns that only repeat the year, the month or the day of the dates."""
    columns = table.columns.numbers
    if table.dates is None:
        return
    for j in columns[:6] + columns[6:][-4:]:
        for part in ("year", "quarter", "month", "day"):
            if len(columns) > 1 and says(table.labels([j])[0], part):
                parts = getattr(pd.DatetimeIndex(table.dates), part).astype(str).tolist()
                if parts == [cell.lstrip("0") for cell in table.grid.column(j, table.rows)]:
                    columns.remove(j)
