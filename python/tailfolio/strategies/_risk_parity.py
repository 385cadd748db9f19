"""Risk parity and risk budgeting."""

import numpy as np

from .. import _core
from .._common.checks import check_choice
from .._common.public import is_public, public
from .._common.types import PerName
from .._inputs.names import Names
from ..constraints._base import Constraints, Mandate
from ..distributions._base import Distribution
from ..errors import InputError
from ..models._base import Model
from ..risk._base import Measure, native_measure
from ..risk._moments import Variance, Volatility
from ..risk._user import RiskMeasure, make_known
from ._base import Strategy
from ._solution import Solution
from ._solvers.least_squares import solve_least_squares

_METHODS = ("auto", "f1", "f2")
# In the order of the core's Constrained.
_CONSTRAINED = ("auto", "proportional", "ratio")
# How closely, in relative terms, the contributions of a user's measure must sum to its value.
_EULER_TOLERANCE = 1e-6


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
    constrained : {"auto", "proportional", "ratio"}
        How parity gives way to limits that bind. "proportional" is the rule of Richard and
        Roncalli (2019): assets that no limit touches keep shares in proportion to their budgets.
        "ratio" minimises log risk - sum budget * log weight, which depends only on the set of
        portfolios allowed, and moves smoothly with it. "auto" is proportional if there are only
        `Bounds` and limits or penalties on turnover, and ratio otherwise.
    """

    def __init__(
        self,
        risk: Measure = Volatility(),
        budgets: PerName | None = None,
        method: str = "auto",
        *,
        model: Model | None = None,
        constraints: Constraints = None,
        constrained: str = "auto",
    ) -> None:
        self.risk = risk
        self.budgets = budgets
        self.method = method
        self.model = model
        self.constraints = constraints
        self.constrained = constrained

    def _mandate(self, assets: Names) -> Mandate:
        mandate = super()._mandate(assets)
        if self.budgets is not None:
            mandate.budgets = assets.shares(self.budgets, "budgets")
        return mandate

    def _native(self) -> _core.strategies.Strategy | None:
        measure = native_measure(self.risk, degree_one="RiskParity")
        barrier = check_choice(self.method, "method", _METHODS) == "auto"
        rule = _CONSTRAINED.index(check_choice(self.constrained, "constrained", _CONSTRAINED))
        return _core.strategies.risk_parity(measure, rule) if barrier else None

    def _needs_only_covariance(self) -> bool:
        return isinstance(self.risk, Volatility | Variance)

    @property
    def _solves_natively(self) -> bool:
        plain = isinstance(self.method, str) and self.method == "auto"
        return plain and is_public(type(self)) and not isinstance(self.risk, RiskMeasure)

    def _solve(self, distribution: Distribution, mandate: Mandate) -> Solution:
        if isinstance(self.risk, RiskMeasure):
            _require_degree_one(self.risk, distribution)
            make_known(distribution)
        if check_choice(self.method, "method", _METHODS) == "auto":
            return super()._solve(distribution, mandate)
        solution = solve_least_squares(self.method, self.risk, distribution, mandate.budgets)
        broken = mandate.violation(distribution._native, solution.weights)
        broken = broken or ("turnover" if mandate.path_dependent else "")
        broken = broken or ("WeightPenalty" if mandate.penalised else "")
        if broken:
            raise InputError(f"method={self.method!r} cannot respect {broken}; use method='auto'")
        return solution


def _require_degree_one(risk: RiskMeasure, distribution: Distribution) -> None:
    w = np.full(distribution.n_assets, 1 / distribution.n_assets)
    value, total = risk.value(distribution, w), risk.contributions(distribution, w).sum()
    if not np.isclose(total, value, rtol=_EULER_TOLERANCE, atol=0):
        raise InputError(
            f"RiskParity needs a measure of degree one, whose contributions sum to it. At equal "
            f"weights those of {type(risk).__name__} sum to {total:.4g}, and its value is "
            f"{value:.4g}; take a root of it, and check its gradient"
        )
