"""Dates in their many spellings.

Cells are grouped by shape (the cell with every digit made a 1). A column has few shapes, so each is
matched once, and its digits are then read from fixed places for all of its cells together.
"""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._common.types import IndexArray
from ...errors import InputError
from .._advice import Doubt
from .._options import FAULTS_SHOWN, Notes, quoted, summed_up
from .._words import MONTHS, key
from ._grid import JOINT

Stamps: TypeAlias = NDArray[np.datetime64]
_Integers: TypeAlias = NDArray[np.int64]

_NAME, _YEAR, _DAY = r"(?P<name>[^\W\d_]{3,12})\.?", "(?P<y>1111|11)", "(?P<d>11?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )??"
_TIME = (
    r"(?:(?:T|,? +)(?P<H>11?):(?P<M>11)(?::(?P<S>11)(?:[.,](?P<f>1{1,6})1*)?)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT|[A-Z]{1,3}T)?"
    r"(?: ?(?P<sign>[-+])(?P<z>11):?(?P<w>11)?)?)?"
)
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(
            _WEEKDAY + day + _TIME
            for day in (
                r"(?P<y>1111)(?P<mark>[-/.]) ?(?P<m>11?)(?P=mark) ?(?P<d>11?)\.?",
                r"(?P<y>1111)[年년] ?(?P<m>11?)[月월] ?(?P<d>11?)[日일]",
                rf"(?P<a>11?)(?P<mark>[-/.]) ?(?P<b>11?)(?P=mark) ?{_YEAR}",
                rf"{_DAY}\.?(?: de |[-/ ])?{_NAME}(?: de |[-/ ]|, )?{_YEAR}",
                rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
                rf"(?P<y>1111)[-/ ]{_NAME}[-/ ]{_DAY}",
            )
        ),
        r"(?P<y>1111)(?P<m>11)(?P<d>11)(?=[T ]1)" + _TIME,
        r"(?P<y>1111)[-/:M年](?P<m>11?)月?",
        r"(?P<m>11?)[-/](?P<y>1111)",
        rf"{_NAME}[-/ ']*{_YEAR}",
        rf"(?P<y>1111)[-/ ]{_NAME}",
        r"(?P<y>1111)[- ]?Q(?P<q>1)",
        r"Q(?P<q>1)[-/ ]?(?P<y>1111)",
    )
]
_WHOLE = re.compile(r"1+(?:[.,]1+)?")
_TO_SHAPE = str.maketrans("023456789", "111111111")


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    for spelling in _SPELLINGS:
        match = spelling.fullmatch(shape)
        if match and ("name" not in spelling.groupindex or key(match["name"]) in MONTHS):
            return match
    return None


def shapes_of(cells: Sequence[str]) -> tuple[list[str], IndexArray, list[str]]:
    """The cells in plain characters, the shape number of each, and the shapes."""
    text = JOINT.join(cells)
    if not text.isascii() or text.count(JOINT) != len(cells) - 1:
        cells = [
            unicodedata.normalize("NFKC", c).replace(JOINT, " ").strip("\ufeff") for c in cells
        ]
        text = JOINT.join(cells)
    shapes = text.translate(_TO_SHAPE).split(JOINT)[: len(cells)]
    codes, unique = pd.factorize(np.array(shapes, object))
    return list(cells), codes, unique.tolist()


def date_mask(cells: Sequence[str], *, numbers: bool = False) -> NDArray[np.bool_]:
    """Which cells have the shape of a date or, with `numbers`, of an unsigned number."""
    _, codes, shapes = shapes_of(cells)
    fits = [len(s) < 64 and bool(_match(s) or (numbers and _WHOLE.fullmatch(s))) for s in shapes]
    return np.array(fits, bool)[codes]


def _calendar(year: _Integers, month: _Integers, day: _Integers) -> Stamps:
    """NaT where there is no such date. Day -1 is the last of the month."""
    start = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, after = start.astype("datetime64[D]"), (start + 1).astype("datetime64[D]")
    dates = np.where(day == -1, after - 1, first + (day - 1))
    real = (month >= 1) & (month <= 12) & (dates >= first) & (dates < after)
    real &= (year >= 1600) & (year <= 2500)
    return np.where(real, dates, np.datetime64("NaT", "D")).astype("datetime64[us]")


