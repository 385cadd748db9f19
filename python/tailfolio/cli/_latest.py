"""The fit on the last window, by the rule that gives a backtest its `next_weights`."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from .._common.checks import check_count
from .._common.warnings import warn
from .._inputs.returns import as_returns
from ..backtesting._fitting import NO_HOLDINGS
from ..backtesting._universe import MIN_COVERAGE, Sample, Universe, row_labels
from ..constraints._base import Mandate
from ..diagnostics._check import serious_findings, warn_of_findings
from ..errors import InputError
from ..io._options import listed
from ..report._formats import counted, date_text, span
from ..strategies._base import Strategy, require_holdings
from ._console import Refusal
from ._files import Files
from ._output import check_destinations
from ._schedule import full_window
from ._setup import Settings
from ._strategies import choose_strategies, spelled_out, tail_measures


@dataclass(frozen=True)
class Latest:
    """What `weights` and `frontier` are asked: one strategy, on the last window of a file."""

    strategy: Strategy
    returns: pd.DataFrame
    window: int
    previous: Any
    sample: Sample
    mandate: Mandate
    left_out: list[str]
    facts: dict[str, str]

    @classmethod
    def of(cls, settings: Settings, command: str, default: str) -> Self:
        files = Files(settings)
        strategy = only_strategy(settings, files, command, default)
        returns, factors = files.returns(), files.factors()
        previous = files.values("previous", settings.get("previous"))
        check_destinations(settings, files.paths)
        window = settings.get("window", full_window(returns))
        window = len(returns) if window == "all" else window
        sample, mandate = last_window(strategy, returns, window, settings, factors, previous)
        used = sample.returns
        if left_out := [name for name in returns.columns if name not in used.names.keys]:
            reason = "too little history in the window, or not trading"
            warn(f"no weight for {listed(left_out)}: {reason}")
        facts = {
            "data": f"{files.title}, {counted(returns.shape[1], 'asset')}",
            "fitted on": f"{len(used.values)} rows, {span(row_labels(used))}",
            "strategy": spelled_out(strategy),
        }
        return cls(strategy, returns, window, previous, sample, mandate, left_out, facts)

    @property
    def document(self) -> dict[str, Any]:
        return {
            "strategy": self.facts["strategy"],
            "as_of": date_text(self.returns.index[-1]),
            "window": self.window,
            "left_out": self.left_out,
        }


def last_window(
    strategy: Strategy,
    returns: pd.DataFrame,
    window: int,
    settings: Settings,
    factors: pd.DataFrame | None,
    previous: Any = None,
) -> tuple[Sample, Mandate]:
    """The returns to fit, and the mandate for their assets."""
    data, end = as_returns(returns, gaps=True), len(returns)
    window = _checked_window(window, end)
    first_row = 0 if settings.get("expanding") else end - window
    universe = Universe.of(
        data,
        factors,
        window,
        expanding=settings.get("expanding", False),
        max_gap=settings.get("max_gap"),
        min_coverage=settings.get("min_coverage", MIN_COVERAGE),
        log_returns=settings.get("log_returns", False),
        first_row=first_row,
    )
    findings = serious_findings(data, universe.log_returns, universe.max_gap)
    warn_of_findings([finding for finding in findings if finding.last >= first_row], data)
    sample = universe.sample(end)
    for note in sample.notes:
        warn(note)
    held = NO_HOLDINGS if previous is None else data.names.vector(previous, "previous", missing=0)
    with data.names:
        mandate = strategy._mandate(data.names).restricted(sample.assets, held)
    require_holdings(mandate)
    return sample, mandate


def last_rows(
    returns: pd.DataFrame, window: int | str, settings: Settings, factors: pd.DataFrame | None
) -> Universe:
    """The last window, for accounts, whose assets were chosen by hand."""
    is_whole = window == "all" or settings.get("expanding")
    rows = len(returns) if is_whole else _checked_window(window, len(returns))
    data = as_returns(returns.tail(rows), gaps=True)
    max_gap, log_returns = settings.get("max_gap"), settings.get("log_returns", False)
    warn_of_findings(serious_findings(data, log_returns, max_gap), data)
    return Universe.of(data, factors, rows, max_gap=max_gap, log_returns=log_returns)


def _checked_window(window: Any, rows: int) -> int:
    if check_count(window, "window", at_least=2) > rows:
        raise InputError(f"window={window} is longer than the {rows} rows; shorten it")
    return int(window)


def only_strategy(settings: Settings, files: Files, command: str, default: str) -> Strategy:
    if not settings.strategies:  # --risk and --model alone then apply to the command's default
        settings.values.setdefault("strategy", (default,))
    strategies = choose_strategies(settings, files, {})
    if len(strategies) > 1:
        raise Refusal(
            f"{command} needs one strategy, and has {listed(list(strategies))}; give one "
            "--strategy, and at most one --risk and --model"
        )
    (strategy,) = strategies.values()
    if settings.get("alpha") is not None and not tail_measures(strategy):
        raise Refusal("--alpha needs a tail measure; add --risk es, or leave it out")
    return strategy
