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
    """The largest (mean - risk_free) / risk. With the default risk it is the Sharpe ratio.

    Penalties come off the numerator. The solution's objective is the ratio, per period.

    Parameters
    ----------
    risk : measure
        Any that is in the units of a return. `LowerMoment(2, 0)` gives the Sortino ratio, and
        `Drawdown(WorstLoss())` the Calmar ratio.
    risk_free : float
        The return on cash, per period.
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
    """The largest mean - risk_aversion * risk, which is the solution's objective.

    Parameters
    ----------
    risk : measure
    risk_aversion : float
        Not negative. With `Variance`, the usual mean - (g / 2) variance has risk_aversion = g / 2.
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
    """The largest expected return within the constraints, such as `MaxRisk`."""

    def __init__(self, *, model: Model | None = None, constraints: Constraints = None) -> None:
        self.model = model
        self.constraints = constraints

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.mean_risk(None, 0)

    def _needs_only_covariance(self) -> bool:
        return True
