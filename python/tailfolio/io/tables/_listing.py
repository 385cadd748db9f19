"""Finds the tables with a row for each name among a file's titles, sections and footnotes."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from .._options import check_size
from .._words import CURRENCIES, clean_name, mentions, says
from ..cells._grid import Grid
from ..cells._numbers import is_missing, looks_numeric
from ._columns import slipped
from ._headings import is_code, is_known_header
from ._layout import is_comment

_MISTYPED = re.compile(r"^\W*\d|\d$|^\W?inf(inity)?$", re.IGNORECASE)


@dataclass(slots=True)
class Row:
    index: int
    cells: list[str]
    has_numbers: bool
    # Whether an empty line comes before it, and the title or label that it stands under.
    detached: bool
    section: str = ""

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def shape(self) -> list[int]:
        return [j for j, cell in enumerate(self.cells) if cell]


@dataclass
class Listing:
    """A table. Its header is empty if it has none."""

    header: list[str]
    title: str = ""
    rows: list[Row] = field(default_factory=list)

    @property
    def width(self) -> int:
        width = len(self.header) or max((len(row.cells) for row in self.rows), default=0)
        check_size(cells=width * len(self.rows))
        return width

    @property
    def tag(self) -> str:
        """The name of the table, if every line starts with it, as in a statement of many."""
        first = self.header[0] if self.header else ""
        return first if self.rows and self.rows[0].cells[0] == first else ""

    def label(self, column: int) -> str:
        """A column's heading, or else its number."""
        return "".join(self.header[column : column + 1]) or str(column + 1)

    def column(self, column: int | None) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def slip(self, row: Row, needed: int) -> str | None:
        """The fault of a row whose cells may have slipped into other columns."""
        usual = len(self.header) or len(self.rows[0].cells)
        short = len(row.cells) < min(needed, usual) and any(row.cells[1:])
        return (
            slipped(row.index, len(row.cells), usual) if short or any(row.cells[usual:]) else None
        )


def find_listings(grid: Grid, own: tuple[str, ...] = ()) -> list[Listing]:
    """All tables, in order. `own` are the keys of further headings that mark a header."""
    rows: list[Row] = []
    for i in range(len(grid)):
        if any(cells := grid.row(i)) and not is_comment(cells):
            row = Row(
                i, cells, any(map(looks_numeric, cells)), bool(rows) and rows[-1].index < i - 1
            )
            # An account's number is part of a title, and pandas heads a series with a 0.
            titled = len(row.filled) == 2 and _names_account(*row.filled)
            row.has_numbers &= not titled and (bool(rows) or cells != ["", "0"])
            rows.append(row)

    splitter = _Splitter(own)
    run: list[Row] = []
    for row in rows:
        if row.has_numbers:
            splitter.take_text(run, row)
            splitter.take_data(row)
            run = []
        else:
            run.append(row)
    splitter.take_text(run, None)
    return splitter.listings


def _names_account(label: str, number: str) -> bool:
    return len(number) > 2 and number.isdecimal() and says(label, "account") and not is_code(label)


class _Splitter:
    """Takes the rows in order: those with numbers singly, and the runs of text between them."""

    def __init__(self, own: tuple[str, ...]) -> None:
        self.listings: list[Listing] = []
        self._own, self._section = own, ""

    def take_data(self, row: Row) -> None:
        last = self.listings[-1] if self.listings else None
        if last is None or (last.tag and row.cells[0] != last.tag):
            self.listings.append(last := Listing([], self._section))
        last.rows.append(row)
        row.section = last.tag or self._section

    def take_text(self, run: list[Row], following: Row | None) -> None:
        if not run:
            return
        headers = {row.index for row in run if is_known_header(row.cells, self._own)}
        if following is not None and (not headers or self._opens_tagged(run[-1], following)):
            headers |= self._unknown_header(run, following)
        last_header, apart = max(headers, default=-1), False
        for row, after in zip(run, [*run[1:], following], strict=True):
            apart |= row.detached
            if self._continues_header(row):
                pairs = zip_longest(self.listings[-1].header, row.cells, fillvalue="")
                self.listings[-1].header = [" ".join(pair).strip() for pair in pairs]
            elif row.index in headers:
                self.listings.append(Listing([clean_name(x) for x in row.cells], self._section))
                apart = False
            elif not self.listings and not headers and self._lacks_its_number(row, after):
                self.take_data(row)
            elif not self.listings or self._is_remark(row, after, apart, row.index < last_header):
                self._section = " ".join(row.filled)
            else:
                self.take_data(row)

    def _continues_header(self, row: Row) -> bool:
        """Whether a row is the second line of a header, with units or the rest of its words."""
        if not self.listings or self.listings[-1].rows or row.detached:
            return False
        header = self.listings[-1].header
        first = next(j for j, label in enumerate(header) if label or j + 1 == len(header))
        return not row.cell(first) and len(row.filled) > 1 and sum(map(bool, header)) > 1

    @staticmethod
    def _lacks_its_number(row: Row, after: Row | None) -> bool:
        """Whether text at the top of a table with no header is shaped like the row below it."""
        if after is None or after.detached or says(row.filled[0], "account"):
            return False
        return len(row.cells) == len(after.cells) or is_code(row.cells[0])

    @staticmethod
    def _opens_tagged(row: Row, following: Row) -> bool:
        return bool(row.cells[0]) and row.cells[0] == following.cells[0]

    def _unknown_header(self, run: list[Row], following: Row) -> set[int]:
        """The row that has words above the next row's numbers, if it can open a table."""
        numbers = [j for j, cell in enumerate(following.cells) if looks_numeric(cell)]

        def heads(row: Row) -> bool:
            above = [row.cell(j) for j in numbers]
            words = sum(not is_missing(x) and not _MISTYPED.search(x) for x in above)
            wide = len(row.filled) > 1 or (row.shape != [0] and len(following.filled) == 2)
            return row.cells == ["", "0"] or (wide and 2 * words >= len(above))

        at = next((k for k in reversed(range(len(run))) if heads(run[k])), None)
        if at is None:
            return set()
        # Of two such rows, the second may be a line of units, or a name with a word for its number.
        while at and heads(run[at - 1]) and not run[at].detached:
            upper, lower = run[at - 1], run[at]
            if len(upper.filled) < len(lower.filled) or says(upper.filled[0], "account"):
                break
            at -= 1
        row, last = run[at], self.listings[-1] if self.listings else None
        if last is None or not last.rows or any(each.detached for each in run[: at + 1]):
            return {row.index}
        if last.tag:
            return {row.index} if row.cells[0] != last.tag else set()
        wider = not last.header and len(row.filled) > max(len(x.filled) for x in last.rows[-5:])
        return {row.index} if wider or row.cells == last.header else set()

    def _is_remark(self, row: Row, after: Row | None, apart: bool, before_header: bool) -> bool:
        """Whether text is a title, a label or a footnote, and not a name without figures."""
        table, text = self.listings[-1], row.filled[0]
        alone = apart and (after is None or after.detached or not after.has_numbers)
        if alone or (table.tag and row.cells[0] != table.tag) or says(text, "account"):
            return True
        if len(row.filled) > 1 or not (table.rows or row.cells[0] or before_header):
            return len(row.filled) == 1
        if says(text, "section") or text in CURRENCIES or mentions(text, "positions"):
            return True
        if before_header or (apart and not is_code(text)):
            return True
        roomy = sum(map(bool, table.header)) > 2 or (len(row.cells) == 1 and " " in text)
        return roomy and not is_code(text)
