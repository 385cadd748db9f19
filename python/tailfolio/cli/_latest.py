"""The fit on the last window, by the rule that gives a backtest its `next_weights`."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._checks import check_count, check_number
from .._dates import as_dates
from .._errors import InputError
from .._returns import Returns, as_factors, as_returns
from ..backtesting._calendar import default_max_gap
from ..strategies._base import Strategy, require_holdings
from ..strategies._solution import Solution
from ._setup import Settings


def solve_latest(
    strategy: Strategy,
    returns: pd.DataFrame,
    window: int,
    settings: Settings,
    factors: pd.DataFrame | None,
    previous: Any = None,
) -> tuple[Solution, Returns]:
    """The solution, and the rows and assets that it was fitted on."""
    data = as_returns(returns, gaps=True)
    if check_count(window, "window", at_least=2) > len(returns):
        raise InputError(f"window={window} is longer than the {len(returns)} rows; shorten it")
    max_gap = settings.get("max_gap", default_max_gap(as_dates(data.index)))
    universe = _core.rolling.Universe(
        data.values,
        window,
        settings.get("expanding", False),
        check_count(max_gap, "max_gap", at_least=0),
        check_number(settings.get("min_coverage", 0.9), "min_coverage", above=0, at_most=1),
    )
    assets, rows = universe.select(len(returns))
    held = np.empty(0) if previous is None else data.names.vector(previous, "previous", missing=0)
    with data.names:
        mandate = strategy._mandate(data.names).restricted(assets, held)
    require_holdings(mandate)
    part = data.part(rows, assets)
    observed = None if factors is None else as_factors(factors, part).as_given()
    with part.names:
        return strategy._solve(strategy._fit_model(part, observed).distribution_, mandate), part
