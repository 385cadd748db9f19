"""What the columns of a table hold, and what they are called."""

import re
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._types import IndexArray
from ._dates import date_mask
from ._grid import Grid
from ._numbers import is_missing, looks_numeric
from ._options import Notes, Options, listed, quoted
from ._words import CURRENCIES, FIELDS, NAMES, OTHER_FIELDS, clean_name, is_date_word, is_field, key

_GARBLED_NUMBER = re.compile(r"\W{0,3}(\d[\d.,' ]*\D{0,8}|inf(inity)?)", re.IGNORECASE)
_UNITS = {"", "percent", "pct", "decimal", "index", "points", *map(key, CURRENCIES)}
_FIELD = "|".join(["adj[ ._]close", *FIELDS, *OTHER_FIELDS])
_JOINED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<name>.+?)[ ._:-]+(?P<field>{_FIELD})",
        rf"(?P<field>{_FIELD})[ ._:-]+(?P<name>.+)",
    )
]


@dataclass
class Columns:
    """Positions of the columns by content."""

    numbers: list[int]
    text: list[int]
    empty: list[int]


def classify(grid: Grid, rows: IndexArray, skip: int | None, options: Options) -> Columns:
    """Sort the columns. One number is enough to make a column numeric, so typos are reported."""
    width = int(grid.widths[rows].max())
    sample = [grid.row(i) for i in np.unique(rows[np.linspace(0, len(rows) - 1, 8).astype(int)])]
    columns = [j for j in range(width) if j != skip]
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
    for i in rows[(widths < min(needed, usual)) | (widths > usual)].tolist():
        cells = grid.row(i)
        if any(cells[usual:]) if len(cells) > usual else any(cells[1:]):
            raise InputError(
                f"line {i + 1} has {len(cells)} cells where the table has {usual}; add the cells "
                "that are missing, quote those that hold the separator, or name another "
                "separator, as in separator=';'"
            )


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


def labels_of(row: list[str], columns: list[int]) -> list[str]:
    return [row[j] if j < len(row) else "" for j in columns]


def pick_field(labels: list[str], wanted: str | None, notes: Notes) -> str:
    """The label of the field to read, among those of a table that has several for each asset."""
    distinct = list(dict.fromkeys(labels))
    if wanted is not None:
        found = [x for x in distinct if x == wanted] or [
            x for x in distinct if key(x) == key(wanted)
        ]
        if not found:
            raise InputError(f"field={wanted!r} is none of {listed(distinct)}")
        return found[0]
    if len(distinct) == 1:
        return distinct[0]
    ranked = [label for word in FIELDS for label in distinct if key(label) == word]
    if not ranked:
        raise InputError(
            f"each asset has the fields {listed(distinct)}; pick one, as in "
            f"field={quoted(distinct[0])}"
        )
    notes["field"] = ranked[0]
    return ranked[0]


def _spread(labels: list[str]) -> list[str]:
    """Repeat a label over the blanks that its merged cell leaves."""
    spread = labels[:1]
    for label in labels[1:]:
        spread.append(label or spread[-1])
    return spread


def _names_fields(labels: list[str]) -> bool:
    # LOW and OPEN are tickers too, so most labels must be fields and one must be readable.
    return 2 * sum(map(is_field, labels)) > len(labels) and any(key(x) in FIELDS for x in labels)


def _split_joined(labels: list[str]) -> tuple[list[str], list[str]] | None:
    """Names and fields of labels such as AAA.Close and AAA.Volume."""
    for pattern in _JOINED:
        matches = [match for label in labels if (match := pattern.fullmatch(label[:200]))]
        names, fields = [m["name"] for m in matches], [m["field"] for m in matches]
        if len(matches) == len(labels) > len(set(names)) and len(set(fields)) > 1:
            return names, fields
    return None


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
            key(corners[i]) in NAMES[:4] and date_column is not None,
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
    return _split_joined(names) or (names, None)
