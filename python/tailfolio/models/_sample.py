"""Models that take the sample at its word."""

from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone

from .. import _core
from .._errors import InputError
from .._public import public
from .._returns import Returns
from .._types import Table
from ..distributions._base import Distribution
from ..distributions._empirical import EmpiricalDistribution
from ..distributions._mixture import GaussianDistribution, wrap_mixture
from ._base import Model


@public
class Empirical(Model):
    """The sample itself. It builds no tensor unless `comoments()` is called."""

    def _fit(self, data: Returns, y: Table) -> Distribution:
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

    Attributes
    ----------
    loglik_ : float
        Infinite if the covariance is singular.
    n_iter_, converged_
        One and True: the fit is in closed form.
    """

    def __init__(self, covariance: Any = None) -> None:
        self.covariance = covariance

    def _fit(self, data: Returns, y: Table) -> Distribution:
        self.__dict__.pop("loglik_", None)
        law = wrap_mixture(_core.models.gaussian().fit(data.values).distribution, data.names)
        self._sample_covariance, self._rows = law._native.sigma, len(data.values)
        if self.covariance is not None:
            if not hasattr(self.covariance, "fit") or isinstance(self.covariance, type):
                raise InputError(
                    "covariance must be an estimator such as sklearn.covariance.LedoitWolf(); "
                    "for a ready matrix use GaussianDistribution"
                )
            estimate = clone(self.covariance).fit(data.values.copy()).covariance_
            law = GaussianDistribution(law.mean, estimate, data.names.labels)
        self.n_iter_, self.converged_ = 1, True
        return law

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
        return _core.models.gaussian() if self.covariance is None else None
