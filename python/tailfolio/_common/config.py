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
    """Print the version, the instruction-set build in use and the thread count.

    Include its output when you report a problem. The environment variable ``TAILFOLIO_ISA`` chooses
    another of the builds that are listed, and ``OMP_NUM_THREADS`` sets the number of threads.

    Examples
    --------
    >>> import tailfolio as tf
    >>> tf.show_config()  # doctest: +ELLIPSIS
    tailfolio ...
    instruction set: ...
    threads: ...
    Eigen ...
    """
    runtime = _core.runtime
    threads = f"{runtime.thread_count()} (OpenMP)" if runtime.OPENMP else "1 (built without OpenMP)"
    print(f"tailfolio {__version__}")
    print(f"instruction set: {_core.ISA} (available: {', '.join(_core.AVAILABLE)})")
    print(f"threads: {threads}")
    print(f"Eigen {runtime.EIGEN}, compiler {runtime.COMPILER}")


def memory_limit() -> float:
    """The size in bytes above which a comoment tensor is refused.

    The cokurtosis of N assets has about :math:`N^4 / 24` distinct entries, so a request for it can
    exhaust a machine. Its size is checked against this limit before any memory is taken.

    Returns
    -------
    float
        The limit, which is 4 GiB unless `set_memory_limit` has changed it.

    Examples
    --------
    >>> import tailfolio as tf
    >>> tf.memory_limit() / 2**30
    4.0
    """
    return _borrowed.get(_limit)


def set_memory_limit(n_bytes: float) -> None:
    """Change `memory_limit` for this process, and for the work that it sends out by `n_jobs`.

    Parameters
    ----------
    n_bytes : float
        The size of the largest tensor allowed. It must be above zero, and may be infinite.

    Examples
    --------
    >>> import tailfolio as tf
    >>> former = tf.memory_limit()
    >>> tf.set_memory_limit(16 * 2**30)
    >>> tf.memory_limit() / 2**30
    16.0
    >>> tf.set_memory_limit(former)
    """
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
