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
    r"""A portfolio whose assets contribute equally to its kurtosis.

    Asset :math:`i` contributes :math:`c_i = w_i \, \partial K / \partial w_i` to the kurtosis
    :math:`K`. Scaling the weights does not change :math:`K`, so the contributions always sum to
    zero, and they are equal only when all are zero. That is true of every single asset and of every
    stationary point of :math:`K`. The strategy returns the solution of lowest kurtosis that it
    finds, which usually holds few assets and can jump as the window moves.

    Use it to reproduce Braga, Nava and Zoia (2023). To spread tail risk over all the assets, use
    ``RiskParity(FourthMoment())``, whose answer is unique. An asset with a constant return is
    refused, even if its weight is fixed.

    Parameters
    ----------
    method : {"auto", "pairwise", "centred", "barrier"}, default "auto"
        "pairwise" minimises the squared differences between the contributions, and "centred" their
        squared distances from a common level. These are Eq. 21 and 22 of Braga, Nava and Zoia, and
        differ only where constraints rule out exact parity. "barrier" is their Eq. 23, which
        minimises :math:`K - c \sum_i \log w_i` and holds every asset. "auto" is "barrier" if `c` is
        given, and "pairwise" otherwise.
    seed : int, default 0
        The seed of the random starting points.
    c : float, optional
        The weight of the barrier, which is 0.1 by default. As it falls, the answer moves from equal
        weights to a minimum of kurtosis.
    n_starts : int, optional
        The number of local searches. The default is 64, or for the barrier as few as 8 with many
        assets. Where constraints bind, each start adds 64 searches for saddle points.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution, such as ``GHyp("nig")``.
        The default is ``Empirical()``, the sample itself.
    constraints : constraint or list of constraints, optional
        Limits on the weights, such as ``Bounds(0, 0.2)``. `GroupRiskBudget` is refused, and
        `TurnoverPenalty` works only with the barrier.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the kurtosis, with the barrier term if there is one, and its status is at
        best "local". Its `risk_shares` are ``Kurtosis().shares`` over the kurtosis.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.KurtosisParity().fit(returns).weights_.round(2).tolist()
    [0.0, 0.44, 0.56, 0.0]
    >>> tf.KurtosisParity(c=0.1).fit(returns).weights_.round(2).tolist()
    [0.08, 0.17, 0.58, 0.17]

    References
    ----------
    Braga, M. D., Nava, C. R. and Zoia, M. G. (2023). Kurtosis-based risk parity: methodology and
    portfolio effects. Quantitative Finance.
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
