"""Limits on which assets are held. They make the problem a search over subsets."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._common.checks import check_count, check_number
from .._common.public import public
from .._inputs.names import Names
from ._base import Constraint, Mandate


@public
@dataclass(frozen=True, eq=False)
class MaxAssets(Constraint):
    """Hold at most `count` names, long or short.

    A good portfolio is found at once, and branch and bound then improves it or proves it best. If
    the search stops first, the solution's `gap` says how far from the best it can be.

    Parameters
    ----------
    count : int
    time_limit : float, optional
        Seconds for each solve. By default the search stops after a fixed amount of work, some ten
        seconds' worth, so that the answer does not depend on the machine.
    gap : float
        The relative gap at which the answer counts as "optimal".
    """

    count: int
    _: KW_ONLY
    time_limit: float | None = None
    gap: float = 1e-8

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_holdings(check_count(self.count, "MaxAssets' count"), 0, *_stopping_rule(self))


@public
@dataclass(frozen=True, eq=False)
class MinPosition(Constraint):
    """Each weight is either zero or at least `size`, long or short.

    `time_limit` and `gap` are as for `MaxAssets`.
    """

    size: float
    _: KW_ONLY
    time_limit: float | None = None
    gap: float = 1e-8

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        size = check_number(self.size, "MinPosition's size", at_least=0)
        mandate.add_holdings(None, size, *_stopping_rule(self))


def _stopping_rule(limit: MaxAssets | MinPosition) -> tuple[float, float]:
    """The checked gap and time limit of the search."""
    gap = check_number(limit.gap, "gap", at_least=0, at_most=1)
    if limit.time_limit is None:
        return gap, np.inf
    # The core reads infinity as no time limit given, and then applies its default limit on work.
    seconds = check_number(limit.time_limit, "time_limit", above=0, finite=False)
    return gap, min(seconds, float(np.finfo(np.float64).max))
