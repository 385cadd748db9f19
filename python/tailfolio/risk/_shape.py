"""Measures of the shape of the portfolio's return, which leverage does not change."""

import numpy as np
import pandas as pd

from .. import _core
from .._common.public import public
from .._common.types import Array, PerName
from ..distributions._base import Distribution
from ._base import Measure
from ._kurtosis_terms import TERM_NAMES, fourth_moment_terms


@public
class Kurtosis(Measure):
    """The fourth central moment over the squared variance: 3 for a Gaussian.

    It does not change when the weights are scaled, so its `contributions` sum to zero. `shares`
    and `terms` are the two ways to split its value.
    """

    def _native(self) -> _core.risk.Measure:
        return _core.risk.kurtosis()

    def shares(self, distribution: Distribution, w: PerName) -> Array:
        """Each asset's part of the kurtosis, w_j (dm4/dw_j) / (4 m2^2). They sum to `value`."""
        weights = self._at_unit_variance(distribution, w)
        return weights * distribution.moment_gradient(weights, 4) / 4

    def terms(self, distribution: Distribution, w: PerName) -> "pd.Series[float]":
        """The kurtosis split by kind of comoment (Braga, Nava and Zoia, 2023, Eq. 9).

        Returns
        -------
        Series
            Five numbers that sum to `value`, named by their pattern of distinct assets: "iiii"
            (the assets' own kurtoses), "iiij", "iijj", "iijk" and "ijkl".
        """
        terms = fourth_moment_terms(distribution, self._at_unit_variance(distribution, w))
        return pd.Series(terms, index=TERM_NAMES, name="kurtosis")

    def _at_unit_variance(self, distribution: Distribution, w: PerName) -> Array:
        self.value(distribution, w)  # Raises, with the reason, where there is no kurtosis.
        weights: Array = distribution._weights(w) / np.sqrt(distribution.moment(w, 2))
        return weights


@public
class SquaredSkewness(Measure):
    """The squared third central moment over the cubed variance: 0 for a symmetric return."""

    def _native(self) -> _core.risk.Measure:
        return _core.risk.squared_skewness()
