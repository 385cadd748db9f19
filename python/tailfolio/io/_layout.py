"""Finds the table in a grid: its date column, its header rows, its data rows and its blocks."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import IndexArray
from ._dates import date_mask, not_a_date, numbered_dates
from ._grid import Grid
from ._numbers import is_missing, looks_numeric
from ._options import Notes, Options, choose
from ._words import SUMMARIES, is_date_word, key

_DIGIT = re.compile(r"\d")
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


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("# ", "##", "//", "```")) and not is_date_word(cells[0])


def find_block(grid: Grid, options: Options, notes: Notes) -> tuple[Grid, Block, int | None]:
    """The grid with dates running down it, the table to read, and its date column."""
    head = grid.head()
    if options.date_column is None and (across := _row_of_dates(head)) is not None:
        notes["layout"] = "dates run across, so lines count the file's columns"
        turned = grid.transposed([i for i in range(across, len(grid)) if any(grid.row(i)[1:])])
        turned.separator, turned.guessed_encoding = grid.separator, grid.guessed_encoding
        grid, head = turned, turned.head()
    column = _find_date_column(head, options.date_column)
    blocks = _split_blocks(grid, column, head, notes)
    if not blocks:
        raise InputError(
            "there are no rows of numbers; if there should be, name the mark between the cells, "
            "as in separator=';'"
        )
    titles = [block.title for block in blocks]
    if options.block is not None:
        return grid, blocks[choose("block", options.block, titles)], column
    if len(blocks) > 1:
        notes["block"] = f"the first of {len(blocks)} ({titles[0][:60]}); block=2 reads the next"
    return grid, blocks[0], column


def _row_of_dates(head: _Head) -> int | None:
    """The header row of a table that has one asset a row."""
    dated = {i: int(date_mask(cells).sum()) for i, cells in list(head.items())[:20]}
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

    # Dates written as plain numbers need a header that says so, or must run in order.
    labelled = [j for cells in rows for j, cell in enumerate(cells[:200]) if is_date_word(cell)]
    first = next(j for j, cell in enumerate(numeric[-1]) if cell)
    for j in dict.fromkeys([*labelled, first]):
        cells = [row[j] for row in numeric if len(row) > j and _DIGIT.search(row[j])]
        numbers = [cell for cell in cells if looks_numeric(cell)]
        if 2 * len(numbers) < len(cells):
            if j in labelled or all(
                len(_DIGIT.findall(cell)) >= 6 > len(key(cell)) / 3 for cell in cells
            ):
                return j
        elif found := numbers and numbered_dates(numbers[:12]):
            steps = np.diff(found[0]).astype(np.int64)
            ordered = (steps >= 0).all() or (steps <= 0).all()
            whole = all(cell.isdecimal() for cell in numbers)
            unnamed = any(len(row) > j and not row[j] for row in rows)
            if j in labelled or (whole and (unnamed or (ordered and len(steps) > 1))):
                return j
    return None


def _data_mask(grid: Grid, column: int | None, head: _Head) -> tuple[list[str], IndexArray]:
    """The cells of the column that marks a row as data, and the rows that it marks."""
    if column is not None:
        cells = grid.column(column, np.arange(len(grid)))
        return cells, np.flatnonzero(date_mask(cells, numbers=True))
    counts = Counter(j for row in head.values() for j, c in enumerate(row[:20]) if looks_numeric(c))
    cells = grid.column(max(counts, key=counts.__getitem__, default=0), np.arange(len(grid)))
    codes, unique = pd.factorize(np.array([_DIGIT.sub("1", cell) for cell in cells], object))
    return cells, np.flatnonzero(np.array([looks_numeric(cell) for cell in unique], bool)[codes])


def _split_blocks(grid: Grid, column: int | None, head: _Head, notes: Notes) -> list[Block]:
    labels, marked = _data_mask(grid, column, head)
    is_data = np.zeros(len(grid), bool)
    is_data[marked] = True
    _unmark_headings(head, is_data, column)
    last = int(np.flatnonzero(is_data).max(initial=-1))

    blocks: list[Block] = []
    text: list[list[str]] = []
    skipped: list[int] = []
    start = 0
    for i in [*np.flatnonzero(~is_data).tolist(), len(grid)]:
        cells = grid.row(i) if i < len(grid) else []
        blank = not any(cells) or is_comment(cells)
        # With no dates to go by, a row whose first number is missing is still data.
        if (
            not blank
            and column is None
            and _is_gappy_data(cells, labels[i], bool(blocks) or i > start)
        ):
            continue
        if i > start:
            if not blocks or _starts_block(text, blocks[-1]):
                blocks.append(Block(text))
            elif text:
                skipped.append(start - 1)
            blocks[-1].runs.append(np.arange(start, i))
            text = []
        start = i + 1
        if blank:
            continue
        if not _holds_values(cells, column, below_data=bool(blocks), header=text or None):
            text.append(cells)
        elif key(labels[i]) in SUMMARIES or (
            not (blocks and i < last) and key(labels[i]) and not _DIGIT.search(labels[i])
        ):
            skipped.append(i)
        elif column is not None:
            raise not_a_date(labels[i], i)
    if skipped:
        notes["skipped lines"] = ", ".join(str(i + 1) for i in skipped[:10]) + (
            ", ..." if len(skipped) > 10 else ""
        )
    return blocks


def _unmark_headings(head: _Head, is_data: np.ndarray, column: int | None) -> None:
    """Titles may hold a date or a number, and a header may be 0, 1, 2, ..."""
    rows = list(head)
    for i, below in zip(rows, [*rows[1:], None], strict=True):
        cells = head[i]
        names = [cell for cell in cells if cell]
        numbers = sum(looks_numeric(cell) for j, cell in enumerate(cells) if j != column)
        if column is None and len(names) > 1 and names == list(map(str, range(len(names)))):
            is_data[i] = False
        elif column is None and 2 * numbers <= sum(not is_missing(name) for name in names):
            is_data[i] &= (
                below is None
                or not any(map(str.isalpha, "".join(head[below])))
                or all(map(looks_numeric, head[below][-1:]))
            )
        elif not numbers and below is not None and not is_data[below]:
            is_data[i] = False
        if is_data[i]:
            return


def _is_gappy_data(cells: list[str], anchor: str, below_data: bool) -> bool:
    if key(cells[0]) in SUMMARIES:
        return False
    numbers = sum(map(looks_numeric, cells))
    return (
        numbers > 0
        and (below_data or all(is_missing(c) or looks_numeric(c) for c in cells))
        and (is_missing(anchor) or len(cells) > 1)
    )


def _holds_values(
    cells: list[str], column: int | None, *, below_data: bool, header: list[list[str]] | None
) -> bool:
    """Whether a row with no date holds numbers, other than names such as 7203."""
    others = [cell for j, cell in enumerate(cells) if j != column and not is_missing(cell)]
    numbers = [cell for cell in others if looks_numeric(cell)]
    if not numbers or 2 * len(numbers) < len(others):
        return False
    label = cells[column] if column is not None and column < len(cells) else ""
    if is_date_word(label):
        return False
    could_be_names = all(cell.isdecimal() for cell in numbers) and not _DIGIT.search(label)
    return not could_be_names or (below_data and header is None)


def _starts_block(text: list[list[str]], previous: Block) -> bool:
    """Whether rows of text open a new table, rather than interrupt or repeat the last."""
    has_header = any(not is_missing(cell) for cells in text for cell in cells[1:])
    fresh = [cells for cells in text if cells not in previous.above]
    return has_header and any(not key(cells[0]).startswith("page") for cells in fresh)
