"""The numbers in a pandas or Polars frame, or in anything like an array."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._common.types import Array, Table
from ..errors import InputError
from .dates import as_dates


class _NotNumbersError(InputError, TypeError):
    """scikit-learn expects a TypeError for cells that are not numbers."""


def from_polars(frame: Any) -> Any:
    """A frame as a pandas one, indexed by its column of dates; a series as an array."""
    if hasattr(frame, "collect"):
        frame = frame.collect()
    if not hasattr(frame, "schema"):
        return frame.to_numpy()
    columns = pd.DataFrame({name: frame[name].to_numpy() for name in frame.columns})
    for name, dtype in frame.schema.items():
        if zone := getattr(dtype, "time_zone", None):  # NumPy was given UTC
            columns[name] = columns[name].dt.tz_localize("UTC").dt.tz_convert(zone)
        if dtype.is_temporal() or (
            not dtype.is_float() and as_dates(pd.Index(columns[name])) is not None
        ):
            return columns.set_index(name)
    return columns


def contiguous(values: Any) -> Array:
    """As aligned float64, stored by row or by column. It is a copy only if it must be."""
    floats = np.asarray(values, dtype=np.float64)
    return floats if floats.flags.forc and floats.flags.aligned else floats.copy(order="K")


def by_column(values: Array) -> Array:
    """A `contiguous` table stored by column, as the core reads it."""
    return values if values.flags.f_contiguous else _core.distributions.by_column(values)


def frame_values(frame: pd.DataFrame, what: str) -> Array:
    values = frame.to_numpy()
    if values.dtype.kind in "fiu":
        return contiguous(values)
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


def array_values(table: Table, what: str) -> Array:
    try:
        if isinstance(table, np.ma.MaskedArray):
            table = np.ma.filled(table.astype(np.float64), np.nan)
        values = np.asarray(table)
        if values.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        return contiguous(values)
    except (TypeError, ValueError) as error:
        kind = _NotNumbersError if isinstance(error, TypeError) else InputError
        raise kind(f"{what} must be a table of real numbers ({error})") from None
