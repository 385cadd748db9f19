"""tailfolio weights"""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import warn
from .._names import Names
from ..backtesting._rates import cash_columns
from ..backtesting._statistics import uninvested
from ..io._options import listed
from ..report._formats import counted, date_text, percent, span
from ..strategies._base import Strategy
from ..strategies._solution import Solution
from ._console import Refusal
from ._files import WEIGHTS_FOOTNOTE, Files
from ._latest import solve_latest
from ._output import Result, check_destinations, deliver
from ._schedule import full_window
from ._setup import Settings
from ._strategies import choose_strategies, spelled_out, tail_measures

_EVIDENCE = ("objective", "residual", "lower_bound", "gap")


def run(settings: Settings) -> None:
    files = Files(settings)
    strategy = _only_strategy(settings, files)
    returns, factors = files.returns(), files.factors()
    previous = files.values("previous", settings.get("previous"))
    check_destinations(settings, files.paths)
    window = settings.get("window", full_window(returns))
    window = len(returns) if window == "all" else window
    latest = solve_latest(strategy, returns, window, settings, factors, previous)
    solution, used = latest.solution, latest.fitted_on
    assert used.index is not None

    table = solution.to_frame().reindex(returns.columns, fill_value=0.0).rename_axis("asset")
    left_out = [name for name in returns.columns if name not in used.names.keys]
    if left_out:
        warn(f"no weight for {listed(left_out)}: too little history in the window, or not trading")
    facts = {
        "data": f"{files.title}, {counted(returns.shape[1], 'asset')}",
        "fitted on": f"{len(used.values)} rows, {span(used.index)}",
        "strategy": spelled_out(strategy),
        "solution": _evidence(solution, latest.status),
    }
    if cash := uninvested(table[["weight"]].sum()).iloc[0]:
        facts["cash" if cash > 0 else "borrowing"] = percent(abs(cash))
    document: dict[str, Any] = {
        **{f"{column}s": table[column] for column in table},
        **{name: getattr(solution, name) for name in _EVIDENCE},
        "status": latest.status,
        "cash": cash,
        "strategy": facts["strategy"],
        "as_of": date_text(returns.index[-1]),
        "window": window,
        "left_out": left_out,
    }
    if previous is not None:
        held = Names(tuple(table.index), len(table)).vector(previous, "previous", missing=0)
        traded = np.abs(table["weight"].to_numpy() - held)
        document["turnover"] = np.delete(traded, cash_columns(returns.to_numpy())).sum()
        facts["turnover"] = percent(document["turnover"])
    shown = pd.DataFrame(table.map(percent))
    deliver(
        Result(facts=facts, shown=shown, footnote=WEIGHTS_FOOTNOTE, table=table, document=document),
        settings,
    )


def _only_strategy(settings: Settings, files: Files) -> Strategy:
    strategies = choose_strategies(settings, files, {"Volatility parity": "RiskParity"})
    if len(strategies) > 1:
        raise Refusal(
            f"weights needs one strategy, and has {listed(list(strategies))}; give one "
            "--strategy, and at most one --risk and --model"
        )
    (strategy,) = strategies.values()
    if settings.get("alpha") is not None and not tail_measures(strategy):
        raise Refusal("--alpha needs a tail measure; add --risk es, or leave it out")
    return strategy


def _evidence(solution: Solution, status: str) -> str:
    gap = "" if solution.gap is None else f", gap {solution.gap:.1e}"
    return f"{status}, objective {solution.objective:.6g}, residual {solution.residual:.1e}{gap}"
