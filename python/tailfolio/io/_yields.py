"""A history of annual yields, such as a bill's, for use as the risk-free rate."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ._advice import Doubt
from ._histories import read_history, read_source
from ._options import Notes, Options, listed
from .cells._formats import open_grid
from .cells._source import File, Source
from .meaning._history import History
from .meaning._kinds import heading_says_percent

# As a decimal, a yield above this is hard to believe; in percent, one above the second.
_HIGHEST_DECIMAL, _HIGHEST_PERCENT = 0.3, 100
RISK_FREE_NAMES = ("rf", "risk_free", "risk free", "riskfree")


def read_yields(path: Source, **reading: Any) -> "pd.Series[float]":
    """Annual yields as decimals by date, oldest first and without gaps.

    `reading` takes the options of `read_returns`. Of several columns, `field` picks one.
    """
    return read_source(path, Options(**reading), _read)


def _read(files: list[File], options: Options, notes: Notes) -> "pd.Series[float]":
    if len(files) > 1:
        raise InputError("yields are read from one file; name it")
    history = read_history(open_grid(files[0], options, notes), options, notes)
    if history.dates is None:
        raise InputError("the yields have no dates; add them")
    if len(history.names) > 1:
        unwanted = np.array([name.lower() not in RISK_FREE_NAMES for name in history.names])
        if (~unwanted).sum() != 1:
            raise Doubt(f"it has the columns {listed(history.names)}", "field", history.names)
        history.leave_out(unwanted, notes, "columns left out")
    unit = options.unit
    if unit == "auto":
        unit = notes["unit"] = _unit(history)
    values = history.values[:, 0] / np.where(history.percent[:, 0] | (unit == "percent"), 100, 1)
    return pd.Series(values, pd.DatetimeIndex(history.dates, name="date"), name=history.names[0])


def _unit(history: History) -> str:
    values = history.values[:, 0]
    largest = np.abs(values).max()
    if largest > _HIGHEST_PERCENT:
        raise InputError(f"{largest:g} is too large for a yield; give rates a year, not prices")
    if history.percent.all() or largest >= 1:
        return "percent"
    # Yields are published to 0.01 or 0.001 percent, which takes four or five places as a decimal.
    fine = not np.allclose(values, values.round(3), rtol=0, atol=1e-12)
    if not history.percent.any():
        if not fine and (largest > _HIGHEST_DECIMAL or heading_says_percent(history)):
            return "percent"
        if fine and largest <= _HIGHEST_DECIMAL and not heading_says_percent(history):
            return "decimal"
    cause = f"yields of up to {largest:g} could be in percent or decimals"
    raise Doubt(cause, "unit", ["percent", "decimal"])
