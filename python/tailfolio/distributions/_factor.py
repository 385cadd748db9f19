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
    """mean + B (f - E f) + e, with residuals e independent of the factors f and of each other.

    Moments and their gradients cost O(NK), and no N x N array is formed unless asked for.
    `sample` draws each residual from the NIG law with its moments, raising any kurtosis that is too
    low for one.

    Parameters
    ----------
    mean : (N,) array
    loadings : (N, K) array
        B.
    factors : Distribution
        Of the K factors; `factors.comoments()` gives their comoments.
    residual_moments : (N, 3) array
        The residuals' central moments of orders 2, 3 and 4.
    labels : sequence, optional
        Taken from `mean` or `loadings` if that is a pandas object.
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
