"""Telling returns from what is passed in their place: prices, a covariance, or percentages."""

import numpy as np

from .._common.types import Array
from ..errors import InputError
from .names import Names

_QUIET_MOVE = 0.12  # of a price against its level, in a period
_PERSISTENCE = 0.6  # the autocorrelation of a logarithm that no series of returns has
_LARGEST_RATE = 0.03  # of a deposit, in a period
# The median size of a return. As a decimal no asset keeps up the first, and no asset that
# loses more than everything is as quiet as the second.
_SURELY_PERCENT, _LIKELY_PERCENT = 0.5, 0.15
# Of one column's moves against the others', where 100 is a percentage among decimals.
_HUNDREDFOLD = (35, 300)


def _is_level(series: Array) -> bool:
    """Whether positive values wander as prices do, or are gross returns."""
    moves = np.abs(np.diff(series))
    if len(series) < 3 or not moves.any():
        return False
    level = np.median(series)
    if 0 < np.median(moves / series[1:]) < _QUIET_MOVE:
        wanders = len(series) < 50 or moves.mean() < np.abs(series - level).mean()
        return bool(wanders or 0.9 < level < 1.1)
    # Volatile prices, and those carried forward: nothing returns this much period after period.
    logs = np.log(series) - np.log(series).mean()
    persists = logs[1:] @ logs[:-1] > _PERSISTENCE * (logs @ logs)
    return bool(len(series) >= 12 and level > _LARGEST_RATE and persists and np.ptp(logs) > 1e-9)


def price_columns(values: Array) -> dict[int, float]:
    """The columns that look like prices, with their levels.

    A deposit rate is a level too. It passes beside returns that are not much smaller, or, among
    rates alone, if it is small and at times stands still.
    """
    lowest = np.fmin.reduce(values, axis=0)
    columns = ((int(column), values[:, column]) for column in np.flatnonzero(lowest > 0))
    observed = {column: series[~np.isnan(series)] for column, series in columns}
    levels = {j: float(np.median(series)) for j, series in observed.items() if _is_level(series)}
    if not levels:
        return {}
    level, most = max(levels.values()), 2 * len(levels) > len(lowest)
    if (lowest < 0).any():
        spread = float(np.nanmean(np.abs(values[:, lowest < 0])))
        ceiling = max(spread, _LARGEST_RATE) if most else max(10 * spread, _LARGEST_RATE)
        return levels if level > ceiling else {}
    if level < _LARGEST_RATE:
        rests = any((np.diff(observed[j]) == 0).any() for j in levels)
        return {} if rests or not most else levels
    others = np.delete(values, list(levels), axis=1)
    spread = float(np.nanmean(others)) if np.isfinite(others).any() else 0.0
    return levels if most or level > 10 * spread else {}


def refuse_prices(values: Array, names: Names) -> None:
    if levels := price_columns(values):
        column = max(levels, key=levels.__getitem__)
        raise InputError(
            f"{names.name(column)} looks like prices (always positive, near {levels[column]:.4g}) "
            "and not returns; pass prices.pct_change().dropna(), or read the file with read_returns"
        )


def is_covariance(values: Array) -> bool:
    """Whether a table is symmetric, with a diagonal that could be variances."""
    rows, columns = values.shape
    if rows != columns or rows < 2 or not np.isclose(values[0, 1], values[1, 0], 1e-6, 0):
        return False
    variances = values.diagonal()
    if not (variances.min() >= 0 and np.ptp(values) > 0):
        return False
    bound = np.sqrt(np.outer(variances, variances))
    return bool(
        (np.abs(values - values.T) <= 1e-6 * bound).all() and (np.abs(values) <= 1.01 * bound).all()
    )


def percent_columns(values: Array) -> list[int]:
    """The columns whose returns are too large to be decimals."""
    found = []
    for column in np.flatnonzero(np.fmax.reduce(np.abs(values), axis=0) > 1):
        series = values[:, column]
        sizes = np.abs(series[np.abs(series) > 0])
        limit = _LIKELY_PERCENT if (series < -1).any() else _SURELY_PERCENT
        if len(sizes) >= 5 and np.median(sizes) > limit:
            found.append(int(column))
    return found


def percent_among_decimals(values: Array) -> int | None:
    """A column that loses more than everything, and moves about 100 times as much as the rest."""
    lowest = values.min(axis=0)
    impossible, others = lowest < -1, (lowest < 0) & (lowest >= -1)
    if not (impossible.any() and others.any()):
        return None
    sizes = np.median(np.abs(values), axis=0)
    least, most = np.multiply(_HUNDREDFOLD, np.median(sizes[others]))
    smallest, largest = sizes[impossible].min(), sizes[impossible].max()
    is_split = smallest > 10 * sizes[others].max()  # two units, and not a range of scales
    return int(impossible.argmax()) if is_split and least < smallest and largest < most else None
