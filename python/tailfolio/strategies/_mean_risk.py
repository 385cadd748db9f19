"""Strategies that trade expected return against risk."""

from .. import _core
from .._common.checks import check_number
from .._common.public import public
from ..constraints._base import Constraints
from ..errors import InputError
from ..models._base import Model
from ..risk._base import Measure
from ..risk._moments import Variance, Volatility
from ..risk._relative import Relative, absolute_measure
from ..risk._user import RiskMeasure
from ._base import Strategy
from ._optimised import RiskStrategy


@public
class MaximumRatio(RiskStrategy):
    r"""The portfolio with the most excess return for its risk, by default the best Sharpe ratio.

    With the assets' expected returns :math:`\mu`, the risk-free rate :math:`r_f` and the measure
    :math:`R`, it maximises

    .. math:: (w' \mu - r_f) / R(w).

    Any penalties come off the numerator. The answer is only as good as the expected returns, so
    consider `WithMean` or `BlackLitterman` as the model. If no allowed portfolio earns more than
    `risk_free`, `fit` raises `InfeasibleError`.

    Parameters
    ----------
    risk : measure, default Volatility()
        A risk in the units of a return, and so not `Variance` or `Kurtosis`. ``LowerMoment(2, 0)``
        gives the Sortino ratio, and ``Drawdown(WorstLoss())`` the Calmar ratio.
    risk_free : float, default 0
        The return on cash per period, as a decimal. It is subtracted once, whatever the weights sum
        to, so leave it at zero for a market-neutral portfolio.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution, such as ``GHyp("nig")``.
        The default is ``Empirical()``, the sample itself.
    constraints : constraint or list of constraints, optional
        Limits on the weights, such as ``Bounds(0, 0.2)``. The portfolio is long only and fully
        invested unless they say otherwise.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the ratio per period, which is not annualised.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> strategy = tf.MaximumRatio(risk_free=0.003).fit(returns)
    >>> strategy.weights_.round(2).tolist(), round(strategy.solution_.objective, 3)
    ([0.52, 0.17, 0.05, 0.25], 0.208)

    References
    ----------
    Sharpe, W. F. (1966). Mutual fund performance. Journal of Business.
    """

    def __init__(
        self,
        risk: Measure = Volatility(),
        risk_free: float = 0,
        *,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.risk = risk
        self.risk_free = risk_free
        self.model = model
        self.constraints = constraints

    @property
    def _depends_on_unit(self) -> bool:
        return self.risk_free != 0

    def _native(self) -> _core.strategies.Strategy:
        measure, risk = absolute_measure(self.risk), self.risk
        while isinstance(risk, Relative):
            risk = risk.measure
        if isinstance(risk, Variance) or (measure.scale_free and not isinstance(risk, RiskMeasure)):
            raise InputError(
                f"MaximumRatio needs a risk of degree one, which {type(risk).__name__} is not; "
                "use Volatility() for the Sharpe ratio, or FourthMoment()"
            )
        return _core.strategies.maximum_ratio(measure, check_number(self.risk_free, "risk_free"))


@public
class MeanRisk(RiskStrategy):
    r"""The best trade of expected return against risk, by default the mean-variance portfolio.

    With the assets' expected returns :math:`\mu`, the risk aversion :math:`\lambda` and the measure
    :math:`R`, it maximises

    .. math:: w' \mu - \lambda R(w).

    The answer is only as good as the expected returns, so consider `WithMean` or `BlackLitterman`
    as the model.

    Parameters
    ----------
    risk : measure, default Variance()
        The risk that is charged.
    risk_aversion : float, default 1
        The expected return that one unit of risk costs, zero or more. With `Variance` the returns
        must be decimals, and the textbook's ``mean - (g / 2) * variance`` has
        ``risk_aversion=g / 2``.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution, such as ``GHyp("nig")``.
        The default is ``Empirical()``, the sample itself.
    constraints : constraint or list of constraints, optional
        Limits on the weights, such as ``Bounds(0, 0.2)``. The portfolio is long only and fully
        invested unless they say otherwise.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the expected return less the charge for risk and any penalties.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.MeanRisk(risk_aversion=2).fit(returns).weights_.round(2).tolist()
    [0.6, 0.21, 0.05, 0.13]

    References
    ----------
    Markowitz, H. (1952). Portfolio selection. Journal of Finance.
    """

    _depends_on_unit = True

    def __init__(
        self,
        risk: Measure = Variance(),
        risk_aversion: float = 1,
        *,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.risk = risk
        self.risk_aversion = risk_aversion
        self.model = model
        self.constraints = constraints

    def _native(self) -> _core.strategies.Strategy:
        aversion = check_number(self.risk_aversion, "risk_aversion", at_least=0)
        return _core.strategies.mean_risk(absolute_measure(self.risk), aversion)


@public
class MaximumReturn(Strategy):
    r"""The portfolio of largest expected return within the constraints.

    It maximises :math:`w' \mu`, where :math:`\mu` holds the model's expected returns. Use it when
    the mandate states the risk as a limit, with `MaxRisk`. Without constraints it holds only the
    asset with the highest mean.

    Parameters
    ----------
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution, such as ``GHyp("nig")``.
        The default is ``Empirical()``, the sample itself.
    constraints : constraint or list of constraints, optional
        Limits on the weights, such as ``Bounds(0, 0.2)``. The portfolio is long only and fully
        invested unless they say otherwise.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the expected return per period, less any penalties.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> strategy = tf.MaximumReturn(constraints=tf.MaxRisk(tf.Volatility(), 0.04)).fit(returns)
    >>> strategy.weights_.round(2).tolist(), round(strategy.solution_.objective, 4)
    ([0.53, 0.24, 0.23, 0.0], 0.0109)
    """

    def __init__(self, *, model: Model | None = None, constraints: Constraints = None) -> None:
        self.model = model
        self.constraints = constraints

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.mean_risk(None, 0)

    def _needs_only_covariance(self) -> bool:
        return True
