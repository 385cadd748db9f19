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
    """Each group contributes a given share of the portfolio's `risk`.

    It is a constraint on strategies that optimise an objective, such as `MinimumRisk`. It is not
    convex, so the answer is the best of many local searches, and its status is "local".

    Parameters
    ----------
    groups : mapping or sequence
        The group's name for every asset.
    risk : measure of degree one
    budgets : mapping or sequence, optional
        By group, scaled to sum to one; equal by default. A group with none is not held.
    lower, upper : number, mapping or sequence, optional
        Limits on each group's share, in place of `budgets`. A group left out has no limit.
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
