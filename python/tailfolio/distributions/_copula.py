"""The correlations of normal scores against those of the returns (Barkhagen et al., 2019, Eq. 86).

By Mehler's formula, scores of correlation r give returns of correlation sum(a_n b_n r^n), where a
and b are the Hermite coefficients of the two margins. It rises with r.
"""

from collections.abc import Sequence

import numpy as np

from .._common.types import Array
from ._nig_margin import NigMargin

# The series ends where the later terms hold less than this part of any margin's variance.
_NEGLIGIBLE = 1e-13
# Newton's method inverts the series, and bisects where a step would leave the bracket.
_NEWTON_TOLERANCE, _MAX_ITERATIONS, _LEAST_SLOPE = 1e-14, 100, 1e-300


def return_correlation(copula: Array, margins: Sequence[NigMargin]) -> Array:
    return _series(copula, _coefficients(margins))[0]


def copula_correlation(correlation: Array, margins: Sequence[NigMargin]) -> Array:
    """The inverse of `return_correlation`, pair by pair; 1 or -1 where a pair is out of reach."""
    coefficients = _coefficients(margins)
    least, most = (_series(np.full_like(correlation, end), coefficients)[0] for end in (-1.0, 1.0))
    target = correlation.clip(least, most)
    copula = np.where(target == least, -1.0, np.where(target == most, 1.0, target))
    low, high = -np.ones_like(target), np.ones_like(target)
    for _ in range(_MAX_ITERATIONS):
        value, slope = _series(copula, coefficients)
        residual = value - target
        unconverged = np.abs(residual) > _NEWTON_TOLERANCE
        if not unconverged.any():
            break
        low, high = np.where(residual < 0, copula, low), np.where(residual > 0, copula, high)
        newton = copula - residual / np.maximum(slope, _LEAST_SLOPE)
        step = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
        copula = np.where(unconverged, step, copula)
    np.fill_diagonal(copula, 1)
    return copula


def correlation_root(matrix: Array) -> tuple[Array, float]:
    """A with rows of unit length and A A' = matrix, and the matrix's smallest eigenvalue.

    Negative eigenvalues count as zero, so A A' is a correlation matrix in any case.
    """
    spectrum, axes = np.linalg.eigh(matrix)
    root = (axes * np.sqrt(spectrum.clip(0))) @ axes.T
    return root / np.linalg.norm(root, axis=1, keepdims=True), float(spectrum[0])


def remaining_variance(margins: Sequence[NigMargin]) -> Array:
    """Entry n bounds the variance of any margin that lies in Hermite degrees above n."""
    squares = np.array([margin.hermite for margin in margins]) ** 2
    remaining: Array = squares[:, ::-1].cumsum(axis=1).max(axis=0)[::-1]
    return remaining


def _coefficients(margins: Sequence[NigMargin]) -> Array:
    terms = np.count_nonzero(remaining_variance(margins) > _NEGLIGIBLE)
    return np.array([margin.hermite[:terms] for margin in margins]).T


def _series(copula: Array, coefficients: Array) -> tuple[Array, Array]:
    """The value and the slope, by Horner's rule."""
    value, slope = np.zeros_like(copula), np.zeros_like(copula)
    for row in coefficients[::-1]:
        value += np.outer(row, row)
        slope *= copula
        slope += value
        value *= copula
    return value, slope
