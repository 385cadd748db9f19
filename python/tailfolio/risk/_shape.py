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
    """The kurtosis of the portfolio's return: how heavy its tails are, whatever its size.

    With the portfolio's central moments :math:`m_2` and :math:`m_4`, it is

    .. math:: K = m_4 / m_2^2.

    It is 3 for a Gaussian, so it is not the excess kurtosis. Scaling the weights does not change
    it, so its `contributions` sum to zero; `shares` and `terms` are two ways to split its value. It
    is not convex, and `MinimumKurtosis` finds its global minimum.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.Kurtosis().value(sample, [0.25] * 4), 2)
    4.67
    >>> tf.Kurtosis().shares(sample, [0.25] * 4).round(2).tolist()
    [1.1, 1.23, 1.48, 0.86]

    References
    ----------
    Braga, M. D., Nava, C. R. and Zoia, M. G. (2023). Kurtosis-based risk parity: methodology and
    portfolio effects. Quantitative Finance.
    """

    def _native(self) -> _core.risk.Measure:
        return _core.risk.kurtosis()

    def shares(self, distribution: Distribution, w: PerName) -> Array:
        r"""Return each asset's part of the kurtosis. The N parts sum to `value`.

        The part of asset :math:`j` is :math:`w_j (\partial m_4 / \partial w_j) / (4 m_2^2)`.
        """
        weights = self._at_unit_variance(distribution, w)
        return weights * distribution.moment_gradient(weights, 4) / 4

    def terms(self, distribution: Distribution, w: PerName) -> "pd.Series[float]":
        """Split the kurtosis by the number of distinct assets in each comoment.

        This is Eq. 9 of Braga, Nava and Zoia (2023). It shows how much of the kurtosis comes from
        the assets' own tails, and how much from their extreme moves together.

        Returns
        -------
        Series
            Five numbers that sum to `value`, named by their pattern of assets: "iiii" for the
            assets' own fourth moments, "iiij" and "iijj" for pairs, "iijk" for triples, and "ijkl"
            for four distinct assets.
        """
        terms = fourth_moment_terms(distribution, self._at_unit_variance(distribution, w))
        return pd.Series(terms, index=TERM_NAMES, name="kurtosis")

    def _at_unit_variance(self, distribution: Distribution, w: PerName) -> Array:
        self.value(distribution, w)  # Raises, with the reason, where there is no kurtosis.
        weights: Array = distribution._weights(w) / np.sqrt(distribution.moment(w, 2))
        return weights


@public
class SquaredSkewness(Measure):
    """The squared skewness of the portfolio's return: how lopsided it is, in either direction.

    With the portfolio's central moments :math:`m_2` and :math:`m_3`, it is :math:`m_3^2 / m_2^3`,
    which is zero for a symmetric return. It serves as a distance from the Gaussian in
    `dimensionality` and `MaximumDimensionality`. Scaling the weights does not change it, and it is
    not convex.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.SquaredSkewness().value(sample, [0.25] * 4), 3)
    0.128

    References
    ----------
    Barkhagen, M., Fleming, B., Garcia Quiles, S., Gondzio, J., Kalcsics, J., Kroeske, J., Sabanis,
    S. and Staal, A. (2019). Optimising portfolio diversification and dimensionality.
    arXiv:1906.00920.
    """

    def _native(self) -> _core.risk.Measure:
        return _core.risk.squared_skewness()
