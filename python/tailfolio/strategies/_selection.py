"""Fitting on a selection of the assets that a strategy's limits and budgets name."""

from collections.abc import Hashable, Iterable

from .._common.types import Array, Table
from .._inputs.names import Names
from .._inputs.returns import as_returns
from ..constraints._base import Mandate
from ._base import Strategy


def fit_selection(strategy: Strategy, X: Table, y: Table, holdings: Array) -> list[Hashable]:
    """As `strategy.fit`, but named assets that `X` lacks get no weight, as in a backtest.

    `holdings` is empty, or has the weights now held in the columns and then in any other assets,
    whose sale is free of turnover limits. Returns the names that `X` lacks.
    """
    data = as_returns(X)
    columns = data.names
    if columns.labels is None or not strategy._built_in:
        strategy.fit(X, y)
        return []
    with columns:
        mandate, absent = _whole_mandate(strategy, columns)
        if not absent and len(holdings) <= columns.count:
            strategy.fit(data, y)
            return []
        mandate = mandate.restricted(list(range(columns.count)), holdings)
        strategy.model_ = strategy._fit_model(data, y)
        strategy.solution_ = strategy._solve(strategy.model_.distribution_, mandate)
    strategy.weights_ = strategy.solution_.weights
    strategy._remember(data)
    return absent


def _whole_mandate(strategy: Strategy, columns: Names) -> tuple[Mandate, list[Hashable]]:
    """The mandate for the columns followed by all else that it names, and those other names."""
    absent: list[Hashable] = []
    while True:
        labels = (*columns.keys, *absent)
        try:
            return strategy._mandate(_ExtensibleNames(labels, len(labels))), absent
        except _UnknownNames as unknown:
            absent += unknown.args


class _UnknownNames(Exception):
    """Its arguments are names that a mandate uses and the table lacks."""


class _ExtensibleNames(Names):
    """Raises `_UnknownNames`, so that the caller can add them and try again.

    A name that differs from a column only in case or spacing is a misspelling, and stays an error.
    """

    def positions(self, keys: Iterable[Hashable], what: str) -> list[int]:
        if not isinstance(keys, str):
            keys = list(keys)
            unknown = [key for key in dict.fromkeys(keys) if key not in self._positions]
            spellings = set(map(_spelling, self.keys))
            if misspelt := [key for key in unknown if _spelling(key) in spellings]:
                keys = misspelt
            elif unknown:
                raise _UnknownNames(*unknown)
        return super().positions(keys, what)


def _spelling(label: Hashable) -> str:
    return str(label).strip().casefold()
