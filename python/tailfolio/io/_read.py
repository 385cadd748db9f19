"""Returns from a history as it was saved."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError
from ._histories import read_history, read_several, read_source
from ._options import Notes, Options
from .cells._formats import open_grid
from .cells._source import File, Source, is_collection
from .meaning._history import History
from .meaning._kinds import infer_kind, infer_unit
from .meaning._returns import simple_returns


def read_returns(
    path: Source | Sequence[Source],
    kind: Literal["auto", "prices", "returns", "log_returns"] = "auto",
    unit: Literal["auto", "decimal", "percent"] = "auto",
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    date_column: str | int | None = None,
    sheet: str | int | None = None,
    block: str | int | None = None,
    field: str | None = None,
    duplicates: Literal["error", "first", "last"] = "error",
    missing: str | Sequence[str] = (),
) -> pd.DataFrame:
    r"""Read a history of prices or returns from delimited text, a workbook or Parquet.

    Whatever is not given is inferred from the file. Where the file leaves it open, the error names
    an option that has been tried on the file and settles it.

    Parameters
    ----------
    path : path, open file, folder or list of files
        The format is told from the content. A gzip or one-file zip archive is unpacked. Several
        files are one history, and a file of one asset names it if no column does.
    kind : {"auto", "prices", "returns", "log_returns"}, default "auto"
        What the file holds. Log returns cannot be told from simple ones by their values.
    unit : {"auto", "decimal", "percent"}, default "auto"
        The unit of returns that carry no percent sign.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``.
    separator : str, optional
        One character, or ``"tab"``, or ``"space"`` for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    date_column : str or int, optional
        The column of dates, by name or counted from 1; ``"none"`` if the rows have no dates.
    sheet, block : str or int, optional
        The sheet of a workbook, and one of several stacked tables (by default the first), by
        title or counted from 1.
    field : str, optional
        The field to read where each asset has several. By default the adjusted close, the return
        or the close, in that order. ``"none"`` takes every column for an asset.
    duplicates : {"error", "first", "last"}, default "error"
        Which to keep of repeated dates or names.
    missing : str or sequence of str, optional
        Markers of a gap, beside the usual ones.

    Returns
    -------
    DataFrame
        Simple returns as float64 decimals, oldest first, with a column per asset and a
        `DatetimeIndex` if the file has dates. A gap is NaN, and the return after a missing price
        spans the gap. Rows with no return are left out. ``attrs["inferred"]`` says what was
        inferred.

    Raises
    ------
    InputError
        If the file is ambiguous, damaged or too large.

    Examples
    --------
    >>> import tailfolio as tf
    >>> import io
    >>> text = "Date;AAA;BBB\n29.01.2024;100,0;50\n30.01.2024;101,5;49\n31.01.2024;103,0;50"
    >>> returns = tf.read_returns(io.StringIO(text), kind="prices")
    >>> returns.round(4).to_dict("list")
    {'AAA': [0.015, 0.0148], 'BBB': [-0.02, 0.0204]}
    >>> str(returns.index[-1].date())
    '2024-01-31'
    """
    options = Options(
        kind=kind,
        unit=unit,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        dayfirst=dayfirst,
        date_column=date_column,
        sheet=sheet,
        block=block,
        field=field,
        duplicates=duplicates,
        missing=missing,
    )

    def read(files: list[File], options: Options, notes: Notes) -> pd.DataFrame:
        if is_collection(path):
            return read_several(files, options, notes, _returns)
        history = read_history(open_grid(files[0], options, notes), options, notes)
        return _returns(history, options, notes)

    return read_source(path, options, read)


def _returns(history: History, options: Options, notes: Notes) -> pd.DataFrame:
    kind, unit = options.kind, options.unit
    if kind == "auto":
        kind = notes["kind"] = infer_kind(history, unit, notes)
    if kind != "prices" and (unit == "auto" or options.kind == "auto"):
        unit = infer_unit(history, kind, unit)
        if options.unit == "auto":
            notes["unit"] = unit
    returns = simple_returns(history, kind, unit, notes)
    filled = ~np.isnan(returns).all(axis=1)
    if not filled.any():
        raise InputError("no asset has the two prices that a return needs; add more rows")
    index = None if history.dates is None else pd.DatetimeIndex(history.dates[filled], name="date")
    return pd.DataFrame(returns[filled], index, history.names, copy=False)
