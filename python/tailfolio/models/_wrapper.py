"""The base of the models that start from the fit of another."""

from typing import Any

import numpy as np
import pandas as pd

from .._common.types import Array, Table
from .._inputs.names import Names
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ._base import Model, check_model, fitted_clone


class Wrapper(Model):
    """A model built on others, which get its row weights and factors. It converges if they do."""

    model: Any
    model_: Model
    converged_: bool
    _why_unweighted = None

    def _inner(self) -> Model:
        return check_model(self.model)

    def _fit_inner(self, data: WeightedReturns, y: Table) -> Distribution:
        self.converged_ = True
        self.model_ = self._fit_part(self._inner(), data, y)
        return self.model_.distribution_

    def _fit_part(self, part: Model, data: WeightedReturns, y: Table) -> Model:
        fitted = fitted_clone(part, data, y)
        self.converged_ &= bool(np.all(getattr(fitted, "converged_", True)))
        return fitted


def places_in_whole(assets: Names) -> list[int]:
    """Where the assets of a fit lie in the table that a backtest took them from."""
    return assets.whole.positions(assets.keys, "the fit")


def stated_values(value: Any, assets: Names, what: str) -> Array:
    """A number or NaN for each asset. A mapping may name others besides."""
    if (
        isinstance(value, pd.Series)
        and (assets.labels is None or value.index.equals(pd.RangeIndex(assets.count)))
        and not set(assets.keys) <= set(value.index)
    ):
        value = value.to_numpy()
    values = assets.gather(value, what)
    assets.require(True, values, what, "finite numbers", ~np.isnan(values))
    return values
