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
    """The sample itself. It builds no tensor unless `comoments()` is called.

    Parameters
    ----------
    half_life : float, optional
        The number of rows over which a row's weight halves, going back from the last.
    """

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
    """The normal distribution with the sample's mean.

    Parameters
    ----------
    covariance : scikit-learn covariance estimator, optional
        Such as `LedoitWolf()`. The default is the sample covariance, with divisor T.
    half_life : float, optional
        The number of rows over which a row's weight halves, going back from the last.

    Attributes
    ----------
    loglik_ : float
        Infinite if the covariance is singular.
    n_iter_, converged_
        One and True: the fit is in closed form.
    """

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
