"""The one place where a user's table of returns becomes a checked array."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._dates import as_dates, refuse_falling_text_dates
from ._errors import InputError
from ._levels import refuse_prices
from ._names import Names, require_unique
from ._types import Array, Table

# Beyond these, eighth powers leave the range of a double.
_LARGEST, _SMALLEST = 1e15, 1e-15


class _NotNumbersError(InputError, TypeError):
    """scikit-learn expects a TypeError for cells that are not numbers."""


@dataclass(frozen=True)
class Returns:
    """Periods by assets, in column-major float64. It may share memory with the user's table."""

    values: Array
    names: Names
    index: pd.Index | None

    def row_name(self, row: int) -> str:
        label = row if self.index is None else self.index[row]
        if isinstance(label, pd.Timestamp):
            return str(label.date() if label == label.normalize() else label)
        return label if isinstance(label, str) else f"row {label}"

    def cell_name(self, row: int, column: int) -> str:
        return f"{self.names.name(column)} at {self.row_name(row)}"

    def part(self, rows: Any, assets: list[int]) -> "Returns":
        index = None if self.index is None else self.index[rows]
        values = np.asfortranarray(self.values[np.ix_(rows, assets)])
        return Returns(values, self.names.subset(assets), index)

    def as_given(self) -> Table:
        """A copy for code that is not ours: a DataFrame, unless the table was an array."""
        if self.index is None:
            return self.values.copy()
        return pd.DataFrame(self.values, self.index, pd.Index(self.names.keys), copy=True)

    def rows_as_given(self, rows: list[int]) -> Table:
        """The same for some rows; None if the table has no columns."""
        return (
            self.part(rows, list(range(self.names.count))).as_given() if self.names.count else None
        )

    def require_oldest_first(self) -> None:
        if (dates := as_dates(self.index)) is None:
            refuse_falling_text_dates(self.index)
            return
        in_order = dates[1:] > dates[:-1]
        if not in_order.all():
            row = int(in_order.argmin()) + 1
            raise InputError(
                f"the dates must rise, but {self.row_name(row)} follows {self.row_name(row - 1)}; "
                "sort the rows oldest first, and drop repeated dates"
            )


def as_returns(table: Table, *, gaps: bool = False, min_rows: int = 2) -> Returns:
    """Check a table of returns. With `gaps`, NaN marks a missing return."""
    if isinstance(table, Returns):
        return table
    data = as_table(table, "the returns")
    rows, columns = data.values.shape
    if columns == 0:
        raise InputError(
            f"the returns have no assets: 0 feature(s) (shape={data.values.shape}) while a "
            "minimum of 1 is required."
        )
    if rows < min_rows:
        raise InputError(f"too few rows: {rows} sample(s), and at least {min_rows} are needed")
    _check_values(data, gaps)
    return data


def as_factors(table: Table, returns: Returns) -> Returns:
    """Factor values for the rows of `returns`, aligned by date where both have dates."""
    if table is None:
        return Returns(np.empty((len(returns.values), 0), order="F"), Names(None, 0), None)
    return aligned_rows(table, returns, "the factors")


def aligned_rows(table: Table, returns: Returns, what: str) -> Returns:
    """A finite table or series with one row for each row of `returns`."""
    if isinstance(table, pd.Series | dict):
        table = pd.Series(table).to_frame()
    elif not hasattr(table, "columns") and (array := _array_values(table, what)).ndim == 1:
        table = array[:, None]
    data = as_table(table, what, kind="column")
    values = data.values
    if (
        data.index is not None
        and returns.index is not None
        and not data.index.equals(returns.index)
    ):
        require_unique(data.index, f"the dates of {what}")
        rows = data.index.get_indexer(returns.index)
        if rows.min() < 0:
            raise InputError(
                f"{what} have no entry for {returns.row_name(int(rows.argmin()))}; "
                "they must cover every date of the returns, in the same kind of index and time zone"
            )
        values = np.asfortranarray(values[rows])
    if len(values) != len(returns.values):
        raise InputError(
            f"{what} have {len(values)} rows and the returns {len(returns.values)}; "
            "give one row for each period"
        )
    aligned = Returns(values, data.names, returns.index)
    _require_finite(aligned, np.isfinite(values), what)
    return aligned


