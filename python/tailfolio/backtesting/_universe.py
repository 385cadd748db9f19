"""The assets and rows of each fit. Backtests, accounts and the command line all come here."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._common.checks import check_count, check_flag, check_number
from .._common.types import Table
from .._inputs.dates import trading_calendar
from .._inputs.names import Names
from .._inputs.returns import Returns, factors_with_gaps
from ..errors import TailfolioError

MIN_COVERAGE = 0.9
_ABSENCES = {
    "halted": "it has stopped trading",
    "stale": "its price is stale",
    "worthless": "it has lost 100%",
    "patchy": "it has too many gaps; lower min_coverage to keep it",
    "sparse": "it shares too few rows with the others; lengthen the window to keep it",
}


@dataclass(frozen=True)
class Sample:
    """The returns of one fit, compounded between the dates that its assets share."""

    assets: list[int]
    returns: Returns
    factors: Table
    notes: list[str]


@dataclass(frozen=True)
class Universe:
    """A table with the rules for choosing from it, which cpp/rolling/universe.hpp applies.

    Without `min_coverage` the assets were chosen by hand, and all that still trade are kept.
    """

    data: Returns
    factors: Returns
    window: int
    expanding: bool
    max_gap: int | None
    min_coverage: float | None
    log_returns: bool

    @classmethod
    def of(
        cls,
        data: Returns,
        factors: Table,
        window: int,
        *,
        expanding: bool = False,
        max_gap: int | None = None,
        min_coverage: float | None = None,
        log_returns: bool = False,
        first_row: int = 0,
    ) -> "Universe":
        """Check the options. The factors need not cover the rows before `first_row`."""
        if min_coverage is not None:
            min_coverage = check_number(min_coverage, "min_coverage", above=0, at_most=1)
        check_flag(log_returns, "log_returns")
        return cls(
            data,
            factors_with_gaps(factors, data, max(first_row, opening_row(data)), log_returns),
            check_count(window, "window", at_least=2),
            check_flag(expanding, "expanding"),
            None if max_gap is None else check_count(max_gap, "max_gap", at_least=0),
            min_coverage,
            log_returns,
        )

    @cached_property
    def native(self) -> _core.rolling.Universe:
        return _core.rolling.Universe(
            self.data.values,
            self.factors.values,
            trading_calendar(self.data.dates, self.max_gap),
            self.window,
            self.expanding,
            self.min_coverage,
            self.log_returns,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "native"}

    def sample(self, end: int, candidates: list[int] | None = None) -> Sample:
        """For a fit on the rows before `end`."""
        data, chosen = self.data, _core.rolling.Selection()
        try:
            among = list(range(data.names.count)) if candidates is None else candidates
            self.native.select(end, among, chosen)
        except TailfolioError as error:
            raise type(error)(data.names.subset(chosen.assets).relabel(str(error))) from None
        assets = chosen.assets
        index = None if data.index is None else data.index[chosen.rows]

        def shared(table: Returns, columns: list[int]) -> Returns:
            values = _core.rolling.shared_returns(table.values, columns, chosen, self.log_returns)
            return Returns(values, table.names.subset(columns), index)

        every_factor = list(range(self.factors.names.count))
        factors = shared(self.factors, every_factor).as_given() if every_factor else None
        return Sample(
            assets, shared(data, assets), factors, absence_notes(chosen.absent, data.names)
        )


def opening_row(data: Returns) -> int:
    """The first row with any return, since pct_change leaves an empty one."""
    if not np.isnan(data.values[0]).all():
        return 0
    return int(np.isnan(data.values).all(axis=1).argmin())


def absence_notes(absent: list[tuple[int, str]], names: Names) -> list[str]:
    return [f"{names.name(asset)} is left out, as {_ABSENCES[why]}" for asset, why in absent]


def row_labels(data: Returns) -> pd.Index:
    return pd.RangeIndex(len(data.values)) if data.index is None else data.index
