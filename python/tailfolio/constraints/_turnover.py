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
    r"""A limit on the amount traded at each rebalance.

    With the weights :math:`p` that are now held, it requires

    .. math:: \sum_i |w_i - p_i| \le L.

    Purchases and sales both count, so moving 5% of the capital from one asset to another is a
    turnover of 0.1.

    Parameters
    ----------
    limit : float
        The largest turnover, as a share of capital.
    previous : array of shape (N,), Series or mapping, optional
        The weights now held. Assets that a mapping leaves out are not held. A single `fit` needs
        them. A backtest uses its own drifted holdings, and takes `previous`, if given, only at its
        first rebalance.
    on_conflict : {"raise", "approach", "exceed"}, default "raise"
        What to do when the holdings break other limits by more than a trade within `limit` can
        mend. "raise" raises `InfeasibleError`. "approach" spends the allowed turnover on moving
        towards the other limits. "exceed" makes the least trade that meets them. The last two give
        a warning.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> slow = tf.MaxTurnover(0.1, previous=[0.25, 0.25, 0.25, 0.25])
    >>> tf.MinimumRisk(constraints=slow).fit(returns).weights_.round(3).tolist()
    [0.25, 0.25, 0.2, 0.3]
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
    r"""A charge on trading, which leaves trades undone if they gain too little.

    With the weights :math:`p` that are now held, the strategy's objective is made worse by

    .. math:: \sum_i c_i |w_i - p_i|.

    The rates :math:`c_i` need not equal the costs of trading, since a trade pays off over many
    periods. Choose them with a backtest.

    Parameters
    ----------
    rate : float, array of shape (N,), Series or mapping
        The charge for each unit traded, in the objective's units. With a daily expected shortfall
        as the objective, 0.0005 makes a trade only if it lowers that risk by 5 basis points for
        each unit traded. A mapping must name every asset.
    previous : array of shape (N,), Series or mapping, optional
        The weights now held. Assets that a mapping leaves out are not held. A single `fit` needs
        them. A backtest uses its own drifted holdings, and takes `previous`, if given, only at its
        first rebalance.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> charge = tf.TurnoverPenalty(0.005, previous=[0.25, 0.25, 0.25, 0.25])
    >>> tf.MinimumRisk(constraints=charge).fit(returns).weights_.round(3).tolist()
    [0.25, 0.243, 0.124, 0.383]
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
