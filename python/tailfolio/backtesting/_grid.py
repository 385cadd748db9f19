"""Several strategies through the same backtest."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from .._common.parallel import Progress, spread, worker_count
from .._common.types import Table
from .._common.warnings import collect_warnings
from ..errors import InputError, TailfolioError
from ._caveats import warn_by_name
from ._result import Backtest
from ._run import backtest

_Name = TypeVar("_Name", bound=Hashable)


def backtest_grid(
    strategies: Mapping[_Name, Any],
    returns: Table,
    window: int,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> dict[_Name, Backtest]:
    """Backtest several strategies on the same returns and with the same options.

    Errors and warnings name the strategy that they came from. Pass the result to `compare`.

    Parameters
    ----------
    strategies : mapping
        The strategies by name. Each is anything that `backtest` takes.
    returns : (T, N) table
        Periods by assets, oldest first.
    window : int
        The number of rows in each fit.
    n_jobs : int, optional
        Spread the strategies over this many joblib workers, each with one thread. -1 takes every
        processor. By default this process does the work, unless ``joblib.parallel_config`` says
        otherwise.
    progress : bool, optional
        Whether to show a bar. By default one appears on a terminal after two seconds.
    **options
        Any other arguments of `backtest`, such as `every` and `cost_bps`.

    Returns
    -------
    dict
        A `Backtest` for each name, in the order given.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> strategies = {"parity": tf.RiskParity(), "1/N": tf.EqualWeight()}
    >>> runs = tf.backtest_grid(strategies, returns, 120, every="year", cost_bps=10)
    >>> {name: round(float(run.summary()["volatility"]), 3) for name, run in runs.items()}
    {'parity': 0.139, '1/N': 0.146}
    """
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
