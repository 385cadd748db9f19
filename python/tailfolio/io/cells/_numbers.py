"""Numbers as people write them: decimal marks, digit groups, signs, units and gaps."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ..._common.types import Array, IndexArray
from .._advice import Doubt
from .._options import FAULTS_SHOWN, Notes, Options, quoted, summed_up
from .._words import CURRENCIES, CURRENCY_SIGNS, UNITS
from ._grid import JOINT, Grid

_MISSING = re.compile(
    r"[-.?\u2013\u2014]*|-?nan%?|n[./ ]?[adv]\.?|<na>|nat|null|none|nil|missing|k\.a\.|\\n"
    r"|[#@]n/?[avd]\b.*|#[^\W\d][\w/]*[!?]|err:\d+|\$\$er:.*",
    re.IGNORECASE,
)
_SENTINELS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_COMMON_GAPS = dict.fromkeys(["", " ", ".", "-", "NA", "N/A", "#N/A", "#N/A N/A", "null"], "nan")
_CURRENCY = re.compile(
    "|".join([r"[A-Z]{1,2}\$", *map(re.escape, [*CURRENCIES, *CURRENCY_SIGNS, *UNITS])])
)
_DIGIT = re.compile(r"\d")
# The decimal mark is settled once so many different numbers agree on it.
_ENOUGH_VOTES = 10
_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_NUMBER = re.compile(r"(\()? ?([-+])? ?([.,]?\d(?:[\d.,' ]*[\d.,])?)([eE][-+]?\d+)? ?(-)?(?(1)\))")
_DIGITS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}' ])(?:\d{{2,3}}\2)*\d{{3}})(?:[{mark}](\d*))?")
    for mark, group in (".,", ",.")
}


@dataclass
class Numbers:
    """Values as written (NaN where missing), and which of them carry a percent sign."""

    values: Array
    percent: NDArray[np.bool_]


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def _dissect(cell: str) -> tuple[str, str, str] | None:
    """The sign, digits and exponent of a number, whatever its decimal mark."""
    if len(cell) > 400 or not _DIGIT.search(cell):
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SPELLING).replace("\u200b", "")
    cell = _CURRENCY.sub("", cell.replace("%", "", 1), count=1).strip().removeprefix("'")
    match = _NUMBER.fullmatch(cell)
    if not match:
        return None
    bracket, sign, digits, exponent, trailing = match.groups("")
    if len(bracket + sign + trailing) > 1:
        return None
    return "-" if bracket or trailing else sign, digits, exponent


def parse_number(cell: str, mark: str) -> float | None:
    """The value of a cell under the decimal `mark`, or None if it is no number."""
    parts = _dissect(cell)
    match = parts and _DIGITS[mark].fullmatch(parts[1])
    if not parts or not match:
        return None
    whole, group, fraction = match.groups("")
    return float(f"{parts[0]}{whole.replace(group, '')}.{fraction}{parts[2]}")


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if cell.removeprefix("-").replace(".", "", 1).isdecimal():
        return True
    parts = _dissect(cell)
    return parts is not None and any(form.fullmatch(parts[1]) for form in _DIGITS.values())


@dataclass
class Marks:
    """What some cells say about their decimal mark."""

    # The mark that most of the cells which allow only one have.
    shown: str | None
    # Cells such as 1.234, which are a different number under each mark.
    doubtful: list[str]
    whole_numbers: bool

    @classmethod
    def of(cls, chunks: Iterable[Iterable[str]]) -> "Marks":
        votes, marks = {".": 0, ",": 0}, cls(None, [], False)
        for cell in chain.from_iterable(map(dict.fromkeys, chunks)):
            if cell.isdecimal():
                marks.whole_numbers = True
                continue
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point == comma:
                marks.whole_numbers |= point is not None
            elif point is None or comma is None:
                votes["." if comma is None else ","] += 1
                marks.shown = max(votes, key=votes.__getitem__)
                if votes[marks.shown] == _ENOUGH_VOTES:
                    break
            elif len(marks.doubtful) < 200:
                marks.doubtful.append(cell)
        return marks

    def presumed(self, separator: str | None) -> str:
        """The mark to take when nothing in the table shows it."""
        if not self.doubtful or separator in (",", None):
            return "."
        marks = {"." if "." in cell else "," for cell in self.doubtful}
        # Many numbers, all with the same three places, are a fixed format rather than thousands.
        if len(marks) == 1 and len(set(self.doubtful)) >= 40 and not self.whole_numbers:
            return marks.pop()
        raise Doubt(
            f"the mark in {quoted(self.doubtful[0].strip())} may set off decimals or thousands, "
            "and no other number settles it",
            "decimal",
            ".,",
        )


def _find_decimal_mark(grid: Grid, rows: IndexArray, columns: Sequence[int]) -> str:
    """From the cells to be read or, if they leave it open, from the rest of their rows."""
    marks = Marks.of(grid.cells(part, columns) for part in chain([rows[:3]], grid.parts(rows)))
    if marks.doubtful and not marks.shown:
        # The first column is left out, as dates such as 2024.01 say nothing about the values.
        cells = (grid.row(i)[1:] for i in rows[:1000].tolist())
        marks.shown = Marks.of(cells).shown
    return marks.shown or marks.presumed(grid.separator)


def _parse_simple(cells: list[str], mark: str, markers: frozenset[str]) -> Array | None:
    """Common gaps and percent signs among bare numbers, with no Python code run per cell."""
    gaps = _COMMON_GAPS | dict.fromkeys(markers, "nan")
    text = JOINT.join(map(gaps.get, cells, cells)) + JOINT
    if mark == ",":
        text = text.replace(".", "?").replace(",", ".")
    spelled = text.replace("%" + JOINT, JOINT)[:-1].split(JOINT)
    try:
        return np.fromiter(map(float, spelled), float) if len(spelled) == len(cells) else None
    except ValueError:
        return None


def parse_cell(cell: str, mark: str, markers: frozenset[str]) -> float:
    """NaN for a gap, and infinity for a cell that is not a finite number."""
    if cell.strip() in markers:
        return math.nan
    value = parse_number(cell, mark)
    if value is not None:
        return value
    return math.nan if is_missing(cell) else math.inf


def read_numbers(
    grid: Grid,
    rows: IndexArray,
    columns: Sequence[int],
    names: Sequence[str],
    options: Options,
    notes: Notes,
) -> Numbers:
    """Parse the given cells, or refuse those that are no numbers. `names` label the columns."""
    numbers, mark = parse_numbers(grid, rows, columns, options, notes)
    if (wrong := np.isinf(numbers.values)).any():
        places = np.argwhere(wrong)[:FAULTS_SHOWN].tolist()
        found = [
            (grid.column(columns[j], rows[i : i + 1])[0], rows[i], names[j]) for i, j in places
        ]
        raise not_numbers(found, int(wrong.sum()), mark)
    return numbers


def parse_numbers(
    grid: Grid, rows: IndexArray, columns: Sequence[int], options: Options, notes: Notes
) -> tuple[Numbers, str]:
    """The given cells, infinite where they are no numbers, and the decimal mark of them all."""
    mark, markers = options.decimal or _find_decimal_mark(grid, rows, columns), options.markers
    if mark == "," and not options.decimal:
        notes["decimal"] = "comma"
    values = np.zeros((len(rows), len(columns)))
    percent, start = np.zeros(values.shape, bool), 0
    for part in grid.parts(rows):
        where = slice(start, start := start + len(part))
        parsed = grid.bare_numbers(part, columns, mark)
        if parsed is None:
            cells = grid.cells(part, columns)
            parsed = _parse_simple(cells, mark, markers)
            if parsed is None:
                known = {cell: parse_cell(cell, mark, markers) for cell in set(cells)}
                parsed = np.fromiter(map(known.__getitem__, cells), float)
            percent[where].reshape(-1)[:] = ["%" in cell or "\uff05" in cell for cell in cells]
        values[where] = parsed.reshape(len(part), -1)

    for marker in markers:
        values[values == parse_number(marker, mark)] = np.nan
    return Numbers(values, percent), mark


def not_numbers(found: Sequence[tuple[str, int, str]], count: int, mark: str) -> Doubt:
    """The error for `count` cells that are not numbers. `found` has text, row and column."""
    places = [f"{quoted(cell)} on line {i + 1}, column {quoted(name)}" for cell, i, name in found]
    cause = summed_up(places, count) + (
        ", is not a finite number" if count == 1 else ": not numbers"
    )
    cells = {cell for cell, _, _ in found}
    if all(parse_number(cell, mark) is None and looks_numeric(cell) for cell in cells):
        kind = "point" if mark == "." else "comma"
        return Doubt(
            cause, "missing", [], f"the decimal mark is a {kind}, so write all numbers one way"
        )
    # A cell with a digit is a mistyped number, and calling it a gap would lose it.
    markers = [] if any(map(_DIGIT.search, cells)) else [cells]
    return Doubt(cause, "missing", markers, "correct the file", "if that marks a gap")


def blank_sentinels(values: Array, notes: Notes) -> None:
    """Turn the codes that data vendors use for a gap into NaN."""
    found = [code for code in _SENTINELS if (values == code).any()] if (values < -99).any() else []
    if found:
        values[np.isin(values, found)] = np.nan
        notes["missing"] = ", ".join(f"{code:g}" for code in found) + " marks a gap"
