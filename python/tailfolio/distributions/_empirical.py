"""A sample as a distribution."""

from collections.abc import Hashable, Iterable

import numpy as np

from .. import _core
from .._public import public
from .._returns import as_returns
from .._types import Array, Table
from ._arguments import asset_names, frozen
from ._base import Distribution


@public
class EmpiricalDistribution(Distribution):
    """The rows of a sample, each with the same probability. Moments divide by their number.

    Parameters
    ----------
    returns : (T, N) table
    labels : sequence, optional
        Taken from the columns of a DataFrame.
    """

    returns: Array

    def __init__(self, returns: Table, labels: Iterable[Hashable] | None = None) -> None:
        data = as_returns(returns)
        names = data.names if labels is None else asset_names(labels, data.names.count)
        values = frozen(data.values.copy(order="F"))
        self._bind(_core.distributions.Empirical(values), names, returns=values)

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.returns[rng.integers(len(self.returns), size=n)]
