"""NIG margins and a Gaussian copula, matched to a sample's moments."""

import numpy as np
from numpy.typing import NDArray

from .._common.public import public
from .._common.types import Array, PerName, Table
from .._common.warnings import warn
from .._inputs.names import Names
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ..distributions._copula import copula_correlation, correlation_root, return_correlation
from ..distributions._meta_gaussian import (
    CORRELATION_TOLERANCE,
    MetaGaussianDistribution,
    nig_margins,
)
from ..distributions._nig_margin import (
    BOUND_MARGIN,
    NigMargin,
    largest_squared_skewness,
    least_kurtosis,
)
from ._base import Model


@public
class MetaGaussian(Model):
    """A model that gives each asset its own skewness and kurtosis, joined by a Gaussian copula.

    Each asset has a normal inverse Gaussian (NIG) distribution with the sample's mean and
    volatility, and the assets have the sample's correlation. Every comoment follows from these and
    from each asset's skewness and kurtosis. So you can assign the tails that you believe in, rather
    than estimate them from a few extreme rows.

    A NIG distribution of skewness :math:`s` and kurtosis :math:`k` needs
    :math:`s^2 < 3 (k - 3) / 5`. Where the sample's shape or correlation is out of the model's
    reach, a nearby one is used, with a warning. Values that you give are never changed, and
    impossible ones raise `InputError`. The model suits tens of assets. Its copula makes joint
    crashes rarer than they are in markets.

    Parameters
    ----------
    skewness : float, array of shape (N,), Series or mapping, optional
        The skewness of each asset, in place of the sample's. A mapping may name only some assets.
    kurtosis : float, array of shape (N,), Series or mapping, optional
        The kurtosis of each asset, in the same way. It is 3 for a Gaussian, and must be above that.

    Attributes
    ----------
    distribution_ : MetaGaussianDistribution
        The fitted distribution, which holds the values that were used.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> law = tf.MetaGaussian(kurtosis={"Enrgy": 9}).fit(returns).distribution_
    >>> law.kurtosis.round(1).tolist()
    [5.3, 9.0, 4.4, 4.3]

    References
    ----------
    Barkhagen, M., Fleming, B., Garcia Quiles, S., Gondzio, J., Kalcsics, J., Kroeske, J., Sabanis,
    S. and Staal, A. (2019). Optimising portfolio diversification and dimensionality.
    arXiv:1906.00920.
    """

    distribution_: MetaGaussianDistribution
    _why_unweighted = None

    def __init__(self, skewness: PerName | None = None, kurtosis: PerName | None = None) -> None:
        self.skewness = skewness
        self.kurtosis = kurtosis

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        mean, risky = (
            data.probabilities @ data.values,
            np.ptp(data.values[data.counted], axis=0) > 0,
        )
        centred = (data.values - mean) * risky
        volatility = np.sqrt(data.probabilities @ centred**2)
        standard = centred / np.where(risky, volatility, 1)
        skewness, kurtosis = self._shapes(standard, data)
        correlation = standard.T * data.probabilities @ standard
        np.fill_diagonal(correlation, 1)
        correlation = _reachable(correlation, nig_margins(skewness, kurtosis, data.names))
        return MetaGaussianDistribution(
            correlation, skewness, kurtosis, mean, volatility, data.names.labels
        )

    def _shapes(self, standard: Array, data: WeightedReturns) -> tuple[Array, Array]:
        squares, names, p = standard**2, data.names, data.probabilities
        skewness, free_skewness = _assign(
            self.skewness, p @ (squares * standard), names, "skewness"
        )
        kurtosis, free_kurtosis = _assign(self.kurtosis, p @ squares**2, names, "kurtosis")
        outside = skewness**2 >= largest_squared_skewness(kurtosis)
        raised = outside & free_kurtosis
        shrunk = outside & free_skewness & ~free_kurtosis & (kurtosis > 3)
        kurtosis[raised] = least_kurtosis(skewness[raised])
        widest = np.sqrt((1 - BOUND_MARGIN) * largest_squared_skewness(kurtosis[shrunk]))
        skewness[shrunk] = np.copysign(widest, skewness[shrunk])
        for moved, change in ((raised, "kurtosis was raised"), (shrunk, "skewness was reduced")):
            if (at := np.flatnonzero(moved & squares.any(axis=0))).size:
                others = f" and {at.size - 1} more" if at.size > 1 else ""
                warn(
                    f"the sample {change} for {names.name(int(at[0]))}{others}, since a NIG margin "
                    "needs skewness^2 < 3 (kurtosis - 3) / 5; pass skewness and kurtosis to choose"
                )
        return skewness, kurtosis


def _assign(
    given: PerName | None, sample: Array, names: Names, what: str
) -> tuple[Array, NDArray[np.bool_]]:
    """The given values, or else the sample's; and which of them are estimates."""
    given = {} if given is None else given
    values = names.vector(given, what, missing=0)
    estimated = values != names.vector(given, what, missing=1)
    return np.where(estimated, sample, values), estimated


def _reachable(correlation: Array, margins: list[NigMargin]) -> Array:
    """The correlation that results once the copula's own is made a valid one."""
    root, smallest = correlation_root(copula_correlation(correlation, margins))
    reached = return_correlation(root @ root.T, margins)
    change = np.abs(reached - correlation).max()
    if change > CORRELATION_TOLERANCE:
        reason = (
            f"its own would not be positive definite (eigenvalue {smallest:.3g})"
            if smallest < -CORRELATION_TOLERANCE
            else "a pair's is beyond what its margins allow"
        )
        warn(
            f"no Gaussian copula gives these margins the sample correlation: {reason}. "
            f"Correlations were moved by up to {change:.2g}; use more rows or fewer assets"
        )
    return reached
