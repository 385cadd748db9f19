"""The number of independent assets that a portfolio is worth (Barkhagen et al., 2019)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._common.checks import check_number
from .._common.types import PerName
from .._inputs.names import as_floats
from ..distributions._base import Distribution, check_distribution
from ..distributions._empirical import EmpiricalDistribution
from ..errors import InputError
from ._base import Measure
from ._shape import Kurtosis, SquaredSkewness

Reference: TypeAlias = float | Distribution | ArrayLike | None

# A variance below this part of the largest, or of the squared mean, is that of a constant return.
_ROUNDING_VARIANCE = 1e-24
# Within these of a Gaussian's values, a kurtosis or a squared skewness counts as equal to it.
_KURTOSIS_ROUNDING, _SQUARED_SKEWNESS_ROUNDING = 1e-12, 1e-24
# Assets are measured in blocks, so that no N x N matrix is needed.
_ASSETS_PER_BLOCK = 256


def dimensionality(
    distribution: Distribution,
    w: PerName,
    reference: Reference = None,
    measure: Measure = Kurtosis(),
) -> float:
    """Count how many independent assets a portfolio is worth, judged by its tails.

    An equal mix of :math:`n` independent copies of an asset has :math:`1/n` of that asset's excess
    kurtosis. So a portfolio of kurtosis :math:`K` is as diversified as

    .. math:: n = (K_{ref} - 3) / (K - 3)

    independent copies of a reference asset of kurtosis :math:`K_{ref}`. With `SquaredSkewness`, the
    count is the reference's squared skewness over the portfolio's. Leverage does not change it.

    Parameters
    ----------
    distribution : Distribution
        The distribution of the assets' returns, such as a fitted model's `distribution_`.
    w : array of shape (N,), Series or mapping
        The weights, in the assets' order or by label.
    reference : float, Distribution or array of shape (T,), optional
        The reference asset's kurtosis (3 for a Gaussian) or squared skewness. Or give the
        distribution or the returns of one asset, on which to measure it. The default is the mean of
        the measure over the assets that are not constant.
    measure : Kurtosis or SquaredSkewness, default Kurtosis()
        The measure of the distance from a Gaussian.

    Returns
    -------
    float
        The count, which need not be a whole number and can be below one.

    Raises
    ------
    InputError
        If the excess kurtosis or squared skewness of the portfolio or of the reference is not
        positive, since no count exists then.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> round(tf.dimensionality(sample, [0.25] * 4, reference=6), 2)
    1.8

    References
    ----------
    Barkhagen, M., Fleming, B., Garcia Quiles, S., Gondzio, J., Kalcsics, J., Kroeske, J., Sabanis,
    S. and Staal, A. (2019). Optimising portfolio diversification and dimensionality.
    arXiv:1906.00920.
    """
    level = reference_value(reference, measure, distribution)
    return dimension_of(measure.value(distribution, w), level, measure)


def reference_value(
    reference: Reference, measure: Measure, distribution: Distribution | None
) -> float:
    """The measure's value for the reference asset, checked to lie above a Gaussian's."""
    name, gaussian, rounding = _describe(measure)
    if reference is None:
        value = _mean_over_assets(measure, check_distribution(distribution))
    elif isinstance(reference, Distribution) or np.ndim(reference) > 0:
        value = measure.value(_one_asset(reference), [1.0])
    else:
        value = check_number(reference, "reference")
    if value - gaussian <= rounding:
        whose = "the assets' mean" if reference is None else "the reference's"
        raise InputError(
            f"dimensionality is undefined: {whose} {name} is {value:.6g}, and not above a "
            f"Gaussian's {gaussian:g}; pass a reference whose {name} is above {gaussian:g}"
        )
    return value


def dimension_of(value: float, reference_value: float, measure: Measure) -> float:
    """The dimensionality of a portfolio on which the measure takes `value`."""
    name, gaussian, rounding = _describe(measure)
    if value - gaussian <= rounding:
        excess = "excess kurtosis" if gaussian else name
        raise InputError(
            f"dimensionality is undefined: the portfolio's {excess} is not positive ({name} "
            f"{value:.6g}), so no number of reference assets matches it; report the {name} itself"
        )
    return (reference_value - gaussian) / (value - gaussian)


def _describe(measure: object) -> tuple[str, float, float]:
    """The measure's name, its value for a Gaussian, and the rounding error in that value."""
    if isinstance(measure, Kurtosis):
        return "kurtosis", 3.0, _KURTOSIS_ROUNDING
    if isinstance(measure, SquaredSkewness):
        return "squared skewness", 0.0, _SQUARED_SKEWNESS_ROUNDING
    raise InputError(f"measure must be Kurtosis() or SquaredSkewness(), not {measure!r}")


def _one_asset(reference: object) -> Distribution:
    if not isinstance(reference, Distribution):
        series = as_floats(reference, "reference")
        reference = EmpiricalDistribution(series[:, None] if series.ndim == 1 else series)
    if reference.n_assets != 1:
        raise InputError(f"reference holds {reference.n_assets} assets; give exactly one")
    if reference.covariance[0, 0] <= _ROUNDING_VARIANCE * reference.mean[0] ** 2:
        raise InputError("the reference's return is constant; give a risky asset")
    return reference


def _mean_over_assets(measure: Measure, distribution: Distribution) -> float:
    variances = distribution._native.variances()
    risky = np.flatnonzero(variances > _ROUNDING_VARIANCE * variances.max())
    if risky.size == 0:
        raise InputError("every asset's return is constant, so none can be the reference")
    order, total = (4 if isinstance(measure, Kurtosis) else 3), 0.0
    for block in np.array_split(risky, -(-risky.size // _ASSETS_PER_BLOCK)):
        standardised = np.zeros((block.size, distribution.n_assets))
        standardised[np.arange(block.size), block] = variances[block] ** -0.5
        moments = distribution.moment(standardised, order)
        total += moments.sum() if order == 4 else moments @ moments
    return float(total / risky.size)
