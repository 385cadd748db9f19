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
    """The value of one unit, net of costs, on a log scale once it spans a factor of five.

    `runs` is a `Backtest`, or a mapping from names to them.
    """
    ax = _lines(runs, lambda run: run.wealth, ax, "Wealth")
    low, high = ax.dataLim.intervaly
    if low > 0 and high > _LOG_SCALE_RATIO * low:
        log_scale(ax)
        ax.set_ylabel("Log scale")
    return ax


def drawdown(runs: Runs, ax: "Axes | None" = None) -> "Axes":
    """The fall from the highest wealth so far, drawn downward. `runs` is as for `wealth`."""
    ax = _lines(runs, lambda run: -run.drawdown, ax, "Drawdown", linewidth=0.9)
    in_percent(ax.yaxis)
    return ax


def entropy(runs: Runs, ax: "Axes | None" = None) -> "Axes":
    """The entropy of the weights at each rebalance: log N for 1/N. `runs` is as for `wealth`."""
    ax = _lines(runs, lambda run: run.entropy.round(12), ax, "Weight entropy")
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def weights(run: Backtest, ax: "Axes | None" = None) -> "Axes":
    """The weights set at each rebalance, stacked, with shorts and borrowing below zero."""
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
