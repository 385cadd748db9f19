"""Small tables of one number for each name: holdings, prices, weights and lot sizes."""

import math
import re

import numpy as np
import pandas as pd

from .._errors import InputError
from ._columns import check_widths, classify, labels_of, pick_field
from ._formats import open_grid
from ._grid import Grid
from ._history import repeated, unique_positions
from ._layout import is_comment
from ._numbers import is_missing, looks_numeric, read_numbers
from ._options import Notes, Options, listed, quoted
from ._source import Source, naming
from ._words import FIELDS, NAMES, OTHER_FIELDS, SUMMARIES, clean_name, key

# Headers that name each quantity, best first. A trade is priced at the close as it was quoted.
_HEADERS = {
    "holdings": (
        *("holdings", "holding", "shares", "sharesheld", "quantity", "qty", "position", "units"),
        *("stuck", "stuckzahl", "anzahl", "bestand", "quantite"),
    ),
    "prices": (
        *("price", "currentprice", "lastprice", "last", "close", "preis", "prix"),
        *(word for word, kind in FIELDS.items() if kind == "prices"),
    ),
    "weights": ("target", "targetweight", "weight", "weights", "allocation", "gewicht", "poids"),
    "lot_size": ("lotsize", "lotsizes", "lot", "lots", "boardlot", "roundlot"),
}
_VALUE_WORDS = {word for words in _HEADERS.values() for word in words}
_FRACTIONS = ("weights", "budgets", "lower", "upper")


def _headers(quantity: str) -> tuple[str, ...]:
    """Any other quantity goes by its own name."""
    return _HEADERS.get(quantity, (key(quantity), key(quantity).removesuffix("s")))


def read_named(path: Source, quantity: str, options: Options | None = None) -> "pd.Series[float]":
    """One number for each name, in file order. ``attrs["inferred"]`` says what was inferred.

    The header is optional. Of several columns of numbers, the one that `options.field` names is
    read, or else the one whose header names `quantity`. A percent sign divides by 100.
    """
    options = options or Options()
    notes: Notes = {}
    with naming(path):
        values = named_numbers(open_grid(path, options, notes), quantity, options, notes)
    values.attrs["inferred"] = notes
    return values


def _split_rows(grid: Grid, quantity: str) -> tuple[list[str], list[int]]:
    """The header, empty if there is none, and the positions of the rows below it."""
    rows = {i: row for i in range(len(grid)) if any(row := grid.row(i)) and not is_comment(row)}
    numeric = {i for i, row in rows.items() if any(map(looks_numeric, row))}
    first = min(numeric, default=len(grid))
    known = {*NAMES, *_VALUE_WORDS, *_headers(quantity)}
    scores = {i: sum(key(c) in known for c in rows[i]) for i in list(rows)[:50] if i not in numeric}
    # Details such as "Account,12345" may stand above a header that is plainly one.
    plain = [i for i, score in scores.items() if score > (i > first) and any(rows[i][1:])]
    # A name beside a gap or a mistyped number is data, and is reported as such.
    vague = [i for i in scores if i < first and not all(map(_could_be_value, rows[i][1:]))]
    start = max(plain, key=scores.__getitem__) if plain else max(vague, default=-1)
    body = [i for i in rows if i > start]

    def is_remark(i: int, neighbour: int) -> bool:
        """A title or a footnote: text alone on its line, and not shaped like the rows."""
        cells = rows[i]
        apart = neighbour not in rows or (len(cells) == 1 and " " in cells[0])
        return i not in numeric and not any(cells[1:]) and apart

    while body and (
        is_remark(body[0], body[0] + 1) or not (rows[body[0]][0] or body[0] in numeric)
    ):
        del body[0]
    while body and is_remark(body[-1], body[-1] - 1):
        del body[-1]
    return rows.get(start, []), body


def _could_be_value(cell: str) -> bool:
    return is_missing(cell) or bool(re.search(r"\d|^\W?inf(inity)?$", cell, re.IGNORECASE))


def _pick_column(labels: list[str], quantity: str, wanted: str | None, notes: Notes) -> int:
    words = [key(label) for label in labels]
    if wanted is not None:
        return labels.index(pick_field(labels, wanted, notes))
    for word in _headers(quantity):
        if word in words:
            if len(labels) > 1:
                notes["field"] = labels[words.index(word)]
            return words.index(word)
    others = {*OTHER_FIELDS, "marketvalue", *_VALUE_WORDS}
    if len(labels) > 1 or words[0] in others:
        raise InputError(
            f"none of the columns {listed(labels)} is headed {_headers(quantity)[0]!r}; rename "
            f"one, or pick it, as in field={quoted(labels[0])}"
        )
    return 0


def named_numbers(grid: Grid, quantity: str, options: Options, notes: Notes) -> "pd.Series[float]":
    """The work of `read_named`, on a file that is already open."""
    header, body = _split_rows(grid, quantity)
    if not body:
        if quantity == "holdings" and any(key(cell) in _headers(quantity) for cell in header):
            return pd.Series(np.zeros(0), pd.Index([], dtype=str), name=quantity)
        raise InputError("there are no rows of a name and a number; add them, like AAA,100")
    rows = np.array(body)
    columns = classify(grid, rows, None, options)
    words = [key(cell) for cell in header]
    fallback = columns.text or columns.numbers or [0]
    name_column = next((words.index(word) for word in NAMES if word in words), fallback[0])
    candidates = [j for j in columns.numbers if j != name_column]
    if not candidates:
        raise InputError(
            "there is no column of numbers beside the names; write rows like AAA,100, or name "
            "the mark between the cells, as in separator=';'"
        )
    check_widths(grid, rows, max(candidates) + 1, len(header) or None)
    # A column with the right header counts even if it is blank, so that no other stands in for it.
    candidates += [
        j
        for j, word in enumerate(words)
        if word in _headers(quantity) and j not in candidates and j != name_column
    ]
    labels = [
        x or str(j + 1) for j, x in zip(candidates, labels_of(header, candidates), strict=True)
    ]
    picked = _pick_column(labels, quantity, options.field, notes)

    numbers = read_numbers(grid, rows, [candidates[picked]], [labels[picked]], options, notes)
    percent = numbers.percent[:, 0] | ("%" in labels[picked])
    if quantity not in _FRACTIONS and percent.any():
        raise InputError(
            f"line {rows[percent.argmax()] + 1} is in percent, which {quantity} cannot be"
        )
    values = numbers.values[:, 0] / np.where(percent, 100, 1)
    names = [clean_name(cell) for cell in grid.column(name_column, rows)]
    if _is_total(names[-1] or grid.row(body[-1])[0], values):
        notes["skipped lines"] = str(body[-1] + 1)
        names, values = names[:-1], values[:-1]
    for name, value, row in zip(names, values, body, strict=False):
        if not name or math.isnan(value):
            lacks = f"has no number for {quoted(name)}" if name else "has no name"
            raise InputError(f"line {row + 1} {lacks}; add it, or remove the line")
    grid.check_spelling(names)
    keep, clash = unique_positions(pd.Index(names), options.duplicates)
    if clash:
        first, second = rows[list(clash)] + 1
        raise repeated(f"{quoted(names[clash[0]])} is repeated, on lines {first} and {second}")
    return pd.Series(values, names, name=quantity).iloc[keep]


def _is_total(name: str, values: np.ndarray) -> bool:
    # Total is also a company, so the row must be blank or add up.
    if len(values) < 2 or key(name) not in SUMMARIES:
        return False
    return bool(np.isnan(values[-1]) or np.isclose(values[:-1].sum(), values[-1], rtol=2e-3))
