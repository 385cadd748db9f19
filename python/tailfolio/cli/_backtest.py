"""tailfolio backtest"""

from contextlib import suppress
from typing import Any

import pandas as pd

from .. import __version__, _core
from .._common.checks import check_tail_probability
from .._common.warnings import collect_warnings
from .._inputs.dates import as_dates
from .._inputs.names import Names
from ..backtesting._caveats import warn_by_name
from ..backtesting._fitting import solve_sample
from ..backtesting._result import Backtest
from ..backtesting._run import backtest
from ..backtesting._statistics import uninvested
from ..errors import InputError, TailfolioError
from ..forecasting._result import Forecasts
from ..forecasting._run import evaluate_forecasts
from ..io._write import write_csv
from ..report._formats import counted, exposure, format_summary, span, summary_footnote
from ..report._page import require_report_libraries, write_report
from ..strategies._base import Strategy
from ..strategies._solution import Solution
from ._console import Refusal, about, remark
from ._files import Files
from ._latest import last_window
from ._options import BACKTEST, FIT
from ._output import Result, check_destinations, dated_notes, deliver
from ._schedule import backtest_window, rebalancing
from ._setup import Settings
from ._strategies import COMPARISON, choose_strategies, is_unchosen, spelled_out

_NOT_FOR_THE_LIBRARY = ("report", "forecasts", "save_returns", "save_weights")


def run(settings: Settings) -> None:
    files = Files(settings)
    alpha = check_tail_probability(settings.get("alpha", 0.05))
    strategies = choose_strategies(settings, files, COMPARISON)
    returns = files.returns()
    options = _options(settings, files, returns)
    check_destinations(settings, files.paths)
    if settings.get("report"):
        require_report_libraries()
    elif settings.get("forecasts"):
        raise Refusal("--forecasts adds a section to the report; add --report report.html")

    runs, summaries, warnings = {}, {}, {}
    for name, strategy in strategies.items():
        with about(name), collect_warnings() as warnings[name]:
            runs[name] = _run_one(strategy, returns, options)
            summaries[name] = runs[name].summary(alpha)
    warn_by_name(warnings)
    summary = pd.DataFrame(summaries).rename_axis("statistic")
    first = next(iter(runs.values()))
    facts = _facts(files, returns, first, options)
    for name, each in runs.items():
        if each.cash.any():
            facts[f"exposure of {name}"] = exposure(each)
    if not is_unchosen(settings):
        facts |= {f"[{name}]": spelled_out(each) for name, each in strategies.items()}

    _save(runs, settings)
    if path := settings.get("report"):
        solutions = _last_solutions(strategies, runs, returns, settings, options)
        tails = _forecasts(strategies, runs, returns, options, alpha, settings)
        write_report(runs, path, solutions=solutions, settings=facts, alpha=alpha, forecasts=tails)
        remark(f"report: {path}")
    stated = {name: x for name, x in options.items() if not isinstance(x, pd.Series | pd.DataFrame)}
    stated |= {"alpha": alpha, "periods_per_year": first.periods_per_year}
    document = {
        "summary": summary,
        "next_weights": {name: each.next_weights for name, each in runs.items()},
        "failures": {name: each.failures for name, each in runs.items()},
        "notes": {name: dated_notes(each.notes) for name, each in runs.items()},
        "next_cash": uninvested(
            pd.Series({name: x.next_weights.sum() for name, x in runs.items()})
        ),
        "settings": stated | {"version": __version__, "instruction_set": _core.ISA},
    }
    shown, footnote = format_summary(summary), summary_footnote(alpha)
    deliver(
        Result(facts=facts, shown=shown, footnote=footnote, table=summary, document=document),
        settings,
    )


def _options(settings: Settings, files: Files, returns: pd.DataFrame) -> dict[str, Any]:
    """The keyword arguments of `backtest`."""
    given = settings.pick([*FIT, *BACKTEST])
    options = {name: x for name, x in given.items() if name not in _NOT_FOR_THE_LIBRARY}
    window = options.setdefault("window", backtest_window(returns))
    if window == "all":
        raise Refusal("--window all leaves no period to hold; give a number, and add --expanding")
    options.setdefault("every", rebalancing(returns, window))
    # One hard window should not cost a first look at the data its whole table.
    options.setdefault("on_failure", "hold" if is_unchosen(settings) else "raise")
    options["cost_bps"] = files.values("cost_bps", options.get("cost_bps", 10))
    options["risk_free"] = files.risk_free()
    if "annual_risk_free" in options:
        options["annual_risk_free"] = files.annual_risk_free()
    if "factors" in options:
        options["factors"] = files.factors()
    return options


