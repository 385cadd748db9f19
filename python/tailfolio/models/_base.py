"""The interface of every model."""

from typing import Self

from .. import _core
from .._estimator import Estimator
from .._names import Names
from .._returns import Returns, as_returns
from .._types import Table
from ..distributions._base import Distribution
from ..distributions._mixture import GaussianDistribution, Mixture, wrap_mixture


class Model(Estimator):
    """An estimator of next period's distribution. Subclasses write `_fit`."""

    distribution_: Distribution

    def fit(self, X: Table, y: Table = None) -> Self:
        """Set `distribution_` from returns `X`, periods by assets, oldest first.

        `y` is ignored unless the model takes observed factors.
        """
        data = as_returns(X)
        with data.names:
            self.distribution_ = self._fit(data, y)
        self._remember(data)
        return self

    def score(self, X: Table, y: Table = None) -> float:
        """The mean log density of the rows of `X`.

        A distribution without a density is scored by the Gaussian of the same mean and covariance.
        """
        values = self._in_fitted_order(X)
        law = self.distribution_
        if not isinstance(law, Mixture):
            law = GaussianDistribution(law.mean, law.covariance)
        return float(law.logpdf(values).mean())

    @property
    def _built_in(self) -> bool:
        """False for a subclass with its own `fit`, which the C++ loops would not see."""
        return type(self).fit is Model.fit

    def _fit(self, data: Returns, y: Table) -> Distribution:
        raise NotImplementedError

    def _native(self) -> _core.models.Model | None:
        """The same estimator in C++, for the threaded loops; None if there is none."""
        return None


class LikelihoodModel(Model):
    """A model that the core fits by maximising a likelihood."""

    loglik_: float
    n_iter_: int
    converged_: bool

    def _record(self, fit: _core.models.Fit, names: Names) -> Distribution:
        self.loglik_, self.n_iter_ = fit.log_likelihood, fit.iterations
        self.converged_ = fit.converged
        names.warn(fit.notes)
        return wrap_mixture(fit.distribution, names)
