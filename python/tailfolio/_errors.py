"""Errors and warnings. A message names the cause, the asset or cell, and what to change."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from ._public import public

_PACKAGE = os.path.dirname(__file__)
_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


@public
class TailfolioError(Exception):
    """Base of every error that tailfolio raises."""


@public
class InputError(TailfolioError, ValueError):
    """The data or an option cannot be used as given."""


@public
class InfeasibleError(TailfolioError):
    """No portfolio meets the constraints or the budgets."""


@public
class ConvergenceError(TailfolioError):
    """A fit or a solver ended without an answer that is safe to use."""


@public
class TailfolioWarning(UserWarning):
    """The result is usable, with a caveat."""


def warn(message: str) -> None:
    """Issue a `TailfolioWarning` that points at the caller's line, outside this package."""
    if (notes := _collected.get()) is not None:
        notes.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TailfolioWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's tailfolio warnings in a list instead of issuing them."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)
