"""A backtest as one self-contained HTML page."""

from ._page import write_report

__all__ = ["write_report"]
