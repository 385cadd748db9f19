"""The three directions of the four-moment portfolio (Uberti, 2023).

With D = L L', the coordinates u = L'x make variance the squared length, and an exposure x'a the
inner product of u with L^-1 a. Gram-Schmidt on those vectors then gives legs that are uncorrelated
and neutral to the earlier exposures, without the paper's P = M'D^-1 M, whose condition is squared.
"""

import numpy as np

from ..._common.types import Array
from ...distributions._skew_tail import SkewTailDistribution
from ...errors import InfeasibleError, InputError

# A vector with no more than this part of its length outside a span lies in that span.
_DEPENDENT = 1e-9
# An asset with no more than this part of its variance to itself is a combination of the others.
_REDUNDANT = 1e-12


class Legs:
    """The mean-variance portfolio, and a self-financing direction of unit variance for b and t.

    Attributes
    ----------
    base : (N,) array
    target_return : float
    """

    def __init__(
        self, law: SkewTailDistribution, target_return: float | None, risk_free: float | None
    ) -> None:
        self._law, self._basis = law, np.empty((law.n_assets, 0))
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
        # Its length is a Sharpe ratio, so rounding in means that are all equal falls below 1e-11.
        excess = self._whiten(law.mean - level)
        tilt, wanted = self._extend(excess, 1e-11), self.target_return - level
        if tilt is not None:
            base = base + tilt * wanted / (tilt @ excess)
        elif abs(wanted) * np.linalg.norm(ones) > 1e-10:
            raise InfeasibleError(
                f"every asset has the mean {level:.6g}, so no portfolio has "
                f"target_return={self.target_return:g}; leave target_return out"
            )
        self.base = self._weights(base)
        self._earlier = "the means and a constant" if risk_free is None else "the excess means"
        self._skew = self._extend(self._whiten(law.skew_loadings * bool(law.skewness)), 0)
        self._tail = self._extend(self._whiten(law.tail_loadings * bool(law.excess_kurtosis)), 0)

    def skew_direction(self) -> Array:
        """It raises x'b, and leaves the mean and the budget alone."""
        if self._skew is None:
            raise InputError(
                f"the skew loadings are zero or linearly dependent on {self._earlier}, so no "
                "position changes the skewness alone; set skew_budget=0, or use a skewed model"
            )
        return self._weights(self._skew)

    def tail_direction(self) -> Array:
        """It raises x't, and leaves x'b alone as well."""
        if self._tail is None:
            raise InputError(
                "the tail loadings are zero or linearly dependent on the skew loadings and "
                f"{self._earlier}, so no position changes the tails alone; set tail_budget=0"
            )
        return self._weights(self._tail)

    def _factorise(self) -> None:
        from scipy.linalg.lapack import dpstrf

        law = self._law
        scale = np.sqrt(law.covariance.diagonal())
        if scale.min() <= 1e-12 * scale.max():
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
        for _ in range(2):
            rest = rest - self._basis @ (rest @ self._basis)
        length = np.linalg.norm(rest)
        if length <= _DEPENDENT * np.linalg.norm(vector) + noise:
            return None
        self._basis = np.column_stack([self._basis, rest / length])
        return self._basis[:, -1]
