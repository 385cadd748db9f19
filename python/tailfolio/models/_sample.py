"""Models that take the sample at its word."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone

from .. import _core
from .._common.public import public
from .._common.types import Table
from .._inputs.weights import WeightedReturns, fit_foreign
from ..distributions._base import Distribution
from ..distributions._empirical import EmpiricalDistribution
from ..distributions._mixture import GaussianDistribution, Mixture, wrap_mixture
from ..errors import InputError
from ._base import Model


@public
class Empirical(Model):
    """The model that takes the past rows as next period's possible outcomes.

    It is the default of most strategies. It assumes nothing about the shape of the returns, and so
    keeps their skewness and fat tails, but it knows of no loss worse than those in the sample. It
    builds no tensor unless the distribution's `comoments` is called.

    Parameters
    ----------
    half_life : float, optional
        The number of rows over which a row's weight halves, going back from the last row. By
        default all rows count equally.

    Attributes
    ----------
    distribution_ : EmpiricalDistribution
        The sample, with the probabilities of its rows.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> law = tf.Empirical(half_life=120).fit(returns).distribution_
    >>> round(float(law.probabilities[-1] / law.probabilities[-121]), 6)
    2.0
    >>> round(tf.ExpectedShortfall().value(law, [1 / 12] * 12), 3)
    0.091
    """

    distribution_: EmpiricalDistribution
    _why_unweighted = None
    _reads_any_order = True

    def __init__(self, half_life: float | None = None) -> None:
        self.half_life = half_life

    def __sklearn_clone__(self) -> "Empirical":
        """Every default fit makes a copy, and the general way takes as long as a small solve."""
        return Empirical(self.half_life) if type(self) is Empirical else super().__sklearn_clone__()

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        return EmpiricalDistribution(data)

    def _native(self) -> _core.models.Model:
        return _core.models.empirical()


@public
class Gaussian(Model):
    """The normal distribution with the sample's mean, and its covariance or a shrunk one.

    It has no skewness and thin tails, so it usually understates large losses. Use it as a baseline,
    or to give a strategy one of scikit-learn's estimators of the covariance.

    Parameters
    ----------
    covariance : scikit-learn covariance estimator, optional
        Such as ``LedoitWolf()``. The default is the sample covariance, with divisor T.
    half_life : float, optional
        The number of rows over which a row's weight halves, going back from the last row. By
        default all rows count equally.

    Attributes
    ----------
    distribution_ : GaussianDistribution
        The fitted distribution.
    n_iter_ : int
        Always 1, since the fit is in closed form.
    converged_ : bool
        Always True.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> shortfall, w = tf.ExpectedShortfall(0.01), [1 / 12] * 12
    >>> round(shortfall.value(tf.Gaussian().fit(returns).distribution_, w), 3)
    0.098
    >>> round(shortfall.value(tf.Empirical().fit(returns).distribution_, w), 3)
    0.134

    References
    ----------
    Ledoit, O. and Wolf, M. (2004). A well-conditioned estimator for large-dimensional covariance
    matrices. Journal of Multivariate Analysis 88, 365-411.
    """

    distribution_: GaussianDistribution
    _why_unweighted = None

    def __init__(self, covariance: Any = None, half_life: float | None = None) -> None:
        self.covariance = covariance
        self.half_life = half_life

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        def fitted(model: _core.models.Model) -> Mixture:
            return wrap_mixture(model.fit(data.values, data.weights).distribution, data.names)

        self.__dict__.pop("loglik_", None)
        law = fitted(_core.models.gaussian())
        self._sample_covariance = law._native.sigma
        self._rows = data.weights.sum() or len(data.values)
        self.n_iter_, self.converged_ = 1, True
        if self.covariance is None:
            return law
        if (native := self._native()) is not None:
            return fitted(native)
        if not hasattr(self.covariance, "fit") or isinstance(self.covariance, type):
            raise InputError(
                "covariance must be an estimator such as sklearn.covariance.LedoitWolf(); "
                "for a ready matrix use GaussianDistribution"
            )
        estimator = clone(self.covariance)
        fit_foreign(estimator, replace(data, index=None))
        return GaussianDistribution(law.mean, estimator.covariance_, data.names.labels)

    # On request, since the factorisation costs more than the fit and most solves together.
    @cached_property
    def loglik_(self) -> float:
        """The log-likelihood of the sample, which is infinite if the covariance is singular."""
        covariance = self.distribution_.covariance
        scale = np.sqrt(covariance.diagonal())
        if scale.min() == 0:
            return np.inf
        units = np.outer(scale, scale)
        spectrum, axes = np.linalg.eigh(covariance / units)
        if spectrum[0] < 1e-13 * spectrum[-1]:
            return np.inf
        misfit = ((self._sample_covariance / units @ axes) * axes / spectrum).sum()
        log_volume = np.log(2 * np.pi * spectrum * scale**2).sum()
        return float(-self._rows / 2 * (log_volume + misfit))

    def _native(self) -> _core.models.Model | None:
        if self.covariance is None:
            return _core.models.gaussian()
        from sklearn.covariance import LedoitWolf  # slow to import, unless the user already has

        is_plain = type(self.covariance) is LedoitWolf and self.covariance.assume_centered is False
        return _core.models.ledoit_wolf() if is_plain else None
