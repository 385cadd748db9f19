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
    """An efficient frontier: the portfolios of least risk for a range of expected returns.

    `frontier` returns it, and ``len`` gives its number of portfolios, P.

    Attributes
    ----------
    weights : DataFrame of shape (P, N)
        One row for each portfolio, and one column for each asset.
    mean : ndarray of shape (P,)
        Each portfolio's expected return, per period.
    risk : ndarray of shape (P,)
        Each portfolio's risk, per period.
    status : tuple of str
        What is proven of each portfolio, as for the `status` of a `Solution`.
    measure : measure
        The measure of that risk.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> curve = tf.frontier(tf.MinimumRisk(), returns, points=3)
    >>> curve.status
    ('optimal', 'optimal', 'optimal')
    >>> curve.weights.iloc[1].round(2).to_dict()
    {'NoDur': 0.62, 'Enrgy': 0.22, 'BusEq': 0.05, 'Utils': 0.11}
    """

    _weights: Array
    _labels: Labels | None
    mean: Array
    risk: Array
    status: tuple[str, ...]
    measure: Measure

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The weights, with one row for each portfolio and one column for each asset."""
        columns = None if self._labels is None else pd.Index(self._labels)
        return pd.DataFrame(self._weights, columns=columns)

    def __len__(self) -> int:
        return len(self.mean)

    def __repr__(self) -> str:
        return f"Frontier(points={len(self)}, measure={self.measure!r})"

    def to_frame(self) -> pd.DataFrame:
        """Return a table with each portfolio's `mean`, `risk` and weights in one row."""
        head = pd.DataFrame({"mean": self.mean, "risk": self.risk})
        return pd.concat([head, self.weights], axis=1)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean against the risk on `ax`, or on a new figure, and return the axes."""
        return import_module("tailfolio.plots").frontier(self, ax)


def frontier(
    strategy: Strategy, returns: Table | Distribution, points: int | ArrayLike = 20
) -> Frontier:
    r"""Find the efficient frontier: the least risk for each of several expected returns.

    For each target :math:`m`, it minimises the strategy's risk :math:`R(w)` subject to
    :math:`w' \mu \ge m` and to the strategy's constraints. The model is fitted once.

    Parameters
    ----------
    strategy : MinimumRisk, MeanRisk, MaximumRatio or MaximumReturn
        The strategy whose risk, model and constraints are used. Its own objective plays no part,
        and for `MaximumReturn` the risk is volatility.
    returns : table of shape (T, N), or Distribution
        The returns to which the model is fitted, or a ready distribution.
    points : int or sequence of floats, default 20
        The number of targets, evenly spaced from the mean of the least risky portfolio to the
        highest mean that the constraints allow. Or give the targets themselves, per period. A
        target below the mean of the least risky portfolio gives that portfolio.

    Returns
    -------
    Frontier
        The portfolios, with their means and risks.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> curve = tf.frontier(tf.MinimumRisk(tf.ExpectedShortfall()), returns, points=3)
    >>> curve.mean.round(4).tolist(), curve.risk.round(3).tolist()
    ([0.01, 0.0106, 0.0113], [0.072, 0.076, 0.13])

    References
    ----------
    Markowitz, H. (1952). Portfolio selection. Journal of Finance.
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
