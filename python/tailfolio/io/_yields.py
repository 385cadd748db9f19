"""A history of annual yields, such as a bill's, for use as the risk-free rate."""

import numpy as np
import pandas as pd

from .._errors import InputError
from ._formats import open_grid
from ._history import read_history
from ._options import Notes, Options, listed
from ._source import Source, naming


def read_yields(path: Source, unit: str = "auto", **reading: object) -> "pd.Series[float]":
    """One dated column of annual yields, as decimals."""
    options = Options(**reading)  # type: ignore[arg-type]
    notes: Notes = {}
    with naming(path):
        history = read_history(open_grid(path, options, notes), options, notes)
        if len(history.names) != 1 or history.dates is None:
            raise InputError(f"it has {listed(history.names)}; keep dates and one column of yields")
        values = history.values[:, 0]
        if unit == "auto":
            largest = np.abs(values).max()
            if history.percent.any() or largest > 1:
                unit = "percent"
            elif largest < 0.2 and not np.allclose(values, values.round(3), rtol=0, atol=1e-12):
                unit = "decimal"
            else:
                raise InputError(
                    f"yields of up to {largest:g} could be in percent or decimals; pass "
                    "unit='percent' or unit='decimal'"
                )
            notes["unit"] = unit
    scale = np.where(history.percent[:, 0] | (unit == "percent"), 100, 1)
    yields = pd.Series(values / scale, pd.DatetimeIndex(history.dates))
    yields.attrs["inferred"] = notes
    return yields
