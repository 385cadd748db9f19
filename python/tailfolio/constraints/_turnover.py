"""Limits and charges on trading. Turnover is the sum of |new - previous| weights."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._common.checks import check_choice, check_number
from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.names import Names
from ..errors import InputError
from ._base import Aligner, Constraint, Mandate

# In the order of the core's OnConflict.
_ON_CONFLICT = ("raise", "approach", "exceed")
_NONE = np.empty(0)


@public
@dataclass(frozen=True, eq=False)
class MaxTurnover(Constraint):
    """Keep turnover within `limit`.

    `previous` are the weights now held; assets that a mapping leaves out are not held. A backtest
    uses its drifted holdings, and `previous`, if given, only at its first rebalance.

    Drift can break other limits by more than any trade within `limit` can mend. `on_conflict` says
    what to do then: "raise" an error, "approach" the other limits as far as `limit` allows, or
    "exceed" it by the least that mends the breach. The last two give a warning.
    """

    limit: float
    previous: PerName | None = None
    _: KW_ONLY
    on_conflict: str = "raise"

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        limit = check_number(self.limit, "MaxTurnover's limit", at_least=0, finite=False)
        policy = _ON_CONFLICT.index(check_choice(self.on_conflict, "on_conflict", _ON_CONFLICT))
        mandate.add_turnover(_holdings(self.previous, assets), limit, _NONE, policy)

    def _apply_quickly(self, aligner: Aligner) -> bool:
        if not (isinstance(self.on_conflict, str) and self.on_conflict in _ON_CONFLICT):
            return False
        return aligner.add_turnover(self.limit, self.previous, _ON_CONFLICT.index(self.on_conflict))


@public
@dataclass(frozen=True, eq=False)
class TurnoverPenalty(Constraint):
    """Add `rate` times turnover to the objective, which leaves small trades undone.

    `rate` is in the objective's units: with a risk measure, a trade must lower the risk per period
    by `rate` for each unit traded. It is one number, or one for each asset; a mapping must name
    them all. `previous` is as for `MaxTurnover`.
    """

    rate: PerName
    previous: PerName | None = None

    _depends_on_unit = True

    def _apply(self, mandate: Mandate, assets: Names) -> None:
        what = "TurnoverPenalty's rate"
        if np.isscalar(self.rate) or self.rate is None:
            check_number(self.rate, what, at_least=0)
        rates = assets.vector(self.rate, what)
        if rates.min() < 0:
            raise InputError(f"{what} is negative for {assets.name(int(rates.argmin()))}")
        mandate.add_turnover(_holdings(self.previous, assets), np.inf, rates, 0)


def _holdings(previous: PerName | None, assets: Names) -> Array:
    return _NONE if previous is None else assets.vector(previous, "previous", missing=0)
