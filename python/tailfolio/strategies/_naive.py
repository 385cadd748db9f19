"""Strategies in closed form."""

from .. import _core
from .._common.public import public
from ..models._base import Model
from ..risk._base import Measure, native_measure
from ..risk._moments import Volatility
from ._base import Strategy


@public
class EqualWeight(Strategy):
    """The same weight, 1/N, in each of the N assets.

    It estimates nothing, and so has no estimation error. That makes it the usual yardstick for
    other strategies in a backtest.

    Parameters
    ----------
    model : model, optional
        It is fitted and kept as `model_`, but does not change the weights. The default is
        ``Empirical()``.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the weight 1/N.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.EqualWeight().fit(returns).weights_.tolist()
    [0.25, 0.25, 0.25, 0.25]

    References
    ----------
    DeMiguel, V., Garlappi, L. and Uppal, R. (2009). Optimal versus naive diversification: how
    inefficient is the 1/N portfolio strategy? Review of Financial Studies.
    """

    def __init__(self, *, model: Model | None = None) -> None:
        self.model = model

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.equal_weight()

    def _needs_only_covariance(self) -> bool:
        return True


@public
class InverseRisk(Strategy):
    r"""Weights in inverse proportion to each asset's own risk, also called naive risk parity.

    If asset :math:`i` held alone has the risk :math:`R_i`, its weight is

    .. math:: w_i = (1 / R_i) / \sum_j (1 / R_j).

    The rule ignores how the assets move together, which `RiskParity` takes into account. The
    portfolio is long only and fully invested.

    Parameters
    ----------
    risk : measure, default Volatility()
        The measure of each asset's risk, which must be positive for every asset.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution, such as ``GHyp("nig")``.
        The default is ``Empirical()``, the sample itself.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the portfolio's risk.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.InverseRisk().fit(returns).weights_.round(3).tolist()
    [0.287, 0.221, 0.187, 0.305]
    """

    def __init__(self, risk: Measure = Volatility(), *, model: Model | None = None) -> None:
        self.risk = risk
        self.model = model

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.inverse_risk(native_measure(self.risk))

    def _needs_only_covariance(self) -> bool:
        return isinstance(self.risk, Volatility)
