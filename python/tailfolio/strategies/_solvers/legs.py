"""The three legs of the four-moment portfolio, in closed form (Uberti, 2023).

With D = L L', the coordinates u = L'x make variance the squared length, and an exposure x'a the
inner product of u with L^-1 a. Gram-Schmidt on those vectors then gives legs that are uncorrelated
and neutral to the earlier exposures, without the paper's P = M'D^-1 M, whose condition is squared.
"""

from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ...distributions._skew_tail import SkewTailDistribution
from ...errors import ConvergenceError, InfeasibleError, InputError

# A vector with no more than this part of its length outside a span lies in that span.
_DEPENDENT = 1e-9
# An asset with no more than this part of its variance to itself is a combination of the others.
_REDUNDANT = 1e-12
# An asset whose volatility is no more than this part of the largest has a constant return.
_CONSTANT = 1e-12
# Sharpe ratios below these are rounding: that of the assets' excess means, and that of the target.
_MEANS_ROUNDING, _TARGET_ROUNDING = 1e-11, 1e-10
# A target variance may fall short of the least possible one by this part of it.
_VARIANCE_ROUNDING = 1e-12
# The largest relative error that an answer may have in any constraint.
_TOLERANCE = 1e-8


class LegBudgets(NamedTuple):
    """The variance that each leg may add, and the targets that replace those budgets if given."""

    skew_budget: float
    tail_budget: float
    third_moment: float | None = None
    variance: float | None = None


class SizedLegs(NamedTuple):
    """A portfolio, its three legs as columns, and the largest error in a constraint."""

    weights: Array
    components: Array
    unspent_variance: float
    residual: float


