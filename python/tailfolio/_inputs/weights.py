"""Rows that do not all count the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from .._common.types import Array, Table
from ..errors import InputError
from .alignment import Alignment
from .names import as_floats
from .returns import Returns, as_returns, on_rows
from .tables import array_values

# Weights are kept within this factor of one, so that their products are normal numbers.
_RANGE = 1e100
# Every float from here on is a whole number, so such weights are no counts of rows.
MOST_COUNTED = 2.0**52


@dataclass(frozen=True)
class WeightedReturns(Returns):
    """Returns with a weight for each row, or with none if all count the same."""

    weights: Array = field(default_factory=lambda: np.empty(0), compare=False)

    @property
    def probabilities(self) -> Array:
        weights = self.weights if self.weights.size else np.ones(len(self.values))
        return weights / weights.sum()

    @property
    def leaves_rows_out(self) -> bool:
        return self.weights.size > 0 and not self.weights.all()

    @property
    def counted(self) -> Any:
        """The indexer of the rows that have any weight."""
        return self.weights > 0 if self.leaves_rows_out else slice(None)


def weighted(table: Table, weights: Table = None, what: str = "sample_weight") -> WeightedReturns:
    """Check returns and their rows' weights, which multiply any that the returns already have.

    The values stay in the user's memory order.
    """
    data = as_returns(table, any_order=True)
    if not isinstance(data, WeightedReturns):
        data = WeightedReturns(
            data.values, data.names, data.index, data.has_large_values, data.caveats
        )
    if weights is None:
        return data
    values = row_weights(weights, data, what)
    if data.weights.size:
        values = values * data.weights
    if (count := np.count_nonzero(values)) < 2:
        rows = "every row but one" if count else "every row"
        raise InputError(f"{what} is zero on {rows}; give at least two rows a weight above zero")
    if not 1 / _RANGE < values.max() < MOST_COUNTED:
        values = values / values.max()
    values = np.where(values > 0, values.clip(values.max() / _RANGE), 0)
    return replace(data, weights=np.empty(0) if (values == 1).all() else values)


def fit_foreign(estimator: Any, data: WeightedReturns, *more: Table) -> None:
    """Fit an estimator that is not ours to a copy of the table, with the weights if it has any."""
    if not data.weights.size:
        estimator.fit(data.as_given(), *more)
    elif "sample_weight" in signature(estimator.fit).parameters:
        estimator.fit(data.as_given(), *more, sample_weight=data.weights.copy())
    else:
        raise InputError(
            f"{type(estimator).__name__}.fit takes no sample_weight, so it cannot have weighted "
            "rows; leave out sample_weight and half_life, or use an estimator that takes them"
        )


def row_weights(weights: Table, data: Returns, what: str) -> Array:
    """A Series or mapping goes by date or label, and may cover more rows; the rest by position."""
    if isinstance(weights, Mapping):
        weights = pd.Series(weights)
    if isinstance(weights, pd.Series) and _shares_labels(weights.index, data.index):
        series = pd.Series(as_floats(weights, what), weights.index)
        weights = on_rows(series, data, what, Alignment.observations).values[:, 0]
    values, rows = array_values(weights, what), len(data.values)
    if values.shape != (rows,):
        raise InputError(
            f"{what} has shape {values.shape}, and the returns have {rows} rows; give one number "
            "for each row, or a Series with the rows' labels"
        )
    wrong = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if wrong.size:
        value = values[wrong[0]]
        found = "missing or NaN" if np.isnan(value) else "negative" if value < 0 else "infinite"
        raise InputError(
            f"{what} is {found} at {data.row_name(wrong[0])}; give each row a finite weight, and "
            "zero to leave it out"
        )
    return values


def _shares_labels(own: pd.Index, rows: pd.Index | None) -> bool:
    """A Series that is only numbered from zero says nothing about rows that have names or dates."""
    return rows is not None and (rows.dtype.kind in "iu" or not isinstance(own, pd.RangeIndex))
