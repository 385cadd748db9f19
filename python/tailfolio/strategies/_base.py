"""The interface of every strategy."""

from typing import Self

import numpy as np

from .. import _core
from .._common.public import is_public
from .._common.types import Array, Table
from .._inputs.estimator import Estimator
from .._inputs.names import Names
from .._inputs.returns import Returns
from .._inputs.weights import weighted
from ..constraints._base import Constraints, Mandate, apply_constraints
from ..distributions._base import Distribution, check_distribution
from ..errors import InputError, TailfolioError
from ..models._base import Model, check_model, fitted_clone
from ..models._sample import Empirical
from ..risk._user import make_known
from ._prepared import recall, remember
from ._solution import Solution


class Strategy(Estimator):
    """A rule from a distribution to weights. Subclasses write `_native`, or else `_solve`."""

    model: Model | None
    weights_: Array
    solution_: Solution
    model_: Model

    def fit(self, X: Table, y: Table = None, sample_weight: Table = None) -> Self:
        """Fit a copy of the model, solve, and set `weights_`, `solution_` and `model_`.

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
        model = self._fit_model(data, y)
        self.solution_ = self.solve(model.distribution_)
        self.weights_, self.model_ = self.solution_.weights, model
        self._remember(data)
        return self

    def solve(self, distribution: Distribution) -> Solution:
        """Find the weights for a ready distribution. The strategy's own model plays no part.

        Parameters
        ----------
        distribution : Distribution
            Such as a fitted model's `distribution_`, or a `GaussianDistribution`.

        Returns
        -------
        Solution
            The weights and their evidence. The strategy itself is not changed.
        """
        names = check_distribution(distribution)._names
        if known := recall(self, names):
            # What is remembered holds no measure that is written in Python.
            try:
                fields = known.rule.solve_to_fields(distribution._native, known.mandate)
            except TailfolioError:
                with names:  # only now, since it would cost a small solve a fiftieth of its time
                    raise
            return Solution._from_fields(fields, names)
        with names:
            if not self._solves_natively:
                return self._solve(distribution, self._checked_mandate(names))
            mandate, rule = self._checked_mandate(names), self._native()
            assert rule is not None
            remember(self, names, mandate, rule)
            return self._solve_with(rule, distribution, mandate)

    def score(self, X: Table, y: Table = None, sample_weight: Table = None) -> float:
        """The Sharpe ratio per period, against zero, of holding `weights_` through returns `X`.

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
        returns = values @ self.weights_
        if np.ptp(returns) == 0:
            raise InputError("the portfolio's return is constant in X, so it has no Sharpe ratio")
        mean = np.average(returns, weights=counts)
        return float(mean / np.sqrt(np.average((returns - mean) ** 2, weights=counts)))

    @property
    def _built_in(self) -> bool:
        """False for a subclass with its own `fit` or `solve`, which the C++ loops cannot see."""
        return type(self).fit is Strategy.fit and type(self).solve is Strategy.solve

    @property
    def _solves_natively(self) -> bool:
        """Whether `_solve` only runs `_native`. A user's subclass may keep state of its own."""
        return type(self)._solve is Strategy._solve and is_public(type(self))

    def _default_model(self) -> Model:
        return Empirical()

    def _new_model(self) -> Model:
        """The model to copy and fit."""
        return self._default_model() if self.model is None else check_model(self.model)

    def _fit_model(self, data: Returns, y: Table) -> Model:
        return fitted_clone(self._new_model(), data, y)

    def _mandate(self, assets: Names) -> Mandate:
        """All that the strategy says about particular assets, aligned with them."""
        mandate = _core.strategies.Mandate()
        constraints: Constraints = getattr(self, "constraints", None)
        apply_constraints(constraints, mandate, assets)
        return mandate

    def _checked_mandate(self, assets: Names) -> Mandate:
        mandate = self._mandate(assets)
        require_holdings(mandate)
        return mandate

    def _native(self) -> _core.strategies.Strategy | None:
        """Check the parameters, and build the rule in C++; None if it has no such form."""
        return None

    def _needs_only_covariance(self) -> bool:
        """Whether a sample and the Gaussian fitted to it give the same weights."""
        return False

    def _solve(self, distribution: Distribution, mandate: Mandate) -> Solution:
        native = self._native()
        assert native is not None
        return self._solve_with(native, distribution, mandate)

    @staticmethod
    def _solve_with(
        rule: _core.strategies.Strategy, distribution: Distribution, mandate: Mandate
    ) -> Solution:
        make_known(distribution)
        return Solution._from_native(rule.solve(distribution._native, mandate), distribution._names)


def require_holdings(mandate: Mandate) -> None:
    if mandate.lacks_holdings:
        raise InputError(
            "MaxTurnover and TurnoverPenalty need the weights now held; pass previous=..., or run "
            "the strategy in a backtest"
        )
