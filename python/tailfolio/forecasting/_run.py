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
    """Test a model's forecasts of a portfolio's tail risk, out of sample.

    For each row t, it fits the model to the `window` rows before t, and forecasts the portfolio's
    value at risk (VaR) and expected shortfall (ES) for row t. It then sets the forecasts beside
    what happened. Changing later rows changes no earlier forecast. A model that gives only moments
    forecasts by `ModifiedVaR` and `ModifiedES`, with a note that says so.

    Parameters
    ----------
    model : model
        The model under test: one of tailfolio's, or any estimator whose `fit` sets `distribution_`.
    returns : table of shape (T, N)
        Returns as decimals, oldest first. NaN marks a period without a price, as in `backtest`.
    window : int
        The number of rows in each fit.
    weights : array, mapping, Solution, DataFrame, Backtest or strategy, optional
        The portfolio. The default is equal weights in the assets of each fit.

        - An array, Series, mapping or `Solution` gives fixed weights.
        - A DataFrame of dates by assets gives weights that are held from each date to the next.
        - A `Backtest` gives what it held as each period began, with drift.
        - A strategy without a model is solved on each date's forecast distribution.
    alpha : float, default 0.05
        The probability of the tail, at most 0.5. For 99% confidence, pass 0.01.
    every : int, {"week", "month", "quarter", "year"} or list of dates, default 1
        When to forecast: every so many rows, on the first row of each calendar period, or on the
        first row on or after each date. Each forecast is for one period, however far apart they
        are.
    **options
        The keyword-only arguments of `forecast_portfolios`: `log_returns`, `expanding`, `factors`,
        `on_failure`, `max_gap`, `min_coverage`, `n_jobs` and `progress`.

    Returns
    -------
    Forecasts
        The forecasts and the realised returns by date. Its `summary` method tests and scores them.

    Examples
    --------
    A Gaussian model's 1% VaR is exceeded in 2.7% of the months, which Kupiec's test rejects.

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> summary = tf.evaluate_forecasts(tf.Gaussian(), returns, window=120, alpha=0.01).summary()
    >>> summary[["forecasts", "hits", "hit_rate", "kupiec_p"]].round(3).to_dict()
    {'forecasts': 699.0, 'hits': 19.0, 'hit_rate': 0.027, 'kupiec_p': 0.0}

    References
    ----------
    Kupiec, P. H. (1995). Techniques for verifying the accuracy of risk measurement models. Journal
    of Derivatives.

    Christoffersen, P. F. (1998). Evaluating interval forecasts. International Economic Review.

    Patton, A. J., Ziegel, J. F. and Chen, R. (2019). Dynamic semiparametric models for expected
    shortfall (and value-at-risk). Journal of Econometrics.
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
    """Test a model's forecasts of tail risk for several portfolios, from one fit on each date.

    It does what `evaluate_forecasts` does for each portfolio, without fitting the model again.

    Parameters
    ----------
    model : model
        The model under test: one of tailfolio's, or any estimator whose `fit` sets `distribution_`.
    returns : table of shape (T, N)
        Returns as decimals, oldest first. NaN marks a period without a price, as in `backtest`.
    window : int
        The number of rows in each fit.
    portfolios : mapping
        The portfolios by name. Each may be anything that `evaluate_forecasts` takes as `weights`,
        with None for equal weights.
    alpha : float, default 0.05
        The probability of the tail, at most 0.5. For 99% confidence, pass 0.01.
    every : int, {"week", "month", "quarter", "year"} or list of dates, default 1
        When to forecast: every so many rows, on the first row of each calendar period, or on the
        first row on or after each date. Each forecast is for one period, however far apart they
        are.
    log_returns : bool, default False
        Whether `returns` are log returns. A `Backtest` among the portfolios brings its own setting.
    expanding : bool, default False
        Whether each fit uses all the earlier rows. `window` is then the length of the first.
    factors : table of shape (T, K), optional
        Observed factors, which go to the model as `y`.
    on_failure : {"raise", "skip"}, default "raise"
        What to do when a fit fails. With "skip", that date has no forecast, and `failures` gives
        the reason.
    max_gap : int, optional
        The most rows for which an asset may have no price, beyond its usual closures, before it
        counts as halted and leaves the fit. The default is a week.
    min_coverage : float, default 0.9
        The share of a window that must be free of an asset's gaps for it to be in the fit. Weight
        in an asset that is not in the fit counts as cash, with a warning.
    n_jobs : int, optional
        The number of joblib workers that share the dates, in place of this process's threads.
    progress : bool, optional
        Whether to show a progress bar. By default one appears on a terminal after two seconds.

    Returns
    -------
    dict
        A `Forecasts` for each name in `portfolios`.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> portfolios = {"equal": None, "utilities": {"Utils": 1}, "least risk": tf.MinimumRisk()}
    >>> scored = tf.forecast_portfolios(tf.Gaussian(), returns, 120, portfolios)
    >>> {name: round(float(each.hits.mean()), 3) for name, each in scored.items()}
    {'equal': 0.057, 'utilities': 0.067, 'least risk': 0.077}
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
