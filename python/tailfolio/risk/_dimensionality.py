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
    """How many independent copies of a reference asset, held equally, have the portfolio's tails.

    It is the reference's excess kurtosis, or squared skewness, over the portfolio's.

    Parameters
    ----------
    distribution : Distribution
    w : sequence or mapping
    reference : number, Distribution or series of returns, optional
        The reference asset's kurtosis (3 for a Gaussian) or squared skewness, or one asset to
        measure it on. The default is the mean of the measure over the risky assets.
    measure : Kurtosis or SquaredSkewness

    Raises
    ------
    InputError
        If the excess kurtosis or squared skewness of either is not positive: no count exists then.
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
