"""Dates that are spread over several cells: a day and a time, a year and a month, or a grid."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._common.types import IndexArray
from ...errors import InputError
from .._options import Notes, quoted, refuse_rows
from .._words import MONTHS, NAMES, clean_name, key, says
from ..cells._dates import date_mask
from ..cells._grid import Grid
from ..cells._numbers import Marks, is_missing, looks_numeric, parse_number

_YEAR = re.compile(r"(1[89]|2[01])\d\d(?:[.,]0+|[年년])?")
_MONTH = re.compile(r"M?(0?[1-9]|1[0-2])(?:[.,]0+|[月월])?")
_QUARTER = re.compile(r"[QTK] ?([1-4])|([1-4])[QT]")
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([AP]M)?(?: ?[A-Z]{1,3}T| ?UTC|Z)?", re.IGNORECASE
)
# The parts of a date stand at most this many columns apart.
_NEAR = 2
_WIDEST_GRID = 24


def _month_of(cell: str) -> int | None:
    """The month that a cell names, or that ends the quarter it names."""
    if match := _MONTH.fullmatch(cell):
        return int(match[1])
    if match := _QUARTER.fullmatch(cell):
        return 3 * int(match[1] or match[2])
    return MONTHS.get(key(cell))


def _neighbours(column: int, width: int) -> list[int]:
    steps = (sign * step for step in range(1, _NEAR + 1) for sign in (1, -1))
    return [column + step for step in steps if 0 <= column + step < width]


def year_column(rows: Sequence[list[str]]) -> int | None:
    """A column of repeating years that has months beside it."""
    rows = rows[:60]
    width = min(int(np.median([len(row) for row in rows])), 8)
    full = [row for row in rows if len(row) >= width]

    def mostly(test: "re.Pattern[str] | None", j: int) -> bool:
        hits = sum(bool(test.fullmatch(row[j]) if test else _month_of(row[j])) for row in full)
        return hits >= 0.8 * len(full)

    for j in range(width):
        if mostly(_YEAR, j) and 2 * len({row[j] for row in full}) <= len(full) + 1:
            beside = (k for k in _neighbours(j, width) if mostly(None, k))
            if any(len({row[k] for row in full}) > 1 for k in beside):
                return j
    return None


def joined_dates(
    grid: Grid, rows: IndexArray, labels: list[str], column: int
) -> tuple[list[str], list[int]]:
    """The text of each row's date, and the columns that it is made of."""
    cells = grid.column(column, rows)
    if not all(map(_YEAR.fullmatch, set(cells))):
        return cells, [column]
    near = {j: grid.column(j, rows) for j in _neighbours(column, len(labels))}
    years = np.array([cell[:4] for cell in cells], int)
    for j in sorted(near, key=lambda j: not says(labels[j], "month", "quarter")):
        if (months := _months_in(near[j], rows, labels[j], years)) is None:
            continue
        cells = [f"{year}-{month:02}" for year, month in zip(years, months, strict=True)]
        for k in near.keys() - {j}:
            if _holds_days(near[k], labels[k], cells):
                days = zip(cells, near[k], strict=True)
                return [f"{month}-{day}" for month, day in days], [column, j, k]
        return cells, [column, j]
    return cells, [column]


