"""One fit from Python: of a tailfolio strategy, a pipeline, or any object with `weights_`."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._common.types import Array
from .._inputs.returns import Returns, as_returns, as_table
from ..constraints._base import Mandate
from ..errors import InputError
from ..strategies._base import Strategy
from ..strategies._solution import Solution
from ._universe import Sample

NO_HOLDINGS = np.empty(0)


def is_built_in(strategy: object) -> bool:
    return isinstance(strategy, Strategy) and strategy._built_in


def unwrapped(strategy: Any) -> Any:
    """The strategy that an adapter stands for."""
    return getattr(strategy, "_unwrapped", strategy)


def private_copy(strategy: Any) -> Any:
    """A copy to fit, so that the user's object is left as it was."""
    if isinstance(strategy, type) or not hasattr(strategy, "fit"):
        raise InputError(
            f"strategy must be an object with fit and weights_, such as RiskParity(); "
            f"got {strategy!r}"
        )
    return clone(strategy) if hasattr(strategy, "get_params") else copy.deepcopy(strategy)


@dataclass(frozen=True)
class Recipe:
    """A strategy, and the steps of a pipeline that come before it."""

    steps: list[Any]
    strategy: Any

    @classmethod
    def of(cls, strategy: Any) -> "Recipe":
        steps = []
        while hasattr(strategy, "named_steps") and not isinstance(strategy, type):
            *head, strategy = (step for _, step in strategy.steps)
            steps += [step for step in head if step not in (None, "passthrough")]
        return cls(steps, private_copy(unwrapped(strategy)))

    def fresh(self) -> "Recipe":
        return Recipe([clone(step, safe=False) for step in self.steps], private_copy(self.strategy))

    @property
    def takes_holdings(self) -> bool:
        """Whether another library's optimizer asks for the weights held, as skfolio's do."""
        return bool(getattr(self.strategy, "needs_previous_weights", False))

    def fit(
        self, sample: Sample, house: Mandate | None, holdings: Array
    ) -> tuple[list[int], Array, str]:
        """The assets held, their weights, and the status. `house` is for all the table's assets."""
        for step in self.steps:
            sample = _transformed(step, sample)
        if house is not None:
            mandate = house.restricted(sample.assets, holdings)
            solution, status = solve_sample(self.strategy, sample, mandate)
            return sample.assets, solution.weights, status
        if holdings.size:
            self.strategy.set_params(previous_weights=holdings[sample.assets])
        return sample.assets, *_fit_foreign(self.strategy, sample)


def solve_sample(strategy: Strategy, sample: Sample, mandate: Mandate) -> tuple[Solution, str]:
    """The solution, and its status unless the model's fit did not converge."""
    with sample.returns.names:
        model = strategy._fit_model(sample.returns, sample.factors)
        solution = strategy._solve(model.distribution_, mandate)
    return solution, _status(solution, model)


def _status(solution: object, model: object) -> str:
    converged = np.all(getattr(model, "converged_", True))
    return getattr(solution, "status", "unknown") if converged else "not_converged"


def _fit_foreign(strategy: Any, sample: Sample) -> tuple[Array, str]:
    table = sample.returns.as_given()
    strategy.fit(table) if sample.factors is None else strategy.fit(table, sample.factors)
    fitted = getattr(strategy, "best_estimator_", strategy)  # of a search
    if not hasattr(fitted, "weights_"):
        raise InputError(f"{type(strategy).__name__}.fit did not set weights_")
    if np.isscalar(fitted.weights_):
        raise InputError("weights_ is a single number; give one for each asset")
    ours = getattr(fitted, "strategy_", fitted)
    status = _status(getattr(ours, "solution_", None), getattr(ours, "model_", None))
    return sample.returns.names.weights(fitted.weights_, "weights_", missing=0), status


def _transformed(step: Any, sample: Sample) -> Sample:
    """A step may change the returns or drop assets. Its columns must still be assets."""
    data, name = sample.returns, type(step).__name__
    table = data.as_given()
    if hasattr(step, "fit_transform"):
        table = step.fit_transform(table, sample.factors)
    else:
        table = step.fit(table, sample.factors).transform(table)
    result = as_table(table, f"the output of {name}")
    places = {str(key): place for place, key in enumerate(data.names.keys)}
    labels = result.names.labels
    if (
        hasattr(step, "get_feature_names_out")
        and not set(map(str, labels or [None])) <= places.keys()
    ):
        labels = tuple(step.get_feature_names_out(list(places)))
    elif labels is None and result.names.count == len(places):
        labels = data.names.keys
    if labels is None or not set(map(str, labels)) <= places.keys():
        raise InputError(
            f"the columns that {name} puts out are not named assets, so their weights cannot be "
            "held; return a DataFrame of some of the columns that it is given"
        )
    kept = [places[str(label)] for label in labels]
    index = data.index if len(result.values) == len(data.values) else result.index
    as_returns(result.values, to_fit=False)
    returns = Returns(result.values, data.names.subset(kept), index)
    return Sample([sample.assets[place] for place in kept], returns, sample.factors, sample.notes)
