"""A dated series put on the periods of a table. NaN marks a period that it does not cover."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._common.types import Array, IndexArray
from ..errors import InputError
from .dates import DAYS_PER_YEAR, as_dates, day_numbers, infer_periods_per_year

_CALENDAR_PERIODS = {52.0: "W", 12.0: "M", 4.0: "Q", 1.0: "Y"}
# Frequencies that differ by more than this factor are not the same one on another calendar.
_SAME_FREQUENCY = 2.5
_INTRADAY = 400  # periods a year
LONGEST_HOLIDAY = 10  # days


@dataclass(frozen=True)
class Timeline:
    """Rising dates, to the day unless they are closer than that."""

    dates: pd.DatetimeIndex
    days: Array
    per_year: float

    @classmethod
    def of(cls, index: pd.Index, dates: pd.DatetimeIndex, in_utc: bool) -> Self:
        per_year = infer_periods_per_year(dates)
        if isinstance(index, pd.PeriodIndex) and per_year < _INTRADAY:
            dates = index.to_timestamp(how="end")
        if per_year < _INTRADAY:
            dates = dates.tz_localize(None).normalize()
        elif in_utc:
            dates = dates.tz_convert("UTC")
        return cls(dates.tz_localize(None), day_numbers(dates), per_year)

    @property
    def step(self) -> float:
        return DAYS_PER_YEAR / self.per_year

    @property
    def unit(self) -> str | None:
        return _CALENDAR_PERIODS.get(self.per_year)

    def spans(self) -> tuple[Array, Array]:
        """The days (after, until] of each row. A month dated at its start is that month."""
        if self.unit in ("M", "Q", "Y") and (self.dates.day <= 4).all():
            periods = self.dates.to_period(self.unit)
            return day_numbers(periods.start_time) - 1, day_numbers(periods.end_time.normalize())
        after = np.append(-np.inf, self.days[:-1])
        skips = self.days - after > self.step + max(LONGEST_HOLIDAY, self.step / 2)
        return np.where(skips, self.days - np.ceil(self.step), after), self.days


@dataclass(frozen=True)
class Alignment:
    """A series and the table that wants it. The series has no empty rows."""

    values: Array
    own: Timeline
    wanted: Timeline
    order: IndexArray  # of the table's rows among their sorted dates
    what: str

    @classmethod
    def of(
        cls, values: Array, index: pd.Index | None, target: pd.Index | None, what: str
    ) -> Self | None:
        """None unless both have dates."""
        own, wanted = as_dates(index), as_dates(target)
        if index is None or target is None or own is None or wanted is None:
            return None
        filled = np.flatnonzero(~np.isnan(values).all(axis=1) & np.asarray(own.notna()))
        if filled.size == 0 or wanted.hasnans:
            return None
        kept = filled[own[filled].argsort()]
        _, firsts, order = np.unique(wanted.values, return_index=True, return_inverse=True)
        in_utc = own.tz is not None and wanted.tz is not None
        return cls(
            values[kept],
            Timeline.of(index[kept], own[kept], in_utc),
            Timeline.of(target[firsts], wanted[firsts], in_utc),
            order,
            what,
        )

    @property
    def _is_finer(self) -> bool:
        return self.own.per_year > _SAME_FREQUENCY * self.wanted.per_year

    @property
    def _is_coarser(self) -> bool:
        return _SAME_FREQUENCY * self.own.per_year < self.wanted.per_year

    def observations(self) -> Array:
        """The value of the same date, or of the same week, month, quarter or year."""
        return self._take(self._same_period())

    def moves(self, log_returns: bool, spanning: bool) -> Array:
        """Returns compounded over each row's period.

        Unless the table's rows are `spanning`, each from the one before, a series that has all
        their dates is taken to be the table's own, of which some rows were left out.
        """
        rows = self._same_period()
        if not self._is_finer and (self.wanted.unit or (rows.min() >= 0 and not spanning)):
            return self._take(rows)
        self._require_frequency(rows, "give them at that frequency")
        return self._compounded(log_returns)

    def rates(self, log_returns: bool) -> Array:
        """A rate for each of its own periods, as one for each row. It runs on over a holiday."""
        if self._is_finer:
            return self._compounded(log_returns)
        rows = self._same_period()
        self._require_frequency(rows, "give them at that frequency, or as annual_risk_free")
        if rows.min() >= 0 or self.wanted.unit:
            return self._take(rows)
        # The interest of five rows a week is spread over seven, and not paid twice for weekends.
        share = self.own.per_year / self.wanted.per_year
        latest = self._latest()
        latest[self.wanted.days - self.own.days[latest] > LONGEST_HOLIDAY] = -1
        return self._take(latest) * (share if share < 0.9 else 1)

    def yields(self) -> Array:
        """The mean level over each row's period, or else the level then in force."""
        if self._is_finer:
            sums, counts = self._sums(self.values)
            return (sums / counts)[self.order]
        rows, latest = self._same_period(), self._latest()
        if self._is_coarser and self.own.unit:
            rows = self._match(self.own.unit)
        ended = self.wanted.days > self.own.days[-1] + max(LONGEST_HOLIDAY, 1.1 * self.own.step)
        return self._take(np.where(rows >= 0, rows, np.where(ended, -1, latest)))

    def _take(self, rows: IndexArray) -> Array:
        return np.where(rows[:, None] >= 0, self.values[rows], np.nan)[self.order]

    def _latest(self) -> IndexArray:
        return np.searchsorted(self.own.days, self.wanted.days, "right") - 1

    def _same_period(self) -> IndexArray:
        rows = self._match(None)
        if rows.min() < 0 and self.wanted.unit and self.wanted.unit == self.own.unit:
            return np.where(rows >= 0, rows, self._match(self.wanted.unit))
        return rows

    def _match(self, unit: str | None) -> IndexArray:
        """For each row, the last entry of its date or calendar period; -1 if there is none."""
        own, wanted = (
            each.dates.to_numpy() if unit is None else each.dates.to_period(unit).astype("int64")
            for each in (self.own, self.wanted)
        )
        rows = np.searchsorted(own, wanted, "right") - 1
        return np.where((rows >= 0) & (np.asarray(own)[rows] == np.asarray(wanted)), rows, -1)

    def _require_frequency(self, rows: IndexArray, advice: str) -> None:
        if self._is_coarser and rows.min() < 0:
            raise InputError(
                f"{self.what} have {self.own.per_year:.3g} periods a year and the returns "
                f"{self.wanted.per_year:.3g}; {advice}"
            )

    def _compounded(self, log_returns: bool) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            sums, counts = self._sums(self.values if log_returns else np.log1p(self.values))
        # A lone value comes through to the bit, whatever its unit.
        lone = self.values[np.searchsorted(self.own.days, self.wanted.spans()[1], "right") - 1]
        return np.where(counts == 1, lone, sums if log_returns else np.expm1(sums))[self.order]

    def _sums(self, values: Array) -> tuple[Array, Array]:
        """Sums and counts over each row's span; NaN where the series covers it only in part."""
        after, until = self.wanted.spans()
        begin, end = (np.searchsorted(self.own.days, edge, "right") for edge in (after, until))
        padded = np.vstack([values, np.zeros_like(values[:1])])
        sums = np.add.reduceat(padded, np.column_stack([begin, end]).ravel())[::2]
        slack = self.own.step + LONGEST_HOLIDAY / 2
        covered = (end > begin) & (self.own.days[0] <= after + 1.1 * slack)
        covered &= self.own.days[-1] >= until - slack
        counts = np.where(covered, end - begin, np.nan)[:, None]
        return np.where(covered[:, None], sums, np.nan), counts
