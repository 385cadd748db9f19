"""The report's content."""

import base64
import os
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import partial
from importlib.resources import files
from typing import Any

import pandas as pd

from .. import __version__, plots
from .._common.warnings import collect_warnings
from ..backtesting._caveats import by_kind
from ..backtesting._result import Backtest, compare
from ..backtesting._statistics import uninvested
from ..distributions._base import Distribution
from ..errors import InputError, TailfolioError
from ..forecasting._comparison import side_by_side
from ..forecasting._result import Forecasts
from ..io._write import write_text
from ..models._ghyp import GHyp
from ..plots._canvas import UNINVESTED, named_runs, require
from ..strategies._solution import Solution
from ._formats import (
    STATISTICS,
    date_text,
    exposure,
    forecast_footnote,
    format_summary,
    percent,
    span,
    summary_footnote,
)

_WIDE, _HALF = 11.0, 5.4  # the widths of pictures, in inches
_MOST_ASSETS_IN_HALF = 16  # With more, the picture of risk shares takes the full width.
_HEADLINES = ("return", "volatility", "sharpe", "es", "max_drawdown", "turnover")
_FAILURES_SHOWN = 20
_NOTES_SHOWN = 200  # of each kind


def require_report_libraries() -> None:
    require("matplotlib", "jinja2")


def write_report(
    runs: Backtest | Mapping[Any, Backtest] | None,
    path: str | os.PathLike[str],
    *,
    title: str = "Backtest",
    solutions: Mapping[Any, Solution] | None = None,
    settings: Mapping[str, object] | None = None,
    alpha: float = 0.05,
    forecasts: Forecasts | Mapping[Any, Forecasts] | None = None,
) -> None:
    """Write backtests and forecasts as one HTML page that you can send to anyone.

    The page needs no other file, script or network. It shows the statistics, wealth and drawdown of
    all the runs, then each one's weights, tail, failures and caveats, and the weights to hold next.
    The function changes none of Matplotlib's settings, and several threads may call it at once. It
    needs ``pip install 'tailfolio[plot]'``.

    Parameters
    ----------
    runs : Backtest, mapping from names to Backtest, or None
        The backtests to show. None gives a page of `forecasts` alone.
    path : str or path
        The file to write. An existing file is replaced only once the new page is complete.
    title : str, default "Backtest"
        The heading of the page.
    solutions : mapping from names to Solution, optional
        A solution under the name of a run adds its risk shares, and the convergence of its bounds
        if it has any. A single `Backtest` has the name "Portfolio".
    settings : mapping, optional
        Names and values to show under the title. The default is the period covered.
    alpha : float, default 0.05
        The probability of the tail in the backtests' value at risk and expected shortfall.
    forecasts : Forecasts, or mapping from names to Forecasts, optional
        Results of `evaluate_forecasts`, which add a section with their tests, scores and pictures.

    Examples
    --------
    >>> import tailfolio as tf
    >>> from pathlib import Path
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> run = tf.backtest(tf.RiskParity(), returns, window=120, every=12)
    >>> tf.report.write_report({"Risk parity": run}, "report.html", title="Four industries")
    >>> "Four industries" in Path("report.html").read_text(encoding="utf-8")
    True
    """
    require_report_libraries()
    import jinja2

    forecasts = {"Portfolio": forecasts} if isinstance(forecasts, Forecasts) else forecasts or {}
    if not isinstance(forecasts, Mapping) or not all(
        isinstance(each, Forecasts) for each in forecasts.values()
    ):
        raise InputError("forecasts must be a result of evaluate_forecasts, or a mapping to them")
    named = {} if runs is None and forecasts else named_runs(runs)
    for name, solution in (solutions := solutions or {}).items():
        if name not in named or not isinstance(solution, Solution):
            raise InputError(f"solutions must map the name of a run to a Solution; see {name!r}")
    if settings is None and named:
        settings = {"held": span(next(iter(named.values())).returns.index)}
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files("tailfolio.report").joinpath("page.html.jinja").read_text("utf-8")
    page = environment.from_string(template).render(
        title=title,
        version=__version__,
        settings=settings or {},
        runs=named and _backtests(named, solutions, alpha),
        forecasts=forecasts and _forecasts(forecasts),
    )
    write_text(path, page)


