"""Simple returns from prices, from returns in either unit, and from log returns."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._common.types import Array
from ...errors import InputError
from .._advice import Doubt
from .._options import Notes, listed
from ._history import History


def check_prices(history: History) -> None:
    values = history.values
    if history.percent.any():
        cause = f"{history.cells(history.percent, 1)} has a percent sign, so it is no price"
        mostly = history.percent.any(axis=0).all() and history.percent.mean() > 0.5
        raise Doubt(cause, "kind", ["returns"] * bool(mostly))
    if not (wrong := values <= 0).any():
        return
    cause = f"a price must be positive, and there is {history.cells(wrong)}"
    if (values < 0).mean() > 0.2 and np.nanmedian(np.abs(values)) < 5:
        raise Doubt(cause, "kind", ["returns"], when="if these are returns")
    # A code for gaps is one round number, and leaves each column a run of real prices.
    code = values[wrong][0]
    real = values > 0
    span = np.logical_or.accumulate(real) & np.logical_or.accumulate(real[::-1])[::-1]
    gaps = (wrong & span).sum(axis=0)
    marks_gaps = (values[wrong] == code).all() and code in (0, -1)
    marks_gaps &= (real.sum(axis=0) > np.maximum(gaps, 1))[wrong.any(axis=0)].all()
    markers = [[f"{code + 0:g}"]] * bool(marks_gaps)
    raise Doubt(cause, "missing", markers, "correct the file", "if that marks a gap")


def _total_losses(values: Array) -> NDArray[np.bool_]:
    """The zeros that end a column of prices."""
    traded = values > 0
    ended = (values == 0) & traded.any(axis=0) & ~np.logical_or.accumulate(traded[::-1])[::-1]
    # A whole row of zeros is a placeholder for a day that has not closed yet.
    firsts = ended & (ended.cumsum(axis=0) == 1)
    placeholder = (firsts.sum(axis=1) > 1) & ~traded.any(axis=1)
    return np.zeros_like(ended) if placeholder.any() else ended


def _price_changes(history: History, notes: Notes) -> Array:
    values = history.values
    if (values == 0).any() and (lost := _total_losses(values)).any():
        check_prices(replace(history, values=np.where(lost, np.nan, values)))
        values = np.where(lost & (lost.cumsum(axis=0) > 1), np.nan, values)
        names = [history.names[j] for j in np.flatnonzero(lost.any(axis=0))]
        notes["a last price of zero is a total loss"] = listed(names)
    else:
        check_prices(history)
    known = pd.DataFrame(values).ffill().to_numpy() if np.isnan(values).any() else values
    returns = np.full(values.shape, np.nan)
    np.divide(values[1:], known[:-1], out=returns[1:])
    returns -= 1
    return returns


def simple_returns(history: History, kind: str, unit: str, notes: Notes) -> Array:
    """Simple decimal returns, row for row. An asset's first price gives NaN."""
    with np.errstate(over="ignore"):
        if kind == "prices":
            returns = _price_changes(history, notes)
        else:
            scale = 100 if unit == "percent" else np.where(history.percent, 100, 1)
            returns = history.values / scale
            if kind == "log_returns":
                returns = np.expm1(returns)
    if (wrong := returns < -1).any():
        cause = f"a return is a loss of over 100%: {history.cells(wrong)}"
        units = ["percent"] * bool(wrong.mean() > 0.02)
        raise Doubt(cause, "unit", units, "correct the file", "if all are in percent")
    if (wrong := np.isinf(returns)).any():
        raise InputError(f"a return is infinite: {history.cells(wrong)}; correct the file")
    return returns
