"""A standardised normal inverse Gaussian variable, as a function of a standard normal one."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._common.types import Array

LARGEST_KURTOSIS = 1e4
BOUND_MARGIN = 0.01  # How far within the NIG's bound on the kurtosis an estimate is kept.
_HERMITE_TERMS = 256

_REACH = 10  # The table covers normal scores within this distance of zero.
_PIECES_PER_UNIT = 64
_CELLS = 1024  # The density is integrated over this many cells, by Gauss-Legendre in each.
_TAIL_EXPONENT = 80  # Beyond those cells lies a probability of about exp(-_TAIL_EXPONENT).
_LARGEST_TILT = 1 - 1e-15  # |beta / alpha| must stay below one.
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(3)


def largest_squared_skewness(kurtosis: Array) -> Array:
    """The NIG's bound, which it never attains (Barkhagen et al., 2019, Eq. 81)."""
    return 0.6 * (kurtosis - 3)


def least_kurtosis(skewness: Array) -> Array:
    """The least kurtosis that a NIG of this skewness is given: its bound, plus a margin."""
    return 3 + BOUND_MARGIN + skewness**2 * 5 / 3


def draw_nig(skewness: Array, kurtosis: Array, n: int, rng: np.random.Generator) -> Array:
    """Independent columns of mean 0, variance 1 and the given shapes."""
    zeta, tilt = _shape(skewness, kurtosis)
    mixing = rng.wald(1, zeta, (n, len(zeta)))
    normal = np.sqrt((1 - tilt**2) * mixing) * rng.standard_normal(mixing.shape)
    draws: Array = tilt * np.sqrt(zeta) * (mixing - 1) + normal
    return draws


def _shape(skewness: Any, kurtosis: Any) -> tuple[Any, Any]:
    """delta sqrt(alpha^2 - beta^2), and beta / alpha."""
    zeta = 3 / (kurtosis - 3 - 4 * skewness**2 / 3)
    return zeta, np.clip(skewness * np.sqrt(zeta) / 3, -_LARGEST_TILT, _LARGEST_TILT)


def normal_rule(step: float, radius: float) -> tuple[Array, Array]:
    """Nodes and weights of the trapezoid rule for a standard normal.

    For functions that are analytic only in a strip, it needs fewer nodes than Gauss-Hermite.
    """
    count = int(radius / step)
    nodes = step * np.arange(-count, count + 1, dtype=np.float64)
    return nodes, step * np.exp(-(nodes**2) / 2) / np.sqrt(2 * np.pi)


def hermite_transform(nodes: Array, weights: Array, terms: int) -> Array:
    """The matrix from values at a rule's nodes to orthonormal Hermite coefficients."""
    rows = np.zeros((terms + 1, len(nodes)))
    rows[0] = weights
    for n in range(terms - 1):
        rows[n + 1] = (nodes * rows[n] - np.sqrt(n) * rows[n - 1]) / np.sqrt(n + 1)
    return rows[:terms]


class NigMargin:
    """g = F^-1(Phi(.)) for the NIG of mean 0, variance 1 and the given shape, in cubic pieces."""

    def __init__(self, skewness: float, kurtosis: float) -> None:
        from scipy.interpolate import CubicHermiteSpline

        self.skewness, self.kurtosis = skewness, kurtosis
        quantile = CubicHermiteSpline(*_quantile_points(skewness, kurtosis))
        knots = np.linspace(-_REACH, _REACH, 2 * _REACH * _PIECES_PER_UNIT + 1)
        values, slopes = quantile(knots), quantile(knots, 1) / _PIECES_PER_UNIT
        self._pieces = CubicHermiteSpline(np.arange(len(knots)), values, slopes).c

    def __call__(self, scores: Array) -> Array:
        offset = scores * _PIECES_PER_UNIT
        offset += _REACH * _PIECES_PER_UNIT
        piece = offset.astype(np.intp)
        offset -= piece
        values: Array = self._pieces[0].take(piece, mode="clip")
        for coefficients in self._pieces[1:]:
            values *= offset
            values += coefficients.take(piece, mode="clip")
        return values

    @cached_property
    def hermite(self) -> Array:
        """The coefficients of g from degree 1, whose squares sum to one."""
        nodes, transform = _fine_transform()
        coefficients: Array = transform[1:] @ self(nodes)
        return coefficients / np.linalg.norm(coefficients)


@lru_cache(maxsize=256)
def nig_margin(skewness: float, kurtosis: float) -> NigMargin:
    return NigMargin(skewness, kurtosis)


@lru_cache(maxsize=1)
def _fine_transform() -> tuple[Array, Array]:
    nodes, weights = normal_rule(1 / 16, _REACH - 0.01)
    return nodes, hermite_transform(nodes, weights, _HERMITE_TERMS + 1)


def _quantile_points(skewness: float, kurtosis: float) -> tuple[Array, Array, Array]:
    """Normal scores, with g and its slope there.

    With zeta = delta sqrt(alpha^2 - beta^2) and tanh(theta) = beta / alpha, the variable is
    sqrt(zeta) (sinh t + tanh(theta) (cosh t - 1)). The density of t is smooth and falls as
    exp(-zeta cosh t), so an even grid serves from the Gaussian limit to the inverse Gaussian one.
    """
    from scipy.special import k1e, ndtri

    zeta, tilt = _shape(skewness, kurtosis)
    theta = np.arctanh(tilt)

    def density(t: Array) -> Array:
        scale = zeta * np.cosh(theta)
        return (
            scale
            / np.pi
            * k1e(scale * np.cosh(t + theta))
            * np.exp(-2 * zeta * np.sinh(t / 2) ** 2)
        )

    t, width = np.linspace(-1, 1, _CELLS + 1), 2 * np.arcsinh(np.sqrt(_TAIL_EXPONENT / 2 / zeta))
    t, half = t * width, width / _CELLS
    masses = density(t[:-1, None] + half * (1 + _LEGENDRE_NODES)) @ _LEGENDRE_WEIGHTS * half
    below, above = masses.cumsum()[:-1], masses[::-1].cumsum()[::-1][1:]
    scores = np.sign(above - below) * ndtri(np.minimum(below, above))
    t = t[1:-1]
    values = np.sqrt(zeta) * (np.sinh(t) + 2 * tilt * np.sinh(t / 2) ** 2)
    stretch = np.sqrt(zeta) * np.cosh(t + theta) / np.cosh(theta)
    slopes = stretch * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) / density(t)
    return scores, values, slopes
