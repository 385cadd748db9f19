"""Matplotlib pictures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from ._backtests import drawdown, entropy, wealth, weights
from ._fits import bound_convergence, risk_shares, tail_fit

__all__ = [
    "bound_convergence",
    "drawdown",
    "entropy",
    "risk_shares",
    "tail_fit",
    "wealth",
    "weights",
]
