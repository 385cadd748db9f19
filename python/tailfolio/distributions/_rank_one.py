"""The best rank-one fits to the third and fourth cumulant tensors, without forming either.

The fit to a symmetric tensor K is K(v, ..., v) v x ... x v, for the unit vector v that makes
K(v, ..., v) largest. The search needs only the contraction K(v, ..., v, .). Tails are fitted as
thin only if no direction has fat ones, since it is the fat ones that a portfolio should avoid.
"""

from collections.abc import Callable

import numpy as np

from .._common.types import Array
from .._common.warnings import warn
from ._base import Distribution
from ._empirical import EmpiricalDistribution
from ._skew_tail import SkewTailDistribution, largest_exposure

_PRINCIPAL_STARTS, _EXTREME_STARTS = 6, 12
_ROUNDING = 1e-13
_MAX_ITERATIONS = 2000
# A start ends once its gradient is this small, relative to the largest value. Only those that are
# within _NEAR_BEST of the highest value need the tight tolerance.
_TIGHT_TOLERANCE, _LOOSE_TOLERANCE, _NEAR_BEST = 1e-12, 1e-4, 1e-6
_ABSOLUTE_TOLERANCE = 1e-15
# A cumulant is a difference of moments, so its rounding does not shrink below that of this size.
_LEAST_SIZE = 0.01


def rank_one_cumulants(distribution: Distribution) -> SkewTailDistribution:
    """The skew-tail distribution with the same mean and covariance, and the nearest cumulants."""
    cumulants = _Cumulants(distribution)
    starts = cumulants.starts()
    b, t, excess = np.zeros(distribution.n_assets), np.zeros(distribution.n_assets), 1.0
    if starts.size:
        upwards = np.copysign(1, (cumulants.third(starts) * starts).sum(axis=0))
        third, axis = _largest(cumulants.third, starts * upwards)
        b = np.cbrt(third) * cumulants.unit * axis
        fourth, axis = _largest(cumulants.fourth, starts)
        if fourth == 0:
            fourth, axis = _largest(lambda vectors: -cumulants.fourth(vectors), starts)
            excess = -1.0 if fourth else 1.0
        t = fourth**0.25 * cumulants.unit * np.copysign(1, axis.sum()) * axis
        if excess < 0:
            # No portfolio may be left with a kurtosis below 1.
            t /= max(largest_exposure(t, distribution.covariance) / 2**0.25, 1)
    return SkewTailDistribution._estimated(
        distribution.mean, distribution.covariance, b, t, 1.0, excess, distribution.labels
    )


class _Cumulants:
    """Contractions with each column of a matrix, in units of the largest principal volatility."""

    def __init__(self, distribution: Distribution) -> None:
        self._distribution = distribution
        spectrum, axes = np.linalg.eigh(distribution.covariance)
        self.unit = float(np.sqrt(spectrum[-1])) or 1.0
        self._principal = (axes * (spectrum > _ROUNDING * spectrum[-1]))[:, -_PRINCIPAL_STARTS:]
        self._covariance = distribution.covariance / self.unit**2
        self._rows = None
        if isinstance(distribution, EmpiricalDistribution):
            possible = distribution.probabilities > 0
            self._rows = (distribution.returns[possible] - distribution.mean) / self.unit
            self._weighted_rows = self._rows.T * distribution.probabilities[possible]

    def starts(self) -> Array:
        """Principal axes and the most extreme rows, which no order of the columns favours."""
        if self._rows is None:
            ranked = self._covariance[np.argsort(np.linalg.norm(self._covariance, axis=1))]
        else:  # A repeated row counts once, as a weighted one does.
            ranked = self._rows[np.unique(np.linalg.norm(self._rows, axis=1), return_index=True)[1]]
        extreme = ranked[-_EXTREME_STARTS:]
        starts = np.hstack([self._principal, extreme.T])
        lengths = np.linalg.norm(starts, axis=0)
        unit_starts: Array = starts[:, lengths > _ROUNDING] / lengths[lengths > _ROUNDING]
        return unit_starts

    def third(self, vectors: Array) -> Array:
        return self._moment(vectors, 3)

    def fourth(self, vectors: Array) -> Array:
        spread = self._covariance @ vectors
        contraction: Array = self._moment(vectors, 4) - 3 * (spread * vectors).sum(axis=0) * spread
        return contraction

    def _moment(self, vectors: Array, order: int) -> Array:
        if self._rows is None:
            gradient = self._distribution._native.moment_gradient
            gradients = [gradient(vector / self.unit, order) for vector in vectors.T]
            return np.transpose(gradients) / (order * self.unit)
        returns = self._rows @ vectors
        powers = returns * returns if order == 3 else returns * returns * returns
        moment: Array = self._weighted_rows @ powers
        return moment


def _largest(contract: Callable[[Array], Array], starts: Array) -> tuple[float, Array]:
    """K(v, ..., v), or zero if that is not positive, and v at the highest maximum found.

    A step of 1 / K(v, ..., v) along the sphere is the power iteration, which can cycle or crawl.
    So this is gradient ascent with Barzilai-Borwein steps, each rejected if the value falls.
    """

    def evaluate(vectors: Array) -> tuple[Array, Array]:
        contraction = contract(vectors)
        values = (contraction * vectors).sum(axis=0)
        return values, contraction - values * vectors

    axes = starts.copy()
    values, gradients = evaluate(axes)
    steps = 1 / (np.abs(values) + np.linalg.norm(gradients, axis=0) + _ROUNDING)
    for _ in range(_MAX_ITERATIONS):
        size = np.abs(values).max()
        near_best = values > values.max() - _NEAR_BEST * size
        relative = np.where(near_best, _TIGHT_TOLERANCE, _LOOSE_TOLERANCE)
        tolerances = relative * size + _ABSOLUTE_TOLERANCE
        active = np.flatnonzero(np.linalg.norm(gradients, axis=0) > tolerances)
        if active.size == 0:
            break
        trial = axes[:, active] + steps[active] * gradients[:, active]
        trial /= np.linalg.norm(trial, axis=0)
        new_values, new_gradients = evaluate(trial)
        move, change = trial - axes[:, active], gradients[:, active] - new_gradients
        curvature = (move * change).sum(axis=0)
        secant = np.divide(
            curvature, (change**2).sum(axis=0), 2 * steps[active], where=curvature > 0
        )
        accepted = new_values >= values[active] - _ROUNDING * max(size, _LEAST_SIZE)
        steps[active] = np.where(accepted, secant.clip(max=1 / _ROUNDING), steps[active] / 4)
        kept = active[accepted]
        axes[:, kept], values[kept] = trial[:, accepted], new_values[accepted]
        gradients[:, kept] = new_gradients[:, accepted]
    best = int(values.argmax())
    if best in active:
        warn("the rank-one fit to the cumulants stopped at its iteration limit, and is approximate")
    return (float(values[best]) if values[best] > _ROUNDING else 0.0), axes[:, best]
