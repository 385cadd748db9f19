"""The build in use, and the limit on tensor memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .. import __version__, _core
from ..errors import InputError
from .checks import check_number

_GIB = 2**30
_limit = 4.0 * _GIB
_borrowed: ContextVar[float] = ContextVar("memory_limit")


def show_config() -> None:
    """Print the version, the instruction-set build in use and the thread count."""
    runtime = _core.runtime
    threads = f"{runtime.thread_count()} (OpenMP)" if runtime.OPENMP else "1 (built without OpenMP)"
    print(f"tailfolio {__version__}")
    print(f"instruction set: {_core.ISA} (available: {', '.join(_core.AVAILABLE)})")
    print(f"threads: {threads}")
    print(f"Eigen {runtime.EIGEN}, compiler {runtime.COMPILER}")


def memory_limit() -> float:
    """The size in bytes above which a comoment tensor is refused: 4 GiB unless changed."""
    return _borrowed.get(_limit)


def set_memory_limit(n_bytes: float) -> None:
    """Change `memory_limit` for this process, and for the work that it sends out by `n_jobs`."""
    global _limit
    _limit = check_number(n_bytes, "n_bytes", above=0, finite=False)


@contextmanager
def borrowed_memory_limit(n_bytes: float) -> Iterator[None]:
    """Apply a limit to this thread alone: a cluster's worker serves other callers too."""
    token = _borrowed.set(n_bytes)
    try:
        yield
    finally:
        _borrowed.reset(token)


def require_memory(entries: int, what: str) -> None:
    """Refuse an array of this many doubles if it is over the limit. Call before allocating."""
    if 8 * entries > (limit := memory_limit()):
        raise InputError(
            f"{what} would take {8 * entries / _GIB:.3g} GiB, above the memory limit of "
            f"{limit / _GIB:.3g} GiB; raise it with set_memory_limit, or use the Empirical or "
            "FactorModel distribution itself, which needs no tensor"
        )
