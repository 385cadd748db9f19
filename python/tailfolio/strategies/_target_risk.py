"""Another strategy, scaled to a level of risk."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
from sklearn.base import clone

from .. import _core
from .._common.checks import check_number
from .._common.public import public
from .._common.types import Array, Table
from .._common.warnings import collect_warnings, warn
from .._inputs.names import Names
from .._inputs.weights import fit_foreign, weighted
from ..constraints._base import Constraints, Mandate
from ..distributions._base import Distribution
from ..errors import InputError
from ..models._base import Model
from ..risk._base import Measure, native_measure
from ..risk._moments import Variance, Volatility
from ..risk._user import make_known
from ._base import Strategy
from ._minimum_kurtosis import GlobalStrategy
from ._solution import Solution


@public
class TargetRisk(Strategy):
    """Another strategy's weights, scaled up or down to a target level of risk.

    It multiplies the weights :math:`w` of `strategy` by the number :math:`k` for which
    :math:`R(k w)` equals the target. One less the sum of the scaled weights is cash, or borrowing
    if it is negative.

    The model and the constraints are those of `strategy`. The constraints hold before the scaling,
    so a cap of 10% becomes 20% of the capital at a leverage of two. The exceptions are
    `MaxTurnover` and `TurnoverPenalty`, which count the real trades between the scaled portfolios.

    Parameters
    ----------
    strategy : strategy
        The strategy that chooses the mix. Any estimator whose `fit` sets `weights_` will do, and
        its risk is then measured on the sample.
    target : float
        The risk to reach, per period. A volatility of 10% a year is ``0.1 / 252**0.5`` for daily
        returns.
    risk : measure, default Volatility()
        The measure of that risk. It must grow with the size of the positions, and cannot be
        `Relative`.
    max_leverage : float, optional
        The most that the absolute weights may sum to. Where it binds, the risk stays below the
        target. With 1, a long-only strategy never borrows. By default there is no limit.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its `objective` is the risk of the scaled weights. Its status, risk shares and limits
        describe the inner strategy's problem, before the scaling.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> calm = tf.TargetRisk(tf.RiskParity(), target=0.02).fit(returns)
    >>> round(calm.solution_.objective, 6), round(float(calm.weights_.sum()), 3)
    (0.02, 0.542)
    """

    def __init__(
        self,
        strategy: Strategy,
        target: float,
        risk: Measure = Volatility(),
        max_leverage: float | None = None,
    ) -> None:
        self.strategy = strategy
        self.target = target
        self.risk = risk
        self.max_leverage = max_leverage

    @property
    def constraints(self) -> Constraints:
        """The constraints of `strategy`. The attribute is missing if that takes none."""
        constraints: Constraints = self.strategy.constraints
        return constraints

    def fit(self, X: Table, y: Table = None, sample_weight: Table = None) -> Self:
        """Fit `strategy` to the returns `X`, scale its weights, and return this estimator.

        `y` goes to the model as observed factors, and `sample_weight` as the weights of the rows.
        """
        if self._takes_mandates:
            return super().fit(X, y, sample_weight)
        data, inner = weighted(X, sample_weight), clone(self.strategy, safe=False)
        fit_foreign(inner, data, *([] if y is None else [y]))
        if not hasattr(inner, "weights_"):
            raise InputError(f"{type(inner).__name__}.fit did not set weights_")
        weights = data.names.weights(inner.weights_, "weights_", missing=0)
        known = getattr(inner, "solution_", None)
        if not isinstance(known, Solution):
            known = Solution(
                weights=weights, objective=np.nan, status="unknown", iterations=0, residual=np.nan
            )
        self.model_ = self._fit_model(data, y)
        self.solution_ = self._scale_as_is(
            self.model_.distribution_, replace(known, weights=weights)
        )
        self.weights_ = self.solution_.weights
        self._remember(data)
        return self

    def solve(self, distribution: Distribution) -> Solution:
        """Return the scaled `Solution` for a ready distribution, without fitting a model."""
        if self._takes_mandates:
            return super().solve(distribution)
        if not isinstance(self.strategy, Strategy):
            raise InputError(f"{type(self.strategy).__name__} has no solve; call fit(returns)")
        return self._scale_as_is(distribution, self.strategy.solve(distribution))

    @property
    def _takes_mandates(self) -> bool:
        """False if the inner strategy has its own `fit` or `solve`, and so must be run whole."""
        if isinstance(self.strategy, type) or not hasattr(self.strategy, "fit"):
            raise InputError(f"strategy must be one such as RiskParity(), not {self.strategy!r}")
        return isinstance(self.strategy, Strategy) and self.strategy._built_in

    @property
    def _built_in(self) -> bool:
        own = type(self).fit is TargetRisk.fit and type(self).solve is TargetRisk.solve
        return own and self._takes_mandates

    def _new_model(self) -> Model:
        known = isinstance(self.strategy, Strategy)
        return self.strategy._new_model() if known else self._default_model()

    def _mandate(self, assets: Names) -> Mandate:
        return self.strategy._mandate(assets) if isinstance(self.strategy, Strategy) else Mandate()

    def _native(self) -> _core.strategies.Strategy | None:
        target, inner = self._risk_target(), self.strategy._native()
        return None if inner is None else target.around(inner)

    def _needs_only_covariance(self) -> bool:
        return (
            isinstance(self.risk, Variance | Volatility) and self.strategy._needs_only_covariance()
        )

    def _risk_target(self) -> _core.rules.RiskTarget:
        most = np.inf if self.max_leverage is None else self.max_leverage
        return _core.rules.RiskTarget(
            native_measure(self.risk),
            check_number(self.target, "target", above=0),
            check_number(most, "max_leverage", above=0, finite=False),
        )

    def _solve(self, distribution: Distribution, mandate: Mandate) -> Solution:
        # The core's solution has no room for a global search's certificate, history and paths.
        searches = isinstance(self.strategy, GlobalStrategy)
        if self._native() is not None and not searches:
            return super()._solve(distribution, mandate)
        inner = clone(self.strategy)
        return self._scale(
            distribution, mandate, lambda rescaled: inner._solve(distribution, rescaled)
        )

    def _scale_as_is(self, distribution: Distribution, solution: Solution) -> Solution:
        with distribution._names:
            if self._mandate(distribution._names).path_dependent:
                raise InputError(
                    f"{type(self.strategy).__name__} has its own fit or solve, so TargetRisk "
                    "cannot hand it the scaled holdings; drop MaxTurnover and TurnoverPenalty"
                )
            return self._scale(distribution, Mandate(), lambda rescaled: solution)

    def _scale(
        self, distribution: Distribution, mandate: Mandate, solve: Callable[[Mandate], Solution]
    ) -> Solution:
        """Scale the answer of `solve` to the target.

        Under a turnover limit the core calls `solve` several times, with the holdings rescaled.
        Only the last answer and its warnings are kept.
        """
        answers: list[tuple[Solution, list[str]]] = []

        def weights(rescaled: Mandate) -> Array:
            with collect_warnings() as notes:
                answers.append((solve(rescaled), notes))
            return answers[-1][0].weights

        make_known(distribution)
        scaled = self._risk_target().scale(distribution._native, mandate, weights)
        inner, notes = answers[-1]
        for note in dict.fromkeys(notes + scaled.notes):
            warn(note)
        return replace(
            inner,
            weights=scaled.weights.copy(),
            objective=scaled.objective,
            lower_bound=None,
            upper_bound=None,
            labels=distribution.labels,
        )
