"""Returns from a history as it was saved."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from .._checks import check_choice
from .._errors import InputError
from ._formats import open_grid
from ._history import read_history
from ._meaning import infer_kind, infer_unit, simple_returns
from ._options import Notes, Options
from ._source import Source, naming


def read_returns(
    path: Source,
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
    """Read a history of prices or returns from delimited text, a workbook or Parquet.

    Whatever is not given is inferred from the file. Where the file leaves it open, the error names
    the option that settles it.

    Parameters
    ----------
    path : path or open file
        The format is told from the content. A gzip or one-file zip archive is unpacked.
    kind : {"auto", "prices", "returns", "log_returns"}
        What the file holds. Log returns cannot be told from simple ones by their values.
    unit : {"auto", "decimal", "percent"}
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
        or the close, in that order.
    duplicates : {"error", "first", "last"}
        Which to keep of repeated dates or names.
    missing : str or sequence of str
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
    """
    check_choice(kind, "kind", ("auto", "prices", "returns", "log_returns"))
    check_choice(unit, "unit", ("auto", "decimal", "percent"))
    if kind == "prices" and unit == "percent":
        raise InputError("unit='percent' applies to returns; leave it out with kind='prices'")
    options = Options(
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
    notes: Notes = {}
    with naming(path):
        history = read_history(open_grid(path, options, notes), options, notes)
        held, scale = str(kind), str(unit)
        if kind == "auto":
            held = notes["kind"] = infer_kind(history, unit)
        if unit == "auto" and held != "prices":
            scale = notes["unit"] = infer_unit(history, held)
        returns = simple_returns(history, held, scale)
        filled = ~np.isnan(returns).all(axis=1)
        if not filled.any():
            raise InputError("no asset has the two prices that a return needs; add more rows")
    index = None if history.dates is None else pd.DatetimeIndex(history.dates[filled], name="date")
    frame = pd.DataFrame(returns[filled], index, history.names, copy=False)
    frame.attrs["inferred"] = notes
    return frame