def as_table(table: Table, what: str, kind: str = "asset") -> Returns:
    """Any two-dimensional table of numbers, with its labels. The values are not looked at."""
    if type(table).__module__.startswith("polars"):
        table = _from_polars(table)
    if isinstance(table, pd.DataFrame):
        labels = tuple(table.columns.tolist())
        require_unique(labels, f"the columns of {what}")
        return Returns(_frame_values(table, what), Names(labels, len(labels), kind), table.index)
    if hasattr(table, "tocsr"):
        raise InputError(f"{what} are a sparse matrix; convert them with .toarray()")
    values = _array_values(table, what)
    if values.ndim != 2:
        raise InputError(
            f"{what} must be a table of periods by assets, and have shape {values.shape}. "
            "Reshape your data: one asset is one column"
        )
    return Returns(values, Names(None, values.shape[1], kind), None)


def _from_polars(frame: Any) -> Any:
    if not hasattr(frame, "schema"):
        return frame.to_numpy()
    columns = pd.DataFrame({name: frame[name].to_numpy() for name in frame.columns})
    dates = [name for name, dtype in frame.schema.items() if dtype.is_temporal()]
    return columns.set_index(dates[0]) if dates else columns


def _frame_values(frame: pd.DataFrame, what: str) -> Array:
    values = frame.to_numpy()
    if values.dtype.kind in "fiu":
        return np.asfortranarray(values, dtype=np.float64)
    values = np.empty(frame.shape, order="F")
    for position, (label, column) in enumerate(frame.items()):
        try:
            if column.dtype.kind in "mMcb":
                raise TypeError(f"it holds {column.dtype}")
            values[:, position] = column.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"column {label!r} of {what} is not numeric ({error}); drop it, or make it the "
                "index if it holds the dates"
            ) from None
    return values


def _array_values(table: Table, what: str) -> Array:
    try:
        if isinstance(table, np.ma.MaskedArray):
            table = np.ma.filled(table.astype(np.float64), np.nan)
        values = np.asarray(table)
        if values.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        return np.asarray(values, dtype=np.float64, order="F")
    except (TypeError, ValueError) as error:
        kind = _NotNumbersError if isinstance(error, TypeError) else InputError
        raise kind(f"{what} must be a table of real numbers ({error})") from None


def _require_finite(data: Returns, valid: Any, what: str) -> None:
    if valid.all():
        return
    row, column = map(int, np.argwhere(~valid)[0])
    if np.isnan(data.values[row, column]):
        raise InputError(
            f"{what} hold NaN for {data.cell_name(row, column)}; drop those rows (dropna) or that "
            "column. Only backtest and rebalance_accounts take returns with gaps"
        )
    raise InputError(
        f"{what} hold an infinity for {data.cell_name(row, column)}, often from a price of zero; "
        "correct it or drop the row"
    )


def _check_values(data: Returns, gaps: bool) -> None:
    values = data.values
    largest, floor = _core.moments.extremes(values)
    if _SMALLEST < largest < _LARGEST and floor <= 0:
        return
    if largest == np.inf:
        _require_finite(data, ~np.isinf(values) if gaps else np.isfinite(values), "the returns")
    size = np.nan_to_num(np.fmax.reduce(np.abs(values), axis=0))
    if not (size.max() < _LARGEST and (size.max() > _SMALLEST or not size.any())):
        raise InputError(
            f"the returns of {data.names.name(int(size.argmax()))} reach {size.max():.3g}, which "
            "is out of range; pass them as decimals"
        )
    refuse_prices(values, data.names)
