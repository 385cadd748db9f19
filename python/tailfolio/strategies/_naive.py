"""Strategies in closed form."""

from .. import _core
from .._common.public import public
from ..models._base import Model
from ..risk._base import Measure, native_measure
from ..risk._moments import Volatility
from ._base import Strategy


@public
class EqualWeight(Strategy):
    """1/N in each asset. The solution's objective is that weight."""

    def __init__(self, *, model: Model | None = None) -> None:
        self.model = model

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.equal_weight()

    def _needs_only_covariance(self) -> bool:
        return True


@public
class InverseRisk(Strategy):
    """Weights in inverse proportion to each asset's own `risk`: naive risk parity."""

    def __init__(self, risk: Measure = Volatility(), *, model: Model | None = None) -> None:
        self.risk = risk
        self.model = model

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.inverse_risk(native_measure(self.risk))

    def _needs_only_covariance(self) -> bool:
        return isinstance(self.risk, Volatility)