def _months_in(
    cells: list[str], rows: IndexArray, label: str, years: IndexArray
) -> IndexArray | None:
    known = {cell: _month_of(cell) for cell in set(cells)}
    if says(label, "month") and any(known.values()):
        wrong = [(cell, i) for cell, i in zip(cells, rows, strict=True) if not known[cell]]
        refuse_rows([f"{quoted(cell)} on line {i + 1} is not a month" for cell, i in wrong])
    if None in known.values() or key(label) in NAMES or says(label, "day"):
        return None
    months = np.array([known[cell] for cell in cells])
    if not all(map(looks_numeric, known)) or says(label, "month"):
        return months
    # Bare numbers under an unknown heading are months or quarters if they count on without a gap.
    per_year = 4 if says(label, "quarter") or (months.max() == 4 and np.ptp(years)) else 12
    periods = np.unique(years * per_year + months)
    unbroken = len(known) > 1 and len(periods) >= 0.95 * (np.ptp(periods) + 1)
    if months.max() > per_year or not (unbroken or says(label, "quarter")):
        return None
    return months * (12 // per_year)


def _holds_days(cells: list[str], label: str, months: list[str]) -> bool:
    days = set(cells)
    if not all(len(day) < 3 and day.isdecimal() and 1 <= int(day) <= 31 for day in days):
        return False
    repeats = len(set(months)) < len(months)
    return says(label, "day") or (repeats and len(days) > 12 and key(label) not in NAMES)


def time_column(
    grid: Grid, rows: IndexArray, labels: list[str], column: int
) -> tuple[int, NDArray[np.timedelta64]] | None:
    """The column of times of day beside the dates, and those times."""
    for j in _neighbours(column, len(labels)):
        first = grid.column(j, rows[:1])[0]
        packed = says(labels[j], "time") and first.isdecimal() and len(first) <= 6
        if not (packed or _CLOCK.fullmatch(first)):
            continue
        codes, cells = pd.factorize(np.array(grid.column(j, rows), object))
        digits = 6 if max(map(len, cells)) > 4 else 4
        seconds = np.array([_seconds(cell, digits if packed else 0) for cell in cells])[codes]
        wrong = np.flatnonzero(np.isnan(seconds))
        refuse_rows([f"{quoted(cells[codes[i]])} on line {rows[i] + 1} is no time" for i in wrong])
        return j, np.rint(seconds * 1e6).astype("timedelta64[us]")
    return None


def _seconds(cell: str, digits: int) -> float:
    """Since midnight. With `digits`, 093500 or 935 is a time too."""
    if digits and cell.isdecimal():
        cell = ":".join(re.findall("..", cell.zfill(digits)))
    if not (match := _CLOCK.fullmatch(cell)) or int(match[1]) > 24:
        return np.nan
    hour = int(match[1]) % 12 + 12 * (match[4].upper() == "PM") if match[4] else int(match[1])
    return 3600 * hour + 60 * int(match[2]) + float(match[3] or 0)


def unfold_years(grid: Grid, notes: Notes) -> Grid:
    """A fact sheet's grid of years and months as a row for each month; any other grid as it is."""
    head = list(grid.head().items())[:30]
    for (top, header), (_, below) in pairwise(head):
        if sum(bool(_YEAR.fullmatch(cell)) for cell in header) > 1:
            down = [_month_of(cells[0]) for i, cells in head if i > top][:12]
            if down == list(range(1, 13)):
                turned = grid.transposed([i for i in range(top, len(grid)) if any(grid.row(i))])
                unfolded = unfold_years(turned, notes)
                return grid if unfolded is turned else unfolded
        year = next(
            (j for j, cell in enumerate(below[:_WIDEST_GRID]) if _YEAR.fullmatch(cell)), None
        )
        if year is None or _YEAR.fullmatch("".join(header[year : year + 1])):
            continue
        body = [cells for i, cells in head if i > top]
        months = _month_columns(header, year) or _compounding_columns(body, year)
        if months and not date_mask(below).any():
            notes["layout"] = "years down and months across, so lines count the months"
            above = [cells for i, cells in head if i < top]
            return grid.reshaped([*above, *_unfolded(grid, top, year, months)])
    return grid


def _month_columns(header: list[str], year: int) -> dict[int, int]:
    """The month of each column, if the header runs through a year."""
    named = {j: month for j, cell in enumerate(header) if j != year and (month := _month_of(cell))}
    quarters = {j: month for j, month in named.items() if _QUARTER.fullmatch(header[j])}
    months = {j: month for j, month in named.items() if j not in quarters}
    if sorted(months.values()) == list(range(1, 13)):
        return months
    return quarters if sorted(quarters.values()) == [3, 6, 9, 12] else {}


def _compounding_columns(body: list[list[str]], year: int) -> dict[int, int]:
    """Twelve columns under unknown names are months if the next is their compound return."""
    rows = [row[year + 1 :] for row in body if len(row) == year + 14]
    rows = [row for row in rows if all(map(looks_numeric, row))]
    if not rows:
        return {}
    mark = Marks.of(rows).shown or "."
    values = np.array([[parse_number(cell, mark) for cell in row] for row in rows], float)
    with np.errstate(all="ignore"):
        for scale in (1, 100):
            compound = np.prod(1 + values[:, :12] / scale, axis=1) - 1
            if (np.abs(compound - values[:, 12] / scale) < 0.02 * np.abs(compound).mean()).all():
                return {year + month: month for month in range(1, 13)}
    return {}


def _unfolded(grid: Grid, top: int, year: int, months: dict[int, int]) -> Iterator[list[str]]:
    header = grid.row(top)
    rows = {
        i: row + [""] * len(header) for i in range(top + 1, len(grid)) if any(row := grid.row(i))
    }
    dated = {i: row for i, row in rows.items() if _YEAR.fullmatch(row[year])}
    # With several rows for a year, a column before the months says whose each is.
    owner = next((j for j in range(min(months)) if j != year and rows[min(dated)][j]), None)
    if owner is not None and looks_numeric(rows[min(dated)][owner]):
        owner = None
    yield ["date", "value"] if owner is None else ["date", "name", "value"]
    for i, row in rows.items():
        if i not in dated:
            if i < max(dated) and row[: len(header)] != header and any(row[j] for j in months):
                raise InputError(
                    f"line {i + 1} lies among the years but has none; add or remove it"
                )
            continue
        if len(grid.row(i)) > len(header) and any(row[len(header) :]):
            raise InputError(f"line {i + 1} has more cells than the header; remove those too many")
        name = [] if owner is None else [clean_name(row[owner])]
        for j, month in months.items():
            if not is_missing(row[j]):
                yield [f"{row[year][:4]}-{month:02}", *name, row[j]]