def _backtests(
    named: dict[Hashable, Backtest], solutions: Mapping[Any, Solution], alpha: float
) -> dict[str, Any]:
    summary = format_summary(compare(named, alpha))
    upcoming = pd.DataFrame({name: run.next_weights for name, run in named.items()})
    if (cash := uninvested(upcoming.sum())).any():
        upcoming = pd.concat([upcoming, cash.to_frame(UNINVESTED).T])
    return {
        "wealth": _picture(partial(plots.wealth, named), _WIDE, 3.5),
        "drawdown": _picture(partial(plots.drawdown, named), _HALF, 2.9, legend=False),
        "entropy": _picture(partial(plots.entropy, named), _HALF, 2.9, legend=False),
        "sections": [_section(name, run, solutions.get(name)) for name, run in named.items()],
        "headlines": _rows(summary.loc[list(_HEADLINES)].rename(_title).T),
        "summary": _rows(summary.rename(_title)),
        "footnote": summary_footnote(alpha),
        "upcoming": _rows(upcoming.map(percent)),
    }


def _forecasts(named: Mapping[Any, Forecasts]) -> dict[str, Any]:
    with collect_warnings() as caveats:
        summary = side_by_side(named)
    return {
        "summary": _rows(format_summary(summary).rename(_title)),
        "footnote": forecast_footnote(summary),
        "caveats": caveats,
        "sections": [
            {"name": name, "picture": _picture(partial(plots.forecasts, each), _WIDE, 3.2)}
            | _caveats(each)
            for name, each in named.items()
        ],
    }


def _caveats(run: Backtest | Forecasts) -> dict[str, Any]:
    failures = [(date_text(when), why) for when, why in run.failures.items()]
    return {
        "failures": failures[:_FAILURES_SHOWN],
        "more_failures": len(failures[_FAILURES_SHOWN:]),
        "notes": [
            {"count": len(group), "shown": group[:_NOTES_SHOWN]}
            for group in by_kind((date_text(when), note) for when, note in run.notes.items())
        ],
    }


def _title(statistic: str) -> str:
    return STATISTICS.get(statistic, (statistic,))[0]


def _rows(table: pd.DataFrame) -> dict[str, Any]:
    return {"head": list(table.columns), "body": list(table.itertuples(name=None))}


def _section(name: Hashable, run: Backtest, solution: Solution | None) -> dict[str, Any]:
    halves: list[Callable[..., Any]] = []
    if run.returns.nunique() > 1:
        halves.append(partial(plots.tail_fit, run.returns, _fitted_law(run.returns)))
    history = getattr(solution, "history", None)
    if solution is not None and history is not None and len(history):
        halves.append(partial(plots.bound_convergence, solution))
    wide = [_picture(partial(plots.weights, run), _WIDE, 3.6)]
    if solution is not None and solution.risk_shares is not None:
        shares = partial(plots.risk_shares, solution)
        if len(solution.weights) > _MOST_ASSETS_IN_HALF:
            wide.append(_picture(shares, _WIDE, 3.2))
        else:
            halves.append(shares)
    return _caveats(run) | {
        "name": name,
        "wide": wide,
        "halves": [_picture(draw, _HALF if len(halves) > 1 else _WIDE, 3.2) for draw in halves],
        "statuses": run.status.value_counts().to_dict(),
        "exposure": exposure(run) if run.cash.any() else None,
    }


def _fitted_law(returns: pd.Series) -> Distribution | None:
    """A skewed NIG law of the realised returns. Without one the picture shows the normal alone."""
    with collect_warnings(), suppress(TailfolioError):
        return GHyp("nig", skewed=True).fit(returns.to_numpy()[:, None]).distribution_
    return None


def _picture(
    draw: Callable[..., Any], width: float, height: float, legend: bool = True
) -> dict[str, str]:
    """An SVG image as a data address, with its title."""
    from ._svg import svg_picture

    svg, title = svg_picture(draw, width, height, legend)
    address = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    return {"address": address, "title": title}
