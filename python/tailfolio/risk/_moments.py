"""Norms of the portfolio's deviation from its mean."""

from .. import _core
from .._common.public import public
from ._base import Measure


@public
class Volatility(Measure):
    r"""The standard deviation of the portfolio's return.

    For weights :math:`w` and the covariance matrix :math:`\Sigma`, it is

    .. math:: \sqrt{w' \Sigma w}.

    It is per period and is not annualised, and a sample's covariance divides by the number of rows.
    The measure is convex, and exists under every distribution that has a variance.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.Volatility().value(sample, [0.25] * 4), 4)
    0.0381
    >>> tf.Volatility().contributions(sample, [0.25] * 4).round(4).tolist()
    [0.0083, 0.0103, 0.0124, 0.007]
    """

    def _native(self) -> _core.risk.Measure:
        return _core.risk.volatility()


@public
class Variance(Measure):
    r"""The variance of the portfolio's return.

    For weights :math:`w` and the covariance matrix :math:`\Sigma`, it is :math:`w' \Sigma w`, the
    square of `Volatility`. It is the usual risk for `MeanRisk`. Where risk is shared out, as in
    `RiskParity`, it acts as `Volatility`, which gives the same shares.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.Variance().value(sample, [0.25] * 4), 6)
    0.001454
    """

    def _native(self) -> _core.risk.Measure:
        return _core.risk.variance()

    def _of_degree_one(self) -> Measure:
        return Volatility()


@public
class FourthMoment(Measure):
    """The fourth root of the fourth central moment of the portfolio's return.

    For the portfolio's return :math:`r`, it is

    .. math:: E[(r - E r)^4]^{1/4}.

    This equals the volatility times the fourth root of the kurtosis, so it is a volatility that
    gives more weight to extreme returns. Unlike `Kurtosis`, it is convex and doubles when the
    weights do. It therefore has a minimum that can be proven, and a unique risk parity portfolio.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.FourthMoment().value(sample, [0.25] * 4), 4)
    0.056
    >>> tf.RiskParity(tf.FourthMoment()).fit(returns).weights_.round(3).tolist()
    [0.257, 0.232, 0.2, 0.311]
    """

    def _native(self) -> _core.risk.Measure:
        return _core.risk.fourth_moment()
