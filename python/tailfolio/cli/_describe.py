"""tailfolio describe"""

import pandas as pd

from .._common.types import Array
from .._common.warnings import warn
from .._inputs.dates import as_dates, infer_periods_per_year
from .._inputs.returns import as_table
from ..backtesting._statistics import shape_statistics
from ..diagnostics._check import serious_findings, warn_of_findings
from ..io._options import listed
from ..report._formats import counted, format_summary, span
from ._files import Files
from ._output import Result, check_destinations, deliver
from ._setup import Settings

_FOOTNOTE = (
    "All figures are per period. A normal distribution has skewness 0 and kurtosis 3;\n"
    "a jarque_bera_p below 0.05 rejects it."
)


def run(settings: Settings) -> None:
    files = Files(settings)
    returns = files.returns()
    check_destinations(settings, files.paths)
    data = as_table(returns, "the returns")
    warn_of_findings(serious_findings(data, log_returns=False), data)
    rows = [_describe(column.dropna().to_numpy()) for _, column in returns.items()]
    table = pd.DataFrame(rows, returns.columns).rename_axis("asset")
    if undefined := table.index[table["kurtosis"].isna()].tolist():
        warn(f"the returns of {listed(undefined)} do not vary, so their shape is undefined")
    facts = {
        "data": f"{files.title}, {counted(returns.shape[1], 'asset')}",
        "rows": f"{len(returns)}, {span(returns.index)}",
    }
    if (dates := as_dates(returns.index)) is not None:
        facts["rows"] += f", {infer_periods_per_year(dates):g} periods per year"
    shown, document = format_summary(table.T).T, table.to_dict("index")
    deliver(
        Result(facts=facts, shown=shown, footnote=_FOOTNOTE, table=table, document=document),  # type: ignore[arg-type]
        settings,
    )


def _describe(returns: Array) -> dict[str, float]:
    if returns.size == 0:
        return {"periods": 0, "kurtosis": float("nan")}
    return {
        "periods": len(returns),
        "mean": returns.mean(),
        "volatility": returns.std(),
        **shape_statistics(returns),
        "worst": returns.min(),
        "best": returns.max(),
    }
