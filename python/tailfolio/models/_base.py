"""The interface of every model."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from .. import _core
from .._common.checks import check_number
from .._common.types import Table
from .._common.warnings import warn
from .._inputs.estimator import Estimator, overrides
from .._inputs.names import Names
from .._inputs.returns import Returns
from .._inputs.weights import WeightedReturns, fit_foreign, weighted
from ..distributions._base import Distribution
from ..distributions._mixture import GaussianDistribution, Mixture, wrap_mixture
from ..errors import InputError


class Model(Estimator):
    """An estimator of next period's distribution. Subclasses write `_fit`."""

    distribution_: Distribution
    # None in a model whose `_fit` honours `data.weights`.
    _why_unweighted: str | None = "it counts every row once"
    _reads_any_order = False  # whether `_fit` is as quick on a table that is stored by row

    def fit(self, X: Table, y: Table = None, sample_weight: Table = None) -> Self:
        """Estimate the distribution of returns, and set `distribution_`.

        Parameters
        ----------
        X : (T, N) table
            Returns as decimals, with a row for each period, oldest first, and no gaps.
        y : (T, K) table, optional
            Observed factors, for a model that takes them. Other models ignore it.
        sample_weight : (T,) array or Series, optional
            The weight of each row, by label if it is a Series. A weight of two counts as the row
            given twice.

        Returns
        -------
        self
        """
        data = weighted(X, sample_weight)
        if (half_life := self._checked_half_life()) is not None:
            data.require_oldest_first()
            data = weighted(data, _core.models.decay_weights(len(data.values), half_life))
        if data.weights.size and self._why_unweighted:
            raise InputError(
                f"{type(self).__name__} takes no sample_weight, since {self._why_unweighted}; "
                "leave it out, or use the Empirical, Gaussian, GHyp or FactorModel model"
            )
        with data.names:
            self.distribution_ = self._fit(
                data if self._reads_any_order else data.stored_by_column(), y
            )
        self._remember(data)
        return self

    def score(self, X: Table, y: Table = None, sample_weight: Table = None) -> float:
        """The mean log density of the rows of `X`.

        A distribution without a density is scored by the Gaussian of the same mean and covariance.

        Parameters
        ----------
        X : (T, N) table
            Returns of the assets that `fit` saw, which are matched by label.
        y : None
            Ignored.
        sample_weight : (T,) array or Series, optional
            The weight of each row. A weight of two counts as the row given twice.
        """
        values, counts = self._rows_to_score(X, sample_weight)
        law = self.distribution_
        if not isinstance(law, Mixture):
            law = GaussianDistribution(law.mean, law.covariance)
        return float(np.average(law.logpdf(values), weights=counts))

    @property
    def _built_in(self) -> bool:
        """False for a subclass with its own `fit`, which the C++ loops would not see."""
        return type(self).fit is Model.fit

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        raise NotImplementedError

    def _native(self) -> _core.models.Model | None:
        """The same estimator in C++, without its half-life; None if there is none."""
        return None

    def _native_on(self, table: Returns) -> _core.models.Model | None:
        """The whole estimator in C++, for windows of this table."""
        native, half_life = self._native(), self._checked_half_life()
        if native is None or half_life is None:
            return native
        return _core.models.decayed(native, half_life)

    def _checked_half_life(self) -> float | None:
        half_life = getattr(self, "half_life", None)
        if half_life is None or self._why_unweighted:
            return None
        half_life = check_number(half_life, "half_life", above=0, finite=False)
        if half_life < 1:
            warn(
                f"half_life={half_life:g} puts most of the weight on the last row. It is a number "
                "of rows: a decay factor of 0.94 is a half-life of 11.2"
            )
        return half_life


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


def native_model(model: Any, table: Returns) -> _core.models.Model | None:
    """A model for the threaded loops over this table; None if it runs only from Python."""
    is_ours = getattr(model, "_built_in", False) and not overrides(model, "_fit")
    return model._native_on(table) if is_ours else None


def check_model(model: Any, name: str = "model") -> Model:
    """One of ours, or any estimator whose `fit` may set `distribution_`."""
    if not hasattr(model, "fit") or isinstance(model, type):
        raise InputError(
            f"{name} must be an estimator such as GHyp('nig'), not {model!r}; "
            "for a ready distribution call solve(distribution)"
        )
    checked: Model = model
    return checked


def fitted_clone(model: Model, data: Returns, y: Table) -> Model:
    """A fitted copy of any model, with its distribution labelled as the table is."""
    model = clone(model, safe=False)
    if getattr(model, "_built_in", False):
        # Whoever holds the model warns of percentages, and once is enough.
        return model.fit(
            replace(data, has_large_values=False) if data.has_large_values else data, y
        )
    fit_foreign(model, weighted(data), y)
    model.distribution_ = _checked_result(model, data.names)
    return model


def _checked_result(model: object, assets: Names) -> Distribution:
    """The distribution of a user's model, which must describe these assets in this order."""
    name, law = type(model).__name__, getattr(model, "distribution_", None)
    if not isinstance(law, Distribution):
        hint = f"; use Gaussian({name}())" if hasattr(model, "covariance_") else ""
        raise InputError(f"the model {name} did not set distribution_ to a distribution{hint}")
    if law.n_assets != assets.count or law.labels not in (None, assets.keys):
        raise InputError(
            f"the model {name} must describe the {assets.count} columns it is given, in their "
            f"order, and its distribution_ has {law.n_assets} assets or other labels"
        )
    return law._named(assets)
