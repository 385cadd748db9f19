"""Comoments with a factor structure."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _core
from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.names import Names, as_floats
from ..errors import InputError
from ._arguments import asset_names
from ._base import Distribution, check_distribution
from ._nig_margin import draw_nig, least_kurtosis

# Every law has kurtosis >= 1 + skewness^2. Rounded inputs need reach only this part of that.
_PEARSON_SHARE = 0.999


@public
class FactorDistribution(Distribution):
    r"""Returns that are driven by a few factors, plus independent residuals.

    It is the distribution of

    .. math:: X = \mu + B (f - E f) + e,

    where the residuals :math:`e` are independent of the K factors :math:`f` and of each other.
    `FactorModel` estimates one from returns. No N x N array is formed unless you ask for it, so it
    suits thousands of assets.

    It gives moments but no quantiles. Its `sample` method draws each residual from the normal
    inverse Gaussian distribution with that residual's moments, and raises a kurtosis that is too
    low for one.

    Parameters
    ----------
    mean : float, array of shape (N,), Series or mapping
        The expected returns per period.
    loadings : array or DataFrame of shape (N, K)
        The matrix :math:`B` of each asset's exposure to each factor.
    factors : Distribution
        The distribution of the K factors.
    residual_moments : array or DataFrame of shape (N, 3)
        Each residual's central moments of orders 2, 3 and 4, not standardised. A Gaussian residual
        of variance `v` has ``(v, 0, 3 * v**2)``.
    labels : sequence of length N, optional
        The assets' names. By default they come from `mean` or `loadings`, if that is a pandas
        object.

    Attributes
    ----------
    loadings : ndarray of shape (N, K)
        The exposures, in the assets' order.
    residual_moments : ndarray of shape (N, 3)
        The residuals' moments, in the same order.
    factors : Distribution
        The distribution of the factors.

    Examples
    --------
    >>> import tailfolio as tf
    >>> market, v = tf.GaussianDistribution([0.0], [[0.04**2]]), 0.03**2
    >>> law = tf.FactorDistribution(0.005, [[1.0], [0.5]], market, [[v, 0, 3 * v**2]] * 2)
    >>> law.covariance.round(6).tolist()
    [[0.0025, 0.0008], [0.0008, 0.0013]]

    References
    ----------
    Boudt, K., Lu, W. and Peeters, B. (2014). Asset allocation with higher order moments and factor
    models. Finvex white paper.
    """

    loadings: Array
    factors: Distribution
    residual_moments: Array

    def __init__(
        self,
        mean: PerName,
        loadings: ArrayLike,
        factors: Distribution,
        residual_moments: ArrayLike,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        factors = check_distribution(factors)
        exposures = factors._by_asset(loadings, "loadings")
        if len(exposures) == 0:
            raise InputError("loadings has no rows; give one for each asset")
        names = asset_names(labels, len(exposures), mean, loadings)
        residuals = as_floats(residual_moments, "residual_moments")
        if residuals.shape != (names.count, 3):
            raise InputError(
                f"residual_moments has shape {residuals.shape}, not ({names.count}, 3)"
            )
        if isinstance(loadings, pd.DataFrame):
            exposures = exposures[names.order_of(loadings.index, "loadings")]
        if isinstance(residual_moments, pd.DataFrame):
            residuals = residuals[names.order_of(residual_moments.index, "residual_moments")]
        m2, m3, m4 = residuals.T
        possible = np.isfinite(m4) & (m2 >= 0) & (m4 >= 0)
        possible &= m2 * m4 >= _PEARSON_SHARE * (m2**3 + m3**2)
        if not possible.all():
            raise InputError(
                f"no law has the residual_moments of {names.name(int(possible.argmin()))}; "
                "pass finite central moments, and not standardised or excess ones"
            )
        native = _core.distributions.Factor(
            names.vector(mean, "mean"), exposures, factors._native, residuals
        )
        self._bind(native, names, factors=factors)

    def _bind(self, native: Any, names: Names, **more: object) -> None:
        arrays = {"loadings": native.loadings, "residual_moments": native.residuals}
        super()._bind(native, names, **arrays, **more)

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        systematic = (self.factors._draw(n, rng) - self.factors.mean) @ self.loadings.T
        m2, m3, m4 = self.residual_moments.T
        unit = np.where(m2 * m4 > 0, m2, 1)
        skewness = m3 / unit**1.5
        kurtosis = np.maximum(m4 / unit**2, least_kurtosis(skewness))
        draws: Array = self.mean + systematic + np.sqrt(m2) * draw_nig(skewness, kurtosis, n, rng)
        return draws
