"""The four-moment extension of Markowitz's portfolio, in closed form (Uberti, 2023)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._common.checks import check_choice, check_number
from .._common.public import public
from .._common.types import Array
from .._common.warnings import warn
from .._inputs.names import as_floats
from ..constraints._base import Mandate
from ..distributions._base import Distribution, check_distribution
from ..distributions._rank_one import rank_one_cumulants
from ..distributions._skew_tail import SkewTailDistribution
from ..errors import ConvergenceError, InfeasibleError, InputError
from ..models._base import Model
from ..models._skew_tail import SkewTail
from ._base import Strategy
from ._solution import Solution
from ._solvers.legs import Legs

_LEG_NAMES = ["mean_variance", "skewness", "kurtosis"]


@dataclass(frozen=True, eq=False, kw_only=True)
class FourMomentSolution(Solution):
    """A solution with its legs, one a column, and the variance that the last one did not use."""

    components: pd.DataFrame = field(repr=False)
    unspent_variance: float


class _Wishes(NamedTuple):
    """The budgets, and the targets that take their places."""

    skew_budget: float
    tail_budget: float
    third_moment: float | None = None
    variance: float | None = None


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
        law, legs = self._prepare(distribution, _Wishes(max(fractions), max(fractions)))
        if not legs.base.any():
            raise InputError("the portfolio is all cash; set target_return above risk_free")
        rows = []
        for budget in fractions:
            solution = self._combine(law, legs, _Wishes(budget, budget))
            w, cumulant = solution.weights, solution.objective
            variance, third = law.moment(w, 2), law.moment(w, 3)
            rows.append(
                {
                    "mean": self._mean(law, w),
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
        wishes = _Wishes(
            check_number(self.skew_budget, "skew_budget", at_least=0),
            check_number(self.tail_budget, "tail_budget", at_least=0),
            _optional(self.target_third_moment, "target_third_moment"),
            _optional(self.target_variance, "target_variance"),
        )
        return self._combine(*self._prepare(distribution, wishes), wishes)

    def _prepare(
        self, distribution: Distribution, wishes: _Wishes
    ) -> tuple[SkewTailDistribution, Legs]:
        check_choice(self.tail_rule, "tail_rule", ("zero", "linear"))
        target = _optional(self.target_return, "target_return")
        risk_free = _optional(self.risk_free, "risk_free")
        _require_assets(check_distribution(distribution).n_assets, wishes, risk_free)
        if not isinstance(distribution, SkewTailDistribution):
            distribution = rank_one_cumulants(distribution)
        legs = Legs(distribution, target, risk_free)
        if target is None and risk_free is not None and legs.target_return < risk_free:
            warn(
                f"the minimum-variance portfolio's return of {legs.target_return:.3g}, the default "
                "target, is below risk_free, so cash alone does better; set target_return"
            )
        return distribution, legs

    def _combine(
        self, law: SkewTailDistribution, legs: Legs, wishes: _Wishes
    ) -> FourMomentSolution:
        base_variance = law.moment(legs.base, 2)
        skew, skew_variance = _skew_leg(law, legs, wishes, base_variance)
        spent = base_variance + skew_variance
        allowed = wishes.tail_budget * base_variance
        if wishes.variance is not None:
            if wishes.variance < spent * (1 - 1e-12):
                raise InfeasibleError(
                    f"target_variance={wishes.variance:g} is out of reach: the return and the "
                    f"skewness asked for need a variance of at least {spent:.6g}; raise it"
                )
            allowed = max(wishes.variance - spent, 0)
        tail, used = self._tail_leg(law, legs, legs.base + skew, allowed)
        w = legs.base + skew + tail
        # Each constraint's error, against the size of the terms that make it up.
        size, b = np.abs([legs.base, skew, tail]).sum(axis=0), law.skew_loadings
        errors = [
            (
                self._mean(law, w) - legs.target_return,
                (size + 1) @ np.sqrt(law.covariance.diagonal()),
            ),
            (w.sum() - 1 if self.risk_free is None else 0, size.sum()),
            (tail @ b * law.skewness, size @ np.abs(b * law.skewness)),
            (law.moment(w, 2) - spent - used, spent + used),
        ]
        residual = max(abs(error) / scale for error, scale in errors if scale > 0)
        if not residual <= 1e-8:
            raise ConvergenceError(
                f"the covariance is so nearly singular that the constraints hold only to "
                f"{residual:.2g}; drop the assets that nearly repeat others, or use more rows"
            )
        index = None if law.labels is None else pd.Index(law.labels)
        return FourMomentSolution(
            weights=w,
            objective=float(law.excess_kurtosis * (w @ law.tail_loadings) ** 4),
            status="optimal",
            iterations=0,
            residual=float(residual),
            labels=law.labels,
            components=pd.DataFrame(np.column_stack([legs.base, skew, tail]), index, _LEG_NAMES),
            unspent_variance=float(allowed - used),
        )

    def _tail_leg(
        self, law: SkewTailDistribution, legs: Legs, held: Array, allowed: float
    ) -> tuple[Array, float]:
        """The leg and its variance."""
        if allowed == 0:
            return np.zeros(law.n_assets), 0.0
        direction, t = legs.tail_direction(), law.tail_loadings
        to_zero = -float(held @ t / (direction @ t))
        if self.tail_rule == "linear":
            side = -law.excess_kurtosis
        elif law.excess_kurtosis < 0:
            side = -to_zero  # With a thin-tailed z, kurtosis falls as the exposure grows.
        elif to_zero**2 < allowed:
            return to_zero * direction, to_zero**2
        else:
            side = to_zero
        return np.copysign(np.sqrt(allowed), side) * direction, allowed

    def _mean(self, law: SkewTailDistribution, w: Array) -> float:
        return float(w @ law.mean + (1 - w.sum()) * (self.risk_free or 0))


def _optional(value: object, name: str) -> float | None:
    return None if value is None else check_number(value, name)


def _require_assets(count: int, wishes: _Wishes, risk_free: float | None) -> None:
    tail = wishes.tail_budget > 0 or wishes.variance is not None
    skew = wishes.skew_budget > 0 or wishes.third_moment is not None
    needed = (3 if tail else 2) + (risk_free is None)
    if (tail or skew) and count < needed:
        raise InputError(
            f"too few assets: the {'kurtosis' if tail else 'skewness'} leg needs at least {needed} "
            f"risky assets, and there are {count} (n_features={count}); add some, or set "
            f"{'tail' if tail else 'skew'}_budget=0"
        )


def _skew_leg(
    law: SkewTailDistribution, legs: Legs, wishes: _Wishes, base_variance: float
) -> tuple[Array, float]:
    """The leg and its variance."""
    if wishes.third_moment is None and wishes.skew_budget == 0:
        return np.zeros(law.n_assets), 0.0
    direction, b = legs.skew_direction(), law.skew_loadings
    if wishes.third_moment is None:
        amount = np.copysign(np.sqrt(wishes.skew_budget * base_variance), law.skewness)
    else:
        amount = (np.cbrt(wishes.third_moment / law.skewness) - legs.base @ b) / (direction @ b)
    return amount * direction, amount**2
