"""Errors and warnings. A message names the cause, the asset or cell, and what to change."""

from ._common.public import public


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