class Legs:
    """The mean-variance portfolio, and a self-financing direction of unit variance for b and t.

    Attributes
    ----------
    law : SkewTailDistribution
    base : (N,) array
        The mean-variance portfolio.
    target_return : float
        Its mean.
    """

    def __init__(
        self, law: SkewTailDistribution, target_return: float | None, risk_free: float | None
    ) -> None:
        self.law, self._risk_free, self._basis = law, risk_free, np.empty((law.n_assets, 0))
        self._factorise()
        ones = self._whiten(np.ones(law.n_assets))
        least = ones / (ones @ ones)
        least_return = float(self._weights(least) @ law.mean)
        self.target_return = least_return if target_return is None else target_return
        if risk_free is None:
            self._extend(ones, 0)
            base, level = least, least_return
        else:
            base, level = np.zeros(law.n_assets), risk_free
        excess = self._whiten(law.mean - level)
        tilt, premium = self._extend(excess, _MEANS_ROUNDING), self.target_return - level
        if tilt is not None:
            base = base + tilt * premium / (tilt @ excess)
        elif abs(premium) * np.linalg.norm(ones) > _TARGET_ROUNDING:
            raise InfeasibleError(
                f"every asset has the mean {level:.6g}, so no portfolio has "
                f"target_return={self.target_return:g}; leave target_return out"
            )
        self.base = self._weights(base)
        self._earlier = "the means and a constant" if risk_free is None else "the excess means"
        self._skew = self._extend(self._whiten(law.skew_loadings * bool(law.skewness)), 0)
        self._tail = self._extend(self._whiten(law.tail_loadings * bool(law.excess_kurtosis)), 0)

    def sized(self, budgets: LegBudgets, tail_rule: str) -> SizedLegs:
        """The portfolio for these budgets. The legs are uncorrelated, so their variances add."""
        base_variance = self.law.moment(self.base, 2)
        skew, skew_variance = self._skew_leg(budgets, base_variance)
        spent = base_variance + skew_variance
        allowed = budgets.tail_budget * base_variance
        if budgets.variance is not None:
            if budgets.variance < spent * (1 - _VARIANCE_ROUNDING):
                raise InfeasibleError(
                    f"target_variance={budgets.variance:g} is out of reach: the return and the "
                    f"skewness asked for need a variance of at least {spent:.6g}; raise it"
                )
            allowed = max(budgets.variance - spent, 0)
        tail, used = self._tail_leg(self.base + skew, allowed, tail_rule)
        residual = self._residual(skew, tail, spent + used)
        if not residual <= _TOLERANCE:
            raise ConvergenceError(
                f"the covariance is so nearly singular that the constraints hold only to "
                f"{residual:.2g}; drop the assets that nearly repeat others, or use more rows"
            )
        components = np.column_stack([self.base, skew, tail])
        return SizedLegs(self.base + skew + tail, components, float(allowed - used), residual)

    def expected_return(self, w: Array) -> float:
        """The mean of a portfolio, with the return on its cash."""
        return float(w @ self.law.mean + (1 - w.sum()) * (self._risk_free or 0))

    def _skew_leg(self, budgets: LegBudgets, base_variance: float) -> tuple[Array, float]:
        """The skewness leg and its variance. The third moment is skewness (x'b)^3."""
        law = self.law
        if budgets.third_moment is None and budgets.skew_budget == 0:
            return np.zeros(law.n_assets), 0.0
        direction, b = self._skew_direction(), law.skew_loadings
        if budgets.third_moment is None:
            amount = np.copysign(np.sqrt(budgets.skew_budget * base_variance), law.skewness)
        else:
            exposure = np.cbrt(budgets.third_moment / law.skewness)
            amount = (exposure - self.base @ b) / (direction @ b)
        return amount * direction, amount**2

    def _tail_leg(self, held: Array, allowed: float, tail_rule: str) -> tuple[Array, float]:
        """The kurtosis leg and its variance. The fourth cumulant is excess_kurtosis (x't)^4."""
        law = self.law
        if allowed == 0:
            return np.zeros(law.n_assets), 0.0
        direction, t = self._tail_direction(), law.tail_loadings
        to_zero = -float(held @ t / (direction @ t))
        if tail_rule == "linear":
            side = -law.excess_kurtosis
        elif law.excess_kurtosis < 0:
            side = -to_zero  # With a thin-tailed z, kurtosis falls as the exposure grows.
        elif to_zero**2 < allowed:
            return to_zero * direction, to_zero**2
        else:
            side = to_zero
        return np.copysign(np.sqrt(allowed), side) * direction, allowed

    def _residual(self, skew: Array, tail: Array, variance: float) -> float:
        """The largest error in a constraint, relative to the size of the terms that make it up."""
        law, w, b = self.law, self.base + skew + tail, self.law.skew_loadings
        gross = np.abs([self.base, skew, tail]).sum(axis=0)
        volatilities = np.sqrt(law.covariance.diagonal())
        errors: list[tuple[float, float]] = [
            (self.expected_return(w) - self.target_return, (gross + 1) @ volatilities),
            (w.sum() - 1 if self._risk_free is None else 0, gross.sum()),
            (float(tail @ b) * law.skewness, gross @ np.abs(b * law.skewness)),
            (law.moment(w, 2) - variance, variance),
        ]
        return float(max(abs(error) / scale for error, scale in errors if scale > 0))

    def _skew_direction(self) -> Array:
        """The position that raises x'b, and changes neither the mean nor the sum of the weights."""
        if self._skew is None:
            raise InputError(
                f"the skew loadings are zero or linearly dependent on {self._earlier}, so no "
                "position changes the skewness alone; set skew_budget=0, or use a skewed model"
            )
        return self._weights(self._skew)

    def _tail_direction(self) -> Array:
        """The position that raises x't, and changes neither those two nor x'b."""
        if self._tail is None:
            raise InputError(
                "the tail loadings are zero or linearly dependent on the skew loadings and "
                f"{self._earlier}, so no position changes the tails alone; set tail_budget=0"
            )
        return self._weights(self._tail)

    def _factorise(self) -> None:
        from scipy.linalg.lapack import dpstrf

        law = self.law
        scale = np.sqrt(law.covariance.diagonal())
        if scale.min() <= _CONSTANT * scale.max():
            raise InputError(
                f"{law._names.name(int(scale.argmin()))} has a constant return; drop it, and pass "
                "its rate as risk_free"
            )
        correlation = law.covariance / scale / scale[:, None]
        factor, pivots, rank, _ = dpstrf(correlation, tol=_REDUNDANT, lower=True)
        self._order = pivots - 1
        if rank < law.n_assets:
            raise InputError(
                f"the covariance is singular: {law._names.name(int(self._order[rank]))} is a "
                "combination of other assets; drop it, or use more rows than assets"
            )
        self._factor = np.tril(factor) * scale[self._order, None]

    def _solve(self, vector: Array, transposed: bool) -> Array:
        from scipy.linalg import solve_triangular

        solution: Array = solve_triangular(self._factor, vector, lower=True, trans=int(transposed))
        return solution

    def _whiten(self, loadings: Array) -> Array:
        return self._solve(loadings[self._order], False)

    def _weights(self, coordinates: Array) -> Array:
        return self._solve(coordinates, True)[np.argsort(self._order)]

    def _extend(self, vector: Array, noise: float) -> Array | None:
        """Add the unit part of `vector` that is orthogonal to the basis, if it has any."""
        rest = vector
        for _ in range(2):  # The second pass removes what rounding left after the first.
            rest = rest - self._basis @ (rest @ self._basis)
        length = np.linalg.norm(rest)
        if length <= _DEPENDENT * np.linalg.norm(vector) + noise:
            return None
        self._basis = np.column_stack([self._basis, rest / length])
        return self._basis[:, -1]
