"""The assets of a rebalance: those with a target, then those that are only held."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.types import Array
from .._inputs.names import Names, as_floats, as_mapping, items_of, quoted
from ..errors import InputError
from ..io._words import is_called_cash


def target_weights(weights: Any, *others: Any) -> "pd.Series[float]":
    """The weights by name. Plain ones borrow the names of the first of `others` that has any."""
    if hasattr(weights, "to_frame") and not isinstance(weights, pd.Series):
        weights = weights.to_frame()
        if isinstance(weights.index, pd.RangeIndex) and "weight" in weights:
            weights = weights["weight"].to_numpy()
    if isinstance(weights, pd.DataFrame):
        if "weight" not in weights:
            raise InputError("a frame of weights needs a column named 'weight'; or pass one row")
        weights = weights["weight"]
    if (mapping := as_mapping(weights, "weights")) is not None:
        index = weights.index if isinstance(weights, pd.Series) else _index(mapping)
        return pd.Series(Names(tuple(mapping), len(mapping)).gather(mapping, "weights"), index)
    targets = as_floats(weights, "weights")
    if targets.ndim != 1:
        raise InputError(f"weights must have one number for each asset, not shape {targets.shape}")
    named = [list(mapping) for other in others if (mapping := as_mapping(other, "the names"))]
    if any(len(names) != len(targets) or names != named[0] for names in named):
        raise InputError(
            "the weights have no names, and the names of holdings and prices do not give them "
            "one order; pass the weights as a Series or a mapping"
        )
    return pd.Series(targets, _index(named[0]) if named else None)


def _index(names: Any) -> pd.Index:
    return pd.Index(list(names), tupleize_cols=False)


class Universe(Names):
    """Aligns by label. Plain arrays follow the weights, which come first."""

    def __init__(self, weights: "pd.Series[float]", holdings: Any) -> None:
        self.index, self.n_weights = weights.index, len(weights)
        wanted = set(items_of(self.index))
        if others := [x for x in as_mapping(holdings, "holdings") or () if x not in wanted]:
            self.index = self.index.append(_index(others))
        if not len(self.index):
            raise InputError("there are no assets; give weights or holdings")
        super().__init__(tuple(items_of(self.index)), len(self.index))

    def align(self, value: Any, what: str, missing: float = np.nan) -> Array:
        """One number for each asset, `missing` where none is given. Other names are ignored."""
        if as_mapping(value, what) is not None or not as_floats(value, what).ndim:
            return self.gather(value, what, missing)
        leading = Names(None, self.n_weights, "weight").gather(value, what)
        return np.append(leading, np.full(self.count - self.n_weights, missing))

    def cash_mask(
        self, cash_asset: Hashable | None, priced: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Which names stand for cash: the one given, or else those so called that have no price."""
        if cash_asset is None:
            return np.array(
                [not x and is_called_cash(k) for k, x in zip(self.keys, priced, strict=True)]
            )
        if cash_asset not in self.keys:
            raise InputError(f"cash_asset names {quoted(cash_asset)}, which has no weight; add one")
        return np.array([key == cash_asset for key in self.keys])
