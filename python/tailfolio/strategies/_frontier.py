"""The efficient frontier."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _core
from .._common.checks import check_count
from .._common.public import public
from .._common.types import Array, Labels, Table
from .._inputs.names import as_floats
from .._inputs.returns import as_returns
from ..constraints._base import Mandate
from ..distributions._base import Distribution
from ..errors import InputError
from ..risk._base import Measure
from ..risk._moments import Volatility
from ..risk._relative import absolute_measure
from ..risk._user import make_known
from ._base import Strategy, require_holdings
from ._mean_risk import MaximumReturn
from ._optimised import RiskStrategy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 100_000


@public
@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The portfolios of least risk for a range of expected returns.

    Attributes
    ----------
    weights : DataFrame
        One row a portfolio, and one column an asset.
    mean, risk : (points,) arrays
        Each portfolio's expected return and risk, per period.
    status : tuple of str
        What is proven of each, as for `Solution`.
    measure : Measure
    """

    _weights: Array
    _labels: Labels | None
    mean: Array
    risk: Array
    status: tuple[str, ...]
    measure: Measure

    @cached_property
    def weights(self) -> pd.DataFrame:
        columns = None if self._labels is None else pd.Index(self._labels)
        return pd.DataFrame(self._weights, columns=columns)

    def __len__(self) -> int:
        return len(self.mean)

    def __repr__(self) -> str:
        return f"Frontier(points={len(self)}, measure={self.measure!r})"

    def to_frame(self) -> pd.DataFrame:
        """One row a portfolio: its `mean` and `risk`, and then its weights."""
        head = pd.DataFrame({"mean": self.mean, "risk": self.risk})
        return pd.concat([head, self.weights], axis=1)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean against the risk, as `plots.frontier` does."""
        return import_module("tailfolio.plots").frontier(self, ax)


def frontier(
    strategy: Strategy, returns: Table | Distribution, points: int | ArrayLike = 20
) -> Frontier:
    """The least risk for each of several expected returns.

    Parameters
    ----------
    strategy : MinimumRisk, MeanRisk, MaximumRatio or MaximumReturn
        It lends its risk, model and constraints. `MaximumReturn` uses volatility.
    returns : table or Distribution
    points : int or sequence
        A count of means, evenly spaced from that of the least risk to the highest that the
        constraints allow; or the means themselves, per period. Each acts as `MinReturn` does, so a
        mean below that of the least risk gives the least risk.
    """
    require_frontier(strategy)
    distribution = returns
    if not isinstance(distribution, Distribution):
        data = as_returns(returns)
        distribution = strategy._fit_model(data, None).distribution_
        strategy._issue_doubts(data)
    with distribution._names:
        mandate = strategy._mandate(distribution._names)
    return solve_frontier(strategy, distribution, mandate, points)


def require_frontier(strategy: object) -> None:
    if not isinstance(strategy, RiskStrategy | MaximumReturn):
        raise InputError(
            "a frontier needs MinimumRisk, MeanRisk, MaximumRatio or MaximumReturn, whose risk, "
            f"model and constraints it uses; got {strategy!r}"
        )


def solve_frontier(
    strategy: Strategy, distribution: Distribution, mandate: Mandate, points: int | ArrayLike
) -> Frontier:
    targets, count = _targets(points)
    measure, names = getattr(strategy, "risk", Volatility()), distribution._names
    with names:
        require_holdings(mandate)
        make_known(distribution)
        weights, risk, status, notes = _core.strategies.frontier(
            absolute_measure(measure), distribution._native, mandate, targets, count
        )
    names.warn(notes)
    return Frontier(
        weights, names.labels, weights @ distribution.mean, risk, tuple(status), measure
    )


def _targets(points: int | ArrayLike) -> tuple[Array, int]:
    if isinstance(points, Integral) or np.ndim(points) == 0:
        return np.empty(0), check_count(points, "points", at_most=_MOST_POINTS)
    targets = as_floats(points, "points")
    if targets.ndim != 1 or targets.size == 0 or not np.isfinite(targets).all():
        raise InputError("points must be a count, or a sequence of finite target means")
    return targets, 0
