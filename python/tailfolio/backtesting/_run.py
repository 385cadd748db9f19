"""Walk-forward backtests."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from .._common.checks import check_choice, check_count, check_flag, check_number
from .._common.parallel import Progress, worker_count
from .._common.types import Array, IndexArray, PerName, Table
from .._common.warnings import warn
from .._inputs.dates import infer_periods_per_year
from .._inputs.returns import Returns, as_returns
from ..diagnostics._check import serious_findings, warn_of_findings
from ..diagnostics._finding import Finding
from ..errors import InputError, TailfolioError
from ._calendar import Schedule, decision_rows
from ._caveats import count_kinds
from ._engine import Outcomes, run_in_parts
from ._fitting import Recipe
from ._rates import cash_columns, risk_free_rates
from ._result import Backtest
from ._universe import MIN_COVERAGE, Universe, row_labels
from ._walk import Walk

# With fewer periods held than this, the whole table tells their frequency better.
_ENOUGH_DATES = 60


def backtest(
    strategy: Any,
    returns: Table,
    window: int,
    every: Schedule = 1,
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
    min_coverage: float = MIN_COVERAGE,
    annual_risk_free: float | Table = None,
) -> Backtest:
    """Walk a strategy through history, refitting it on past returns alone.

    At each rebalance t, a copy of the strategy is fitted on the `window` rows before t. Its weights
    are bought at the start of row t + `lag`, and held until the next rebalance. An asset is held
    only while it has enough history and is trading, so the table may have late listings, holidays
    and delistings. Limits on turnover are measured from the holdings that the last rebalance left.

    Parameters
    ----------
    strategy : estimator
        A tailfolio strategy, any object whose ``fit(returns)`` sets `weights_`, or a scikit-learn
        pipeline that ends in one.
    returns : (T, N) table
        Periods by assets, oldest first. NaN marks a period without a price, and the next return
        spans it. A fit uses the dates that its assets share, and compounds the moves in between.
    window : int
        The number of rows in each fit or, with `expanding`, in the first.
    every : int, str or list of dates, default 1
        The number of rows between rebalances. "week", "month", "quarter" or "year" rebalances on
        the first row of each. A date in a list stands for the first row on or after it.
    cost_bps : float or one for each asset, default 0
        Basis points of the amount traded, charged on the period traded. One number is not
        charged on a column with a constant return, which is cash.
    drift : bool, default True
        Whether the weights move with prices between rebalances.
    lag : int, default 0
        The number of rows that pass between a fit and its trade.
    log_returns : bool, default False
        Whether `returns` are log returns, as the results then are too. With ``drift=False`` as
        well, the portfolio earns :math:`w'r` less cost times turnover, as many papers assume.
    expanding : bool, default False
        Whether each fit takes all the rows so far.
    risk_free : float or Series, default 0
        The rate per period. Excess returns are measured against it, uninvested weight earns it,
        and borrowing pays it.
    factors : (T, K) table, optional
        Observed factors, which are passed to the model as `y`.
    periods_per_year : float, optional
        For annualising. By default it is inferred from the dates, and is 1 without them.
    on_failure : {"raise", "hold"}, default "raise"
        "hold" makes no trade at a rebalance that fails, and records why in `failures`.
    n_jobs : int, optional
        Spread the rebalances over this many joblib workers, each with one thread. -1 takes every
        processor. By default this process does the work, unless ``joblib.parallel_config`` says
        otherwise.
    progress : bool, optional
        Whether to show a bar. By default one appears on a terminal after two seconds.
    max_gap : int, optional
        An asset with no price for more than this many periods, beyond its usual closures, is
        halted. It is sold at its last price, and bears the move if it resumes. A week by default.
    min_coverage : float, default 0.9
        The share of a window that must be free of an asset's gaps for it to be held. A closed
        market is no gap.
    annual_risk_free : float or Series, optional
        In place of `risk_free`: a yield a year as a decimal, which compounds to itself in a year.

    Returns
    -------
    Backtest
        The weights, returns and turnover by date, with a `summary`.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> run = tf.backtest(tf.MinimumRisk(), returns, window=120, every="year", cost_bps=10)
    >>> run.summary()[["return", "volatility", "turnover"]].round(3).to_dict()
    {'return': 0.114, 'volatility': 0.124, 'turnover': 0.265}
    >>> run.next_weights.nlargest(2).round(2).to_dict()
    {'NoDur': 0.42, 'Utils': 0.34}
    """
    universe = walk_universe(
        returns, factors, window, expanding, max_gap, min_coverage, log_returns
    )
    data = universe.data
    lag = check_count(lag, "lag", at_least=0)
    ends = decision_rows(data, universe.window, every, lag)
    first_held, dates = int(ends[0]) + lag, data.dates
    if periods_per_year is not None:
        periods_per_year = check_number(periods_per_year, "periods_per_year", above=0)
    elif dates is not None:
        held = dates[first_held:]
        periods_per_year = infer_periods_per_year(held if len(held) >= _ENOUGH_DATES else dates)
    costs = data.names.vector(cost_bps, "cost_bps") / 1e4
    if costs.min() < 0:
        raise InputError(f"cost_bps is negative for {data.names.name(int(costs.argmin()))}")
    cash = cash_columns(data.values)
    if np.isscalar(cost_bps):
        costs[cash] = 0
    walk = Walk(
        recipe=Recipe.of(strategy),
        universe=universe,
        risk_free=risk_free_rates(
            risk_free, annual_risk_free, data, first_held, periods_per_year, log_returns
        ),
        # The last decision, on all the rows, gives next_weights.
        ends=np.append(ends, len(data.values)),
        lag=lag,
        drift=check_flag(drift, "drift"),
        stop_at_failure=check_choice(on_failure, "on_failure", ("raise", "hold")) == "raise",
    )
    findings = serious_findings(data, log_returns, universe.max_gap)
    warn_of_findings(findings, data)
    targets, outcomes = _decide(walk, n_jobs, progress)
    report_outcomes(outcomes, data, walk.ends, walk.stop_at_failure, "trade")
    run = _settle(walk, targets, outcomes, findings, costs, cash, periods_per_year or 1.0)
    earns_nothing = getattr(walk.recipe.strategy, "risk_free", None) and not walk.risk_free.any()
    if earns_nothing and run.cash.any():
        warn("the strategy has a risk_free rate, but its cash earns 0; pass the rate to backtest")
    return run


def walk_universe(
    returns: Table,
    factors: Table,
    window: int,
    expanding: bool,
    max_gap: int | None,
    min_coverage: float,
    log_returns: bool,
) -> Universe:
    """The checked table and options of a walk forward."""
    data = as_returns(returns, gaps=True)
    data.require_oldest_first()
    if not check_flag(log_returns, "log_returns") and data.has_large_values:
        _require_simple_returns(data)
    return Universe.of(
        data,
        factors,
        window,
        expanding=expanding,
        max_gap=max_gap,
        min_coverage=check_number(min_coverage, "min_coverage"),
        log_returns=log_returns,
    )


def _require_simple_returns(data: Returns) -> None:
    impossible = data.values < -1
    if impossible.any():
        row, column = map(int, np.argwhere(impossible)[0])
        raise InputError(
            f"{data.cell_name(row, column)} has the return {data.values[row, column]:g}, a loss of "
            "more than everything; divide percentages by 100, or pass log_returns=True"
        )


def _decide(walk: Walk, n_jobs: int | None, progress: bool | None) -> tuple[Array, Outcomes]:
    count, workers = len(walk.ends), worker_count(n_jobs)
    if walk.is_chained(walk.mandate()):
        workers = 1
    bar = Progress(count, "rebalance", progress)
    parts, outcomes = run_in_parts(walk, count, workers, bar, walk.block)
    return parts[0] if len(parts) == 1 else np.hstack(parts), outcomes


def report_outcomes(
    outcomes: Outcomes, data: Returns, ends: IndexArray, stop_at_failure: bool, product: str
) -> None:
    """Raise or warn about what went wrong. Each fit should have made a `product`."""

    def when(k: int) -> str:
        return f"on the window ending {data.row_name(ends[k] - 1)}"

    count = len(ends)
    if failures := outcomes.failures:
        k, error = min(failures.items(), key=lambda item: item[0])
        # With no success at all there is nothing to hold, and the cause is usually a bad option.
        if stop_at_failure or len(failures) == count:
            if isinstance(error, TailfolioError):
                raise type(error)(f"{when(k)}: {error}") from None
            error.add_note(f"Raised {when(k)}.")
            raise error
        warn(
            f"{len(failures)} of {count} fits failed and made no {product}; "
            f"first, {when(k)}: {outcomes.reasons[k]}"
        )
    if notes := outcomes.notes:
        warn(f"{len(notes)} of {count} fits had a caveat: {count_kinds(notes, when)}")


def by_row(entries: list[tuple[int, str]], index: pd.Index, name: str) -> pd.Series:
    """Messages under the labels of their rows. Past the last row, the label is "next"."""
    entries = sorted(entries, key=lambda entry: entry[0])
    rows = [row for row, _ in entries if row < len(index)]
    labels = index.take(rows) if rows else index[:0]
    if beyond := len(entries) - len(labels):
        labels = pd.Index([*labels, *["next"] * beyond], dtype=object, tupleize_cols=False)
    return pd.Series([message for _, message in entries], labels, name=name, dtype=object)


def _settle(
    walk: Walk,
    targets: Array,
    outcomes: Outcomes,
    findings: list[Finding],
    costs: Array,
    cash: list[int],
    periods_per_year: float,
) -> Backtest:
    data, rows = walk.universe.data, walk.ends + walk.lag
    starts, failures = rows[:-1], outcomes.failures
    skipped = [k in failures for k in range(len(starts))]
    record = walk.ledger().run(targets, starts, skipped, costs, cash)
    weights, turnover, gross, net, closing, ruin = record
    if ruin >= 0:
        raise InputError(
            f"the portfolio loses everything at {data.row_name(ruin)}; limit its leverage with "
            "Bounds, and check the returns and cost_bps"
        )
    index = row_labels(data)
    assets, dates, held = pd.Index(data.names.keys), index[starts], index[starts[0] :]
    notes = [(finding.first, finding.sentence(data)) for finding in findings]
    notes += [(rows[k], note) for k, several in outcomes.notes.items() for note in several]
    upcoming = closing if len(starts) in failures else targets[:, -1]
    return Backtest(
        weights=pd.DataFrame(weights.T, dates, assets, copy=False),
        returns=pd.Series(net, held, name="return"),
        gross_returns=pd.Series(gross, held, name="gross_return"),
        risk_free=pd.Series(walk.risk_free[starts[0] :], held, name="risk_free"),
        turnover=pd.Series(turnover, dates, name="turnover"),
        status=pd.Series(outcomes.statuses[:-1], dates, name="status"),
        failures=by_row([(rows[k], why) for k, why in outcomes.reasons.items()], index, "failure"),
        notes=by_row(notes, index, "note"),
        next_weights=pd.Series(upcoming, assets, name="weight"),
        periods_per_year=periods_per_year,
        log_returns=walk.universe.log_returns,
        drift=walk.drift,
    )
