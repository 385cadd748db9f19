"""Risk budgets for asset classes."""

from dataclasses import KW_ONLY, dataclass, field

from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.names import Names, quoted
from ..errors import InfeasibleError, InputError
from ..risk._base import Measure, native_measure
from ..risk._moments import Volatility
from ._base import Constraint, Groups, Mandate, resolve_groups
from ._linear import ranges

# Limits on the shares may miss a sum of one by this much.
_ROUNDING = 1e-9


@public
@dataclass(frozen=True, eq=False)
class GroupRiskBudget(Constraint):
    r"""A budget for each group's share of the portfolio's risk, such as by asset class.

    For the measure :math:`R`, the share of group :math:`g` is

    .. math:: \sum_{i \in g} w_i (\partial R / \partial w_i) / R.

    The constraint fixes these shares, or keeps them within limits, and the strategy's objective
    decides the weights inside each group. It serves strategies that optimise an objective, such as
    `MinimumRisk` and `MaximumUtility`. It is not convex, so the answer is the best of many local
    searches, and its status is "local". For a budget on each asset, use `RiskParity`.

    Parameters
    ----------
    groups : mapping, Series or sequence of length N
        The name of each asset's group. Every asset must be in one.
    risk : measure, default Volatility()
        The risk to share out. It must double when the weights do, as volatility and expected
        shortfall do.
    budgets : sequence or mapping, optional
        The share of each group, scaled to sum to one. The default is equal shares. A group with a
        budget of zero is not held.
    lower, upper : float, sequence or mapping, optional
        The least and the largest share of each group, in place of `budgets`. A group that a mapping
        leaves out has no limit.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> groups = {"NoDur": "stable", "Enrgy": "cyclical", "BusEq": "cyclical", "Utils": "stable"}
    >>> budget = tf.GroupRiskBudget(groups, budgets={"stable": 0.6, "cyclical": 0.4})
    >>> table = tf.MinimumRisk(constraints=budget).fit(returns).solution_.to_frame()
    >>> table["risk_share"].groupby(groups).sum().round(3).to_dict()
    {'cyclical': 0.4, 'stable': 0.6}

    References
    ----------
    Boudt, K., Lu, W. and Peeters, B. (2014). Asset allocation with higher order moments and factor
    models. Finvex white paper.
    """

    groups: Groups
    risk: Measure = field(default_factory=Volatility)
    budgets: PerName | None = None
    _: KW_ONLY
    lower: PerName | None = None
    upper: PerName | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        numbers, groups = resolve_groups(self.groups, assets, "GroupRiskBudget's groups")
        if -1 in numbers:
            raise InputError(
                f"GroupRiskBudget has no group for {assets.name(numbers.index(-1))}; "
                "put every asset in one"
            )
        mandate.add_group_budget(
            native_measure(self.risk, degree_one="GroupRiskBudget"),
            numbers,
            *self._shares(groups),
            [quoted(label) for label in groups.keys],
        )

    def _shares(self, groups: Names) -> tuple[Array, Array]:
        if self.lower is None and self.upper is None:
            budgets = 1 if self.budgets is None else self.budgets
            shares = groups.shares(budgets, "GroupRiskBudget's budgets")
            return shares, shares
        if self.budgets is not None:
            raise InputError("GroupRiskBudget takes budgets, or else lower and upper; not both")
        lower, upper = ranges("GroupRiskBudget", self.lower, self.upper, groups)
        if lower.sum() > 1 + _ROUNDING or upper.sum() < 1 - _ROUNDING:
            raise InfeasibleError(
                "the groups' shares of risk sum to 1, but GroupRiskBudget's limits keep the sum "
                f"from {lower.sum():g} to {upper.sum():g}"
            )
        return lower, upper
