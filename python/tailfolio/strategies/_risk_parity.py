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
    r"""The portfolio in which each asset contributes an equal, or a chosen, share of the risk.

    Asset :math:`i` contributes its weight times its marginal risk, and the contributions sum to the
    risk :math:`R`. For budgets :math:`b`, the strategy finds the long-only weights for which

    .. math:: w_i \, \partial R / \partial w_i = b_i R(w).

    For a convex measure there is one such portfolio, unless some long-only portfolio has no risk,
    which raises `InfeasibleError`. Where constraints rule parity out, `constrained` says what takes
    its place.

    Parameters
    ----------
    risk : measure, default Volatility()
        The risk to share out. It must double when the weights do, as `Volatility`,
        `ExpectedShortfall` and `FourthMoment` do. `Variance` acts as `Volatility`.
    budgets : array of shape (N,), Series or mapping, optional
        The share of each asset, zero or more, scaled to sum to one. The default is equal shares. A
        mapping must name every asset, and a budget of zero gives a weight of exactly zero.
    method : {"auto", "f1", "f2"}, default "auto"
        "auto" minimises :math:`R(y) - \sum_i b_i \log y_i` and scales :math:`y` to sum to one. "f1"
        and "f2" are the least-squares problems of Paolella, Polak and Walker (2023). They reach the
        same weights more slowly, and take neither binding constraints nor a measure with kinks,
        such as the expected shortfall of a sample.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution, such as ``GHyp("nig")``.
        The default is ``Empirical()``, the sample itself.
    constraints : constraint or list of constraints, optional
        Limits on the weights, such as ``Bounds(0, 0.2)``. The portfolio is always long only, so a
        negative lower bound has no effect.
    constrained : {"auto", "proportional", "ratio"}, default "auto"
        How parity gives way to limits that bind. Under "proportional", the rule of Richard and
        Roncalli (2019), assets that no limit touches keep shares in proportion to their budgets.
        "ratio" minimises :math:`\log R(w) - \sum_i b_i \log w_i`, which does not depend on how the
        limits are written, and moves smoothly with them. "auto" is "proportional" if there are only
        `Bounds` and limits or penalties on turnover, and "ratio" otherwise.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the risk. Its `risk_shares` are the shares reached, and its
        `target_shares` are the budgets.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> strategy = tf.RiskParity(tf.ExpectedShortfall(0.05), model=tf.GHyp("nig")).fit(returns)
    >>> strategy.weights_.round(3).tolist()
    [0.274, 0.219, 0.192, 0.315]
    >>> strategy.solution_.risk_shares.round(3).tolist()
    [0.25, 0.25, 0.25, 0.25]

    References
    ----------
    Maillard, S., Roncalli, T. and Teiletche, J. (2010). The properties of equally weighted risk
    contribution portfolios. Journal of Portfolio Management.

    Paolella, M. S., Polak, P. and Walker, P. S. (2023). Risk parity portfolio optimization under
    heavy-tailed returns and time-varying volatility. Working paper.

    Richard, J.-C. and Roncalli, T. (2019). Constrained risk budgeting portfolios: theory,
    algorithms, applications and puzzles. arXiv:1902.05710.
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
