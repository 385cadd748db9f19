"""Pictures of backtests over time."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._common.types import Array
from ..backtesting._result import Backtest
from ..errors import InputError
from ._canvas import (
    BLUE,
    LINE_COLOURS,
    UNINVESTED,
    Runs,
    canvas,
    in_percent,
    legend,
    log_scale,
    named_runs,
    plain,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this many, colours cannot be told apart, and the smallest holdings share one band.
_MOST_BANDS = 60
_CASH_COLOUR = "#e3e7ec"
_MOST_VECTOR_STEPS = 2000  # With more steps in all, the bands are drawn as an image.
_NAMES_PER_COLUMN = 20
_LOG_SCALE_RATIO = 5  # Wealth that spans a larger factor gets a log scale.


def wealth(runs: Runs, ax: "Axes | None" = None) -> "Axes":
    """Draw the value over time of one unit invested in each backtest, net of costs.

    The axis is logarithmic once the wealth spans a factor of five, so that equal rates of growth
    have equal slopes.

    Parameters
    ----------
    runs : Backtest, or mapping from names to Backtest
        The results to draw. A mapping gives one line for each, with a legend.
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
    >>> run = tf.backtest(tf.RiskParity(), returns, window=120, every=12)
    >>> ax = tf.plots.wealth({"Risk parity": run})
    >>> ax.get_yscale()
    'log'
    >>> ax.figure.savefig("wealth.png")
    """
    ax = _lines(runs, lambda run: run.wealth, ax, "Wealth")
    low, high = ax.dataLim.intervaly
    if low > 0 and high > _LOG_SCALE_RATIO * low:
        log_scale(ax)
        ax.set_ylabel("Log scale")
    return ax


def drawdown(runs: Runs, ax: "Axes | None" = None) -> "Axes":
    """Draw how far each backtest's wealth stands below its highest value so far.

    The falls are compounded and net of costs, and are drawn downward from zero.

    Parameters
    ----------
    runs : Backtest, or mapping from names to Backtest
        The results to draw. A mapping gives one line for each, with a legend.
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
    >>> run = tf.backtest(tf.RiskParity(), returns, window=120, every=12)
    >>> ax = tf.plots.drawdown(run)
    >>> round(float(ax.lines[0].get_ydata().min()), 2)  # the deepest fall
    -0.43
    """
    ax = _lines(runs, lambda run: -run.drawdown, ax, "Drawdown", linewidth=0.9)
    in_percent(ax.yaxis)
    return ax


def entropy(runs: Runs, ax: "Axes | None" = None) -> "Axes":
    r"""Draw how widely each backtest spreads its weights, at each rebalance.

    With each asset's share :math:`p_i` of the absolute weights, the entropy is
    :math:`-\sum_i p_i \log p_i`. It is :math:`\log N` for equal weights in N assets, and zero for a
    single asset.

    Parameters
    ----------
    runs : Backtest, or mapping from names to Backtest
        The results to draw. A mapping gives one line for each, with a legend.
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
    >>> run = tf.backtest(tf.EqualWeight(), returns, window=120, every=12)
    >>> ax = tf.plots.entropy(run)
    >>> round(float(ax.lines[0].get_ydata()[0]), 3)  # log 4
    1.386
    """
    ax = _lines(runs, lambda run: run.entropy.round(12), ax, "Weight entropy")
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def weights(run: Backtest, ax: "Axes | None" = None) -> "Axes":
    """Draw the weights that a backtest set at each rebalance, as stacked bands.

    Short positions and borrowing lie below zero, and cash is a grey band. Assets that were never
    held are left out. In a table of up to 60 assets, each has the same colour in every backtest of
    that table. If more than 60 are held, the smallest share one band.

    Parameters
    ----------
    run : Backtest
        The result to draw.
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
    >>> run = tf.backtest(tf.RiskParity(), returns, window=120, every=12)
    >>> ax = tf.plots.weights(run)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Utils', 'BusEq', 'Enrgy', 'NoDur']
    """
    if not isinstance(run, Backtest):
        raise InputError(f"weights draws one result of backtest, not a {type(run).__name__}")
    ax = canvas(ax, "Weights")
    names, colours, longs, shorts = _bands(run.weights)
    if (cash := run.cash.to_numpy()).any():
        names, colours = [*names, UNINVESTED], [*colours, _CASH_COLOUR]
        longs, shorts = np.vstack([longs, cash.clip(min=0)]), np.vstack([shorts, cash.clip(max=0)])
    # The last weights are held to the end.
    x = time_axis(ax, run.weights.index.append(run.returns.index[-1:]))
    longs, shorts = (np.hstack([bands, bands[:, -1:]]) for bands in (longs, shorts))
    style = {"colors": colours, "step": "post", "linewidth": 0}
    style |= {"rasterized": longs.size > _MOST_VECTOR_STEPS, "antialiased": False}
    areas = ax.stackplot(x, longs, **style)  # type: ignore[arg-type]
    if shorts.any():
        ax.stackplot(x, shorts, **style)  # type: ignore[arg-type]
        ax.axhline(0, color="black", linewidth=0.8)
    ax.margins(y=0)
    in_percent(ax.yaxis)
    columns = -(-len(names) // _NAMES_PER_COLUMN)
    legend(
        ax,
        areas[::-1],
        [plain(name, 26 - 4 * columns) for name in names[::-1]],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        ncols=columns,
        fontsize="medium" if len(names) <= 14 else "x-small",
        handlelength=1,
        labelspacing=0.35,
        columnspacing=1,
    )
    return ax


def _lines(
    runs: Runs,
    series_of: Callable[[Backtest], pd.Series],
    ax: "Axes | None",
    title: str,
    linewidth: float = 1.3,
) -> "Axes":
    named, ax, lines = named_runs(runs), canvas(ax, title), []
    for k, (name, run) in enumerate(named.items()):
        series, (lap, colour) = series_of(run), divmod(k, len(LINE_COLOURS))
        lines += ax.plot(
            time_axis(ax, series.index),
            series.to_numpy(),
            color=LINE_COLOURS[colour] if len(named) > 1 else BLUE,
            linestyle=("-", "--", ":")[lap % 3],
            linewidth=linewidth,
            marker="o" if len(series) == 1 else "",
            label=plain(name),
        )
    if not isinstance(runs, Backtest):
        frame = {"frameon": True, "edgecolor": "none", "framealpha": 0.75}
        legend(ax, lines, map(plain, named), loc="best", fontsize="small", **frame)
    return ax


def _bands(table: pd.DataFrame) -> tuple[list[Any], list[Any], Array, Array]:
    """The names, colours, long weights and short weights of the assets ever held, one a row."""
    values = table.to_numpy().T
    sides = values.clip(min=0), values.clip(max=0)
    sizes = np.abs(values).mean(axis=1)
    held = np.flatnonzero(sizes > 0) if sizes.any() else np.arange(len(sizes))
    if len(held) <= _MOST_BANDS:
        colours = _band_colours(held.tolist(), len(sizes))
        return list(table.columns[held]), colours, sides[0][held], sides[1][held]
    ranked = held[np.argsort(-sizes[held], kind="stable")]
    kept, rest = np.sort(ranked[: _MOST_BANDS - 1]), ranked[_MOST_BANDS - 1 :]
    names = [*table.columns[kept], f"{len(rest)} others"]
    longs, shorts = (np.vstack([side[kept], side[rest].sum(axis=0)]) for side in sides)
    return names, _band_colours([*kept, rest[0]], len(sizes)), longs, shorts


def _band_colours(columns: list[int], n_assets: int) -> list[Any]:
    """A colour for each of these columns of the table.

    It follows from the column's place, so an asset looks the same in every backtest of one table,
    whatever else is held. With more assets than colours, a clash takes the next free one.
    """
    from matplotlib import colormaps

    maps = ["Set2"] if n_assets <= colormaps["Set2"].N else ["tab20", "tab20b", "tab20c"]
    palette = [colormaps[name](i) for name in maps for i in range(colormaps[name].N)]
    taken: list[int] = []
    for column in columns:
        choices = ((column + step) % len(palette) for step in range(len(palette)))
        taken.append(next(choice for choice in choices if choice not in taken))
    return [palette[choice] for choice in taken]
