"""Distributions whose moments come from two sources."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.checks import check_number
from .._common.public import public
from .._common.types import Array, PerName, Table
from ..errors import InputError
from ._base import Distribution, check_distribution
from ._empirical import EmpiricalDistribution
from ._mixture import GaussianDistribution

# A covariance counts as that of the scenarios if it is theirs times a factor from 1 to this, as
# with a divisor of T - 1, and to this tolerance on the scale of correlations.
_LARGEST_INFLATION, _COVARIANCE_TOLERANCE = 1.1, 1e-9


@public
class ShrunkDistribution(Distribution):
    """The mean of `base`, with each central moment moved part of the way to that of `target`.

    These are the moments of a draw from `target` with probability `intensity`, and from `base`
    otherwise, once both have the same mean. They cost what the two cost, and need no tensor.

    Parameters
    ----------
    base, target : Distribution
        Of the same assets, in the same order.
    intensity : float
        From 0 to 1.
    """

    base: Distribution
    target: Distribution
    intensity: float

    def __init__(self, base: Distribution, target: Distribution, intensity: float) -> None:
        base, target = check_distribution(base), check_distribution(target)
        intensity = check_number(intensity, "intensity", at_least=0, at_most=1)
        names = target._names if base.labels is None else base._names
        if base.n_assets != target.n_assets or target.labels not in (None, names.labels):
            raise InputError("base and target must describe the same assets, in the same order")
        native = _core.distributions.shrunk(base._native, target._native, intensity)
        self._bind(native, names, base=base, target=target, intensity=intensity)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (
            self.base._named(self._names),
            self.target._named(self._names),
            self.intensity,
        )

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        draws = self.base._draw(n, rng)
        others = self.target._draw(n, rng) + (self.mean - self.target.mean)
        return np.where(rng.random((n, 1)) < self.intensity, others, draws)


@public
class PriorDistribution(Distribution):
    """Scenarios beside a mean and a covariance that need not be theirs, as in a skfolio prior.

    Expected returns and variances use `mean` and `covariance`. Measures of rows, such as expected
    shortfall, and the higher moments use the scenarios as they stand.

    Parameters
    ----------
    returns : (T, N) table
    mean : (N,) array
    covariance : (N, N) array
    labels, probabilities
        As for `EmpiricalDistribution`.
    """

    returns: Array
    probabilities: Array
    _sample: EmpiricalDistribution

    def __init__(
        self,
        returns: Table,
        mean: PerName,
        covariance: ArrayLike,
        labels: Iterable[Hashable] | None = None,
        probabilities: Table = None,
    ) -> None:
        sample = EmpiricalDistribution(returns, labels, probabilities)
        stated = GaussianDistribution(mean, covariance, sample.labels)
        if stated.n_assets != sample.n_assets:
            raise InputError(
                f"covariance has {stated.n_assets} assets, and the returns {sample.n_assets}"
            )
        own, given = sample.covariance, stated.covariance
        inflation = np.clip(given.trace() / (own.trace() or 1), 1, _LARGEST_INFLATION)
        scale = np.sqrt(np.outer(own.diagonal(), own.diagonal()))
        has_law = bool((np.abs(given - inflation * own) <= _COVARIANCE_TOLERANCE * scale).all())
        self._bind(
            _core.distributions.prior(stated._native, sample._native, has_law),
            stated._names,
            returns=sample.returns,
            probabilities=sample.probabilities,
            _sample=sample,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        weights = self._sample._row_weights
        return type(self), (self.returns, self.mean, self.covariance, self.labels, weights)

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        return self._sample._draw(n, rng)
