"""tailfolio frontier"""

from typing import Any

import pandas as pd

from .. import plots
from ..report._formats import percent
from ..strategies._frontier import require_frontier, solve_frontier
from ._console import Refusal
from ._latest import Latest
from ._output import Result, deliver
from ._picture import check_picture, save_picture
from ._setup import Settings

_POINTS = 20
_FOOTNOTE = "One row a portfolio: its mean and its risk per period, and then its weights."


def run(settings: Settings) -> None:
    points = _points(settings.get("points", _POINTS))
    check_picture(settings)
    latest = Latest.of(settings, "frontier", "MinimumRisk")
    strategy, sample = latest.strategy, latest.sample
    require_frontier(strategy)
    with sample.returns.names:
        distribution = strategy._fit_model(sample.returns, sample.factors).distribution_
    curve = solve_frontier(strategy, distribution, latest.mandate, points)
    save_picture(settings, plots.frontier, {"": curve}, (7, 4.5))

    weights = curve.weights.reindex(columns=latest.returns.columns, fill_value=0.0)
    head = pd.DataFrame({"mean": curve.mean, "risk": curve.risk})
    table = pd.concat([head, weights], axis=1).rename_axis("point")
    shown = pd.concat([head.map("{:z.4g}".format), weights.map(percent)], axis=1)
    counts = pd.Series(curve.status).value_counts()
    facts = latest.facts | {"solutions": ", ".join(f"{n} {name}" for name, n in counts.items())}
    portfolios = [
        {"mean": mean, "risk": risk, "status": status, "weights": weights.iloc[k]}
        for k, (mean, risk, status) in enumerate(
            zip(curve.mean, curve.risk, curve.status, strict=True)
        )
    ]
    document = {"points": portfolios, **latest.document}
    deliver(
        Result(facts=facts, shown=shown, footnote=_FOOTNOTE, table=table, document=document),
        settings,
    )


def _points(value: Any) -> int | list[Any]:
    if isinstance(value, list):
        return value
    if isinstance(value, int | float) and float(value).is_integer():
        return int(value)
    raise Refusal("--points takes a count, or mean returns per period as in '[0.008, 0.01]'")
