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
    """The portfolio of least `risk`. With `MinReturn` it is a point of the `frontier`.

    A measure that is not convex is searched from several starts, and its status is "local".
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
    """The largest ratio of the assets' weighted mean volatility to the portfolio's volatility."""

    def __init__(self, *, model: Model | None = None, constraints: Constraints = None) -> None:
        self.model = model
        self.constraints = constraints

    def _native(self) -> _core.strategies.Strategy:
        return _core.strategies.minimum_risk(_core.risk.concentration(), True)

    def _needs_only_covariance(self) -> bool:
        return True


@public
class MaximumUtility(Strategy):
    """The largest expected utility to fourth order, c1 mean - c2 m2 + c3 m3 - c4 m4.

    Returns must be decimals, since utility depends on their unit.

    Parameters
    ----------
    risk_aversion : float
        g of CRRA utility: c2 = g/2, c3 = g(g + 1)/6 and c4 = g(g + 1)(g + 2)/24. The problem is
        then convex.
    use_mean : bool
        c1 is one if True and zero otherwise.
    coefficients : four floats, optional
        (c1, c2, c3, c4), in place of both. Unless 3 c3^2 <= 8 c2 c4, the status is "local".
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
