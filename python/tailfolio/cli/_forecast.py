"""tailfolio forecast"""

import pandas as pd

from .._common.warnings import collect_warnings
from ..backtesting._caveats import warn_by_name
from ..forecasting._comparison import side_by_side
from ..forecasting._result import Forecasts
from ..forecasting._run import evaluate_forecasts
from ..io._write import write_csv
from ..models._base import Model
from ..plots._forecasts import forecasts as draw_forecasts
from ..report._formats import counted, forecast_footnote, format_summary, span
from ..report._page import require_report_libraries, write_report
from ._catalogue import build
from ._console import Refusal, about, remark
from ._files import Files
from ._options import FIT, FORECAST
from ._output import Result, check_destinations, dated_notes, deliver
from ._picture import check_picture, save_picture
from ._schedule import backtest_window
from ._setup import Settings
from ._strategies import spelled_out

_MODELS = ("empirical", "gaussian", "nig", "comfort")
_NOT_FOR_THE_LIBRARY = ("model", "report", "plot", "save_forecasts")


def run(settings: Settings) -> None:
    files = Files(settings)
    load = files.loader(settings.folder_of("model"))
    models = {text: build(text, Model, load) for text in settings.get("model", _MODELS)}
    returns = files.returns()
    given = settings.pick([*FIT, *FORECAST])
    options = {name: x for name, x in given.items() if name not in _NOT_FOR_THE_LIBRARY}
    if options.setdefault("window", backtest_window(returns)) == "all":
        raise Refusal("--window all leaves nothing to forecast; give a number, and add --expanding")
    options.setdefault("on_failure", "raise" if "model" in given else "skip")
    options |= {
        "weights": files.portfolio(given.get("weights")),
        "factors": files.factors(),
    }
    check_destinations(settings, files.paths)
    check_picture(settings)
    if settings.get("report"):
        require_report_libraries()

    runs: dict[str, Forecasts] = {}
    warnings = {}
    for name, model in models.items():
        with about(name), collect_warnings() as warnings[name]:
            runs[name] = evaluate_forecasts(model, returns, **options)
    warn_by_name(warnings)
    summary, first = side_by_side(runs), next(iter(runs.values()))
    facts = {
        "data": f"{files.title}, {counted(returns.shape[1], 'asset')}, {len(returns)} rows",
        "forecast": f"{span(first.var.index)}, one period ahead, "
        f"{'expanding ' * options.get('expanding', False)}window of {options['window']} rows",
        "portfolio": "1/N" if options["weights"] is None else "the weights given",
        **{f"[{name}]": spelled_out(model) for name, model in models.items()},
    }
    _save(runs, settings, facts)
    document = {
        "summary": summary,
        "window": options["window"],
        "failures": {name: each.failures for name, each in runs.items()},
        "notes": {name: dated_notes(each.notes) for name, each in runs.items()},
    }
    shown, footnote = format_summary(summary), forecast_footnote(summary)
    deliver(
        Result(facts=facts, shown=shown, footnote=footnote, table=summary, document=document),
        settings,
    )


def _save(runs: dict[str, Forecasts], settings: Settings, facts: dict[str, str]) -> None:
    if path := settings.get("save_forecasts"):
        table = pd.concat({name: run.to_frame() for name, run in runs.items()}, names=["model"])
        write_csv(path, table.reset_index(level=0))
    save_picture(settings, draw_forecasts, runs, (11, 3.2))
    if path := settings.get("report"):
        write_report(None, path, title="Forecasts", settings=facts, forecasts=runs)
        remark(f"report: {path}")
