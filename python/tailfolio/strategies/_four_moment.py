"""The four-moment extension of Markowitz's portfolio, in closed form (Uberti, 2023)."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._common.checks import check_choice, check_number
from .._common.public import public
from .._common.warnings import warn
from .._inputs.names import as_floats
from ..constraints._base import Mandate
from ..distributions._base import Distribution, check_distribution
from ..distributions._rank_one import rank_one_cumulants
from ..distributions._skew_tail import SkewTailDistribution
from ..errors import InputError
from ..models._base import Model
from ..models._skew_tail import SkewTail
from ._base import Strategy
from ._solution import Solution
from ._solvers.legs import LegBudgets, Legs

_LEG_NAMES = ["mean_variance", "skewness", "kurtosis"]


@dataclass(frozen=True, eq=False, kw_only=True)
class FourMomentSolution(Solution):
    """A `Solution` with its three legs. Released pickles name this module, so it must stay here.

    Attributes
    ----------
    components : DataFrame
        One row for each asset, and one column for each leg.
    unspent_variance : float
        The variance that the kurtosis leg was allowed and did not use.
    """

    components: pd.DataFrame = field(repr=False)
    unspent_variance: float


@public
class FourMomentMarkowitz(Strategy):
    """A mean-variance portfolio, plus a leg that raises skewness and a leg that thins the tails.

    The strategy takes returns to have one source of skewness, on which the assets have the loadings
    :math:`b`, and one source of fat tails, with the loadings :math:`t`. A portfolio's third moment
    is then proportional to :math:`(w'b)^3`, and its fourth cumulant to :math:`(w't)^4`. The answer
    is in closed form, as the sum of three uncorrelated legs. The first is the portfolio of least
    variance for `target_return`. The other two change :math:`w'b` and :math:`w't`. They need no
    capital and leave the mean alone, and each is paid for in variance.

    Short positions are allowed, and the strategy takes no constraints; with limits, use
    ``MaximumUtility(model=SkewTail())``. Both legs need four assets, or three with `risk_free`. The
    legs improve the model's moments but can worsen the sample's, so check the result with
    `Kurtosis` on the sample.

    Parameters
    ----------
    target_return : float, optional
        The expected return per period. The default is that of the minimum-variance portfolio of the
        risky assets.
    skew_budget : float, default 0.1
        The variance that the skewness leg adds, as a fraction of the first leg's. Zero leaves the
        leg out.
    tail_budget : float, default 0.1
        The most variance that the kurtosis leg may add, as a fraction of the first leg's. Zero
        leaves the leg out.
    risk_free : float, optional
        The return per period on cash, which then holds one less the sum of the weights. By default
        there is no cash. Pass the same rate to a backtest.
    target_third_moment : float, optional
        The third central moment to reach, not standardised, in place of `skew_budget`.
    target_variance : float, optional
        The most variance per period for the whole portfolio, in place of `tail_budget`.
    tail_rule : {"zero", "linear"}, default "zero"
        "zero" moves :math:`w't` towards zero, where the tails are thinnest, and stops there.
        "linear" is the rule of Uberti (2023), which lowers :math:`w't` with all the variance
        allowed, even past zero.
    model : model, optional
        The estimator that `fit` uses to turn returns into a distribution. The default is
        ``SkewTail()``. For any other kind of distribution, :math:`b` and :math:`t` are fitted to
        its third and fourth cumulants.

    Attributes
    ----------
    components_ : DataFrame of shape (N, 3)
        The legs. The columns `mean_variance`, `skewness` and `kurtosis` sum to `weights_`.
    unspent_variance_ : float
        The variance that the kurtosis leg was allowed and did not use.
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the portfolio's fourth cumulant. It also has `components` and
        `unspent_variance`.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> strategy = tf.FourMomentMarkowitz(target_return=0.01).fit(returns)
    >>> strategy.weights_.round(2).tolist()
    [0.12, 0.41, -0.08, 0.55]
    >>> strategy.components_.loc["Utils"].round(2).to_dict()
    {'mean_variance': 0.58, 'skewness': -0.06, 'kurtosis': 0.04}

    References
    ----------
    Uberti, P. (2023). A theoretical generalization of the Markowitz model incorporating skewness
    and kurtosis. Quantitative Finance.
    """

    solution_: FourMomentSolution

    if TYPE_CHECKING:  # At run time an override would be taken for a user's own `solve`.

        def solve(self, distribution: Distribution) -> FourMomentSolution: ...

    def __init__(
        self,
        target_return: float | None = None,
        skew_budget: float = 0.1,
        tail_budget: float = 0.1,
        risk_free: float | None = None,
        *,
        target_third_moment: float | None = None,
        target_variance: float | None = None,
        tail_rule: str = "zero",
        model: Model | None = None,
    ) -> None:
        self.target_return = target_return
        self.skew_budget = skew_budget
        self.tail_budget = tail_budget
        self.risk_free = risk_free
        self.target_third_moment = target_third_moment
        self.target_variance = target_variance
        self.tail_rule = tail_rule
        self.model = model

    @property
    def components_(self) -> pd.DataFrame:
        """The three legs of the fitted portfolio, with one row for each asset."""
        return self.solution_.components

    @property
    def unspent_variance_(self) -> float:
        """The variance that the kurtosis leg was allowed and did not use."""
        return self.solution_.unspent_variance

    def frontier(
        self, budgets: ArrayLike | None = None, *, distribution: Distribution | None = None
    ) -> pd.DataFrame:
        """Show how the model's moments change as both legs are given more variance.

        This is the curve in Figure 1 of Uberti (2023).

        Parameters
        ----------
        budgets : sequence of floats, optional
            Each serves as both `skew_budget` and `tail_budget`. The default is 21 values from 0 to
            1.
        distribution : Distribution, optional
            The distribution to use. The default is the fitted one.

        Returns
        -------
        DataFrame
            One row for each budget, with the portfolio's `mean`, `variance`, `skewness`,
            `kurtosis`, `third_moment`, `fourth_cumulant` and `unspent_variance`.
        """
        if distribution is None:
            check_is_fitted(self)
            distribution = self.model_.distribution_
        grid = np.linspace(0, 1, 21) if budgets is None else as_floats(budgets, "budgets").ravel()
        fractions = [check_number(budget, "each of budgets", at_least=0) for budget in grid]
        if not fractions:
            raise InputError("budgets is empty; give at least one")
        legs = self._legs(distribution, LegBudgets(max(fractions), max(fractions)))
        if not legs.base.any():
            raise InputError("the portfolio is all cash; set target_return above risk_free")
        rows = []
        for budget in fractions:
            solution = self._solution(legs, LegBudgets(budget, budget))
            w, cumulant = solution.weights, solution.objective
            variance, third = legs.law.moment(w, 2), legs.law.moment(w, 3)
            rows.append(
                {
                    "mean": legs.expected_return(w),
                    "variance": variance,
                    "skewness": third / variance**1.5,
                    "kurtosis": 3 + cumulant / variance**2,
                    "third_moment": third,
                    "fourth_cumulant": cumulant,
                    "unspent_variance": solution.unspent_variance,
                }
            )
        return pd.DataFrame(rows, index=pd.Index(fractions, name="budget"))

    def _default_model(self) -> Model:
        return SkewTail()

    def _solve(self, distribution: Distribution, mandate: Mandate) -> Solution:
        budgets = LegBudgets(
            check_number(self.skew_budget, "skew_budget", at_least=0),
            check_number(self.tail_budget, "tail_budget", at_least=0),
            _optional(self.target_third_moment, "target_third_moment"),
            _optional(self.target_variance, "target_variance"),
        )
        return self._solution(self._legs(distribution, budgets), budgets)

    def _legs(self, distribution: Distribution, budgets: LegBudgets) -> Legs:
        """Check the options, and find the legs' directions, which serve for any budgets."""
        check_choice(self.tail_rule, "tail_rule", ("zero", "linear"))
        target = _optional(self.target_return, "target_return")
        risk_free = _optional(self.risk_free, "risk_free")
        _require_assets(check_distribution(distribution).n_assets, budgets, risk_free)
        if not isinstance(distribution, SkewTailDistribution):
            distribution = rank_one_cumulants(distribution)
        legs = Legs(distribution, target, risk_free)
        if target is None and risk_free is not None and legs.target_return < risk_free:
            warn(
                f"the minimum-variance portfolio's return of {legs.target_return:.3g}, the default "
                "target, is below risk_free, so cash alone does better; set target_return"
            )
        return legs

    def _solution(self, legs: Legs, budgets: LegBudgets) -> FourMomentSolution:
        law, sized = legs.law, legs.sized(budgets, self.tail_rule)
        index = None if law.labels is None else pd.Index(law.labels)
        return FourMomentSolution(
            weights=sized.weights,
            objective=float(law.excess_kurtosis * (sized.weights @ law.tail_loadings) ** 4),
            status="optimal",
            iterations=0,
            residual=sized.residual,
            labels=law.labels,
            components=pd.DataFrame(sized.components, index, _LEG_NAMES),
            unspent_variance=sized.unspent_variance,
        )


def _optional(value: object, name: str) -> float | None:
    return None if value is None else check_number(value, name)


def _require_assets(count: int, budgets: LegBudgets, risk_free: float | None) -> None:
    tail = budgets.tail_budget > 0 or budgets.variance is not None
    skew = budgets.skew_budget > 0 or budgets.third_moment is not None
    needed = (3 if tail else 2) + (risk_free is None)
    if (tail or skew) and count < needed:
        raise InputError(
            f"too few assets: the {'kurtosis' if tail else 'skewness'} leg needs at least {needed} "
            f"risky assets, and there are {count} (n_features={count}); add some, or set "
            f"{'tail' if tail else 'skew'}_budget=0"
        )
