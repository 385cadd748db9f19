"""The fit on the last window, by the rule that gives a backtest its `next_weights`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._checks import check_count
from .._errors import InputError, warn
from .._returns import Returns, as_returns
from ..backtesting._fitting import NO_HOLDINGS, solve_sample
from ..backtesting._universe import MIN_COVERAGE, Universe
from ..diagnostics._check import serious_findings, warn_of_findings
from ..strategies._base import Strategy, require_holdings
from ..strategies._solution import Solution
from ._setup import Settings


@dataclass(frozen=True)
class Latest:
    solution: Solution
    status: str
    fitted_on: Returns


def solve_latest(
    strategy: Strategy,
    returns: pd.DataFrame,
    window: int,
    settings: Settings,
    factors: pd.DataFrame | None,
    previous: Any = None,
) -> Latest:
    data, end = as_returns(returns, gaps=True), len(returns)
    if check_count(window, "window", at_least=2) > end:
        raise InputError(f"window={window} is longer than the {end} rows; shorten it")
    first_row = 0 if settings.get("expanding") else end - window
    universe = Universe.of(
        data,
        factors,
        window,
        expanding=settings.get("expanding", False),
        max_gap=settings.get("max_gap"),
        min_coverage=settings.get("min_coverage", MIN_COVERAGE),
        log_returns=settings.get("log_returns", False),
        first_row=first_row,
    )
    findings = serious_findings(data, universe.log_returns, universe.max_gap)
    warn_of_findings([finding for finding in findings if finding.last >= first_row], data)
    sample = universe.sample(end)
    for note in sample.notes:
        warn(note)
    held = NO_HOLDINGS if previous is None else data.names.vector(previous, "previous", missing=0)
    with data.names:
        mandate = strategy._mandate(data.names).restricted(sample.assets, held)
    require_holdings(mandate)
    return Latest(*solve_sample(strategy, sample, mandate), sample.returns)
