"""Norms of the portfolio's deviation from its mean."""

from .. import _core
from .._common.public import public
from ._base import Measure


@public
class Volatility(Measure):
    """The standard deviation of the portfolio's return."""

    def _native(self) -> _core.risk.Measure:
        return _core.risk.volatility()


@public
class Variance(Measure):
    """The variance of the portfolio's return. Where risk is shared out, it acts as `Volatility`."""

    def _native(self) -> _core.risk.Measure:
        return _core.risk.variance()

    def _of_degree_one(self) -> Measure:
        return Volatility()


@public
class FourthMoment(Measure):
    """The fourth root of the fourth central moment: convex, and of degree one."""

    def _native(self) -> _core.risk.Measure:
        return _core.risk.fourth_moment()
