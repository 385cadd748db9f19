"""Walk-forward forecasts of the tail."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from .. import _core
from .._common.checks import check_choice, check_tail_probability
from .._common.parallel import Progress, worker_count
from .._common.types import Array, Table
from .._common.warnings import warn
from .._inputs.names import quoted
from ..backtesting._calendar import Schedule, decision_rows
from ..backtesting._engine import Outcomes, run_in_parts
from ..backtesting._result import Backtest
from ..backtesting._run import by_row, report_outcomes, walk_universe
from ..backtesting._universe import MIN_COVERAGE, row_labels
from ..diagnostics._check import serious_findings, warn_of_findings
from ..errors import InputError
from ..models._base import check_model
from ..strategies._base import Strategy
from ._portfolios import Portfolio
from ._result import Forecasts
from ._walk import BLOCK, FIGURES, ForecastWalk

_Name = TypeVar("_Name", bound=Hashable)


def evaluate_forecasts(
    model: Any,
    returns: Table,
    window: int,
    weights: Any = None,
    alpha: float = 0.05,
    every: Schedule = 1,
    **options: Any,
) -> Forecasts:
    """Fit on rows [t - window, t), forecast a portfolio's VaR and ES for row t, and repeat.

    Parameters
    ----------
    model
        A tailfolio model, or any estimator whose `fit` sets `distribution_`.
    returns : table
        Periods by assets, oldest first, with gaps as `backtest` takes them.
    window : int
        Rows in each fit.
    weights : optional
        By default 1/N of the assets in each fit. Otherwise fixed weights, as a sequence, mapping
        or `Solution`; a DataFrame of weights, each row held from its date; a `Backtest`, for its
        drifting holdings; or a strategy without a model, which is solved on each forecast's law.
    alpha : float
        The tail probability.
    every : int or {"week", "month", "quarter", "year"} or list of dates
        When to forecast. Each forecast is for one period, however far apart they are.
    **options
        The keyword-only arguments of `forecast_portfolios`.

    Examples
    --------
    >>> import tailfolio as tf
    >>> forecasts = tf.evaluate_forecasts(tf.Gaussian(), tf.datasets.industries(), window=120)
    >>> int(forecasts.summary()["forecasts"])
    699
    """
    one = {None: weights}
    return forecast_portfolios(model, returns, window, one, alpha, every, **options)[None]


def forecast_portfolios(
    model: Any,
    returns: Table,
    window: int,
    portfolios: Mapping[_Name, Any],
    alpha: float = 0.05,
    every: Schedule = 1,
    *,
    log_returns: bool = False,
    expanding: bool = False,
    factors: Table = None,
    on_failure: Literal["raise", "skip"] = "raise",
    max_gap: int | None = None,
    min_coverage: float = MIN_COVERAGE,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> dict[_Name, Forecasts]:
    """`evaluate_forecasts` for several portfolios, from one fit on each date.

    `portfolios` maps names to anything that `weights` may be. With `on_failure="skip"`, a date
    whose fit fails has no forecast, and `failures` says why. The other keyword-only arguments are
    as for `backtest`; a backtest among the portfolios brings its own `log_returns`.
    """
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError("portfolios must map names to weights, such as {'1/N': None}")
    if isinstance(check_model(model), Strategy):
        raise InputError(f"{type(model).__name__} is a strategy; pass a model such as Gaussian()")
    alpha = check_tail_probability(alpha)
    stop_at_failure = check_choice(on_failure, "on_failure", ("raise", "skip")) == "raise"
    kinds = {run.log_returns for run in portfolios.values() if isinstance(run, Backtest)}
    if False in kinds and (log_returns or True in kinds):
        raise InputError("the returns are log returns, and a backtest took them as simple ones")
    universe = walk_universe(
        returns, factors, window, expanding, max_gap, min_coverage, log_returns or True in kinds
    )
    data = universe.data
    due = decision_rows(data, universe.window, every, 0)
    found, realised = _core.rolling.forecast_rows(
        data.values, universe.factors.values, universe.native, due
    )
    if not found:
        raise InputError("no date of a forecast has a price for every asset; check the calendars")
    rows, fitted = np.array(found), ~np.isnan(realised)
    held = [
        Portfolio.of(given, _described(name), universe, rows, fitted)
        for name, given in portfolios.items()
    ]
    # A date on which no fit is possible stays, so that its failure is reported.
    needed = np.any([portfolio.is_held(fitted) for portfolio in held], axis=0) | ~fitted.any(axis=0)
    held = [portfolio.on(needed) for portfolio in held]
    walk = ForecastWalk(
        model, universe, held, rows[needed], realised[:, needed], alpha, stop_at_failure
    )
    findings = serious_findings(data, universe.log_returns, universe.max_gap)
    warn_of_findings(findings, data)
    count = len(walk.rows)
    bar = Progress(count, "forecast", progress)
    parts, outcomes = run_in_parts(walk, count, worker_count(n_jobs), bar, BLOCK)
    report_outcomes(outcomes, data, walk.rows, stop_at_failure, "forecast")
    notes = [(finding.first, finding.sentence(data)) for finding in findings]
    notes += [(walk.rows[k], note) for k, several in outcomes.notes.items() for note in several]
    figures = np.hstack(parts).reshape(len(held), len(FIGURES), count)
    return {
        name: _record(walk, portfolio, _described(name), own, outcomes, notes)
        for name, portfolio, own in zip(portfolios, held, figures, strict=True)
    }


def _described(name: Hashable) -> str:
    return "the weights" if name is None else f"the weights of {quoted(name)}"


def _record(
    walk: ForecastWalk,
    portfolio: Portfolio,
    what: str,
    figures: Array,
    outcomes: Outcomes,
    notes: list[tuple[int, str]],
) -> Forecasts:
    data, rows, fitted = walk.universe.data, walk.rows, ~np.isnan(walk.realised)
    kept, index = portfolio.is_held(fitted), row_labels(data)
    kept[list(outcomes.failures)] = False
    if not kept.any():
        raise InputError(f"every fit failed on the dates on which {what} hold anything")
    outside = [
        (rows[k], f"{data.names.name(asset)} is not in the fit, so its weight counts as cash")
        for k, asset in portfolio.left_out(fitted)
    ]
    if outside:
        row, note = outside[0]
        more = f" (and {len(outside) - 1} more like this in notes)" if len(outside) > 1 else ""
        warn(f"in {what}, from {data.row_name(row)}, {note}{more}")
    dates = index[rows[kept]]
    return Forecasts(
        **{
            name: pd.Series(values[kept], dates, name=name)
            for name, values in zip(FIGURES, figures, strict=True)
        },
        failures=by_row([(rows[k], why) for k, why in outcomes.reasons.items()], index, "failure"),
        notes=by_row(notes + outside, index, "note"),
        alpha=walk.alpha,
    )
