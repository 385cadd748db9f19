"""Errors and warnings. A message names the cause, the asset or cell, and what to change."""

import sys
import warnings
from pathlib import Path
from types import FrameType

from ._public import public

_PACKAGE = str(Path(__file__).parent)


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
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TailfolioWarning, stacklevel=level)
