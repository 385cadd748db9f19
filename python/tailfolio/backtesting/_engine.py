"""A strategy as the batch loops run it: in C++ where it can, and otherwise from Python."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np
from sklearn.base import clone

from .. import _core
from .._errors import InputError, collect_warnings
from .._parallel import Progress, split, spread
from .._returns import Returns
from .._types import Array
from ..constraints._base import Mandate
from ..constraints._group_risk import GroupRiskBudget
from ..models._sample import Empirical
from ..risk._moments import Volatility
from ..strategies._base import Strategy

_Result = TypeVar("_Result")


@dataclass
class Outcomes:
    """Statuses of consecutive items of a batch, with failures and notes by item number."""

    statuses: list[str] = field(default_factory=list)
    failures: dict[int, Exception] = field(default_factory=dict)
    notes: dict[int, list[str]] = field(default_factory=dict)

    def extend(self, later: "Outcomes") -> None:
        offset = len(self.statuses)
        self.statuses += later.statuses
        self.failures |= {offset + k: error for k, error in later.failures.items()}
        self.notes |= {offset + k: notes for k, notes in later.notes.items()}

    def attempt(
        self, strategy: Any, data: Returns, factors: Any, mandate: Mandate | None
    ) -> Array | None:
        """Fit one item from Python and record how it went. Returns its weights, if any."""
        item = len(self.statuses)
        with collect_warnings() as notes:
            try:
                weights, status = _fit(strategy, data, factors, mandate)
            except Exception as error:
                weights, status = None, "failed"
                self.failures[item] = error
        self.statuses.append(status)
        if notes:
            self.notes[item] = notes
        return weights


def run_in_parts(
    batch: Callable[..., tuple[_Result, Outcomes]],
    count: int,
    workers: int,
    bar: Progress,
    multiple: int = 1,
) -> tuple[list[_Result], Outcomes]:
    """Run batch(range) over all `count` items: here in one go, or in parts on joblib's workers."""
    parts, results, outcomes = split(count, workers, multiple), [], Outcomes()
    with bar:
        for result, later in spread(
            batch if workers > 1 else partial(batch, progress=bar), parts, workers
        ):
            results.append(result)
            outcomes.extend(later)
            bar(len(outcomes.statuses))
    return results, outcomes


def is_built_in(strategy: object) -> bool:
    return isinstance(strategy, Strategy) and strategy._built_in


def private_copy(strategy: Any) -> Any:
    """A copy to fit, so that the user's object is left as it was."""
    if isinstance(strategy, type) or not hasattr(strategy, "fit"):
        raise InputError(
            f"strategy must be an object with fit and weights_, such as RiskParity(); "
            f"got {strategy!r}"
        )
    return clone(strategy) if hasattr(strategy, "get_params") else copy.deepcopy(strategy)


def native_pair(
    strategy: Any, covariance_only: bool
) -> tuple[_core.models.Model, _core.strategies.Strategy] | None:
    """The model and the rule in C++, or None if either runs only from Python."""
    if not is_built_in(strategy):
        return None
    model, rule = strategy._new_model(), strategy._native()
    native = model._native() if getattr(model, "_built_in", False) else None
    if native is None or rule is None:
        return None
    return (_core.models.gaussian() if covariance_only else native), rule


def needs_only_covariance(strategy: Any, constraints: list[Any]) -> bool:
    """Whether the sample's mean and covariance, which are cheap to update, are enough."""
    return (
        is_built_in(strategy)
        and type(strategy._new_model()) is Empirical
        and strategy._needs_only_covariance()
        and all(
            isinstance(constraint.risk, Volatility)
            for constraint in constraints
            if isinstance(constraint, GroupRiskBudget)
        )
    )


def _fit(strategy: Any, data: Returns, factors: Any, mandate: Mandate | None) -> tuple[Array, str]:
    if mandate is not None:
        with data.names:
            solution = strategy._solve(strategy._fit_model(data, factors).distribution_, mandate)
        return solution.weights, solution.status
    table = data.as_given()
    strategy.fit(table) if factors is None else strategy.fit(table, factors)
    if not hasattr(strategy, "weights_"):
        raise InputError(f"{type(strategy).__name__}.fit did not set weights_")
    weights = strategy.weights_
    if np.isscalar(weights):
        raise InputError("weights_ is a single number; give one for each asset")
    status = getattr(getattr(strategy, "solution_", None), "status", "unknown")
    return data.names.weights(weights, "weights_", missing=0), status