def _run_one(strategy: Strategy, returns: pd.DataFrame, options: dict[str, Any]) -> Backtest:
    result = backtest(strategy, returns, **options)
    if (result.status == "failed").all():
        raise InputError(f"every fit failed: {result.failures.iloc[0].partition(': ')[2]}")
    return result


def _facts(
    files: Files, returns: pd.DataFrame, run: Backtest, options: dict[str, Any]
) -> dict[str, str]:
    every, cost = options["every"], options["cost_bps"]
    if isinstance(every, list):
        interval = f"on {counted(len(every), 'given date')}"
    else:
        interval = "every " + (f"{every} rows" if every != 1 else "row")
        interval = f"every {every}" if isinstance(every, str) else interval
    rate, yearly = (
        options.get("annual_risk_free", options["risk_free"]),
        "annual_risk_free" in options,
    )
    terms = [
        f"{'expanding ' * options.get('expanding', False)}window of {options['window']} rows",
        f"rebalanced {interval}",
        "costs by asset" if isinstance(cost, dict | list) else f"costs {cost:g} bp",
        "weights drift" if options.get("drift", True) else "no drift",
        f"lag {options.get('lag', 0)}",
        f"{'annual ' * yearly}risk-free rate "
        f"{'from a file' if isinstance(rate, pd.Series) else format(rate, 'g')}",
        *["log returns"] * options.get("log_returns", False),
    ]
    basis = "given" if "periods_per_year" in options else "from the dates"
    if basis != "given" and as_dates(returns.index) is None:
        basis = "there are no dates; set --periods-per-year"
    rows, assets = returns.shape
    return {
        "data": f"{files.title}, {counted(assets, 'asset')}, {rows} rows",
        "held": f"{span(run.returns.index)}, {counted(len(run.weights), 'rebalance')}, "
        f"{counted(run.periods_per_year, 'period')} per year ({basis})",
        "settings": ", ".join(terms),
        "build": f"tailfolio {__version__}, instruction set {_core.ISA}",
    }


def _save(runs: dict[str, Backtest], settings: Settings) -> None:
    if path := settings.get("save_returns"):
        write_csv(path, pd.DataFrame({name: run.returns for name, run in runs.items()}))
    if path := settings.get("save_weights"):
        weights = pd.concat({name: run.weights for name, run in runs.items()}, names=["strategy"])
        write_csv(path, weights.reset_index(level=0, allow_duplicates=True))


def _forecasts(
    strategies: dict[str, Strategy],
    runs: dict[str, Backtest],
    returns: pd.DataFrame,
    options: dict[str, Any],
    alpha: float,
    settings: Settings,
) -> dict[str, Forecasts]:
    """If they are asked for, the forecasts that each strategy's model makes of its holdings."""
    names = [*(option.name for option in FIT), "n_jobs", "progress"]
    shared = {name: x for name, x in options.items() if name in names}
    forecasts = {}
    for name, run in runs.items() if settings.get("forecasts") else ():
        # The report lists the caveats and the dates that failed.
        with about(name), collect_warnings():
            model = strategies[name]._new_model()
            forecasts[name] = evaluate_forecasts(
                model, returns, weights=run, alpha=alpha, on_failure="skip", **shared
            )
    return forecasts


def _last_solutions(
    strategies: dict[str, Strategy],
    runs: dict[str, Backtest],
    returns: pd.DataFrame,
    settings: Settings,
    options: dict[str, Any],
) -> dict[str, Solution]:
    """The solutions behind `next_weights`, where they do not depend on the holdings."""
    solutions = {}
    names = Names(tuple(returns.columns), returns.shape[1])
    for name, strategy in strategies.items():
        if "next" in runs[name].failures.index or strategy._mandate(names).path_dependent:
            continue
        # The backtest has already reported this window's caveats.
        with collect_warnings(), suppress(TailfolioError):
            window, factors = options["window"], options.get("factors")
            sample, mandate = last_window(strategy, returns, window, settings, factors)
            solutions[name], _ = solve_sample(strategy, sample, mandate)
    return solutions
