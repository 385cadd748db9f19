"""Limits and charges on the size of the positions."""

from dataclasses import dataclass

import numpy as np

from .._common.checks import check_number
from .._common.public import public
from .._inputs.names import Names
from ..errors import InfeasibleError, InputError
from ._base import Constraint, Mandate


@public
@dataclass(frozen=True, eq=False)
class NetExposure(Constraint):
    r"""The sum of the weights, in place of the default of one.

    It requires :math:`l \le \sum_i w_i \le u`. The rest of the capital is cash, or borrowing if it
    is negative. The optimiser gives cash no return, and a backtest pays it the risk-free rate.
    ``NetExposure(0)`` with a negative lower bound from `Bounds` is a market-neutral portfolio.

    Parameters
    ----------
    lower : float
        The least sum of the weights or, without `upper`, the exact sum.
    upper : float, optional
        The largest sum. Either end of a range may be infinite.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> weights = tf.MinimumRisk(constraints=tf.NetExposure(0.9)).fit(returns).weights_
    >>> round(float(weights.sum()), 6)
    0.9
    """

    lower: float
    upper: float | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        lower = check_number(self.lower, "NetExposure's lower", finite=self.upper is None)
        upper = lower
        if self.upper is not None:
            upper = check_number(self.upper, "NetExposure's upper", finite=False)
        if lower == np.inf or upper == -np.inf:
            raise InputError("NetExposure has an infinite limit on the wrong side")
        if lower > upper:
            raise InfeasibleError(f"NetExposure has lower {lower:g} above upper {upper:g}")
        mandate.add_net_exposure(lower, upper)


@public
@dataclass(frozen=True, eq=False)
class MaxGrossExposure(Constraint):
    r"""A limit on the long and the short positions together.

    It requires :math:`\sum_i |w_i| \le L`. It does not itself allow short positions, which still
    need a negative lower bound from `Bounds`.

    Parameters
    ----------
    limit : float
        The largest sum of the absolute weights, as a share of capital. It is 1.6 for a 130/30
        portfolio.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> limits = [tf.Bounds(-1, 2), tf.MaxGrossExposure(1.6)]
    >>> tf.MaximumReturn(constraints=limits).fit(returns).weights_.round(3).tolist()
    [0.0, 0.0, 1.3, -0.3]
    """

    limit: float

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        limit = check_number(self.limit, "MaxGrossExposure's limit", at_least=0, finite=False)
        mandate.add_gross(limit, 0, 0)


@public
@dataclass(frozen=True, eq=False)
class WeightPenalty(Constraint):
    r"""A charge on the size of the weights, which steadies an optimised portfolio.

    The strategy's objective is made worse by

    .. math:: l_1 \sum_i |w_i| + l_2 \sum_i w_i^2.

    Both rates are in the objective's units, such as volatility per period, so the right size
    depends on the objective and on the frequency of the returns.

    Parameters
    ----------
    l1 : float, default 0
        The rate on the absolute weights, which shrinks short positions. It does not change a
        portfolio that is long only and fully invested.
    l2 : float, default 0
        The rate on the squared weights, which draws them towards equal weights.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.MinimumRisk().fit(returns).weights_.round(2).tolist()
    [0.35, 0.09, 0.04, 0.52]
    >>> penalty = tf.WeightPenalty(l2=0.02)
    >>> tf.MinimumRisk(constraints=penalty).fit(returns).weights_.round(2).tolist()
    [0.31, 0.19, 0.12, 0.38]
    """

    l1: float = 0
    l2: float = 0

    _depends_on_unit = True

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_gross(
            np.inf,
            check_number(self.l1, "WeightPenalty's l1", at_least=0),
            check_number(self.l2, "WeightPenalty's l2", at_least=0),
        )
