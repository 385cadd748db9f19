"""What the columns of a table hold, and what they are called."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._common.types import IndexArray
from .._options import Options, refuse_rows
from .._words import CURRENCIES, FIELDS, NAMES, clean_name, is_date_word, is_field, key, says
from ..cells._dates import date_mask
from ..cells._grid import Grid
from ..cells._numbers import is_missing, looks_numeric

_GARBLED_NUMBER = re.compile(r"\W{0,3}(\d[\d.,' ]*\D{0,8}|inf(inity)?)", re.IGNORECASE)
_UNITS = {"", "percent", "pct", "decimal", "index", "points", *map(key, CURRENCIES)}
_JOINT = r"[ ._:-]+"
_ADJUSTED = rf"(?i:adj(?:usted)?{_JOINT}close)"
# A name and a field in one label, either way round.
_JOINED = [
    re.compile(rf"(?P<name>.+?){_JOINT}(?P<field>{_ADJUSTED}|[^ ._:-]+)"),
    re.compile(rf"(?P<field>{_ADJUSTED}|[^ ._:-]+){_JOINT}(?P<name>.+)"),
]


@dataclass
class Columns:
    """Positions of the columns by content."""

    numbers: list[int]
    text: list[int]
    empty: list[int]


def classify(grid: Grid, rows: IndexArray, skip: Collection[int], options: Options) -> Columns:
    """Sort the columns. One number is enough to make a column numeric, so typos are reported."""
    width = int(grid.widths[rows].max())
    sample = [grid.row(i) for i in np.unique(rows[np.linspace(0, len(rows) - 1, 8).astype(int)])]
    columns = [j for j in range(width) if j not in skip]
    unsure = [j for j in columns if not any(looks_numeric(r[j]) for r in sample if len(r) > j)]
    kinds = dict.fromkeys(columns, "numbers") | dict.fromkeys(unsure, "empty")
    markers = options.markers
    for part in grid.parts(rows) if unsure else ():
        cells = grid.cells(part, unsure)
        for offset, j in enumerate(unsure):
            if kinds[j] == "numbers":
                continue
            for cell in set(cells[offset :: len(unsure)]):
                if is_missing(cell) or cell.strip() in markers:
                    continue
                kinds[j] = "text"
                if looks_numeric(cell) or (
                    _GARBLED_NUMBER.fullmatch(cell) and not date_mask([cell])[0]
                ):
                    kinds[j] = "numbers"
                    break
    return Columns(*([j for j in columns if kinds[j] == k] for k in ("numbers", "text", "empty")))


def check_widths(grid: Grid, rows: IndexArray, needed: int, header_width: int | None) -> None:
    """Refuse rows whose cells may have slipped into another column."""
    widths = grid.widths[rows]
    usual = header_width or int(np.bincount(widths).argmax())
    odd = (
        (i, grid.row(i)) for i in rows[(widths < min(needed, usual)) | (widths > usual)].tolist()
    )
    refuse_rows(
        [
            slipped(i, len(cells), usual)
            for i, cells in odd
            if (any(cells[usual:]) if len(cells) > usual else any(cells[1:]))
        ]
    )


def slipped(row: int, count: int, usual: int) -> str:
    remedy = "add those missing" if count < usual else "quote those that hold the separator"
    return f"line {row + 1} has {count} cells where the table has {usual}, so {remedy}"


def header_rows(above: list[list[str]], width: int, date_column: int | None) -> list[list[str]]:
    """The rows above a table that could name its columns, padded to its width."""
    rows = []
    for cells in above[-12:]:
        # R and aligned text leave out the cell above the dates.
        if date_column == 0 and len(cells) == width - 1 and cells is above[-1]:
            cells = cells if not cells[0] or is_date_word(cells[0]) else ["", *cells]
        if any(cell for j, cell in enumerate(cells) if j != date_column):
            rows.append([clean_name(cell) for cell in cells])
    return rows


def labels_of(row: list[str], columns: Sequence[int]) -> list[str]:
    return [row[j] if j < len(row) else "" for j in columns]


def _spread(labels: list[str]) -> list[str]:
    """Repeat a label over the blanks that its merged cell leaves."""
    spread = labels[:1]
    for label in labels[1:]:
        spread.append(label or spread[-1])
    return spread


def _names_fields(labels: list[str]) -> bool:
    # LOW and OPEN are tickers too, so most labels must be fields and one must be readable.
    return 2 * sum(map(is_field, labels)) > len(labels) and any(key(x) in FIELDS for x in labels)


def label_splits(labels: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """The ways to part labels such as AAA.Close and AAA.Volume into names and fields."""
    for pattern in _JOINED:
        matches = [match for label in labels if (match := pattern.fullmatch(label[:200]))]
        names, fields = [m["name"] for m in matches], [m["field"] for m in matches]
        if len(matches) == len(labels) > len(set(names)) and len(set(fields)) > 1:
            yield names, fields


def name_columns(
    header: list[list[str]], columns: list[int], date_column: int | None, wanted: str | None
) -> tuple[list[str], list[str] | None]:
    """The asset of each column, and its field if the header gives one."""
    if not header:
        return [str(i) for i in range(len(columns))], None
    rows = [labels_of(row, columns) for row in header]
    corners = [labels_of(row, [date_column or 0])[0] for row in header]
    upward = range(len(rows) - 1, -1, -1)

    def holds_fields(i: int) -> bool:
        if wanted is not None and key(wanted) in map(key, rows[i]):
            return True
        return _names_fields(_spread(rows[i]))

    def rank(i: int) -> tuple[bool, ...]:
        labels = rows[i]
        complete = all(labels) and len(set(labels)) == len(labels)
        return (
            says(corners[i], "ticker") and date_column is not None,
            is_date_word(corners[i]) and complete,
            not all(key(label) in _UNITS for label in labels),
            complete and (i == upward[0] or not corners[i]),
            is_date_word(corners[i]),
        )

    field_row = next(filter(holds_fields, upward), None)
    if field_row is not None:
        # Only a row beside the fields, and not a title, can say whose they are.
        beside = [
            i
            for i in upward
            if i != field_row
            and (not corners[i] or key(corners[i]) in NAMES or is_date_word(corners[i]))
            and rank(i)[2]
            and rows[i][0]
        ]
        fields = _spread(rows[field_row])
        return (_spread(rows[max(beside, key=rank)]) if beside else fields), fields

    best = max(upward, key=rank)
    names = rows[best]
    if len(set(names)) < len(names) and best > 0 and (not corners[best - 1] or not corners[best]):
        upper = _spread(rows[best - 1])
        pairs = set(zip(upper, names, strict=True))
        if all(upper) and len(names) == len(pairs) == len(set(upper)) * len(set(names)):
            return upper, names
    splits = (split for split in label_splits(names) if all(map(is_field, split[1])))
    return next(splits, (names, None))
