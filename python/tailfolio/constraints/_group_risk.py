"""Risk budgets for asset classes."""

from dataclasses import dataclass, field

from .._errors import InputError
from .._names import Names, quoted
from .._public import public
from .._types import PerName
from ..risk._base import Measure, native_measure
from ..risk._moments import Volatility
from ._base import Constraint, Groups, Mandate, resolve_groups


@public
@dataclass(frozen=True, eq=False)
class GroupRiskBudget(Constraint):
    """Each group contributes a given share of the portfolio's `risk`.

    It is a constraint on `MinimumRisk`, `MaximumUtility` and `MaximumDiversification`. It is not
    convex, so the answer is the best of many local searches, and its status is "local".

    Parameters
    ----------
    groups : mapping or sequence
        The group's name for every asset.
    risk : measure of degree one
    budgets : mapping or sequence, optional
        By group, scaled to sum to one; equal by default. A group with none is not held.
    """

    groups: Groups
    risk: Measure = field(default_factory=Volatility)
    budgets: PerName | None = None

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
            groups.shares(1 if self.budgets is None else self.budgets, "GroupRiskBudget's budgets"),
            [quoted(label) for label in groups.keys],
        )
