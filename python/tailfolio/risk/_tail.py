"""Tail measures of a sample or of a law."""

from dataclasses import dataclass

from .. import _core
from .._common.checks import check_flag, check_tail_probability
from .._common.public import public
from ._base import Measure


@public
@dataclass(unsafe_hash=True)
class ExpectedShortfall(Measure):
    r"""The mean loss in the worst `alpha` of outcomes, also called CVaR.

    For the portfolio's return :math:`r`, it is

    .. math:: \min_v \; v + E[\max(-r - v, 0)] / \alpha,

    and the minimum is reached where :math:`v` is the value at risk. The measure is convex, and it
    is exact under Gaussian and generalized hyperbolic distributions. For a sample of T rows it is
    the mean loss of the worst :math:`\alpha T` rows, with a fraction of the last one. That is
    piecewise linear in the weights, so its Hessian is zero. For a model that gives only moments,
    use `ModifiedES`, or wrap the model in `Simulated`.

    Parameters
    ----------
    alpha : float, default 0.05
        The probability of the tail, at most 0.5. For 99% confidence, pass 0.01.
    use_mean : bool, default True
        Whether the expected return counts. If False, losses are measured from the mean, so that a
        noisy estimate of it plays no part.

    Examples
    --------
    In the worst 5% of months, equal weights lost about 8% on average.

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.ExpectedShortfall(0.05).value(sample, [0.25] * 4), 4)
    0.0792

    References
    ----------
    Rockafellar, R. T. and Uryasev, S. (2000). Optimization of conditional value-at-risk. Journal of
    Risk.
    """

    alpha: float = 0.05
    use_mean: bool = True

    def _native(self) -> _core.risk.Measure:
        return _core.risk.expected_shortfall(
            check_tail_probability(self.alpha), check_flag(self.use_mean, "use_mean")
        )


@public
@dataclass(unsafe_hash=True)
class ValueAtRisk(Measure):
    r"""The loss that is exceeded with probability `alpha`.

    For the portfolio's return :math:`r`, it is the number :math:`v` for which
    :math:`P(r < -v) = \alpha`. It is exact under Gaussian and generalized hyperbolic distributions.
    For a sample of T rows it is the loss of the ``ceil(alpha * T)``-th worst row, which can be
    reported but cannot be optimised. It says nothing of how large the losses beyond it are;
    `ExpectedShortfall` does.

    Parameters
    ----------
    alpha : float, default 0.05
        The probability of the tail, at most 0.5. For 99% confidence, pass 0.01.
    use_mean : bool, default True
        Whether the expected return counts. If False, losses are measured from the mean, so that a
        noisy estimate of it plays no part.

    Examples
    --------
    >>> import tailfolio as tf
    >>> law = tf.GaussianDistribution(mean=[0.0], covariance=[[0.02**2]])
    >>> round(tf.ValueAtRisk(0.01).value(law, [1.0]), 4)
    0.0465
    """

    alpha: float = 0.05
    use_mean: bool = True

    def _native(self) -> _core.risk.Measure:
        return _core.risk.value_at_risk(
            check_tail_probability(self.alpha), check_flag(self.use_mean, "use_mean")
        )
