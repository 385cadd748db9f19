"""Strategies that optimise one function of the weights, under constraints."""

from collections.abc import Sequence

from .. import _core
from .._common.checks import check_flag, check_number
from .._common.public import public
from .._inputs.names import Names, as_floats
from ..constraints._base import Constraints, Mandate
from ..errors import InputError
from ..models._base import Model
from ..risk._base import Measure
from ..risk._moments import Variance, Volatility
from ..risk._relative import Relative, absolute_measure, benchmark_of
from ._base import Strategy

# Far beyond any real preference, and small enough for its cube to be safe.
_LARGEST_RISK_AVERSION = 1e9


class RiskStrategy(Strategy):
    """A strategy whose objective holds one measure, which may be relative to a benchmark."""

    risk: Measure

    def _mandate(self, assets: Names) -> Mandate:
        mandate = super()._mandate(assets)
        if isinstance(self.risk, Relative):
            mandate.benchmark = benchmark_of(self.risk, assets)
        return mandate

    def _needs_only_covariance(self) -> bool:
        risk = self.risk.measure if isinstance(self.risk, Relative) else self.risk
        return isinstance(risk, Volatility | Variance)


@public
class MinimumRisk(RiskStrategy):
    """The portfolio of least risk, for any measure of risk.

    It minimises :math:`R(w)` over the weights that the constraints allow. With the default measure
    this is the minimum-variance portfolio, and with `MinReturn` it is a point of the `frontier`.
    For a convex measure the answer is proven, and its status is "optimal". Any other measure is
    searched from several starts, and the status is "local".

    Parameters
    ----------
    risk : measure, default Volatility()
        The risk to minimise, such as ``ExpectedShortfall(0.05)``.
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
        Its `objective` is the risk per period, with any penalties.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> strategy = tf.MinimumRisk(tf.ExpectedShortfall(0.05), constraints=tf.Bounds(0, 0.5))
    >>> strategy.fit(returns).weights_.round(2).tolist()
    [0.39, 0.1, 0.01, 0.5]
    >>> strategy.solution_.status, round(strategy.solution_.objective, 4)
    ('optimal', 0.0725)

    References
    ----------
    Markowitz, H. (1952). Portfolio selection. Journal of Finance.

    Rockafellar, R. T. and Uryasev, S. (2000). Optimization of conditional value-at-risk. Journal of
    Risk.
    """

    def __init__(
        self,
        risk: Measure = Volatility(),
        *,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.risk = risk
        self.model = model
        self.constraints = constraints

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.minimum_risk(absolute_measure(self.risk), False)


@public
class MaximumDiversification(Strategy):
    r"""The portfolio that gains the most from diversification.

    With the assets' volatilities :math:`\sigma_i` and covariance matrix :math:`\Sigma`, it
    maximises the diversification ratio

    .. math:: \sum_i w_i \sigma_i / \sqrt{w' \Sigma w}.

    The ratio is one for a single asset, and it grows as the positions offset each other. So the
    portfolio favours assets that have low correlations with the rest.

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
        Its `objective` is the diversification ratio.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> strategy = tf.MaximumDiversification().fit(returns)
    >>> strategy.weights_.round(2).tolist(), round(strategy.solution_.objective, 2)
    ([0.13, 0.23, 0.26, 0.38], 1.26)

    References
    ----------
    Choueifaty, Y. and Coignard, Y. (2008). Toward maximum diversification. Journal of Portfolio
    Management.
    """

    def __init__(self, *, model: Model | None = None, constraints: Constraints = None) -> None:
        self.model = model
        self.constraints = constraints

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.minimum_risk(_core.risk.concentration(), True)

    def _needs_only_covariance(self) -> bool:
        return True


@public
class MaximumUtility(Strategy):
    r"""The portfolio of largest expected utility, counting skewness and kurtosis too.

    With the portfolio's mean :math:`\mu` and central moments :math:`m_2`, :math:`m_3` and
    :math:`m_4`, it maximises

    .. math:: c_1 \mu - c_2 m_2 + c_3 m_3 - c_4 m_4.

    By default this is the expansion to fourth order of a utility with constant relative risk
    aversion :math:`g`, for which :math:`c_2 = g/2`, :math:`c_3 = g(g+1)/6` and
    :math:`c_4 = g(g+1)(g+2)/24`. That problem is convex. The returns must be decimals, since
    utility depends on their unit.

    Parameters
    ----------
    risk_aversion : float, default 10
        The relative risk aversion :math:`g`, above zero. A larger one gives the higher moments more
        weight.
    use_mean : bool, default False
        Whether the expected return counts, with :math:`c_1 = 1`. By default it is left out, since
        its estimate is noisy.
    coefficients : sequence of four floats, optional
        Your own ``(c1, c2, c3, c4)``, in place of `risk_aversion` and `use_mean`. Unless
        :math:`3 c_3^2 \le 8 c_2 c_4`, the status is at best "local".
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
        Its `objective` is the utility.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.MaximumUtility(10, model=tf.FactorModel(2)).fit(returns).weights_.round(2).tolist()
    [0.43, 0.0, 0.0, 0.57]

    References
    ----------
    Jondeau, E. and Rockinger, M. (2006). Optimal portfolio allocation under higher moments.
    European Financial Management.

    Boudt, K., Lu, W. and Peeters, B. (2014). Asset allocation with higher order moments and factor
    models. Finvex white paper.
    """

    _depends_on_unit = True

    def __init__(
        self,
        risk_aversion: float = 10,
        use_mean: bool = False,
        *,
        coefficients: Sequence[float] | None = None,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.risk_aversion = risk_aversion
        self.use_mean = use_mean
        self.coefficients = coefficients
        self.model = model
        self.constraints = constraints

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.minimum_risk(_core.risk.disutility(*self._coefficients()), True)

    def _coefficients(self) -> list[float]:
        if self.coefficients is None:
            g = check_number(
                self.risk_aversion, "risk_aversion", above=0, at_most=_LARGEST_RISK_AVERSION
            )
            mean = float(check_flag(self.use_mean, "use_mean"))
            return [mean, g / 2, g * (g + 1) / 6, g * (g + 1) * (g + 2) / 24]
        values = as_floats(self.coefficients, "coefficients")
        if values.shape != (4,) or not values.any():
            raise InputError(
                "coefficients must be four numbers, for the mean, m2, m3 and m4, not all zero"
            )
        return [check_number(value, "each of coefficients") for value in values]
