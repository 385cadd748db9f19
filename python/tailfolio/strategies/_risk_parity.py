"""Risk parity and risk budgeting."""

from .. import _core
from .._checks import check_choice
from .._errors import InputError
from .._names import Names
from .._public import public
from .._types import PerName
from ..constraints._base import Constraints, Mandate
from ..distributions._base import Distribution
from ..models._base import Model
from ..risk._base import Measure, native_measure
from ..risk._moments import Volatility
from ._base import Strategy
from ._least_squares import solve_least_squares
from ._solution import Solution

_METHODS = ("auto", "f1", "f2")


@public
class RiskParity(Strategy):
    """The long-only portfolio in which each asset contributes its budget's share of `risk`.

    Where constraints rule that out, the answer is constrained risk budgeting, and the solution
    reports `risk_shares` beside `target_shares`.

    Parameters
    ----------
    risk : measure of degree one
    budgets : mapping or sequence, optional
        Non-negative, for every asset, and scaled to sum to one; equal by default. A budget of zero
        gives a weight of exactly zero.
    method : {"auto", "f1", "f2"}
        "auto" solves the convex barrier problem. The others are the least-squares problems of
        Paolella, Polak and Walker: slower, for smooth measures, and without binding constraints.
    """

    def __init__(
        self,
        risk: Measure = Volatility(),
        budgets: PerName | None = None,
        method: str = "auto",
        *,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.risk = risk
        self.budgets = budgets
        self.method = method
        self.model = model
        self.constraints = constraints

    def _mandate(self, assets: Names) -> Mandate:
        mandate = super()._mandate(assets)
        if self.budgets is not None:
            mandate.budgets = assets.shares(self.budgets, "budgets")
        return mandate

    def _native(self) -> _core.strategies.Strategy | None:
        measure = native_measure(self.risk, degree_one="RiskParity")
        barrier = check_choice(self.method, "method", _METHODS) == "auto"
        return _core.strategies.risk_parity(measure) if barrier else None

    def _needs_only_covariance(self) -> bool:
        return isinstance(self.risk, Volatility)

    def _solve(self, distribution: Distribution, mandate: Mandate) -> Solution:
        if check_choice(self.method, "method", _METHODS) == "auto":
            return super()._solve(distribution, mandate)
        solution = solve_least_squares(self.method, self.risk, distribution, mandate.budgets)
        broken = mandate.violation(distribution._native, solution.weights)
        if broken or mandate.path_dependent:
            raise InputError(
                f"method={self.method!r} cannot respect {broken or 'turnover'}; use method='auto'"
            )
        return solution
