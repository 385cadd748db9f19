"""Numbers as people write them: decimal marks, digit groups, signs, units and gaps."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._types import Array, IndexArray
from ._grid import JOINT, Grid
from ._options import Notes, Options, quoted
from ._words import CURRENCIES

_MISSING = re.compile(
    r"[-.?\u2013\u2014]*|-?nan%?|n[./ ]?[adv]\.?|<na>|nat|null|none|nil|missing|k\.a\.|\\n"
    r"|[#@]n/?[avd]\b.*|#[^\W\d][\w/]*[!?]|err:\d+|\$\$er:.*",
    re.IGNORECASE,
)
_SENTINELS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_COMMON_GAPS = dict.fromkeys(["", " ", ".", "-", "NA", "N/A", "#N/A", "#N/A N/A", "null"], "nan")
_CURRENCY = re.compile(rf"(?:[A-Z]{{1,2}})?\$|[€£¥₹₩₽]|{'|'.join(CURRENCIES)}")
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
    if len(cell) > 400:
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
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def _find_decimal_mark(chunks: Iterable[list[str]], separator: str | None) -> str:
    votes = {".": 0, ",": 0}
    doubtful: list[str] = []
    whole_numbers = False
    for cells in chunks:
        for cell in dict.fromkeys(cells):
            if cell.isdecimal():
                whole_numbers = True
                continue
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point == comma:
                whole_numbers |= point is not None
            elif point is not None and comma is not None:
                doubtful.append(cell)
            else:
                votes["." if comma is None else ","] += 1
                if max(votes.values()) == 10:
                    return max(votes, key=votes.__getitem__)
        del doubtful[100:]
    if any(votes.values()) or not doubtful or separator in (",", None):
        return max(votes, key=votes.__getitem__)
    marks = {"." if "." in cell else "," for cell in doubtful}
    # Many numbers, all with the same three places, are a fixed format rather than thousands.
    if len(marks) == 1 and len(set(doubtful)) >= 40 and not whole_numbers:
        return marks.pop()
    raise InputError(
        f"the mark in {quoted(doubtful[0].strip())} may set off decimals or thousands, and no "
        "other number settles it; pass decimal='.' or decimal=','"
    )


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


def _parse_cell(cell: str, mark: str, markers: frozenset[str]) -> float:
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
    """Parse the given cells, all under one decimal mark. `names` label the columns in messages."""
    sample = (grid.cells(part, columns) for part in chain([rows[:3]], grid.parts(rows)))
    mark, markers = options.decimal or _find_decimal_mark(sample, grid.separator), options.markers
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
                known = {cell: _parse_cell(cell, mark, markers) for cell in set(cells)}
                parsed = np.fromiter(map(known.__getitem__, cells), float)
            percent[where].reshape(-1)[:] = ["%" in cell or "\uff05" in cell for cell in cells]
        values[where] = parsed.reshape(len(part), -1)
        if np.isinf(parsed).any():
            break

    if np.isinf(values).any():
        i, j = np.argwhere(np.isinf(values))[0]
        cell = grid.column(columns[j], rows[i : i + 1])[0]
        other = "," if mark == "." else "."
        advice = f"correct it, or pass missing={quoted(cell)} if it marks a gap"
        if parse_number(cell, mark) is None and parse_number(cell, other) is not None:
            advice = f"it does not fit decimal={mark!r}, so write all numbers one way"
        raise InputError(
            f"{quoted(cell)} on line {rows[i] + 1}, column {quoted(names[j])}, "
            f"is not a finite number; {advice}"
        )
    for marker in markers:
        values[values == parse_number(marker, mark)] = np.nan
    return Numbers(values, percent)


def blank_sentinels(values: Array, notes: Notes) -> None:
    """Turn the codes that data vendors use for a gap into NaN."""
    found = [code for code in _SENTINELS if (values == code).any()] if (values < -99).any() else []
    if found:
        values[np.isin(values, found)] = np.nan
        notes["missing"] = ", ".join(f"{code:g}" for code in found) + " marks a gap"
