"""tailfolio's strategies as skfolio optimizers. Needs ``pip install 'tailfolio[skfolio]'``."""

from dataclasses import replace
from typing import Any, Self

from sklearn.base import clone
from sklearn.utils.validation import validate_data

from ._errors import InputError
from ._types import Table
from .constraints._base import as_list
from .constraints._turnover import MaxTurnover, TurnoverPenalty
from .strategies._base import Strategy

try:
    from skfolio.optimization import BaseOptimization
except ImportError as error:
    raise ImportError("as_skfolio needs skfolio; run pip install 'tailfolio[skfolio]'") from error

__all__ = ["SkfolioStrategy", "as_skfolio"]

_ON_TURNOVER = (MaxTurnover, TurnoverPenalty)


class SkfolioStrategy(BaseOptimization):
    """What `as_skfolio` returns. A search reaches into it as in ``strategy__risk__alpha``.

    Attributes
    ----------
    weights_ : (N,) array
    strategy_ : strategy
        The fitted clone, with its `solution_` and `model_`. It is absent after a fallback.
    """

    strategy_: Strategy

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

    def fit(self, X: Table, y: Table = None, factors: Table = None) -> Self:
        """Fit a clone of the strategy. Observed factors may be passed as `y` or as `factors`."""
        if hasattr(self, "strategy_"):
            del self.strategy_
        validate_data(self, X, skip_check_array=True)
        strategy = clone(self.strategy)
        if self._limits_turnover:
            strategy.set_params(constraints=self._with_holdings(as_list(strategy.constraints)))
        self.strategy_ = strategy.fit(X, y if factors is None else factors)
        self.weights_ = strategy.weights_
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

    def _with_holdings(self, constraints: list[Any]) -> list[Any]:
        """As in a backtest, a first purchase is free of turnover limits."""
        if self.previous_weights is not None:
            held = self._clean_previous_weights(self.n_features_in_)
            if held.any():
                return [
                    replace(each, previous=held) if isinstance(each, _ON_TURNOVER) else each
                    for each in constraints
                ]
        elif any(getattr(each, "previous", None) is not None for each in constraints):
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
    """Wrap a strategy for skfolio's `cross_val_predict`, pipelines and searches.

    Parameters
    ----------
    strategy : tailfolio strategy
    portfolio_params, fallback, raise_on_failure
        As for any skfolio optimizer. Give costs as ``portfolio_params={"transaction_costs": ...}``.
    previous_weights : float, array or mapping, optional
        The weights now held. They stand in for `previous` in `MaxTurnover` and `TurnoverPenalty`,
        and skfolio carries them from fold to fold.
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
