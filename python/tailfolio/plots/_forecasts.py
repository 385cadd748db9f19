"""A picture of forecasts beside what happened."""

from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..forecasting._result import Forecasts
from ._canvas import BLUE, GREY, MOST_VECTOR_POINTS, ORANGE, canvas, in_percent, legend, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def forecasts(forecasts: Forecasts, ax: "Axes | None" = None) -> "Axes":
    """Draw each period's return against the forecast value at risk and expected shortfall.

    The forecasts are drawn below zero, as returns. Losses beyond the value at risk, which are
    called hits, are marked. Too many hits, or hits in clusters, show a model that understates risk
    or is slow to follow it.

    Parameters
    ----------
    forecasts : Forecasts
        The result of `evaluate_forecasts`.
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
    >>> ax = tf.plots.forecasts(tf.evaluate_forecasts(tf.Gaussian(), returns, window=219))
    >>> ax.get_legend().get_texts()[1].get_text()
    'Hits: 34, against 30.0 expected'
    """
    if not isinstance(forecasts, Forecasts):
        raise InputError(
            f"forecasts draws one result of evaluate_forecasts, not a {type(forecasts).__name__}"
        )
    ax = canvas(ax, f"Forecasts of the {100 * forecasts.alpha:g}% tail")
    x, hits = np.asarray(time_axis(ax, forecasts.var.index)), forecasts.hits.to_numpy()
    returns, dense = forecasts.realised.to_numpy(), len(x) > MOST_VECTOR_POINTS
    drawn = [
        *ax.plot(x[~hits], returns[~hits], ".", color=GREY, markersize=2, rasterized=dense),
        *ax.plot(x[hits], returns[hits], "o", color=ORANGE, markersize=3, zorder=3),
        *ax.plot(x, -forecasts.var.to_numpy(), color=BLUE, linewidth=0.9),
        *ax.plot(x, -forecasts.es.to_numpy(), color="black", linewidth=0.6),
    ]
    in_percent(ax.yaxis)
    count = f"Hits: {hits.sum()}, against {forecasts.alpha * len(x):.1f} expected"
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    legend(ax, drawn, ["Return", count, "VaR", "ES"], ncols=4, fontsize="small", **place)
    return ax
