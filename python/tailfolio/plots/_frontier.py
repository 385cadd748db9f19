"""The picture of an efficient frontier."""

from typing import TYPE_CHECKING

from ..errors import InputError
from ..strategies._frontier import Frontier
from ._canvas import BLUE, canvas, in_percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def frontier(frontier: Frontier, ax: "Axes | None" = None) -> "Axes":
    """Draw an efficient frontier: each portfolio's expected return against its risk.

    Both are per period, and are not annualised.

    Parameters
    ----------
    frontier : Frontier
        The result of ``tailfolio.frontier``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> ax = tf.plots.frontier(tf.frontier(tf.MinimumRisk(), returns))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('Volatility', 'Expected return')
    """
    if not isinstance(frontier, Frontier):
        raise InputError(f"expected the result of frontier(), not {type(frontier).__name__}")
    ax = canvas(ax, "Efficient frontier")
    ax.plot(frontier.risk, frontier.mean, color=BLUE, marker="o", markersize=3, linewidth=1.4)
    ax.set(xlabel=type(frontier.measure).__name__, ylabel="Expected return")
    in_percent(ax.xaxis)
    in_percent(ax.yaxis)
    return ax
