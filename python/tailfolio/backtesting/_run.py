"""Walk-forward backtests."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from .. import _core
from .._checks import check_choice, check_count, check_flag, check_number
from .._dates import as_dates
from .._errors import InputError, TailfolioError, warn
from .._parallel import Progress, worker_count
from .._returns import Returns, aligned_rows, as_factors, as_returns
from .._types import Array, PerName, Table
from ._calendar import decision_rows, default_max_gap, infer_periods_per_year
from ._engine import Outcomes, private_copy, run_in_parts
from ._result import Backtest
from ._walk import Walk


def backtest(
    strategy: Any,
    returns: Table,
    window: int,
    every: int | str = 1,
    cost_bps: PerName = 0,
    drift: bool = True,
    lag: int = 0,
    log_returns: bool = False,
    expanding: bool = False,
    risk_free: float | Table = 0,
    factors: Table = None,
    periods_per_year: float | None = None,
    on_failure: Literal["raise", "hold"] = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    *,
    max_gap: int | None = None,
    min_coverage: float = 0.9,
) -> Backtest:
    """Fit on rows [t - window, t), hold from row t + lag, and repeat.

    Parameters
    ----------
    strategy
        A tailfolio strategy, or any object whose `fit(returns)` sets `weights_`.
    returns : table
        Periods by assets, oldest first. NaN marks an asset that did not trade.
    window : int
        Rows in each fit; with `expanding`, in the first.
    every : int or {"week", "month", "quarter", "year"}
        Rows between rebalances, or the calendar period on whose first row to rebalance.
    cost_bps : float, or one for each asset
        Basis points of the amount traded, charged on the period traded.
    drift : bool
        Whether the weights move with prices between rebalances.
    log_returns : bool
        `returns` are log returns, and so are the results. With `drift=False` the portfolio earns
        w'r - cost x turnover, as in the papers.
    risk_free : float or Series
        Per period. Excess returns are measured against it, and uninvested weight earns it.
    factors : table, optional
        Observed factors, passed to the model as `y`.
    periods_per_year : float, optional
        Inferred from the dates; 1 without them.
    on_failure : {"raise", "hold"}
        "hold" makes no trade at a rebalance that fails, and records why in `failures`.
    n_jobs : int, optional
        Spread blocks of rebalances over joblib workers, in place of this process's threads.
    progress : bool, optional
        By default a bar appears on a terminal after two seconds.
    max_gap : int, optional
        An asset with no return for more than this many periods has stopped trading, and is sold at
        its last price. About a week by default.
    min_coverage : float
        The share of a window's rows on which an asset needs a return to be held.
    """
    data = as_returns(returns, gaps=True)
    data.require_oldest_first()
    if not check_flag(log_returns, "log_returns"):
        _require_simple_returns(data)
    rows, dates = len(data.values), as_dates(data.index)
    first = int(np.isnan(data.values).all(axis=1).argmin())  # pct_change leaves an empty row
    window, lag = check_count(window, "window", at_least=2), check_count(lag, "lag", at_least=0)
    costs = data.names.vector(cost_bps, "cost_bps") / 1e4
    if costs.min() < 0:
        raise InputError(f"cost_bps is negative for {data.names.name(int(costs.argmin()))}")
    if periods_per_year is None:
        periods_per_year = infer_periods_per_year(dates)
    periods_per_year = check_number(periods_per_year, "periods_per_year", above=0)
    walk = Walk(
        strategy=private_copy(strategy),
        data=data,
        factors=as_factors(factors, data),
        risk_free=_risk_free_rates(risk_free, data),
        # The last decision, on all the rows, gives next_weights.
        ends=np.append(decision_rows(dates, range(first, rows), window, every, lag), rows),
        window=window,
        expanding=check_flag(expanding, "expanding"),
        lag=lag,
        drift=check_flag(drift, "drift"),
        log_returns=log_returns,
        max_gap=default_max_gap(dates) if max_gap is None else check_count(max_gap, "max_gap", 0),
        min_coverage=check_number(min_coverage, "min_coverage", above=0, at_most=1),
        stop_at_failure=check_choice(on_failure, "on_failure", ("raise", "hold")) == "raise",
    )
    _doubt_the_rates(walk, periods_per_year)
    targets, outcomes = _decide(walk, n_jobs, progress)
    reasons = _report(walk, outcomes)
    return _settle(walk, targets, outcomes.statuses, reasons, costs, periods_per_year)


def _require_simple_returns(data: Returns) -> None:
    impossible = data.values < -1
    if impossible.any():
        row, column = map(int, np.argwhere(impossible)[0])
        raise InputError(
            f"{data.cell_name(row, column)} has the return {data.values[row, column]:g}, a loss of "
            "more than everything; divide percentages by 100, or pass log_returns=True"
        )


def _risk_free_rates(risk_free: float | Table, data: Returns) -> Array:
    if risk_free is None or np.isscalar(risk_free):
        return np.full(len(data.values), check_number(risk_free, "risk_free", above=-1))
    rates = aligned_rows(risk_free, data, "the risk_free rates").values
    if rates.shape[1] != 1:
        raise InputError("risk_free must be one number or one series")
    return rates[:, 0]


def _doubt_the_rates(walk: Walk, periods_per_year: float) -> None:
    if (yearly := walk.risk_free.mean() * periods_per_year) > 1:
        warn(f"risk_free comes to {yearly:.0%} a year; give it per period, as a decimal")
    if getattr(walk.strategy, "risk_free", None) and not walk.risk_free.any():
        warn("the strategy has a risk_free rate, but its cash earns 0; pass the rate to backtest")


def _decide(walk: Walk, n_jobs: int | None, progress: bool | None) -> tuple[Array, Outcomes]:
    count, mandate, workers = len(walk.ends), walk.mandate(), worker_count(n_jobs)
    if mandate is not None and mandate.path_dependent:
        workers = 1
    bar = Progress(count, "rebalance", progress)
    parts, outcomes = run_in_parts(walk, count, workers, bar, walk.block)
    return parts[0] if len(parts) == 1 else np.hstack(parts), outcomes


def _report(walk: Walk, outcomes: Outcomes) -> dict[int, str]:
    """Raise or warn about what went wrong. Returns the reason for each failure."""
    universe = walk.universe() if outcomes.failures or outcomes.notes else None

    def labelled(k: int, message: str) -> str:
        if universe is None or "asset #" not in message:
            return message
        return walk.data.names.subset(universe.select(walk.ends[k])[0]).relabel(message)

    def when(k: int) -> str:
        return f"the window ending {walk.data.row_name(walk.ends[k] - 1)}"

    # With no success at all there is nothing to hold, and the cause is usually a bad option.
    if outcomes.failures and (walk.stop_at_failure or len(outcomes.failures) == len(walk.ends)):
        k, error = min(outcomes.failures.items(), key=lambda item: item[0])
        if isinstance(error, TailfolioError):
            raise type(error)(f"on {when(k)}: {labelled(k, str(error))}") from None
        error.add_note(f"Raised on {when(k)}.")
        raise error
    reasons = {
        k: f"{type(error).__name__}: {labelled(k, str(error))}"
        for k, error in sorted(outcomes.failures.items())
    }
    caveats = {k: labelled(k, notes[0]) for k, notes in outcomes.notes.items()}
    for messages, what in [(reasons, "failed and made no trade"), (caveats, "had a caveat")]:
        if messages:
            k = min(messages)
            warn(
                f"{len(messages)} of {len(walk.ends)} fits {what}; "
                f"first, on {when(k)}: {messages[k]}"
            )
    return reasons


def _settle(
    walk: Walk,
    targets: Array,
    statuses: list[str],
    reasons: dict[int, str],
    costs: Array,
    periods_per_year: float,
) -> Backtest:
    data, starts = walk.data, walk.ends[:-1] + walk.lag
    skipped = [k in reasons for k in range(len(starts))]
    weights, turnover, gross, net, ruin = _core.rolling.account(
        data.values, walk.risk_free, walk.drift, walk.log_returns, targets, starts, skipped, costs
    )
    if ruin >= 0:
        raise InputError(
            f"the portfolio loses everything at {data.row_name(ruin)}; limit its leverage with "
            "Bounds, and check the returns and cost_bps"
        )
    index = pd.RangeIndex(len(data.values)) if data.index is None else data.index
    assets, dates, held = pd.Index(data.names.keys), index[starts], index[starts[0] :]
    upcoming = targets[:, -1]
    if len(starts) in reasons:
        upcoming = walk.drifted(weights[:, -1], starts[-1], len(index))
    failed = [index[starts[k]] if k < len(starts) else "next" for k in reasons]
    return Backtest(
        weights=pd.DataFrame(weights.T, dates, assets, copy=False),
        returns=pd.Series(net, held, name="return"),
        gross_returns=pd.Series(gross, held, name="gross_return"),
        risk_free=pd.Series(walk.risk_free[starts[0] :], held, name="risk_free"),
        turnover=pd.Series(turnover, dates, name="turnover"),
        status=pd.Series(statuses[:-1], dates, name="status"),
        failures=pd.Series(list(reasons.values()), failed, name="failure", dtype=object),
        next_weights=pd.Series(upcoming, assets, name="weight"),
        periods_per_year=periods_per_year,
        log_returns=walk.log_returns,
    )
