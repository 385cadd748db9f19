"""The fourth moment of a portfolio, split by how many distinct assets each comoment involves.

With u_i the centred return of position i and p_k the sum of u_i^k, the five terms are linear in the
five power sums E[p4], E[p3 p1], E[p2^2], E[p2 p1^2] and E[p1^4], which need no tensor.
"""

import numpy as np

from .._common.types import Array
from ..distributions._base import Distribution
from ..distributions._empirical import EmpiricalDistribution
from ..distributions._factor import FactorDistribution

TERM_NAMES = ["iiii", "iiij", "iijj", "iijk", "ijkl"]
_DISTINCT_ASSETS = np.array([1, 2, 2, 3, 4])
_TERMS_FROM_POWER_SUMS = np.array(
    [
        [1.0, 0, 0, 0, 0],
        [-4, 4, 0, 0, 0],
        [-3, 0, 3, 0, 0],
        [12, -12, -6, 6, 0],
        [-6, 8, 3, -6, 1],
    ]
)


def fourth_moment_terms(distribution: Distribution, w: Array) -> Array:
    """The terms named in `TERM_NAMES`. Those that need more assets than are held are zero."""
    if isinstance(distribution, EmpiricalDistribution):
        sums = _sample_sums(distribution, w)
    elif isinstance(distribution, FactorDistribution):
        sums = _factor_sums(distribution, w)
    else:
        sums = _hessian_sums(distribution, w)
    return np.where(np.count_nonzero(w) >= _DISTINCT_ASSETS, _TERMS_FROM_POWER_SUMS @ sums, 0.0)


def _sample_sums(sample: EmpiricalDistribution, w: Array) -> Array:
    positions = (sample.returns - sample.mean) * w
    squares = positions * positions
    p1, p2 = positions.sum(axis=1), squares.sum(axis=1)
    p3, p4 = (squares * positions).sum(axis=1), (squares * squares).sum(axis=1)
    sums: Array = np.array([p4, p3 * p1, p2 * p2, p2 * p1**2, p1**4]) @ sample.probabilities
    return sums


def _hessian_sums(distribution: Distribution, w: Array) -> Array:
    """The Hessian of m4 at position i alone holds 12 E[u_i^2 x_j x_k] for every j and k."""
    sums = np.zeros(4)
    for i in np.flatnonzero(w):
        alone = np.zeros_like(w)
        alone[i] = w[i]
        block = distribution.moment_hessian(alone, 4) / 12
        with_total = block @ w
        sums += (
            block[i, i] * w[i] ** 2,
            with_total[i] * w[i],
            block.diagonal() @ w**2,
            with_total @ w,
        )
    return np.append(sums, distribution.moment(w, 4))


def _factor_sums(distribution: FactorDistribution, w: Array) -> Array:
    factors, exposures = distribution.factors, distribution.loadings * w[:, None]
    total, gram = exposures.sum(axis=0), exposures.T @ exposures
    # For the systematic parts, p2 is also the sum of squares along these K directions.
    directions = np.linalg.qr(exposures, mode="r")
    systematic = [
        factors.moment(exposures, 4).sum(),
        sum(factors.moment_gradient(row, 4) @ total for row in exposures) / 4,
        sum(np.vdot(factors.moment_hessian(row, 4), gram) for row in directions) / 12,
        np.vdot(factors.moment_hessian(total, 4), gram) / 12,
        factors.moment(total, 4),
    ]
    # Each systematic part's variance and covariance with their total; the residuals' variances.
    spread = exposures @ factors.covariance
    own, shared = (spread * exposures).sum(axis=1), spread @ total
    v = w**2 * distribution.residual_moments[:, 0]
    residual = v.sum()
    mixed = [
        6 * v @ own + 3 * v @ v,
        3 * v @ (own + shared) + 3 * v @ v,
        4 * v @ own + 2 * v @ v + residual * (2 * own.sum() + residual),
        4 * v @ shared + 2 * v @ v + residual * (own.sum() + shared.sum() + residual),
        3 * residual * (2 * shared.sum() + residual),
    ]
    cumulant = w**4 @ distribution.residual_moments[:, 2] - 3 * v @ v
    sums: Array = np.add(systematic, mixed) + cumulant
    return sums
