"""tailfolio frontier"""

import io
from pathlib import Path
from typing import Any

import pandas as pd

from .. import plots
from ..io._write import write_bytes
from ..plots._canvas import require
from ..report._formats import percent
from ..strategies._frontier import Frontier, require_frontier, solve_frontier
from ._console import Refusal, remark
from ._latest import Latest
from ._output import Result, deliver
from ._setup import Settings

_POINTS = 20
_PICTURES = (".png", ".svg", ".pdf")
_FOOTNOTE = "One row a portfolio: its mean and its risk per period, and then its weights."


def run(settings: Settings) -> None:
    points, picture = _points(settings.get("points", _POINTS)), settings.get("plot")
    if picture is not None:
        require("matplotlib")
        if picture.suffix.lower() not in _PICTURES:
            raise Refusal(f"--plot cannot write {picture}; end its name in .png, .svg or .pdf")
    latest = Latest.of(settings, "frontier", "MinimumRisk")
    strategy, sample = latest.strategy, latest.sample
    require_frontier(strategy)
    with sample.returns.names:
        distribution = strategy._fit_model(sample.returns, sample.factors).distribution_
    curve = solve_frontier(strategy, distribution, latest.mandate, points)
    if picture is not None:
        _draw(curve, picture)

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


def _draw(curve: Frontier, path: Path) -> None:
    from matplotlib.figure import Figure

    figure, stream = Figure((7, 4.5), layout="constrained"), io.BytesIO()
    plots.frontier(curve, figure.add_subplot())
    figure.savefig(stream, format=path.suffix.lower().removeprefix("."), dpi=160)
    write_bytes(path, stream.getvalue())
    remark(f"plot: {path}")
