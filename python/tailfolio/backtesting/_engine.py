"""A strategy as the batch loops run it: in C++ where it can, and otherwise from Python."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from .. import _core
from .._common.parallel import Progress, split, spread
from .._common.warnings import collect_warnings
from .._inputs.estimator import overrides
from .._inputs.names import Names
from .._inputs.returns import Returns
from ..models._base import native_model
from ..models._sample import Empirical, Gaussian
from ..risk._moments import Variance, Volatility
from ..risk._relative import Relative
from ..risk._user import calls_python
from ._fitting import is_built_in
from ._universe import absence_notes

_Result = TypeVar("_Result")


@dataclass
class Outcomes:
    """Statuses of consecutive items of a batch, with failures and notes by item number."""

    statuses: list[str] = field(default_factory=list)
    failures: dict[int, Exception] = field(default_factory=dict)
    notes: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def from_native(cls, statuses: list[str], remarks: list[Any], names: Names) -> "Outcomes":
        """The core's record, with the labels written into its messages."""
        outcomes = cls(statuses)
        for item, error, notes, assets, absent in remarks:
            relabel = names.subset(assets).relabel
            if error is not None:
                outcomes.failures[item] = type(error)(relabel(str(error)))
            if notes or absent:
                notes = [*absence_notes(absent, names), *map(relabel, notes)]
                outcomes.notes[item] = list(dict.fromkeys(notes))
        return outcomes

    @property
    def reasons(self) -> dict[int, str]:
        """Why each item failed, in order."""
        return {k: f"{type(error).__name__}: {error}" for k, error in sorted(self.failures.items())}

    def pending(
        self, count: int, stop_at_failure: bool, progress: Callable[[int], None]
    ) -> Iterator[int]:
        """The items to attempt. After a failure that stops the batch, the rest count as failed."""
        for item in range(count):
            if stop_at_failure and self.failures:
                self.statuses.append("failed")
            else:
                progress(item)
                yield item

    def extend(self, later: "Outcomes") -> None:
        offset = len(self.statuses)
        self.statuses += later.statuses
        self.failures |= {offset + k: error for k, error in later.failures.items()}
        self.notes |= {offset + k: notes for k, notes in later.notes.items()}

    @contextmanager
    def attempt(self) -> Iterator[list[str]]:
        """Record the next item. The block appends its status; warnings become its notes."""
        item = len(self.statuses)
        with collect_warnings() as notes:
            try:
                yield notes
            except Exception as error:
                self.statuses[item:] = ["failed"]
                self.failures[item] = error
        if notes:
            self.notes[item] = list(dict.fromkeys(notes))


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


def native_rule(strategy: Any, constraints: list[Any]) -> _core.strategies.Strategy | None:
    """The rule in C++, or None if it runs only from Python."""
    if not is_built_in(strategy) or overrides(strategy, "_solve", "_fit_model"):
        return None
    return None if calls_python([strategy, *constraints]) else strategy._native()


def native_pair(
    strategy: Any, constraints: list[Any], covariance_only: bool, table: Returns
) -> tuple[_core.models.Model, _core.strategies.Strategy] | None:
    """The model and the rule in C++, or None if either runs only from Python."""
    if (rule := native_rule(strategy, constraints)) is None:
        return None
    model = strategy._new_model()
    native = native_model(Gaussian(half_life=model.half_life) if covariance_only else model, table)
    return None if native is None else (native, rule)


def needs_only_covariance(strategy: Any, constraints: list[Any]) -> bool:
    """Whether the sample's mean and covariance, which are cheap to update, are enough."""
    return (
        is_built_in(strategy)
        and type(strategy._new_model()) is Empirical
        and strategy._needs_only_covariance()
        and all(
            _is_quadratic(getattr(constraint, name, Volatility()))
            for constraint in constraints
            for name in ("risk", "measure")
        )
    )


def _is_quadratic(measure: object) -> bool:
    inner = measure.measure if isinstance(measure, Relative) else measure
    return isinstance(inner, Variance | Volatility)
