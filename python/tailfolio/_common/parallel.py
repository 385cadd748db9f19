"""Work spread over joblib, and progress on long runs."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Generic, Self, TypeVar

import joblib

from .. import _core
from ..errors import InputError
from .checks import check_flag
from .config import borrowed_memory_limit, memory_limit

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")


def worker_count(n_jobs: int | None) -> int:
    """Workers that joblib would use; None defers to an enclosing `joblib.parallel_config`."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}")
    if n_jobs is None:
        backend, n_jobs = joblib.parallel.get_active_backend()
        n_jobs = backend.default_n_jobs if n_jobs is None else n_jobs
    return joblib.effective_n_jobs(n_jobs)


def split(count: int, workers: int, multiple: int = 1) -> list[range]:
    """A few ranges for each worker, every one starting at a multiple of `multiple`."""
    size = max(count, 1) if workers == 1 else -(-count // (4 * workers * multiple)) * multiple
    return [range(start, min(start + size, count)) for start in range(0, count, max(size, 1))]


def spread(
    task: Callable[[_Part], _Result], parts: Sequence[_Part], workers: int
) -> Iterator[_Result]:
    """Yield task(part) in order, from joblib workers that each keep to one thread.

    Put the data inside `task`: Dask scatters large arguments, and cannot recover those from a
    worker that dies.
    """
    if workers == 1:
        return map(task, parts)
    call = joblib.delayed(_InWorker(task, memory_limit()))
    # The multiprocessing backend returns nothing until every part is done.
    streams = getattr(joblib.parallel.get_active_backend()[0], "supports_return_generator", False)
    parallel = joblib.Parallel(n_jobs=workers, return_as="generator" if streams else "list")
    return iter(parallel(call(part) for part in parts))


@dataclass(frozen=True, eq=False)  # Dask's backend hashes it, and hangs if that fails
class _InWorker(Generic[_Part, _Result]):
    """A task on one thread, under the memory limit of the process that sent it."""

    task: Callable[[_Part], _Result]
    memory_limit: float

    def __call__(self, part: _Part) -> _Result:
        former = _core.runtime.set_thread_count(1)
        try:
            with borrowed_memory_limit(self.memory_limit):
                return self.task(part)
        finally:
            _core.runtime.set_thread_count(former)


class Progress:
    """A bar on standard error. With `show=None` it appears on a terminal, after two seconds."""

    def __init__(self, total: int, unit: str, show: bool | None) -> None:
        show = None if show is None else check_flag(show, "progress")
        self._options = {"total": total, "unit": unit, "disable": None if show is None else False}
        self._due = time.monotonic() + {None: 2.0, True: 0.0, False: float("inf")}[show]
        self._bar: Any = None

    def __call__(self, done: int) -> None:
        if self._bar is None and time.monotonic() >= self._due:
            from tqdm.auto import tqdm

            self._bar = tqdm(initial=done, **self._options)  # type: ignore[call-overload]
        if self._bar is not None:
            self._bar.update(done - self._bar.n)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
