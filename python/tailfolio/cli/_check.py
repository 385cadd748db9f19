"""tailfolio check"""

import pandas as pd

from ..diagnostics._check import check_returns
from ..plots._canvas import printable
from ..report._formats import counted, date_text, span
from ._files import Files
from ._output import Result, check_destinations, deliver
from ._setup import Settings


def run(settings: Settings) -> None:
    files = Files(settings)
    returns = files.returns()
    check_destinations(settings, files.paths)
    findings = check_returns(returns)
    findings[["first", "last"]] = findings[["first", "last"]].map(date_text)
    facts = {
        "data": f"{files.title}, {counted(returns.shape[1], 'asset')}",
        "rows": f"{len(returns)}, {span(returns.index)}",
        "found": f"{counted(len(findings), 'finding')}, {findings['serious'].sum()} serious",
    }
    deliver(
        Result(
            facts=facts,
            shown=pd.DataFrame(),
            footnote=_as_text(findings),
            table=findings.set_index("asset"),
            document={"findings": findings.to_dict("records")},
        ),
        settings,
    )


def _as_text(findings: pd.DataFrame) -> str:
    """The findings under their kind and remedy, so that each remedy is said once."""
    blocks = []
    for (kind, serious, remedy), group in findings.groupby(
        ["kind", "serious", "remedy"], sort=False
    ):
        names = ["all assets" if name is None else printable(name) for name in group["asset"]]
        width = max(map(len, names))
        lines = (
            f"  {name:<{width}}  {dates}: {detail}"
            for name, dates, detail in zip(names, group["dates"], group["detail"], strict=True)
        )
        heading = f"{str(kind).capitalize()}{' (serious)' if serious else ''}: {remedy}."
        blocks.append("\n".join([heading, *lines]))
    return "\n\n".join(blocks) or "Nothing looks wrong."
