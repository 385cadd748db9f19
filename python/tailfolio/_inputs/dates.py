"""The dates in a table's index, however they are typed, and how often they come."""

import re

import numpy as np
import pandas as pd

from .. import _core
from .._common.types import Array

DAYS_PER_YEAR = 365.25
_NUMBER_LAYOUTS = {r"(1[89]|20)\d{6}": "%Y%m%d", r"(1[89]|20)\d{4}": "%Y%m"}
_UNIX_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_UNIX_SECONDS = (10**8, 5 * 10**9)  # 1973 to 2128
_CLOCK = re.compile(
    r"(?:T|,? +)(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?)"
    r" ?(?:Z|UTC|GMT)?([-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]")
_MONTH = re.compile(r"\d{6}(\.0)?|(\d{1,4}|[A-Za-z]+)(\W+|M|年)(\d{1,4}|[A-Za-z]+)月?")
_ISO_DAY = re.compile(r"\d{4}-\d\d(-\d\d)?")
# Each with its marks replaced by spaces. Where several fit, the evenest dates win, then the first.
_DAY_LAYOUTS = [
    "%Y %m %d",
    *(
        f"{start} {year}"
        for year in ("%Y", "%y")
        for start in ("%m %d", "%d %m", "%d %b", "%b %d", "%d %B", "%B %d", "%b", "%B")
    ),
    *("%Y %b %d", "%y %m %d", "%d%b%Y", "%Y%m%d", "%Y %m", "%YM%m", "%m %Y", "%Y %b"),
]
_USUAL_COUNTS = (52, 26, 24, 13, 12, 6, 4, 3, 2, 1)
_TRADING_DAYS, _ALL_DAYS = 252.0, 365.0


def as_dates(index: pd.Index | None) -> pd.DatetimeIndex | None:
    """The index as dates, if it is dates, periods, text, or numbers such as 20240131.

    Labels with offsets from UTC keep the time of day as written, unless a change of the clocks
    would then disturb their order.
    """
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index is None or index.empty or isinstance(index, pd.MultiIndex):
        return None
    first = str(index[0]).strip()
    if re.fullmatch(r"\d+(\.0)?", first):
        return _numbered_dates(index, first.removesuffix(".0"))
    return _spelled_dates(index.astype(str).str.strip()) if resembles_date(first) else None


def closing_dates(index: pd.Index | None) -> pd.DatetimeIndex | None:
    """As `as_dates`, but a period, or a label such as 202401 or "2024Q1", is its last day."""
    if (dates := as_dates(index)) is None or index is None or index.empty:
        return dates
    if not isinstance(index, pd.PeriodIndex):
        first = str(index[0]).strip()
        unit = "Q" if _QUARTER.fullmatch(first) else "M" if _MONTH.fullmatch(first) else None
        if unit is None:
            return dates
        index = dates.to_period(unit)
    last_days = index.to_timestamp(how="end").normalize()
    return last_days.where(last_days > dates, dates)


def resembles_date(label: object) -> bool:
    """Whether text has the marks of a date: a year, or a day and a year around a month."""
    marks = r"(1[89]|20)\d\d(\D|\d{4}\D)|\D(1[89]|20)\d\d$|\d\W+\w+\W+\d\d|^[A-Za-z]{3}\W\d\d$"
    is_number = isinstance(label, str) and re.fullmatch(r"-?[\d]*\.?\d+(e.*)?", label)
    return isinstance(label, str) and not is_number and re.search(marks, label) is not None


def _parse(labels: pd.Index, layout: str) -> pd.DatetimeIndex | None:
    try:
        dates = pd.DatetimeIndex(pd.to_datetime(labels, format=layout))
    except (TypeError, ValueError):
        return None
    if "%y" in layout:  # a history lies in the past
        future = dates.year > pd.Timestamp.now().year + 1
        dates = pd.DatetimeIndex(dates.where(~future, dates - pd.DateOffset(years=100)))
    return dates


def _numbered_dates(index: pd.Index, first: str) -> pd.DatetimeIndex | None:
    for pattern, layout in _NUMBER_LAYOUTS.items():
        if re.fullmatch(pattern, first):
            return _parse(index.astype(str).str.removesuffix(".0"), layout)
    if index.dtype.kind in "iu":
        for unit, scale in _UNIX_UNITS.items():
            if _UNIX_SECONDS[0] * scale < index.min() <= index.max() < _UNIX_SECONDS[1] * scale:
                return pd.DatetimeIndex(index.to_numpy().astype(f"datetime64[{unit}]"))
    return None


