"""The one place where a user's table of returns becomes a checked array."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .. import _core
from .._common.types import Array, Table
from .._common.warnings import warn
from ..errors import InputError
from .alignment import LONGEST_HOLIDAY, Alignment
from .dates import as_dates, day_numbers, resembles_date, trading_calendar
from .levels import is_covariance, percent_among_decimals, refuse_prices
from .names import Names, items_of, require_unique
from .tables import array_values, by_column, frame_values, from_polars

# Beyond these, eighth powers leave the range of a double.
_LARGEST, _SMALLEST = 1e15, 1e-15
_UNDATED = trading_calendar(None)


@dataclass(frozen=True)
class Returns:
    """Periods by assets, in float64. It may share memory with the user's table.

    The values are stored by column, unless they were asked for in `any_order`.
    """

    values: Array
    names: Names
    index: pd.Index | None
    # Whether some return exceeds 100%, without which none is in percent. Set by `as_returns`.
    has_large_values: bool = field(default=False, compare=False)
    # What the first estimator to finish a fit on this table should warn of.
    caveats: list[str] = field(default_factory=list, compare=False)

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        return as_dates(self.index)

    def stored_by_column(self) -> Self:
        if self.values.flags.f_contiguous:
            return self
        return replace(self, values=by_column(self.values))

    def row_name(self, row: int) -> str:
        label = row if self.index is None else self.index[row]
        if isinstance(label, pd.Timestamp):
            return str(label.date() if label == label.normalize() else label)
        return label if isinstance(label, str) else f"row {label}"

    def cell_name(self, row: int, column: int) -> str:
        return f"{self.names.name(column)} at {self.row_name(row)}"

    def as_given(self) -> Table:
        """A copy for code that is not ours: a DataFrame, unless the table was an array."""
        if self.index is None:
            return self.values.copy()
        return pd.DataFrame(self.values, self.index, pd.Index(self.names.keys), copy=True)

    def require_oldest_first(self) -> None:
        if (dates := self.dates) is None:
            if self.index is not None and resembles_date(self.index[0]):
                warn(
                    f"labels such as {self.index[0]!r} cannot all be read as dates, so the rows "
                    "count as undated and oldest first; convert them with pandas.to_datetime"
                )
            return
        if not (dates.is_monotonic_increasing and dates.is_unique):
            row = int((dates[1:] > dates[:-1]).argmin()) + 1
            raise InputError(
                f"the dates must rise, but {self.row_name(row)} follows {self.row_name(row - 1)}; "
                "sort the rows oldest first, and drop repeated dates"
            )

    def stale_runs(self, max_gap: int | None = None) -> list[tuple[int, int, int]]:
        """The asset and the rows [begin, end) of each price that was carried forward."""
        return _core.rolling.stale_runs(self.values, trading_calendar(self.dates, max_gap))


def as_returns(
    table: Table,
    *,
    gaps: bool = False,
    min_rows: int = 2,
    to_fit: bool = True,
    any_order: bool = False,
) -> Returns:
    """Check a table of returns. With `gaps`, NaN marks a missing return.

    A table `to_fit` as it stands, with no gaps, gets a caveat for a stale price or mixed units.
    """
    if isinstance(table, Returns):
        return table
    data = as_table(table, "the returns", any_order=any_order)
    rows, columns = data.values.shape
    if columns == 0:
        raise InputError(
            f"the returns have no assets: 0 feature(s) (shape={data.values.shape}) while a "
            "minimum of 1 is required."
        )
    if rows < min_rows:
        raise InputError(f"too few rows: {rows} sample(s), and at least {min_rows} are needed")
    if to_fit and is_covariance(data.values):
        raise InputError(
            "the table is symmetric, like a covariance, and is not returns; pass the returns, or "
            "call solve(GaussianDistribution(mean, covariance))"
        )
    largest, has_positive_column, may_be_stale = _core.distributions.survey(data.values)
    if has_positive_column or not _SMALLEST < largest < _LARGEST:
        largest = _check_closely(data, gaps, is_finite=largest < np.inf)
    if largest > 1:
        data = Returns(data.values, data.names, data.index, has_large_values=True)
        if to_fit and not gaps and (column := percent_among_decimals(data.values)) is not None:
            data.caveats.append(
                f"the returns of {data.names.name(column)} look like percentages, and others like "
                "decimals; divide the percentages by 100"
            )
    if to_fit and not gaps and may_be_stale:
        data = data.stored_by_column()
        _note_stale_prices(data)
    return data


def _note_stale_prices(data: Returns) -> None:
    # Dates only make the test stricter, and reading them is the slower part.
    if _core.rolling.stale_runs(data.values, _UNDATED) and (runs := data.stale_runs()):
        asset, begin, end = max(runs, key=lambda run: run[2] - run[1])
        others = len({run[0] for run in runs}) - 1
        data.caveats.append(
            f"the price of {data.names.name(asset)} is stale from {data.row_name(begin)} to "
            f"{data.row_name(end - 1)}{f', as at times are {others} more' if others else ''}, "
            "which understates its risk; drop it or those rows (see check_returns)"
        )


def as_factors(table: Table, returns: Returns) -> Returns:
    """Factor returns for one fit on all the rows of `returns`, aligned by period."""
    factors = factors_with_gaps(table, returns, 0, log_returns=False, spanning=False)
    if table is None or not (closed := np.isnan(factors.values)).any():
        return factors
    rows = np.flatnonzero(closed.any(axis=1))
    warn(
        f"the factors have no value on {len(rows)} of {len(closed)} rows, the first being "
        f"{returns.row_name(rows[0])}, and count as unchanged there; drop those rows to avoid this"
    )
    return Returns(np.where(closed, 0, factors.values), factors.names, factors.index)


def factors_with_gaps(
    table: Table, returns: Returns, first: int, log_returns: bool, spanning: bool = True
) -> Returns:
    """The same, with NaN on the factors' holidays. They must cover the rows from `first` on."""
    if table is None:
        return Returns(np.empty((len(returns.values), 0), order="F"), Names(None, 0), None)
    what = "the factors"
    factors = on_rows(table, returns, what, lambda both: both.moves(log_returns, spanning))
    valid = np.isfinite(factors.values)
    if valid.all():
        return factors
    # pct_change leaves an empty row, and a holiday is a few days since the last full one.
    excused = np.arange(len(valid)) < first + spanning
    if returns.dates is not None and valid.any():
        days = day_numbers(returns.dates)
        opening = days[first] - 1 if spanning else -np.inf
        latest = np.maximum.accumulate(np.where(valid.all(axis=1), days, opening))
        step = np.median(np.abs(np.diff(days)))
        excused |= (days - latest <= LONGEST_HOLIDAY) & (step < LONGEST_HOLIDAY / 2)
    require_cover(factors, valid | (excused[:, None] & np.isnan(factors.values)), what)
    return factors


