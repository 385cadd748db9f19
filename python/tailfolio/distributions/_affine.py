"""A distribution moved to another mean, or mapped to another covariance as well."""

from inspect import signature

from .. import _core
from .._common.types import Array
from ._arguments import frozen
from ._base import Distribution
from ._blend import PriorDistribution, ShrunkDistribution
from ._empirical import EmpiricalDistribution
from ._factor import FactorDistribution
from ._mixture import Mixture, wrap_mixture


def with_mean(law: Distribution, mean: Array) -> Distribution:
    """The same kind of distribution, for x - E x + mean."""
    if isinstance(law, Mixture):
        return wrap_mixture(law._native.with_mean(mean), law._names)
    if isinstance(law, EmpiricalDistribution):
        return _sample_like(law, law._native.with_mean(mean), law.returns + (mean - law.mean))
    if isinstance(law, ShrunkDistribution):
        moved = ShrunkDistribution(with_mean(law.base, mean), law.target, law.intensity)
        return moved._named(law._names)
    # The others take their mean as an argument.
    build, arguments = law.__reduce__()
    given = dict(zip(signature(build).parameters, arguments, strict=True), mean=mean)
    if isinstance(law, PriorDistribution):
        given["returns"] = law.returns + (mean - law._sample.mean)
    rebuilt: Distribution = build(**given)
    return rebuilt


def affine_image(law: Distribution, matrix: Array, mean: Array) -> Distribution:
    """The distribution of mean + matrix (x - E x)."""
    if isinstance(law, PriorDistribution):
        returns = (law.returns - law._sample.mean) @ matrix.T + mean
        covariance = matrix @ law.covariance @ matrix.T
        return PriorDistribution(returns, mean, covariance, law.labels, law._sample._row_weights)
    native = _core.distributions.affine_image(law._native, matrix, mean)
    if isinstance(law, Mixture):
        return wrap_mixture(native, law._names)
    if isinstance(law, EmpiricalDistribution):
        return _sample_like(law, native, (law.returns - law.mean) @ matrix.T + mean)
    return FactorDistribution._wrap(native, law._names, factors=law)


def _sample_like(
    law: EmpiricalDistribution, native: _core.distributions.Distribution, returns: Array
) -> Distribution:
    weights = {"probabilities": law.probabilities, "_row_weights": law._row_weights}
    return law._wrap(native, law._names, returns=frozen(returns), **weights)
