"""A long table with an account on each row. A bad row is its account's fault, and no other's."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from .._identifiers import unguarded
from .._options import Notes, Options, line_numbers, quoted, refuse_rows
from .._words import COMMENTS, key, says
from ..cells._formats import open_grid
from ..cells._grid import Grid
from ..cells._numbers import Numbers, looks_numeric, parse_numbers
from ..cells._source import File
from ._layout import is_comment

_OWNERS = ("client", "customer", "mandate")
_CODE_WORD = re.compile(r"(?:id|no|nr|num|number|code|ref)$")


def account_column(header: list[str]) -> int | None:
    """A number or a code is preferred to a name, which two accounts may share."""
    found = [
        j
        for j, word in enumerate(map(key, header))
        for stem in (word, _CODE_WORD.sub("", word), word.removesuffix("name"))
        if says(stem, "account") or stem in _OWNERS
    ]
    return min(found, key=lambda j: key(header[j]).endswith("name"), default=None)


def _header_row(grid: Grid) -> int | None:
    """The fullest row of words that has a heading for the accounts."""
    sizes = {
        i: sum(map(bool, cells))
        for i, cells in grid.head().items()
        if not any(map(looks_numeric, cells)) and account_column(cells) is not None
    }
    return max(sizes, key=sizes.__getitem__) if max(sizes.values(), default=0) > 1 else None


class AccountTable:
    """`rows` are those of the grid that hold data; `accounts` and `faults` run parallel to them."""

    def __init__(self, files: list[File], options: Options, notes: Notes, headings: str) -> None:
        if len(files) > 1:
            raise InputError("all the accounts are read from one file; name it")
        self._options, self._notes = options, notes
        self.grid = grid = open_grid(
            files[0], options, notes, suits=lambda sheet: _header_row(sheet) is not None
        )
        if (top := _header_row(grid)) is None:
            raise InputError(
                f"no row of headings names an account; start the table with {headings}"
            )
        header = grid.row(top)
        self.header = header[: max(j for j, cell in enumerate(header) if cell) + 1]
        self.account_column = account_column(header)
        self.rows = np.arange(top + 1, len(grid))
        accounts = self.names(self.account_column)
        kept = self._holds_data(accounts)
        self.rows, self.accounts = self.rows[kept], accounts[kept]
        if not self.rows.size:
            raise InputError("there are no rows below the headings")
        self.faults = np.full(len(self.rows), "", object)
        width = len(self.header)
        for k in np.flatnonzero(grid.widths[self.rows] > width).tolist():
            if any(grid.row(self.rows[k])[width:]):
                self.blame(
                    [k], "has more cells than headings; quote any cell with a separator in it"
                )

    def names(self, column: int | None) -> Any:
        """A column as text, whatever it looks like; all empty if there is no such column."""
        if column is None:
            return np.full(len(self.rows), "", object)
        codes, cells = pd.factorize(np.array(self.grid.column(column, self.rows), object))
        names = list(map(unguarded, cells))
        self.grid.check_spelling(names)
        return np.array(names, object)[codes]

    def numbers(self, columns: Sequence[int]) -> Numbers:
        numbers, mark = parse_numbers(self.grid, self.rows, columns, self._options, self._notes)
        for k, j in np.argwhere(np.isinf(numbers.values)).tolist():
            cell = quoted(self.grid.row(self.rows[k])[columns[j]])
            why = f"is no number with the decimal mark {mark!r}"
            self.blame([k], f"has {cell} under {quoted(self.header[columns[j]])}, which {why}")
        return numbers

    def blame(self, places: Any, fault: str) -> None:
        """Record a fault of some rows, by position or by mask, unless they have one."""
        places = np.asarray(places)
        for k in np.flatnonzero(places) if places.dtype == bool else places:
            self.faults[k] = self.faults[k] or f"line {self.rows[k] + 1} {fault}"

    def _holds_data(self, accounts: Any) -> Any:
        """Which rows are not blank, comments, footers, totals or the headings again."""
        codes, names = pd.factorize(accounts)
        heading = self.header[self.account_column or 0]
        odd = np.array([x in ("", heading) or x.startswith(COMMENTS) for x in names], bool)
        kept, skipped, nameless = np.ones(len(codes), bool), [], []
        for k in np.flatnonzero((odd | (np.bincount(codes) == 1))[codes]).tolist():
            row = int(self.rows[k])
            cells = self.grid.row(row)[: len(self.header)]
            filled = list(filter(None, cells))
            is_total = 0 < len(filled) < len(self.header) and says(filled[0], "total")
            if len(filled) < 2 or is_total or is_comment(cells) or cells == self.header:
                kept[k] = False
                skipped += [row] * bool(filled)
            elif not accounts[k]:
                nameless.append(f"line {row + 1} names no account")
        # Such a row could be anybody's, so no account can be trusted to be whole.
        refuse_rows(nameless)
        if skipped:
            self._notes["lines skipped"] = line_numbers(skipped)
        return kept
