"""tailfolio weights"""

import numpy as np
import pandas as pd

from .._inputs.names import Names
from ..backtesting._fitting import solve_sample
from ..backtesting._rates import cash_columns
from ..backtesting._statistics import uninvested
from ..plots._canvas import printable
from ..report._formats import percent
from ..strategies._solution import Solution
from ._files import WEIGHTS_FOOTNOTE
from ._latest import Latest
from ._output import Result, deliver
from ._setup import Settings

_EVIDENCE = ("objective", "residual", "lower_bound", "upper_bound", "gap")
_TIGHT = 1e-8  # the slack of a limit that binds
_LIMITS_SHOWN = 20


def run(settings: Settings) -> None:
    latest = Latest.of(settings, "weights", "RiskParity")
    solution, status = solve_sample(latest.strategy, latest.sample, latest.mandate)
    table = solution.to_frame().reindex(latest.returns.columns, fill_value=0.0).rename_axis("asset")
    facts = latest.facts | {"solution": _evidence(solution, status)}
    if cash := uninvested(table[["weight"]].sum()).iloc[0]:
        facts["cash" if cash > 0 else "borrowing"] = percent(abs(cash))
    document = {
        **{f"{column}s": table[column] for column in table},
        "status": status,
        **{name: getattr(solution, name) for name in _EVIDENCE},
        "cash": cash,
        "limits": solution.limits.reset_index().to_dict("records"),
        **latest.document,
    }
    if latest.previous is not None:
        held = Names(tuple(table.index), len(table)).vector(latest.previous, "previous", missing=0)
        traded = np.abs(table["weight"].to_numpy() - held)
        document["turnover"] = np.delete(traded, cash_columns(latest.returns.to_numpy())).sum()
        facts["turnover"] = percent(document["turnover"])
    shown, footnote = pd.DataFrame(table.map(percent)), _binding(solution.limits) + WEIGHTS_FOOTNOTE
    deliver(
        Result(facts=facts, shown=shown, footnote=footnote, table=table, document=document),
        settings,
    )


def _evidence(solution: Solution, status: str) -> str:
    gap = "" if solution.gap is None else f", gap {solution.gap:.1e}"
    return f"{status}, objective {solution.objective:.6g}, residual {solution.residual:.1e}{gap}"


def _binding(limits: pd.DataFrame) -> str:
    """The limits that bind, the dearest first, and the bounds of single assets after the rest."""
    tight = limits[(limits["slack"] <= _TIGHT) & (limits["shadow_price"] != 0)]
    if tight.empty:
        return ""
    ranked = tight.sort_values("shadow_price", key=abs, ascending=False, kind="stable")
    is_bound = ranked.index.str.startswith("Bounds on")
    shown = pd.concat([ranked[~is_bound], ranked[is_bound]]).head(_LIMITS_SHOWN)
    names = [printable(name) for name in shown.index]
    width = max(map(len, names))
    lines = [
        f"  {name:<{width}}  at {value:<z10.4g}  {'n/a' if np.isnan(price) else f'{price:+.3g}'}"
        for name, value, price in zip(names, shown["value"], shown["shadow_price"], strict=True)
    ]
    if more := len(tight) - len(shown):
        lines.append(f"  and {more} more, which --format json lists")
    heading = "Limits that bind, with the change in the objective for each unit that one is raised:"
    return "\n".join([heading, *lines, "", ""])
