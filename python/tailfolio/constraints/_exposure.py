"""Limits and charges on the size of the positions."""

from dataclasses import dataclass

import numpy as np

from .._common.checks import check_number
from .._common.public import public
from .._inputs.names import Names
from ..errors import InfeasibleError, InputError
from ._base import Constraint, Mandate


@public
@dataclass(frozen=True, eq=False)
class NetExposure(Constraint):
    """The sum of the weights, in place of one. One number fixes it, and two give a range.

    The rest of the capital is cash, or borrowing. `NetExposure(0)` with negative `Bounds` is a
    market-neutral book. Either end may be infinite.
    """

    lower: float
    upper: float | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        lower = check_number(self.lower, "NetExposure's lower", finite=self.upper is None)
        upper = lower
        if self.upper is not None:
            upper = check_number(self.upper, "NetExposure's upper", finite=False)
        if lower == np.inf or upper == -np.inf:
            raise InputError("NetExposure has an infinite limit on the wrong side")
        if lower > upper:
            raise InfeasibleError(f"NetExposure has lower {lower:g} above upper {upper:g}")
        mandate.add_net_exposure(lower, upper)


@public
@dataclass(frozen=True, eq=False)
class MaxGrossExposure(Constraint):
    """A limit on the sum of the absolute weights: 1.6 for a 130/30 book.

    Short positions still need a negative lower bound from `Bounds`.
    """

    limit: float

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        limit = check_number(self.limit, "MaxGrossExposure's limit", at_least=0, finite=False)
        mandate.add_gross(limit, 0, 0)


@public
@dataclass(frozen=True, eq=False)
class WeightPenalty(Constraint):
    """Charge the objective `l1` times the sum of |w|, and `l2` times the sum of w squared.

    Both are in the objective's units. `l1` shrinks short positions, and `l2` spreads the weights.
    """

    l1: float = 0
    l2: float = 0

    _depends_on_unit = True

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        mandate.add_gross(
            np.inf,
            check_number(self.l1, "WeightPenalty's l1", at_least=0),
            check_number(self.l2, "WeightPenalty's l2", at_least=0),
        )
