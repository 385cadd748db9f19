"""Risk parity with kurtosis as the risk (Braga, Nava and Zoia, 2023)."""

from .. import _core
from .._common.checks import check_choice, check_count, check_number
from .._common.public import public
from .._inputs.names import Names
from ..constraints._base import Constraints, Mandate, as_list
from ..constraints._group_risk import GroupRiskBudget
from ..constraints._turnover import TurnoverPenalty
from ..errors import InputError
from ..models._base import Model
from ._base import Strategy

_DEFAULT_C = 0.1


@public
class KurtosisParity(Strategy):
    """A portfolio whose assets make equal contributions w_i dK/dw_i to its kurtosis K.

    The contributions always sum to zero, so equal means all zero, which holds at every single asset
    and every stationary point of K. This returns the exact solution of lowest kurtosis that it
    finds, and that usually holds few assets. For a unique portfolio that holds them all, use
    `RiskParity(FourthMoment())`.

    Parameters
    ----------
    method : {"auto", "pairwise", "centred", "barrier"}
        "pairwise" and "centred" are the paper's least squares, Eq. 21 and 22. They differ only
        where constraints rule out exact parity. "barrier" is Eq. 23, the minimum of
        K - c sum(log w). "auto" is "barrier" if `c` is given, and otherwise "pairwise".
    seed : int
        For the starts.
    c : float, optional
        The weight of the barrier, 0.1 by default. As it falls, the answer moves from equal weights
        to a minimum of kurtosis.
    n_starts : int, optional
        The number of local searches: 64, or for the barrier as few as 8 with many assets. Where
        constraints bind, each also buys 64 searches for saddle points.

    Attributes
    ----------
    solution_ : Solution
        Its objective is the kurtosis, less the barrier if there is one, and its status at best
        "local". `risk_shares` are `Kurtosis().shares` over the kurtosis.
    """

    def __init__(
        self,
        method: str = "auto",
        seed: int = 0,
        *,
        c: float | None = None,
        n_starts: int | None = None,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.method = method
        self.seed = seed
        self.c = c
        self.n_starts = n_starts
        self.model = model
        self.constraints = constraints

    def _barrier_weight(self) -> float:
        """c, or zero for the least-squares methods."""
        method = check_choice(self.method, "method", ("auto", "pairwise", "centred", "barrier"))
        if self.c is None:
            return _DEFAULT_C if method == "barrier" else 0.0
        if method not in ("auto", "barrier"):
            raise InputError(f"method={method!r} has no c; leave it out, or use method='barrier'")
        return check_number(self.c, "c", above=0)

    def _mandate(self, assets: Names) -> Mandate:
        for constraint in as_list(self.constraints):
            if isinstance(constraint, GroupRiskBudget):
                raise InputError("KurtosisParity cannot take GroupRiskBudget; use MinimumRisk")
            if isinstance(constraint, TurnoverPenalty) and not self._barrier_weight():
                raise InputError(
                    "exact parity leaves nothing to trade against TurnoverPenalty; use "
                    "MaxTurnover, or method='barrier'"
                )
        return super()._mandate(assets)

    def _native(self) -> _core.strategies.Strategy:
        return _core.rules.kurtosis_parity(
            self._barrier_weight(),
            self.method == "centred",
            0 if self.n_starts is None else check_count(self.n_starts, "n_starts"),
            check_count(self.seed, "seed", at_least=0) % 2**32,
        )