def aligned_rows(table: Table, returns: Returns, what: str) -> Returns:
    """A finite table or series with one row for each row of `returns`."""
    aligned = on_rows(table, returns, what, Alignment.observations)
    require_cover(aligned, np.isfinite(aligned.values), what)
    return aligned


def on_rows(
    table: Table, returns: Returns, what: str, convert: Callable[[Alignment], Array]
) -> Returns:
    """A table or series on the rows of `returns`, with NaN where it has nothing.

    It goes by period through `convert` if both have dates, or else by label, or by position.
    """
    if isinstance(table, pd.Series | dict):
        table = pd.Series(table).to_frame()
    elif not hasattr(table, "columns") and (array := array_values(table, what)).ndim == 1:
        table = array[:, None]
    data = as_table(table, what, kind="column")
    values, index = data.values, data.index
    if index is not None and returns.index is not None:
        same = index.equals(returns.index)
        if not same:
            require_unique(index, f"the dates of {what}")
        if not same or np.isnan(values).any():
            if both := Alignment.of(values, index, returns.index, what):
                values = convert(both)
            elif not same:
                rows = index.get_indexer(returns.index)
                values = (
                    np.where(rows[:, None] < 0, np.nan, values[rows]) if len(values) else values
                )
    if len(values) != len(returns.values):
        raise InputError(
            f"{what} have {len(values)} rows and the returns {len(returns.values)}; "
            "give one row for each period"
        )
    return Returns(np.asfortranarray(values), data.names, returns.index)


def require_cover(aligned: Returns, valid: Any, what: str) -> None:
    if valid.all():
        return
    row, column = map(int, np.argwhere(~valid)[0])
    if np.isnan(aligned.values[row]).all():
        raise InputError(
            f"{what} have no entry for {aligned.row_name(row)}, or it is NaN; they must cover the "
            "periods of the returns, by date or by the same labels"
        )
    value = "NaN" if np.isnan(aligned.values[row, column]) else "an infinity"
    raise InputError(f"{what} hold {value} for {aligned.cell_name(row, column)}; correct it")


def as_table(table: Table, what: str, kind: str = "asset", any_order: bool = False) -> Returns:
    """Any two-dimensional table of numbers, with its labels. The values are not looked at."""
    data = _labelled_values(table, what, kind)
    return data if any_order else data.stored_by_column()


def _labelled_values(table: Table, what: str, kind: str) -> Returns:
    if type(table).__module__.startswith("polars"):
        table = from_polars(table)
    if isinstance(table, pd.DataFrame):
        labels = tuple(items_of(table.columns))
        require_unique(labels, f"the columns of {what}")
        return Returns(frame_values(table, what), Names(labels, len(labels), kind), table.index)
    if hasattr(table, "tocsr"):
        raise InputError(f"{what} are a sparse matrix; convert them with .toarray()")
    values = array_values(table, what)
    if values.ndim != 2:
        raise InputError(
            f"{what} must be a table of periods by assets, and have shape {values.shape}. "
            "Reshape your data: one asset is one column"
        )
    return Returns(values, Names(None, values.shape[1], kind), None)


def _require_finite(data: Returns, valid: Any, what: str) -> None:
    if valid.all():
        return
    row, column = map(int, np.argwhere(~valid)[0])
    if np.isnan(data.values[row, column]):
        raise InputError(
            f"{what} hold NaN for {data.cell_name(row, column)}; drop those rows (dropna) or that "
            "column. Only backtest, evaluate_forecasts and rebalance_accounts take gaps"
        )
    raise InputError(
        f"{what} hold an infinity for {data.cell_name(row, column)}, often from a price of zero; "
        "correct it or drop the row"
    )


def _check_closely(data: Returns, gaps: bool, is_finite: bool) -> float:
    """For a table that the survey could not pass. Returns the largest magnitude."""
    values = data.values
    if not is_finite:
        _require_finite(data, ~np.isinf(values) if gaps else np.isfinite(values), "the returns")
    size = np.nan_to_num(np.fmax.reduce(np.abs(values), axis=0))
    if not (size.max() < _LARGEST and (size.max() > _SMALLEST or not size.any())):
        raise InputError(
            f"the returns of {data.names.name(int(size.argmax()))} reach {size.max():.3g}, which "
            "is out of range; pass them as decimals"
        )
    refuse_prices(values, data.names)
    return float(size.max())