def _full_year(year: _Integers) -> _Integers:
    # A history lies in the past.
    latest = datetime.date.today().year + 1
    return latest - (latest - year) % 100


def numbered_dates(cells: Sequence[str]) -> tuple[Stamps, str] | None:
    """Dates written as plain numbers, with the name of their form."""
    try:
        values = np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return None
    if not (np.abs(values) < 5e18).all():
        return None
    whole, middle = values.astype(np.int64), np.median(values)
    last = np.full(len(values), -1)
    if (whole == values).all():
        if 1800 <= middle <= 2200:
            return _calendar(whole, 13 + last, last), "years, dated at their end"
        if 1800_00 <= middle <= 2200_00:
            return _calendar(whole // 100, whole % 100, last), "YYYYMM, dated at month end"
        if 1800_00_00 <= middle <= 2200_00_00:
            return _calendar(whole // 10000, whole // 100 % 100, whole % 100), "YYYYMMDD"
    if 1600 <= middle <= 2200 and all(re.fullmatch(r"\d{4}\.(0[1-9]|1[0-2]?)", c) for c in cells):
        months = np.rint(values % 1 * 100).astype(np.int64)
        return _calendar(whole, months, last), "YYYY.MM, dated at month end"
    if values.min() > 60 and values.max() < 80_000 and middle > 10_000:
        seconds = np.rint((values - 25569) * 86400).astype("datetime64[s]")
        return seconds.astype("datetime64[us]"), "spreadsheet serial numbers, counted from 1900"
    for unit, scale in {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}.items():
        if 1e8 * scale < middle and np.abs(values).max() < 5e9 * scale:
            return whole.astype(f"datetime64[{unit}]").astype(
                "datetime64[us]"
            ), f"Unix time ({unit})"
    return None


def _fields(cells: list[str], codes: IndexArray, shapes: list[str]) -> dict[str, _Integers]:
    """The numbers in each cell by the name of their group, -1 where the spelling lacks one."""
    fields = {name: np.full(len(cells), -1) for name in "ymdabqHMSfzw"}
    fields["west"] = np.zeros(len(cells), np.int64)
    text = np.array(cells, object)
    order = np.argsort(codes, kind="stable")
    for shape, where in zip(shapes, np.split(order, np.cumsum(np.bincount(codes))), strict=False):
        match = _match(shape) if len(shape) < 64 else None
        if not match:
            continue
        characters = np.frombuffer("".join(text[where]).encode("utf-32-le"), "<i4")
        characters = characters.reshape(len(where), -1)
        groups = {name: part for name, part in match.groupdict().items() if part}
        for name in groups.keys() & fields.keys():
            digits = characters[:, slice(*match.span(name))] - ord("0")
            places = np.arange(digits.shape[1])
            fields[name][where] = digits @ 10 ** (5 - places if name == "f" else places[::-1])
        if "name" in groups:
            fields["m"][where] = MONTHS[key(groups["name"])]
        fields["west"][where] = groups.get("sign") == "-"
        if "half" in groups:
            fields["H"][where] = fields["H"][where] % 12 + 12 * (groups["half"].upper() == "PM")
    return fields


def _settle_order(
    fields: dict[str, _Integers], cells: list[str], dayfirst: bool | None, notes: Notes
) -> bool:
    """Whether the day comes first in dates like 01/02/2024."""
    if dayfirst is not None:
        return dayfirst
    open_ = np.flatnonzero(fields["a"] >= 0)
    first, second, year = (fields[name][open_] for name in "aby")
    example = cells[open_[0]]
    if year.max() < 100 and len(open_) > 2:
        days = _calendar(_full_year(first), second, year)
        if not np.isnat(days).any() and np.ptp(year) > 1 + np.ptp(first) and first.min() > 12:
            raise Doubt(
                f"dates like {quoted(example)} may start with the year",
                "dayfirst",
                [True],
                otherwise="write years with four digits",
                when="if they start with the day",
            )
    by_day, by_month = first > 12, second > 12
    if by_day.any() and by_month.any():
        raise InputError(
            f"{quoted(cells[open_[by_day.argmax()]])} has the day first but "
            f"{quoted(cells[open_[by_month.argmax()]])} the month; write all dates one way"
        )
    # Dates with points are written day first wherever they are used.
    if not (by_day.any() or by_month.any() or "." in example[:3] or (first == second).all()):
        raise Doubt(
            f"dates like {quoted(example)} may have the day or the month first, and none tells",
            "dayfirst",
            [True, False],
        )
    notes["dates"] = "month first" if by_month.any() else "day first"
    return not by_month.any()


def _spelled_dates(cells: Sequence[str], dayfirst: bool | None, notes: Notes) -> Stamps:
    plain, codes, shapes = shapes_of(cells)
    fields = _fields(plain, codes, shapes)
    year, month, day = (fields[name] for name in "ymd")
    if (open_ := fields["a"] >= 0).any():
        order = "ab" if _settle_order(fields, plain, dayfirst, notes) else "ba"
        day[open_], month[open_] = (fields[name][open_] for name in order)
    month = np.where(fields["q"] >= 0, 3 * fields["q"], month)
    if (day == -1).all():
        notes["dates"] = "months or quarters, dated at their end"
    else:
        day[day == -1] = 0  # A bare month among days is a date cut short.
    dates = _calendar(np.where((year >= 0) & (year < 100), _full_year(year), year), month, day)
    hour, minute, second, micro = (np.maximum(fields[name], 0) for name in "HMSf")
    dates[(hour > 24) | (minute > 59) | (second > 60)] = np.datetime64("NaT", "us")
    dates = dates + (((hour * 60 + minute) * 60 + second) * 1_000_000 + micro)
    minutes = np.maximum(fields["z"], 0) * 60 + np.maximum(fields["w"], 0)
    return _on_one_clock(dates, np.where(fields["west"], -minutes, minutes), notes)


def _on_one_clock(local: Stamps, offsets: _Integers, notes: Notes) -> Stamps:
    """Local times as written, or UTC where a change of offset would repeat or reorder them."""
    if offsets.min() == offsets.max() or np.isnat(local).any():
        return local
    # With one stamp a day in each zone, the date is what counts.
    days = pd.DataFrame({"day": local.astype("datetime64[D]"), "offset": offsets})
    universal = local - offsets.astype("timedelta64[m]")
    order = np.argsort(universal, kind="stable")
    steps, true_steps = (np.sign(np.diff(x[order]).astype(np.int64)) for x in (local, universal))
    if not days.duplicated().any() or (steps == true_steps).all():
        return local
    notes["times"] = "in UTC, as their offsets differ"
    return universal


def parse_dates(
    cells: Sequence[str], rows: IndexArray, dayfirst: bool | None, notes: Notes
) -> Stamps:
    """The dates of a column, in local time as written. `rows` place the cells in messages."""
    codes, unique = pd.factorize(np.array(cells, object))
    if numbered := numbered_dates(unique.tolist()):
        dates, notes["dates"] = numbered
    else:
        dates = _spelled_dates(unique.tolist(), dayfirst, notes)
    dates = dates[codes]
    if len(wrong := np.flatnonzero(np.isnat(dates))):
        found = {int(rows[i]): cells[i] for i in wrong.tolist()}
        raise not_dates(found, dayfirst, some_are=len(wrong) < len(dates))
    return dates


def not_dates(found: dict[int, str], dayfirst: bool | None = None, *, some_are: bool) -> Doubt:
    """The error for the cells `found`, by row, in a column that should hold dates."""
    order = "" if dayfirst is None else f" with the {'day' if dayfirst else 'month'} first"
    shown = list(found.items())[:FAULTS_SHOWN]
    faults = [f"{quoted(cell)} on line {row + 1} is not a date{order}" for row, cell in shown]
    # Without its dates, a table that has some could be read backwards.
    undated = not some_are and not any(sum(map(str.isdecimal, cell)) > 3 for _, cell in shown)
    return Doubt(
        summed_up(faults, len(found)),
        "date_column",
        ["none"] * undated,
        otherwise="write dates like 2024-01-31",
        when="if the rows have no dates",
    )
