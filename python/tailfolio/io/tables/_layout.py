"""Finds the table in a grid: its date column, its header rows, its data rows and its blocks."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..._common.types import IndexArray
from ...errors import InputError
from .._advice import Doubt
from .._options import Notes, Options, choose, line_numbers, quoted
from .._words import COMMENTS, SUMMARIES, is_date_word, key
from ..cells._dates import date_mask, not_dates, numbered_dates, shapes_of
from ..cells._grid import Grid
from ..cells._numbers import is_missing, looks_numeric
from ._calendar import year_column

_DIGIT = re.compile(r"\d")
_UNLIKE_PRICES = ("YYYY", "Unix time (ms)", "Unix time (us)", "Unix time (ns)")
_Head = dict[int, list[str]]


@dataclass
class Block:
    """One table: the rows of text above it, and its rows of data."""

    above: list[list[str]]
    runs: list[IndexArray] = field(default_factory=list)

    @property
    def rows(self) -> IndexArray:
        return np.concatenate(self.runs)

    @property
    def title(self) -> str:
        lines = self.above[:-1] or self.above or [[]]
        return ", ".join(filter(None, lines[-1]))


def no_numbers(cause: str) -> Doubt:
    """The error for a table without numbers, which may have been split at the wrong mark."""
    return Doubt(cause, "separator", [";", "tab", "|", ",", ":", "~", "^"], "check the file")


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(COMMENTS) and not is_date_word(cells[0])


def find_block(grid: Grid, options: Options, notes: Notes) -> tuple[Grid, Block, int | None]:
    """The grid with dates running down it, the table to read, and its date column."""
    head = grid.head()
    if options.date_column is None and (across := _row_of_dates(head)) is not None:
        notes["layout"] = "dates run across, so lines count the file's columns"
        grid = grid.transposed([i for i in range(across, len(grid)) if any(grid.row(i)[1:])])
        head = grid.head()
    column = _find_date_column(head, options.date_column)
    if column is not None and grid.width == 1:
        raise no_numbers("there is no column of numbers beside the dates")
    has_digits = any(_DIGIT.search(cell) for cells in head.values() for cell in cells)
    blocks = _split_blocks(grid, column, head, notes) if has_digits else []
    if not blocks:
        raise no_numbers("there are no rows of numbers")
    titles = [block.title for block in blocks]
    if options.block is not None:
        return grid, blocks[choose("block", options.block, titles)], column
    if len(blocks) > 1 and len(blocks[1].above) == 1:
        raise Doubt(
            f"the header changes to {quoted(titles[1])} on line {blocks[1].rows[0]}",
            "block",
            [1, 2],
            otherwise="give all rows one header",
            when="to read one of the tables",
        )
    if len(blocks) > 1:
        notes["block"] = f"the first of {len(blocks)} tables, {quoted(titles[0])}"
    return grid, blocks[0], column


def _row_of_dates(head: _Head) -> int | None:
    """The header row of a table that has one asset a row."""
    rows = dict(list(head.items())[:20])
    is_date = date_mask([cell for cells in rows.values() for cell in cells])
    parts = np.split(is_date, np.cumsum([len(cells) for cells in rows.values()]))
    dated = {i: int(part.sum()) for i, part in zip(rows, parts, strict=False)}
    best = max(dated, key=dated.__getitem__)
    alone = not any(count for i, count in dated.items() if i > best)
    return best if alone and dated[best] >= max(3, len(head[best]) // 2 + 1) else None


def _find_date_column(head: _Head, wanted: str | int | None) -> int | None:
    rows = [cells for cells in head.values() if not is_comment(cells)]
    if wanted == "none" or not rows:
        return None
    if wanted is not None:
        named = [cells for cells in rows if key(str(wanted)) in map(key, cells)]
        header = named[0] if named and not str(wanted).isdecimal() else max(rows, key=len)
        return choose("date_column", wanted, header)

    numeric = [cells for cells in rows if any(map(looks_numeric, cells))] or rows
    places = np.array([j for cells in numeric for j in range(len(cells))])
    counts = Counter(places[date_mask([c for cells in numeric for c in cells])].tolist())
    if counts and 2 * max(counts.values()) >= len(numeric):
        return max(sorted(counts), key=counts.__getitem__)

    if (years := year_column(numeric)) is not None:
        return years
    labelled = [j for cells in rows for j, cell in enumerate(cells[:200]) if is_date_word(cell)]
    first = next(j for j, cell in enumerate(numeric[-1]) if cell)
    for j in dict.fromkeys([*labelled, first]):
        cells = [row[j] for row in numeric if len(row) > j and _DIGIT.search(row[j])]
        unnamed = any(row[j : j + 1] == [""] for row in rows[: rows.index(numeric[0])][-1:])
        if _is_meant_as_dates(cells, labelled=j in labelled, unnamed=unnamed):
            return j
    return None


def _is_meant_as_dates(cells: list[str], *, labelled: bool, unnamed: bool) -> bool:
    """Whether a column holds dates as plain numbers, or in a spelling that must be reported."""
    numbers = [cell for cell in cells if looks_numeric(cell)][:20]
    if 2 * sum(map(looks_numeric, cells)) < len(cells):
        return labelled or all(len(_DIGIT.findall(c)) >= 6 and c[0].isdecimal() for c in cells)
    found = numbered_dates(numbers) if numbers else None
    if not found or labelled:
        return bool(found)
    steps = np.diff(found[0]).astype(np.int64)
    ordered = len(steps) > 1 and bool((steps >= 0).all() or (steps <= 0).all())
    if not all(map(str.isdecimal, numbers)):
        return unnamed and ordered
    # A few rising prices may pass for years or for serial numbers.
    if ordered and not unnamed and len(numbers) < 20 and not found[1].startswith(_UNLIKE_PRICES):
        raise Doubt(
            f"the column that starts with {quoted(numbers[0])} could hold dates or values",
            "date_column",
            ["none"],
            otherwise="head it 'date'",
            when="if it holds values",
        )
    return unnamed or ordered


def _is_dated_row(grid: Grid, column: int) -> tuple[list[str], NDArray[np.bool_]]:
    """The cells of the date column, and which could be dates."""
    cells = grid.column(column, np.arange(len(grid)))
    return cells, date_mask(cells, numbers=True)


def _is_numeric_row(grid: Grid, head: _Head) -> tuple[list[str], NDArray[np.bool_]]:
    """The first cell of each row, and which rows hold numbers, in a table with no dates."""
    counts = Counter(j for row in head.values() for j, c in enumerate(row[:20]) if looks_numeric(c))
    rows = np.arange(len(grid))
    _, codes, shapes = shapes_of(grid.column(max(counts, key=counts.__getitem__, default=0), rows))
    is_data = np.array([looks_numeric(shape) for shape in shapes], bool)[codes]
    for i in np.flatnonzero(~is_data).tolist():
        cells = grid.row(i)
        is_data[i] = not is_comment(cells) and any(map(looks_numeric, cells))
    labels = grid.column(0, rows)
    is_data[-3:] &= [key(label) not in SUMMARIES for label in labels[-3:]]
    return labels, is_data


def _is_heading(cells: list[str], below: list[str], column: int | None) -> bool:
    """Whether a row above all data is a title or a header, though it holds a date or a number."""
    if column is not None:
        numbers = (looks_numeric(cell) for j, cell in enumerate(cells) if j != column)
        return not any(numbers) and not date_mask(below[column : column + 1], numbers=True).any()
    pairs = [pair for pair in zip(cells, below, strict=False) if looks_numeric(pair[1])]
    if not pairs or any(not (looks_numeric(cell) or is_missing(cell)) for cell, _ in pairs):
        return not all(looks_numeric(cell) or is_missing(cell) for cell in cells)
    # Columns may be numbered, or named by codes such as 7203.
    names = list(filter(None, cells))
    if not all(map(str.isdecimal, names)) or len(set(names)) < len(names):
        return False
    counted = len(names) > 1 and names == list(map(str, range(len(names))))
    return counted or all(len(a) > len(re.split("[.,]", b.lstrip("-"))[0]) + 1 for a, b in pairs)


def _split_blocks(grid: Grid, column: int | None, head: _Head, notes: Notes) -> list[Block]:
    labels, is_data = _is_numeric_row(grid, head) if column is None else _is_dated_row(grid, column)
    for i, below in pairwise(head):
        if is_data[i] and not _is_heading(head[i], head[below], column):
            break
        is_data[i] = False
    last = int(np.flatnonzero(is_data).max(initial=-1))

    blocks: list[Block] = []
    text: dict[int, list[str]] = {}
    skipped: list[int] = []
    undated: dict[int, str] = {}
    start = 0
    for i in [*np.flatnonzero(~is_data).tolist(), len(grid)]:
        if i > start:
            run = np.arange(start, i)
            if not blocks or _starts_block(text, run, blocks[-1], labels, column):
                blocks.append(Block(list(text.values())))
            else:
                skipped += text
            blocks[-1].runs.append(run)
            text = {}
        start = i + 1
        if i == len(grid) or not any(cells := grid.row(i)) or is_comment(cells):
            continue
        if column is None or not _holds_values(cells, column, bool(blocks) and not text):
            text[i] = cells
            continue
        # Figures such as a mean may stand above the header or below the data, under a word.
        outside = i > last or not (blocks or any(any(row[1:]) for row in text.values()))
        is_word = key(labels[i]).isalpha() and not is_missing(labels[i])
        if key(labels[i]) not in SUMMARIES and not (outside and is_word):
            undated[i] = labels[i]
        skipped.append(i)
    if undated:
        raise not_dates(undated, some_are=bool(blocks))
    if skipped := sorted([*skipped, *text]):
        notes["skipped lines"] = line_numbers(skipped)
    return blocks


def _holds_values(cells: list[str], column: int, follows_data: bool) -> bool:
    """Whether a row with no date holds numbers, other than names such as 7203."""
    others = [cell for j, cell in enumerate(cells) if j != column and not is_missing(cell)]
    numbers = [cell for cell in others if looks_numeric(cell)]
    label = "".join(cells[column : column + 1])
    if not numbers or is_date_word(label):
        return False
    if follows_data or (_DIGIT.search(label) and 2 * len(numbers) >= len(others)):
        return True
    return 2 * len(numbers) >= len(others) and not all(map(str.isdecimal, numbers))


def _starts_block(
    text: dict[int, list[str]], run: IndexArray, last: Block, labels: list[str], column: int | None
) -> bool:
    """Whether the text before a `run` of data opens a new table, or only interrupts the last."""
    fresh = {i: cells for i, cells in text.items() if cells not in last.above}
    wide = [i for i, cells in text.items() if not all(map(is_missing, cells[1:]))]
    if column is None:
        if len(text) == 1 and fresh and not all(map(is_missing, *fresh.values())):
            raise InputError(f"line {min(text) + 1} holds text among the numbers; remove it")
        return bool(fresh and wide)
    if not fresh or not wide:
        return False
    if not any(is_date_word(labels[i]) or not labels[i] or i not in fresh for i in wide):
        raise not_dates({wide[0]: labels[wide[0]]}, some_are=True)
    if wide[-1] in fresh:
        return True
    # The same header under a new title is a new page if it goes on to other dates.
    first = labels[run[0]]
    earlier = {labels[i] for i in (*last.runs[0], *last.runs[-1])}
    other_form = first.isdecimal() and len(first) != len(labels[last.runs[0][0]])
    return other_form or not earlier.isdisjoint(labels[i] for i in run)
