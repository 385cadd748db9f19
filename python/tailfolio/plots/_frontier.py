"""The picture of an efficient frontier."""

from typing import TYPE_CHECKING

from ..errors import InputError
from ..strategies._frontier import Frontier
from ._canvas import BLUE, canvas, in_percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def frontier(frontier: Frontier, ax: "Axes | None" = None) -> "Axes":
    """Each portfolio's expected return against its risk, both per period."""
    if not isinstance(frontier, Frontier):
        raise InputError(f"expected the result of frontier(), not {type(frontier).__name__}")
    ax = canvas(ax, "Efficient frontier")
    ax.plot(frontier.risk, frontier.mean, color=BLUE, marker="o", markersize=3, linewidth=1.4)
    ax.set(xlabel=type(frontier.measure).__name__, ylabel="Expected return")
    in_percent(ax.xaxis)
    in_percent(ax.yaxis)
    return ax
