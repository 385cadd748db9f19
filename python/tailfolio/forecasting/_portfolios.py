"""The portfolios whose tails are forecast, as weights on the rows of the forecasts."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._common.types import Array, IndexArray
from .._inputs.returns import Returns, as_table
from ..backtesting._calendar import listed_rows
from ..backtesting._fitting import is_built_in
from ..backtesting._result import Backtest
from ..backtesting._universe import Universe, row_labels
from ..errors import InputError
from ..strategies._base import Strategy
from ..strategies._solution import Solution


@dataclass(frozen=True)
class Portfolio:
    """Weights, in one column or one for each forecast; or else a strategy to solve on each law."""

    weights: Array = field(default_factory=lambda: np.empty((0, 1)))
    strategy: Strategy | None = None

    @classmethod
    def of(
        cls, given: Any, what: str, universe: Universe, rows: IndexArray, fitted: Any
    ) -> "Portfolio":
        """`fitted` marks, for each of `rows`, the assets that its fit has."""
        if given is None:
            return cls(fitted / np.maximum(fitted.sum(axis=0), 1))
        if hasattr(given, "fit"):
            return cls(strategy=_checked_strategy(given, what, universe.data))
        if isinstance(given, Solution):
            given = given.to_frame()["weight"]
        if isinstance(given, Backtest):
            weights = _backtest_holdings(given, universe)[:, rows]
        elif isinstance(given, pd.DataFrame):
            weights = _dated_weights(given, what, universe.data, rows)
        else:
            weights = universe.data.names.weights(given, what, missing=0)[:, None]
        if fitted.any() and not cls(weights).is_held(fitted).any():
            raise InputError(
                f"{what} hold nothing that the model is fitted to on any date of a forecast; check "
                "their assets and dates against the returns, or shorten the window"
            )
        return cls(weights)

    def is_held(self, fitted: Any) -> Any:
        """For each forecast, whether there is anything to forecast."""
        return (fitted if self.strategy is not None else fitted & (self.weights != 0)).any(axis=0)

    def left_out(self, fitted: Any) -> list[tuple[int, int]]:
        """The forecast and the asset at which each spell of weight outside the fit begins."""
        if self.strategy is not None:
            return []
        outside = ~fitted & (self.weights != 0) & fitted.any(axis=0)
        outside[:, 1:] &= ~outside[:, :-1].copy()
        return [(k, asset) for k, asset in np.argwhere(outside.T).tolist()]

    def on(self, forecasts: Any) -> "Portfolio":
        """The same, for some of the forecasts."""
        if self.weights.shape[1] == 1:
            return self
        return replace(self, weights=self.weights[:, forecasts])


def _checked_strategy(strategy: Any, what: str, data: Returns) -> Strategy:
    advice = f"; run it in a backtest, and pass that as {what}"
    if not is_built_in(strategy):
        raise InputError(f"{type(strategy).__name__} has a fit of its own{advice}")
    if getattr(strategy, "model", None) is not None:
        raise InputError(f"the strategy has a model besides the one under test{advice}")
    with data.names:
        if strategy._mandate(data.names).path_dependent:
            raise InputError(f"the strategy limits or charges turnover{advice}")
    return strategy


def _by_asset(table: pd.DataFrame, what: str, data: Returns) -> Array:
    """One column for each row of the table. Assets that it leaves out are not held."""
    given = as_table(table, what)
    if not np.isfinite(given.values).all():
        cell = given.cell_name(*map(int, np.argwhere(~np.isfinite(given.values))[0]))
        raise InputError(f"{what} hold NaN or infinity for {cell}; use 0 for no position")
    weights = np.zeros((data.names.count, len(table)))
    weights[data.names.positions(given.names.keys, what)] = given.values.T
    return weights


def _dated_weights(table: pd.DataFrame, what: str, data: Returns, rows: IndexArray) -> Array:
    """Each row of the table is held from its date until the next, and nothing before the first."""
    starts = listed_rows(data, table.index, f"the index of {what}")
    if len(starts) != len(table) or (np.diff(starts) < 0).any() or table.index.has_duplicates:
        raise InputError(f"the dates of {what} must rise; sort them, and drop repeated ones")
    weights = np.hstack([np.zeros((data.names.count, 1)), _by_asset(table, what, data)])
    return weights[:, np.searchsorted(starts, rows, "right")]


def _backtest_holdings(run: Backtest, universe: Universe) -> Array:
    """What the run held as each row of the table began."""
    data, index = universe.data, row_labels(universe.data)
    covered, traded = index.isin(run.returns.index), index.isin(run.weights.index)
    periods = run.returns.index.get_indexer_for(index[covered])
    if not traded.any() or (np.diff([periods, np.flatnonzero(covered)]) != 1).any():
        raise InputError("the backtest has other periods than the returns; pass those it ran on")
    first, count = int(traded.argmax()), data.names.count
    targets, rates = np.zeros((count, len(index)), order="F"), np.zeros(len(index))
    targets[:, traded] = _by_asset(run.weights.loc[index[traded]], "the backtest's weights", data)
    rates[covered] = run.risk_free.to_numpy()[periods]
    ledger = _core.rolling.Ledger(data.values, rates, universe.native, run.drift)
    starts, skipped = np.arange(first, len(index)), (~traded[first:]).tolist()
    targets[:, first:] = ledger.run(targets[:, first:], starts, skipped, np.zeros(count), [])[0]
    return targets * covered
