"""Tail measures from four moments (Boudt, Peterson and Croux, 2008)."""

from dataclasses import dataclass, field

from .. import _core
from .._common.checks import check_flag, check_tail_probability
from .._common.public import public
from ._base import Measure


@public
@dataclass(unsafe_hash=True)
class ModifiedVaR(Measure):
    r"""Value at risk estimated from four moments, by the Cornish-Fisher expansion.

    It corrects the normal quantile :math:`z = \Phi^{-1}(\alpha)` for the portfolio's skewness
    :math:`s` and excess kurtosis :math:`k`. With mean :math:`\mu` and volatility :math:`\sigma`,
    the value at risk is :math:`-\mu - \sigma h`, where

    .. math:: h = z + (z^2 - 1) s / 6 + (z^3 - 3z) k / 24 - (2z^3 - 5z) s^2 / 36.

    Use it with models that give moments but no quantiles, such as `FactorModel`. The expansion is
    valid only where :math:`h` rises with :math:`z`, which without skewness means an excess kurtosis
    from 0 to 8. Elsewhere the measure warns. It is not convex, so a strategy's status is at best
    "local".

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
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.ModifiedVaR(0.05).value(sample, [0.25] * 4), 4)
    0.0546

    References
    ----------
    Boudt, K., Peterson, B. and Croux, C. (2008). Estimation and decomposition of downside risk for
    portfolios with non-normal returns. Journal of Risk.
    """

    alpha: float = 0.05
    use_mean: bool = field(default=True, kw_only=True)

    def _native(self) -> _core.risk.Measure:
        return _core.risk.modified_var(
            check_tail_probability(self.alpha), check_flag(self.use_mean, "use_mean")
        )


@public
@dataclass(unsafe_hash=True)
class ModifiedES(Measure):
    r"""Expected shortfall estimated from four moments, by the Edgeworth expansion.

    It estimates the mean loss beyond `ModifiedVaR`. With that measure's quantile :math:`h`, the
    normal density :math:`\phi`, and the portfolio's mean :math:`\mu`, volatility :math:`\sigma`,
    skewness :math:`s` and excess kurtosis :math:`k`, it is
    :math:`-\mu + \sigma c \, \phi(h) / \alpha`, where

    .. math:: c = 1 + h^3 s / 6 + (h^4 - 2h^2 - 1) k / 24 + (h^6 - 9h^4 + 9h^2 + 3) s^2 / 72.

    Use it with models that give moments but no quantiles, such as `FactorModel`. The expansion
    often fails on daily returns, whose tails are too heavy for it. The measure then warns, and
    `ExpectedShortfall` is the better choice. It is not convex, so a strategy's status is at best
    "local".

    Parameters
    ----------
    alpha : float, default 0.05
        The probability of the tail, at most 0.5. For 99% confidence, pass 0.01.
    operational : bool, default True
        Whether to take the larger of the formula and `ModifiedVaR`. A true expected shortfall is
        never below the value at risk, but with heavy tails the formula can fall far below it.
    use_mean : bool, default True
        Whether the expected return counts. If False, losses are measured from the mean, so that a
        noisy estimate of it plays no part.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> law = tf.FactorModel(2).fit(returns).distribution_
    >>> round(tf.ModifiedES(0.05).value(law, [0.25] * 4), 4)
    0.0862

    References
    ----------
    Boudt, K., Peterson, B. and Croux, C. (2008). Estimation and decomposition of downside risk for
    portfolios with non-normal returns. Journal of Risk.
    """

    alpha: float = 0.05
    operational: bool = True
    use_mean: bool = field(default=True, kw_only=True)

    def _native(self) -> _core.risk.Measure:
        return _core.risk.modified_es(
            check_tail_probability(self.alpha),
            check_flag(self.use_mean, "use_mean"),
            check_flag(self.operational, "operational"),
        )
