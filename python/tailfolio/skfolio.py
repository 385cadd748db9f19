"""tailfolio's strategies as skfolio optimizers, and skfolio's priors as models.

It needs ``pip install 'tailfolio[skfolio]'``.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils.validation import validate_data

from ._common.types import Array, Table
from ._inputs.estimator import parts_of
from ._inputs.names import Names, as_mapping
from ._inputs.returns import Returns, as_factors, as_table
from ._inputs.weights import WeightedReturns
from .constraints._base import Constraints, as_list
from .constraints._turnover import MaxTurnover, TurnoverPenalty
from .distributions._base import Distribution
from .distributions._blend import PriorDistribution
from .errors import InputError
from .models._base import Model
from .strategies._base import Strategy
from .strategies._selection import fit_selection

try:
    from skfolio.optimization import BaseOptimization
    from skfolio.prior import BasePrior
except ImportError as error:
    raise ImportError("as_skfolio needs skfolio; run pip install 'tailfolio[skfolio]'") from error

__all__ = ["SkfolioPrior", "SkfolioStrategy", "as_skfolio", "from_prior"]

_ON_TURNOVER = (MaxTurnover, TurnoverPenalty)


class SkfolioStrategy(BaseOptimization):
    """A tailfolio strategy that acts as a skfolio optimizer.

    `as_skfolio` returns one. A parameter search reaches the strategy's own options by names such as
    ``strategy__risk__alpha``.

    Parameters
    ----------
    strategy : strategy
        The tailfolio strategy to run.
    portfolio_params, fallback, previous_weights, raise_on_failure
        The options of every skfolio optimizer, which `as_skfolio` describes.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    strategy_ : strategy
        The fitted copy, with its `solution_` and `model_`. It is absent after a fallback.
    absent_ : list
        Assets that the strategy names and the returns lack, as after a pre-selection. They hold
        nothing, and limits on them lapse. A misspelt name shows up here.

    Examples
    --------
    >>> import tailfolio as tf
    >>> strategy = tf.RiskParity(constraints=tf.Bounds(upper={"Gold": 0.1}))
    >>> tf.skfolio.SkfolioStrategy(strategy).fit(tf.datasets.industries()).absent_
    ['Gold']
    """

    strategy_: Strategy
    absent_: list[Hashable]

    def __init__(
        self,
        strategy: Strategy,
        *,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.strategy = strategy

    @property
    def previous_weights(self) -> Any:
        """The weights now held."""
        return self.__dict__["previous_weights"]

    @previous_weights.setter
    def previous_weights(self, weights: Any) -> None:
        # skfolio reads a Series by position, so one with names becomes a dictionary.
        if isinstance(weights, pd.Series) and weights.index.inferred_type == "string":
            weights = as_mapping(weights, "previous_weights")
        self.__dict__["previous_weights"] = weights

    def fit(self, X: Table, y: Table = None, factors: Table = None) -> Self:
        """Fit a clone of the strategy. Observed factors may be passed as `y` or as `factors`."""
        for stale in ("strategy_", "absent_"):
            self.__dict__.pop(stale, None)
        validate_data(self, X, skip_check_array=True)
        strategy, holdings = clone(self.strategy), np.empty(0)
        if self._limits_turnover:
            columns = as_table(X, "the returns").names
            holdings = self._holdings(columns)
            held = dict(zip(columns.keys, holdings.tolist(), strict=False))
            strategy.set_params(constraints=self._starting_from(held, strategy.constraints))
        self.absent_ = fit_selection(strategy, X, y if factors is None else factors, holdings)
        self.strategy_, self.weights_ = strategy, strategy.weights_
        return self

    @property
    def needs_previous_weights(self) -> bool:
        """Whether skfolio must run the folds in order, and hand each the weights of the last."""
        costs = (self.portfolio_params or {}).get("transaction_costs")
        return self._limits_turnover or costs is not None or super().needs_previous_weights

    @property
    def _limits_turnover(self) -> bool:
        constraints = as_list(getattr(self.strategy, "constraints", None))
        return any(isinstance(constraint, _ON_TURNOVER) for constraint in constraints)

    @property
    def _unwrapped(self) -> Any:
        """What `backtest` fits: the bare strategy, unless a fallback or holdings need skfolio."""
        plain = self.fallback is None and self.previous_weights is None and self.raise_on_failure
        return self.strategy if plain and type(self) is SkfolioStrategy else self

    def _holdings(self, columns: Names) -> Array:
        """The weights held in the columns, and then in other assets; empty if nothing is held."""
        given, others = self.previous_weights, []
        if given is None:
            return np.empty(0)
        named = isinstance(given, Mapping) or (
            isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex)
        )
        if named and columns.labels is not None:
            given, known = dict(given), set(columns.labels)
            others = [given.pop(name) for name in list(given) if name not in known]
        held = np.r_[columns.weights(given, "previous_weights", missing=0), others]
        return held if held.any() else np.empty(0)

    def _starting_from(self, held: dict[Hashable, float], limits: Constraints) -> list[Any]:
        """The limits with `held` as `previous`. A first purchase is free of those on turnover."""
        constraints = as_list(limits)
        if held:
            return [
                replace(each, previous=held) if isinstance(each, _ON_TURNOVER) else each
                for each in constraints
            ]
        own = any(getattr(each, "previous", None) is not None for each in constraints)
        if own and self.previous_weights is None:
            return constraints
        return [each for each in constraints if not isinstance(each, _ON_TURNOVER)]


def as_skfolio(
    strategy: Strategy,
    *,
    portfolio_params: dict[str, Any] | None = None,
    fallback: Any = None,
    previous_weights: Any = None,
    raise_on_failure: bool = True,
) -> SkfolioStrategy:
    """Wrap a strategy as a skfolio optimizer, for skfolio's cross-validation and pipelines.

    The result works in ``cross_val_predict`` and in parameter searches, and its `predict` returns a
    skfolio portfolio. It needs ``pip install 'tailfolio[skfolio]'``.

    Parameters
    ----------
    strategy : strategy
        The tailfolio strategy to run.
    portfolio_params : dict, optional
        Arguments for the skfolio portfolio that `predict` returns, such as
        ``{"transaction_costs": 0.001}``.
    fallback : optimizer, list of optimizers or "previous_weights", optional
        What skfolio tries if the fit fails.
    previous_weights : float, array of shape (N,), mapping or Series, optional
        The weights now held. They stand in for `previous` in `MaxTurnover` and `TurnoverPenalty`,
        and skfolio carries them from fold to fold.
    raise_on_failure : bool, default True
        Whether a failed fit raises its error. If False, skfolio warns instead.

    Returns
    -------
    SkfolioStrategy
        The optimizer, not yet fitted.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> optimizer = tf.skfolio.as_skfolio(tf.RiskParity(tf.ExpectedShortfall()))
    >>> portfolio = optimizer.fit(returns.loc[:"1999"]).predict(returns.loc["2000":])
    >>> round(float(portfolio.mean), 4)
    0.0077
    """
    if not isinstance(strategy, Strategy):
        raise InputError(f"as_skfolio takes a strategy such as RiskParity(), not {strategy!r}")
    return SkfolioStrategy(
        strategy,
        portfolio_params=portfolio_params,
        fallback=fallback,
        previous_weights=previous_weights,
        raise_on_failure=raise_on_failure,
    )


class SkfolioPrior(Model):
    """A skfolio prior that acts as a tailfolio model.

    `from_prior` returns one. A parameter search reaches the prior's own options by names such as
    ``model__prior__tau``.

    Parameters
    ----------
    prior : skfolio prior
        The estimator to copy and fit.

    Attributes
    ----------
    distribution_ : PriorDistribution
        The prior's scenarios, with their probabilities, mean and covariance.
    prior_ : skfolio prior
        The fitted copy.

    Examples
    --------
    >>> import tailfolio as tf
    >>> from skfolio.prior import EmpiricalPrior
    >>> tf.skfolio.SkfolioPrior(EmpiricalPrior()).fit(tf.datasets.industries()).distribution_
    PriorDistribution(n_assets=12)
    """

    distribution_: PriorDistribution
    prior_: Any
    _why_unweighted = "a skfolio prior gives the rows its own weights"

    def __init__(self, prior: Any) -> None:
        self.prior = prior

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        prior, table = clone(self.prior), data.as_given()
        factors = None if y is None else as_factors(y, data).as_given()
        try:
            _fit_prior(prior, table, factors)
        except Exception as error:  # skfolio and its solvers have no common base for theirs.
            raise InputError(f"skfolio could not fit {type(prior).__name__}: {error}") from error
        self.prior_, found = prior, prior.return_distribution_
        data.names.vector(found.mu, f"the mean that {type(prior).__name__} gives")
        scenarios = Returns(as_table(found.returns, "the scenarios").values, data.names, None)
        if not np.isfinite(scenarios.values).all():
            raise InputError(f"the scenarios of {type(prior).__name__} hold NaN or infinity")
        return PriorDistribution(
            scenarios, found.mu, found.covariance, probabilities=found.sample_weight
        )


def _fit_prior(prior: Any, table: Table, factors: Table) -> None:
    """A factor model takes its factors by name, through any prior that is built on it."""
    inside = (each for each in parts_of(prior) if isinstance(each, BasePrior))
    if factors is not None and any("factors" in signature(x.fit).parameters for x in inside):
        with config_context(enable_metadata_routing=True):
            prior.fit(table, factors=factors)
    else:
        prior.fit(table, factors)


def from_prior(prior: Any) -> SkfolioPrior:
    """Wrap a skfolio prior as a model, so that any strategy can use its views.

    The model takes the prior's scenarios, their probabilities, its mean and its covariance. As in
    skfolio, measures of the tail read the scenarios, and not the mean or the covariance. Pass
    observed factors to `fit` as `y`, or to a backtest as `factors`.

    Parameters
    ----------
    prior : skfolio prior
        An estimator such as ``EntropyPooling(...)``. It is copied and fitted to each window.

    Returns
    -------
    SkfolioPrior
        The model, not yet fitted.

    Examples
    --------
    >>> import tailfolio as tf
    >>> from skfolio.prior import EntropyPooling
    >>> model = tf.skfolio.from_prior(EntropyPooling(mean_views=["NoDur == 0.005"]))
    >>> round(float(model.fit(tf.datasets.industries()).distribution_.mean[0]), 4)
    0.005
    """
    if not isinstance(prior, BasePrior):
        raise InputError(
            f"from_prior takes a skfolio prior such as EmpiricalPrior(), not {prior!r}"
        )
    return SkfolioPrior(prior)
