"""Several strategies through the same backtest."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from .._common.parallel import Progress, spread, worker_count
from .._common.types import Table
from .._common.warnings import collect_warnings
from ..errors import InputError, TailfolioError
from ._caveats import warn_by_name
from ._result import Backtest
from ._run import backtest


def backtest_grid(
    strategies: Mapping[Hashable, Any],
    returns: Table,
    window: int,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> dict[Hashable, Backtest]:
    """Backtest each strategy with the same `options`, spread over joblib. See `compare`."""
    if not isinstance(strategies, Mapping):
        raise InputError("strategies must be a mapping from names to strategies")
    task = _GridTask(returns, window, options)
    runs, warnings = {}, {}
    with Progress(len(strategies), "strategy", progress) as bar:
        results = spread(task, list(strategies.items()), worker_count(n_jobs))
        for name, (run, notes) in zip(strategies, results, strict=True):
            runs[name], warnings[name] = run, notes
            bar(len(runs))
    warn_by_name(warnings)
    return runs


@dataclass(frozen=True)
class _GridTask:
    returns: Table
    window: int
    options: dict[str, Any]

    def __call__(self, item: tuple[Hashable, Any]) -> tuple[Backtest, list[str]]:
        name, strategy = item
        with collect_warnings() as notes:
            try:
                options: dict[str, Any] = self.options | {"n_jobs": 1, "progress": False}
                return backtest(strategy, self.returns, self.window, **options), notes
            except TailfolioError as error:
                raise type(error)(f"{name}: {error}") from None