def _spelled_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    if not labels.str.contains(":", regex=False).any():
        return _days(labels)
    days = _days(labels.str.replace(_CLOCK, "", regex=True))
    if days is None:
        return None
    parts = labels.str.extract(_CLOCK)
    codes, clocks = pd.factorize(parts[0].fillna("00:00"))
    try:
        times = pd.DatetimeIndex(pd.to_datetime("2000-01-01 " + clocks, format="mixed"))
    except ValueError:
        return None
    local = days + (times - times.normalize())[codes]
    if parts[1].isna().all() or (local.is_unique and local.is_monotonic_increasing):
        return local
    codes, offsets = pd.factorize(parts[1].fillna("+00"))
    shifts = [pd.Timestamp(f"2000-01-01T00:00{offset}").utcoffset() for offset in offsets]
    return (local - pd.to_timedelta(shifts)[codes]).tz_localize("UTC")  # type: ignore[arg-type]


def _days(labels: pd.Index) -> pd.DatetimeIndex | None:
    if _ISO_DAY.fullmatch(labels[0]) and (dates := _parse(labels, "ISO8601")) is not None:
        return dates
    if _QUARTER.fullmatch(labels[0]):
        try:
            return pd.PeriodIndex(labels.str.replace(" ", ""), freq="Q").to_timestamp()
        except ValueError:
            return None
    words = labels.str.replace(r"^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*\W+", "", regex=True)
    words = words.str.replace("[-/.,:' 年月日]+", " ", regex=True).str.strip()
    likely = (layout for layout in _DAY_LAYOUTS if _parse(words[:1], layout) is not None)
    readings = [dates for layout in likely if (dates := _parse(words, layout)) is not None]
    return min(readings, key=_unevenness, default=None)


def _unevenness(dates: pd.DatetimeIndex) -> float:
    steps = np.diff(np.unique(day_numbers(dates)))
    return round(steps.max() / np.median(steps)) if steps.size else 1


def day_numbers(dates: pd.DatetimeIndex) -> Array:
    """Local time in days since 1970. It never falls where the clocks go back."""
    local = dates.tz_localize(None).to_numpy()
    days = (local - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    if dates.tz is not None and dates.is_monotonic_increasing:
        return np.maximum.accumulate(days)
    return days


def trading_calendar(
    dates: pd.DatetimeIndex | None, max_gap: int | None = None
) -> _core.rolling.Calendar:
    """The core's view of the rows. Dates that do not rise count as none."""
    rising = dates is not None and dates.is_monotonic_increasing and dates.is_unique
    days = day_numbers(dates) if dates is not None and rising else np.empty(0)
    return _core.rolling.Calendar(days, max_gap)


def infer_periods_per_year(dates: pd.DatetimeIndex | None) -> float:
    """The usual count for these dates, such as 252 or 12, or else that observed. 1 if undated."""
    if dates is None or len(dates) < 2:
        return 1.0
    steps = np.diff(day_numbers(dates))
    typical = float(np.median(steps))
    if 0.9 <= typical <= 1.1:
        return _days_per_year(dates, steps)
    # A missing stretch does not change the frequency.
    regular = steps[np.abs(steps - typical) <= 0.35 * typical]
    if 4 * len(regular) >= 3 * len(steps) and typical > 1:
        observed = DAYS_PER_YEAR / regular.mean()
        count = min(_USUAL_COUNTS, key=lambda count: abs(observed / count - 1))
        if abs(observed / count - 1) < 0.06:
            return float(count)
    return float(DAYS_PER_YEAR / steps.mean())


def _days_per_year(dates: pd.DatetimeIndex, steps: Array) -> float:
    """Five-day weeks count as 252 days, whatever their holidays, and others as observed."""
    rows = np.bincount(dates.day_of_week, minlength=7)
    observed = DAYS_PER_YEAR / steps[steps < 15].mean()
    weekdays = np.count_nonzero(rows > rows.max() / 10)
    if weekdays == 5 or (len(dates) < 10 and not rows[5:].any()):
        return _TRADING_DAYS
    return _ALL_DAYS if observed > 355 else float(round(observed))
