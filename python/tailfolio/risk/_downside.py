"""Measures of losses alone, and of the path that they take."""

from dataclasses import dataclass

from .. import _core
from .._common.checks import check_choice, check_count, check_number, check_tail_probability
from .._common.public import public
from ..errors import InputError
from ._base import Measure, native_measure
from ._user import RiskMeasure


@public
@dataclass(unsafe_hash=True)
class LowerMoment(Measure):
    r"""The size of the shortfalls below a threshold, such as the downside deviation.

    For the portfolio's return :math:`r`, the threshold :math:`\tau` and the order :math:`p`, it is

    .. math:: E[\max(\tau - r, 0)^p]^{1/p}.

    Order 2 is the downside deviation, whose square is the semi-variance. Order 1 about the mean is
    half the mean absolute deviation. The measure is convex, and it is exact for a sample and under
    Gaussian and generalized hyperbolic distributions.

    Parameters
    ----------
    order : {1, 2}, default 2
        The power of the shortfalls.
    threshold : float, optional
        The return per period below which an outcome counts. The default is the portfolio's own
        mean. With a threshold other than that or zero, the measure does not double when the weights
        do, and so has no risk parity portfolio.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.LowerMoment(2, threshold=0).value(sample, [0.25] * 4), 4)
    0.023

    References
    ----------
    Fishburn, P. C. (1977). Mean-risk analysis with risk associated with below-target returns.
    American Economic Review.
    """

    order: int = 2
    threshold: float | None = None

    @property
    def _depends_on_unit(self) -> bool:
        return bool(self.threshold)

    def _native(self) -> _core.risk.Measure:
        order = check_choice(check_count(self.order, "order"), "order", (1, 2))
        threshold = None if self.threshold is None else check_number(self.threshold, "threshold")
        return _core.risk.lower_moment(order, threshold)


@public
@dataclass(unsafe_hash=True)
class EntropicVaR(Measure):
    r"""Entropic value at risk, a tail measure between expected shortfall and the worst loss.

    For the portfolio's return :math:`r`, it is

    .. math:: \min_{z > 0} \; z \log(E[e^{-r/z}] / \alpha).

    It weighs the very largest losses more than expected shortfall does. The measure is convex. It
    is exact for a sample, a Gaussian distribution, and every generalized hyperbolic distribution
    but Student's t, under which it is infinite.

    Parameters
    ----------
    alpha : float, default 0.05
        The probability of the tail, at most 0.5. For 99% confidence, pass 0.01.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> measures = tf.ExpectedShortfall(0.05), tf.EntropicVaR(0.05), tf.WorstLoss()
    >>> [round(measure.value(sample, [0.25] * 4), 3) for measure in measures]
    [0.079, 0.112, 0.18]

    References
    ----------
    Ahmadi-Javid, A. (2012). Entropic value-at-risk: a new coherent risk measure. Journal of
    Optimization Theory and Applications.
    """

    alpha: float = 0.05

    def _native(self) -> _core.risk.Measure:
        return _core.risk.entropic_var(check_tail_probability(self.alpha))


@public
class WorstLoss(Measure):
    r"""The largest loss in any row of a sample.

    For the portfolio's returns :math:`r_t`, it is :math:`\max_t (-r_t)`. The measure is convex. It
    needs a distribution that has rows, as from `Empirical` or `Simulated`. Where rows are weighted,
    every row with any weight counts, however small that is.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.WorstLoss().value(sample, [0.25] * 4), 4)
    0.1802

    References
    ----------
    Young, M. R. (1998). A minimax portfolio selection rule with linear programming solution.
    Management Science.
    """

    def _native(self) -> _core.risk.Measure:
        return _core.risk.worst_loss()


@public
@dataclass(unsafe_hash=True)
class Drawdown(Measure):
    r"""A measure of the falls from earlier peaks, such as the maximum drawdown.

    For the portfolio's returns :math:`r_t`, the drawdown starts at zero and follows

    .. math:: d_t = \max(0, d_{t-1} - r_t).

    The drawdowns are then handed to `measure` as a sample of losses. Returns are summed and not
    compounded, which keeps the problem convex, so the figures differ from the compounded ones of a
    backtest. The measure needs rows in their order, as from `Empirical`.

    Parameters
    ----------
    measure : measure
        How to sum up the drawdowns. ``WorstLoss()`` gives the maximum drawdown,
        ``ExpectedShortfall()`` the conditional drawdown at risk, ``LowerMoment(1, 0)`` the average
        drawdown, ``LowerMoment(2, 0)`` the ulcer index, and ``EntropicVaR()`` the entropic drawdown
        at risk. Other built-in measures have a value, but cannot be optimised.

    Examples
    --------
    >>> import tailfolio as tf
    >>> path = tf.EmpiricalDistribution([[0.05], [-0.10], [0.02], [-0.04], [0.20]])
    >>> round(tf.Drawdown(tf.WorstLoss()).value(path, [1.0]), 4)
    0.12

    References
    ----------
    Chekhlov, A., Uryasev, S. and Zabarankin, M. (2005). Drawdown measure in portfolio optimization.
    International Journal of Theoretical and Applied Finance.
    """

    measure: Measure

    def _native(self) -> _core.risk.Measure:
        if isinstance(self.measure, Drawdown | RiskMeasure):
            raise InputError(
                "Drawdown takes a built-in measure of losses, such as ExpectedShortfall(), and not "
                f"{type(self.measure).__name__}"
            )
        return _core.risk.drawdown(native_measure(self.measure, argument="Drawdown's measure"))
