"""The columns of a listing as numbers and as names."""

import re
from functools import cached_property

import numpy as np

from ..._common.types import Array
from .._options import FAULTS_SHOWN, Options, choose
from .._words import CURRENCIES, NAME_TOPICS, NAMES, key, mentions, says
from ..cells._dates import date_mask
from ..cells._numbers import Marks, is_missing, looks_numeric, not_numbers, parse_cell, parse_number
from ._headings import Role, is_code, role_of
from ._listing import Listing

# Enough rows to tell what a column holds.
_SAMPLE_ROWS = 60
# The number of an account, such as Z001, is no ticker.
_SERIAL = re.compile(r"[A-Z]-?\d{3,}")
SIDES = ("long", "short", "buy", "sell")


class Figures:
    """A column's own cells settle its decimal mark if they can, and otherwise the table's do."""

    def __init__(self, table: Listing, options: Options, separator: str | None) -> None:
        self.table, self.options, self._separator = table, options, separator
        self.sampled = table.rows[:: max(1, len(table.rows) // _SAMPLE_ROWS)]
        self.columns = range(table.width)
        self.roles = [role_of(label) for label in table.header] or [Role()] * table.width
        self._cells = [
            [cell for row in self.sampled if (cell := row.cell(j)) and not self._is_gap(cell)]
            for j in self.columns
        ]
        shares = [sum(map(looks_numeric, cells)) / max(1, len(cells)) for cells in self._cells]
        self.numeric = [j for j in self.columns if shares[j] >= 0.5]
        self.text = [j for j in self.columns if self._cells[j] and shares[j] < 0.5]
        self._marks: dict[int, Marks] = {}
        # The mark of columns that leave it open, once a cross-check has settled it.
        self.mark = options.decimal

    def _is_gap(self, cell: str) -> bool:
        return (is_missing(cell) and cell != "NA") or cell in self.options.markers

    def marks(self, column: int) -> Marks:
        if column not in self._marks:
            self._marks[column] = Marks.of([self.table.column(column)])
        return self._marks[column]

    def is_doubtful(self, column: int) -> bool:
        marks = self.marks(column)
        return not self.options.decimal and not marks.shown and bool(marks.doubtful)

    @cached_property
    def shown_mark(self) -> str | None:
        """The mark that most columns show."""
        shown = [self.marks(j).shown for j in self.numeric]
        point, comma = shown.count("."), shown.count(",")
        return None if point == comma else "." if point > comma else ","

    def mark_of(self, column: int) -> str:
        marks = self.marks(column)
        known = self.options.decimal or marks.shown or self.mark or self.shown_mark
        return known or marks.presumed(self._separator)

    def sample(self, column: int, mark: str) -> Array:
        """The sampled rows, under `mark` where it is open. What is not a number is NaN."""
        mark = self.options.decimal or self.marks(column).shown or mark
        values = np.array([parse_number(row.cell(column), mark) for row in self.sampled], float)
        return np.where(np.abs(values) < 1e100, values, np.nan)

    def values(self, column: int | None) -> Array:
        """NaN for a gap, and infinity for a cell that is not a number."""
        if column is None:
            return np.full(len(self.table.rows), np.nan)
        cells, mark, markers = self.table.column(column), self.mark_of(column), self.options.markers
        known = {cell: parse_cell(cell, mark, markers) for cell in set(cells)}
        values = np.fromiter(map(known.__getitem__, cells), float, len(cells))
        return np.where(np.abs(values) > 1e100, np.inf, values)

    def refuse_cells(self, places: list[tuple[int, int]], others: list[str]) -> None:
        """One error for the cells at (row, column) that are not numbers, and for `others`."""
        if not places:
            return
        rows, label = self.table.rows, self.table.label
        found = [
            (rows[i].cell(j), rows[i].index, label(j)) for i, j in sorted(places)[:FAULTS_SHOWN]
        ]
        error = not_numbers(found, len(places), self.mark_of(places[0][1]))
        error.args = ("; ".join([*others[:FAULTS_SHOWN], str(error)]),)
        raise error

    def pick(self, option: str) -> int | None:
        """The column that an option names, or None if it says "none"."""
        wanted = getattr(self.options, option)
        labels = [self.table.label(j) for j in self.columns]
        alike = [j for j, label in enumerate(labels) if key(label) == key(str(wanted))]
        if wanted == "none":
            return None
        return (
            alike[0] if len(alike) == 1 and wanted not in labels else choose(option, wanted, labels)
        )

    def mostly(self, column: int, *topics: str) -> bool:
        cells = self._cells[column]
        return sum(says(cell, *topics) for cell in cells) > 0.6 * len(cells)

    def has(self, column: int, *topics: str) -> bool:
        """Whether any cell of a column is one of the topics' phrases."""
        return any(says(cell, *topics) for cell in set(self.table.column(column)))

    def holds_currencies(self, column: int) -> bool:
        cells = self._cells[column]
        return sum(cell in CURRENCIES for cell in cells) > 0.8 * len(cells)

    def holds_dates(self, column: int) -> bool:
        cells = [cell.partition(",")[0] if ":" in cell else cell for cell in self._cells[column]]
        return bool(cells) and bool(date_mask(cells).mean() > 0.5)

    @cached_property
    def name_columns(self) -> list[int]:
        """The columns that could name the rows, best first."""
        order = {word: rank for rank, word in enumerate(NAMES)}
        header = self.table.header or [""] * len(self.columns)

        def rank(j: int) -> tuple[float, ...]:
            label, cells = header[j], self._cells[j]
            variety = len(set(cells)) / most if j in self.text else 0
            codes = sum(is_code(x) and not _SERIAL.fullmatch(x) for x in cells) / len(cells)
            if key(label) in order:
                tier = NAME_TOPICS.index(NAMES[key(label)])
            else:
                tier = next((i for i, x in enumerate(NAME_TOPICS) if mentions(label, x)), 9)
            # A class such as Stock may stand under a heading such as Asset or Instrument.
            is_class = self.mostly(j, "section") or (len(set(cells)) == 1 and most > 2 and tier > 2)
            return (
                is_class,
                tier,
                order.get(key(label), len(order)),
                variety < 0.6,
                codes < 0.5,
                -variety,
            )

        def can_name(j: int) -> bool:
            if key(header[j]) in order:
                return bool(self._cells[j]) and not (j in self.numeric and self.roles[j].name)
            if j not in self.text or (self.table.tag and j < 2):
                return False
            other = self.roles[j].name in ("account", "side", "currency", "unused")
            return not (other or self.holds_dates(j))

        found = list(filter(can_name, self.columns))
        # Sides are no names, and currencies only where nothing else is.
        found = [
            j
            for j in found
            if key(header[j]) in order or not (self.holds_currencies(j) or self.mostly(j, *SIDES))
        ] or [j for j in found if self.holds_currencies(j)]
        most = max([1, *(len(set(self._cells[j])) for j in found)])
        found.sort(key=rank)
        if self.options.name_column not in (None, "none"):
            chosen = self.pick("name_column") or 0
            return [chosen, *(j for j in found if j != chosen)]
        codes = [j for j in self.numeric[:1] if not self.roles[j].name and len(self.columns) > 1]
        codes = [j for j in codes if all(map(str.isdecimal, self._cells[j]))]
        return found or (
            codes
            if len(self.numeric) > 1
            else [j for j in self.text[:1] if not self.mostly(j, *SIDES[:2])]
        )
