"""Matplotlib pictures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from ._backtests import drawdown, entropy, wealth, weights
from ._fits import bound_convergence, risk_shares, tail_fit
from ._forecasts import forecasts
from ._frontier import frontier

__all__ = [
    "bound_convergence",
    "drawdown",
    "entropy",
    "forecasts",
    "frontier",
    "risk_shares",
    "tail_fit",
    "wealth",
    "weights",
]
