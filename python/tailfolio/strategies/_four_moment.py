"""The four-moment extension of Markowitz's portfolio, in closed form (Uberti, 2023)."""

from dataclasses import dataclass, field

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

    The legs cost nothing, leave the mean alone and are uncorrelated. Short positions are allowed,
    and there are no other constraints. A distribution that is not a `SkewTailDistribution` is
    replaced by the rank-one fits to its cumulants.

    Parameters
    ----------
    target_return : float, optional
        Per period. By default, that of the minimum-variance portfolio of the risky assets.
    skew_budget, tail_budget : float
        The variance that each leg may add, as a fraction of the mean-variance portfolio's.
    risk_free : float, optional
        The return per period of a riskless asset, which holds one less the sum of the weights.
    target_third_moment : float, optional
        The paper's skewness target, a third central moment, in place of `skew_budget`.
    target_variance : float, optional
        The variance in all, in place of `tail_budget`.
    tail_rule : {"zero", "linear"}
        "zero" moves the exposure x't towards zero, where the tails are thinnest, and stops there.
        "linear" is the paper's rule: it lowers x't with all of the variance, even past zero.

    Attributes
    ----------
    components_ : DataFrame
        One row an asset. Its columns `mean_variance`, `skewness` and `kurtosis` sum to `weights_`.
    unspent_variance_ : float
        The variance allowed to the kurtosis leg and not used.
    solution_ : Solution
        It has these two as `components` and `unspent_variance`. Its objective is the portfolio's
        fourth cumulant.
    """

    solution_: FourMomentSolution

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
        return self.solution_.components

    @property
    def unspent_variance_(self) -> float:
        return self.solution_.unspent_variance

    def frontier(
        self, budgets: ArrayLike | None = None, *, distribution: Distribution | None = None
    ) -> pd.DataFrame:
        """The model's moments as both legs get more variance: the paper's Figure 1.

        Parameters
        ----------
        budgets : sequence, optional
            Each serves as `skew_budget` and `tail_budget`; by default 21 values from 0 to 1.
        distribution : Distribution, optional
            By default the fitted one.

        Returns
        -------
        DataFrame
            One row a budget: `mean`, `variance`, `skewness`, `kurtosis`, `third_moment`,
            `fourth_cumulant` and `unspent_variance`.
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
