"""Limits and charges on trading. Turnover is the sum of |new - previous| weights."""

from dataclasses import dataclass

import numpy as np

from .._checks import check_number
from .._names import Names
from .._public import public
from .._types import Array, PerName
from ._base import Constraint, Mandate


@public
@dataclass(frozen=True, eq=False)
class MaxTurnover(Constraint):
    """Keep turnover within `limit`.

    `previous` are the weights now held; assets that a mapping leaves out are not held. A backtest
    uses its drifted holdings, and `previous`, if given, only at its first rebalance.
    """

    limit: float
    previous: PerName | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        limit = check_number(self.limit, "MaxTurnover's limit", at_least=0, finite=False)
        mandate.add_turnover(_holdings(self.previous, assets), limit, 0)


@public
@dataclass(frozen=True, eq=False)
class TurnoverPenalty(Constraint):
    """Add `rate` times turnover to the objective, which leaves small trades undone.

    `rate` is in the objective's units: with a risk measure, a trade must lower the risk per period
    by `rate` for each unit traded. `previous` is as for `MaxTurnover`.
    """

    rate: float
    previous: PerName | None = None

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        rate = check_number(self.rate, "TurnoverPenalty's rate", at_least=0)
        mandate.add_turnover(_holdings(self.previous, assets), np.inf, rate)


def _holdings(previous: PerName | None, assets: Names) -> Array:
    return np.empty(0) if previous is None else assets.vector(previous, "previous", missing=0)
