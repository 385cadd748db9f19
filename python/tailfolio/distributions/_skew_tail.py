"""Returns with one source of skewness and one of fat tails (Uberti, 2023)."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.checks import check_number
from .._common.public import public
from .._common.types import Array, Labels, PerName
from .._inputs.names import Names
from ..errors import InputError
from ._arguments import asset_names, frozen, impossible_asset, matrix_size, semidefinite
from ._base import Distribution

# A kurtosis may fall below the least possible one by this part of it.
_ROUNDING = 1e-6
# Eigenvalues of the correlation below this part of the largest count as zero.
_RANK_TOLERANCE = 1e-10


@public
class SkewTailDistribution(Distribution):
    r"""The moments of returns that have one source of skewness and one of fat tails.

    Returns are :math:`\mu + e + b y + t z`, where :math:`e` is Gaussian, :math:`y` has the skewness
    :math:`s`, and :math:`z` has the excess kurtosis :math:`k`. With the covariance :math:`\Sigma`,
    a portfolio's central moments are

    .. math:: m_2 = w' \Sigma w, \quad m_3 = s (w'b)^3, \quad m_4 = 3 m_2^2 + k (w't)^4.

    Only these products matter, so by default the loadings carry the whole size of each effect.
    `FourMomentMarkowitz` works on this distribution, and the `SkewTail` model estimates one. It
    gives no quantiles and no draws.

    Not all such moments are possible. They are refused if they are impossible for an asset held
    alone, or if they give some portfolio a kurtosis below 1. In other impossible cases, problems in
    utility or the fourth moment are not taken to be convex.

    Parameters
    ----------
    mean : float, array of shape (N,), Series or mapping
        The expected returns per period.
    covariance : array or DataFrame of shape (N, N)
        The covariance of the whole returns, with the parts :math:`b b'` and :math:`t t'` included.
    skew_loadings : float, array of shape (N,), Series or mapping
        The loadings :math:`b`, in the unit of the returns.
    tail_loadings : float, array of shape (N,), Series or mapping
        The loadings :math:`t`, in the unit of the returns.
    skewness : float, default 1
        The skewness of :math:`y`.
    excess_kurtosis : float, default 1
        The kurtosis of :math:`z`, less 3.
    labels : sequence of length N, optional
        The assets' names. By default they come from the first argument that is a pandas object.

    Attributes
    ----------
    skew_loadings : ndarray of shape (N,)
        The loadings :math:`b`, in the assets' order.
    tail_loadings : ndarray of shape (N,)
        The loadings :math:`t`, in the same order.
    skewness : float
        The skewness of :math:`y`.
    excess_kurtosis : float
        The excess kurtosis of :math:`z`.

    Examples
    --------
    Only the first asset has fat tails.

    >>> import tailfolio as tf
    >>> law = tf.SkewTailDistribution(0, [[1, 0], [0, 1]], [0, 0], [0.8, 0], excess_kurtosis=5)
    >>> [round(tf.Kurtosis().value(law, w), 3) for w in ([1, 0], [0.5, 0.5], [0, 1])]
    [5.048, 3.512, 3.0]

    References
    ----------
    Uberti, P. (2023). A theoretical generalization of the Markowitz model incorporating skewness
    and kurtosis. Quantitative Finance.
    """

    skew_loadings: Array
    tail_loadings: Array
    skewness: float
    excess_kurtosis: float

    def __init__(
        self,
        mean: PerName,
        covariance: ArrayLike,
        skew_loadings: PerName,
        tail_loadings: PerName,
        skewness: float = 1.0,
        excess_kurtosis: float = 1.0,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        size = matrix_size(covariance, "covariance")
        names = asset_names(labels, size, mean, covariance, skew_loadings, tail_loadings)
        matrix = semidefinite(covariance, names, "covariance")
        b = names.vector(skew_loadings, "skew_loadings")
        t = names.vector(tail_loadings, "tail_loadings")
        skewness = check_number(skewness, "skewness")
        excess = check_number(excess_kurtosis, "excess_kurtosis")
        if excess < 0 and 3 + excess * largest_exposure(t, matrix) ** 4 < 1 - _ROUNDING:
            raise InputError(
                f"excess_kurtosis={excess:g} and these tail_loadings give some portfolio a "
                "kurtosis below 1, which no distribution has; make either smaller in size"
            )
        variances = matrix.diagonal()
        third, fourth = skewness * b**3, 3 * variances**2 + excess * t**4
        if impossible := impossible_asset(variances, third, fourth, names, _ROUNDING):
            raise InputError(
                f"these loadings give {impossible}; make skewness or skew_loadings smaller in "
                "size, and pass the covariance of the returns in all, b b' and t t' included"
            )
        self._adopt(names.vector(mean, "mean"), matrix, b, t, skewness, excess, names)

    @classmethod
    def _estimated(
        cls,
        mean: Array,
        covariance: Array,
        b: Array,
        t: Array,
        skewness: float,
        excess: float,
        labels: Labels | None,
    ) -> Self:
        """An estimate is never refused: cumulants fitted one by one need not agree on a law."""
        law = cls.__new__(cls)
        law._adopt(mean, covariance, b, t, float(skewness), float(excess), Names(labels, len(mean)))
        return law

    def __reduce__(self) -> tuple[Any, ...]:
        return self._estimated, super().__reduce__()[1]

    def _adopt(
        self,
        mean: Array,
        covariance: Array,
        b: Array,
        t: Array,
        skewness: float,
        excess: float,
        names: Names,
    ) -> None:
        self._bind(
            _core.distributions.SkewTail(mean, covariance, b, t, skewness, excess),
            names,
            skew_loadings=frozen(b.copy()),
            tail_loadings=frozen(t.copy()),
            skewness=skewness,
            excess_kurtosis=excess,
        )


def largest_exposure(loadings: Array, covariance: Array) -> float:
    """The largest w'loadings among portfolios of unit variance."""
    scale = np.sqrt(covariance.diagonal())
    scale[scale == 0] = 1
    inverse = np.linalg.pinv(
        covariance / np.outer(scale, scale), rtol=_RANK_TOLERANCE, hermitian=True
    )
    return float(np.sqrt(abs(loadings / scale @ inverse @ (loadings / scale))))
