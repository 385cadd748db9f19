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
    r"""One distribution, with its central moments moved part of the way to another's.

    It has the mean of `base`. For the intensity :math:`\rho`, each central moment of a portfolio is

    .. math:: (1 - \rho) \, m_{base} + \rho \, m_{target}.

    These are the moments of a draw from `target` with probability :math:`\rho`, and from `base`
    otherwise, once both have the same mean. So a convex problem stays convex. It gives moments but
    no quantiles. The `Shrunk` model estimates one from returns.

    Parameters
    ----------
    base : Distribution
        The distribution to shrink.
    target : Distribution
        The distribution to shrink towards, of the same assets in the same order.
    intensity : float
        The target's share, from 0 to 1.

    Attributes
    ----------
    base : Distribution
        The distribution that was shrunk.
    target : Distribution
        The distribution that it was shrunk towards.
    intensity : float
        The target's share.

    Examples
    --------
    >>> import tailfolio as tf
    >>> base = tf.GaussianDistribution(0, [[1, 0.8], [0.8, 1]])
    >>> target = tf.GaussianDistribution(0, [[1, 0], [0, 1]])
    >>> tf.ShrunkDistribution(base, target, 0.25).covariance.round(6).tolist()
    [[1.0, 0.6], [0.6, 1.0]]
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
    """Scenarios, together with a mean and a covariance that need not be theirs.

    This is how a skfolio prior describes returns, and `from_prior` gives one. Expected returns and
    variances use `mean` and `covariance`. Measures of rows, such as expected shortfall, and the
    higher moments use the scenarios as they stand. To move the scenarios to a new mean as well, use
    the `WithMean` model.

    Parameters
    ----------
    returns : table of shape (T, N)
        The scenarios, with one in each row.
    mean : float, array of shape (N,), Series or mapping
        The expected returns per period.
    covariance : array or DataFrame of shape (N, N)
        The covariance per period, which must be symmetric and positive semidefinite.
    labels : sequence of length N, optional
        The assets' names. By default they are the columns of `returns`, if it has any.
    probabilities : array of shape (T,) or Series, optional
        The probability of each scenario, scaled to sum to one. By default all are equally likely.

    Attributes
    ----------
    returns : ndarray of shape (T, N)
        The scenarios.
    probabilities : ndarray of shape (T,)
        Their probabilities.

    Examples
    --------
    >>> import tailfolio as tf
    >>> law = tf.PriorDistribution([[0.02], [-0.03], [0.01]], mean=[0.005], covariance=[[0.04**2]])
    >>> round(tf.Volatility().value(law, [1.0]), 4), round(tf.WorstLoss().value(law, [1.0]), 4)
    (0.04, 0.03)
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
