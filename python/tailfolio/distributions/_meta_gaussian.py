"""NIG margins under a Gaussian copula (Barkhagen et al., 2019, Appendix B)."""

from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.config import require_memory
from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.names import Names
from ..errors import InputError
from ._arguments import asset_names, frozen, matrix_size, semidefinite
from ._base import Comoments, Distribution
from ._copula import copula_correlation, correlation_root, return_correlation
from ._copula_moments import copula_comoments
from ._nig_margin import LARGEST_KURTOSIS, NigMargin, largest_squared_skewness, nig_margin
from ._tensor import SymmetricTensor, packed_size

# Correlations that the margins miss by no more than this count as reached.
CORRELATION_TOLERANCE = 1e-7
_DRAWS_PER_BLOCK = 8192


@public
class MetaGaussianDistribution(Distribution):
    r"""Assets with their own skewness and kurtosis, joined by a Gaussian copula.

    The return of asset :math:`i` is :math:`\mu_i + \sigma_i g_i(Z_i)`. The scores :math:`Z` are
    correlated standard normal variables, and :math:`g_i` turns a score into a normal inverse
    Gaussian (NIG) variable of the given skewness and kurtosis. Use it to state the tails that you
    believe in, or estimate one with the `MetaGaussian` model.

    It gives moments and draws, but no quantiles. The comoments come from numerical integration when
    a measure or a strategy first needs them, and are then kept. Their cost grows as :math:`N^3` to
    :math:`N^4`, so the distribution suits tens of assets. `mean`, `covariance` and `sample` do not
    need them.

    Parameters
    ----------
    correlation : array or DataFrame of shape (N, N)
        The ordinary correlation of the returns themselves.
    skewness : float, array of shape (N,), Series or mapping
        The skewness :math:`s` of each asset.
    kurtosis : float, array of shape (N,), Series or mapping
        The kurtosis :math:`k` of each asset, which is 3 for a Gaussian. It must be at most 10,000,
        and satisfy :math:`s^2 < 3 (k - 3) / 5`.
    mean : float, array of shape (N,), Series or mapping, default 0
        The expected returns per period.
    volatility : float, array of shape (N,), Series or mapping, default 1
        The standard deviations per period.
    labels : sequence of length N, optional
        The assets' names. By default they come from the first argument that is a pandas object.

    Attributes
    ----------
    copula_correlation : ndarray of shape (N, N)
        The correlation of the scores that gives the returns their `correlation`. Each argument is
        also kept as an attribute of the same name, in the assets' order.

    Raises
    ------
    InputError
        If no NIG distribution has an asset's shape, or no Gaussian copula gives these assets this
        correlation.

    Examples
    --------
    An equal mix of two independent assets has half their excess kurtosis.

    >>> import tailfolio as tf
    >>> law = tf.MetaGaussianDistribution([[1, 0], [0, 1]], skewness=0, kurtosis=6)
    >>> round(tf.Kurtosis().value(law, [0.5, 0.5]), 3)
    4.5

    References
    ----------
    Barkhagen, M., Fleming, B., Garcia Quiles, S., Gondzio, J., Kalcsics, J., Kroeske, J., Sabanis,
    S. and Staal, A. (2019). Optimising portfolio diversification and dimensionality.
    arXiv:1906.00920.
    """

    correlation: Array
    skewness: Array
    kurtosis: Array
    volatility: Array
    copula_correlation: Array
    _margins: list[NigMargin]
    _root: Array

    def __init__(
        self,
        correlation: ArrayLike,
        skewness: PerName,
        kurtosis: PerName,
        mean: PerName = 0,
        volatility: PerName = 1,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        given = {"skewness": skewness, "kurtosis": kurtosis, "mean": mean, "volatility": volatility}
        size = matrix_size(correlation, "correlation")
        names = asset_names(labels, size, correlation, *given.values())
        vectors = {what: frozen(names.vector(given[what], what).copy()) for what in given}
        if vectors["volatility"].min() < 0:
            at = int(vectors["volatility"].argmin())
            raise InputError(f"volatility is negative for {names.name(at)}")
        matrix = _correlation_matrix(correlation, names)
        margins = nig_margins(vectors["skewness"], vectors["kurtosis"], names)
        copula = copula_correlation(matrix, margins)
        root = _copula_root(copula, matrix, margins, names)
        vars(self).update(
            vectors,
            correlation=frozen(matrix),
            copula_correlation=frozen(copula),
            _names=names,
            _margins=margins,
            _root=root,
        )

    @cached_property
    def covariance(self) -> Array:
        """The N x N covariance matrix, from `correlation` and `volatility`."""
        return frozen(self.correlation * np.outer(self.volatility, self.volatility))

    def comoments(self) -> Comoments:
        """Return the full tensors, which are computed on the first call and then kept."""
        return self._comoments

    @cached_property
    def _comoments(self) -> Comoments:
        n = self.n_assets
        require_memory(packed_size(n, 4), f"the cokurtosis of {n} assets")
        third, fourth = copula_comoments(self._root, self._margins, self.volatility)
        tensors = {
            "coskewness": SymmetricTensor._adopt(third, n, 3),
            "cokurtosis": SymmetricTensor._adopt(fourth, n, 4),
        }
        return Comoments._computed(self.mean, self.covariance, tensors, self.labels, True)

    @property
    def _native(self) -> _core.distributions.Distribution:  # type: ignore[override]
        return self._comoments._native

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        draws = np.empty((n, self.n_assets))
        for start in range(0, n, _DRAWS_PER_BLOCK):
            block = draws[start : start + _DRAWS_PER_BLOCK]
            scores = self._root @ rng.standard_normal(out=block).T
            for row, margin in zip(scores, self._margins, strict=True):
                row[:] = margin(row)
            np.multiply(scores.T, self.volatility, out=block)
            block += self.mean
        return draws


def nig_margins(skewness: Array, kurtosis: Array, names: Names) -> list[NigMargin]:
    possible = skewness**2 < largest_squared_skewness(kurtosis)
    if not possible.all():
        at = int(possible.argmin())
        raise InputError(
            f"no NIG margin has skewness {skewness[at]:.4g} and kurtosis {kurtosis[at]:.4g}, as "
            f"asked for {names.name(at)}: it needs skewness^2 < 3 (kurtosis - 3) / 5, so give a "
            f"kurtosis above {3 + skewness[at] ** 2 * 5 / 3:.4g} (a Gaussian's is 3)"
        )
    if kurtosis.max() > LARGEST_KURTOSIS:
        raise InputError(
            f"the kurtosis of {names.name(int(kurtosis.argmax()))} is {kurtosis.max():.4g}; give "
            f"at most {LARGEST_KURTOSIS:g}"
        )
    return list(map(nig_margin, skewness.tolist(), kurtosis.tolist()))


def _correlation_matrix(correlation: ArrayLike, names: Names) -> Array:
    matrix = semidefinite(correlation, names, "correlation")
    error = np.abs(matrix.diagonal() - 1)
    if error.max() > CORRELATION_TOLERANCE:
        at = int(error.argmax())
        raise InputError(
            f"correlation has {matrix[at, at]:.4g} on its diagonal for {names.name(at)}; pass "
            "correlations, and give the scale as volatility"
        )
    np.fill_diagonal(matrix, 1)
    return matrix


def _copula_root(copula: Array, target: Array, margins: list[NigMargin], names: Names) -> Array:
    reached = return_correlation(copula, margins)
    miss = np.abs(reached - target)
    if miss.max() > CORRELATION_TOLERANCE:
        i, j = map(int, np.unravel_index(miss.argmax(), miss.shape))
        raise InputError(
            f"the margins of {names.name(i)} and {names.name(j)} cannot have a correlation of "
            f"{target[i, j]:.6g}: their limit is {reached[i, j]:.6g}. Weaken it, or change their "
            "skewness and kurtosis"
        )
    root, smallest = correlation_root(copula)
    if smallest < -CORRELATION_TOLERANCE:
        raise InputError(
            "no Gaussian copula gives these margins this correlation: the copula's own would not "
            f"be positive definite (eigenvalue {smallest:.3g}). Shrink the correlation towards the "
            "identity, or lower the kurtosis"
        )
    return root
