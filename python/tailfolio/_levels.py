"""Telling prices from returns by their shape, since returns may come in any unit."""

import numpy as np

from ._errors import InputError
from ._names import Names
from ._types import Array


def _is_level(series: Array) -> bool:
    """Whether positive values move little against their level, and wander or are gross returns."""
    moves = np.abs(np.diff(series))
    if len(series) < 3 or not 0 < np.median(moves / series[1:]) < 0.12:
        return False
    level = np.median(series)
    wanders = len(series) < 50 or moves.mean() < np.abs(series - level).mean()
    return bool(wanders or 0.9 < level < 1.1)


def refuse_prices(values: Array, names: Names) -> None:
    """A cash rate is a level too, and passes while it is small and such columns are a minority."""
    positive = np.flatnonzero(np.fmin.reduce(values, axis=0) > 0)
    columns = ((int(column), values[:, column]) for column in positive)
    observed = ((column, series[~np.isnan(series)]) for column, series in columns)
    levels = [
        (float(np.median(series)), column) for column, series in observed if _is_level(series)
    ]
    if not levels:
        return
    level, column = max(levels)
    others = np.delete(values, [column for _, column in levels], axis=1)
    spread = np.abs(others[~np.isnan(others)]).mean() if np.isfinite(others).any() else 0.0
    if 2 * len(levels) > names.count or level > 10 * spread:
        raise InputError(
            f"{names.name(column)} looks like prices (always positive, near {level:.4g}) and "
            "not returns; pass prices.pct_change().dropna(), or read the file with read_returns"
        )
