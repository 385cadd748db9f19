"""What the pictures share: axes, colours, and names as plain text."""

from collections.abc import Hashable, Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from .._inputs.dates import as_dates
from ..backtesting._result import Backtest
from ..errors import InputError, TailfolioError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

Runs: TypeAlias = Backtest | Mapping[Any, Backtest]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#7a8591"
LINE_COLOURS = (GREY, BLUE, "#009e73", ORANGE, "#cc79a7", "#e69f00", "#56b4e9", "#000000")
UNINVESTED = "(cash or borrowing)"
# More points than this are drawn as an image, which keeps an SVG file small.
MOST_VECTOR_POINTS = 1000


class MissingExtraError(TailfolioError, ImportError):
    """A library of the `plot` extra is not installed."""


def require(*modules: str) -> None:
    for module in modules:
        try:
            import_module(module)
        except ImportError as error:
            raise MissingExtraError(
                f"pictures and reports need {module}; run pip install 'tailfolio[plot]'"
            ) from error


def canvas(ax: "Axes | None", title: str) -> "Axes":
    if ax is None:
        require("matplotlib")
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(9, 4), layout="constrained").add_subplot()
    ax.set_title(title, loc="left", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e3e7ec", linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def printable(name: object) -> str:
    return "".join(character if character.isprintable() else " " for character in str(name))


def plain(name: object, longest: int = 36) -> str:
    """A name that Matplotlib will not take for mathematics, and that leaves room for the plot."""
    text = printable(name)
    if len(text) > longest:
        # Names often differ only at their end.
        text = text[: longest // 2] + "\u2026" + text[-(longest - longest // 2 - 1) :]
    return text.replace("$", r"\$")


def legend(ax: "Axes", handles: Iterable[Any], labels: Iterable[str], **options: Any) -> None:
    # Set afterwards, since Matplotlib may hide a label that starts with an underscore.
    handles = list(handles)
    made = ax.legend(handles, ["-"] * len(handles), **{"frameon": False} | options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)


def log_scale(ax: "Axes") -> None:
    """Along y, with plain numbers at 1, 2 and 5 where the range leaves room for them."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = ax.dataLim.intervaly
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def in_percent(axis: "Axis") -> None:
    axis.set_major_formatter(lambda value, _: f"{round(100 * value, 8):zg}%")


def time_axis(ax: "Axes", index: pd.Index) -> Any:
    """The positions of an index along x: its dates or numbers, or else a count."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    ax.margins(x=0)
    if (dates := as_dates(index)) is None:
        ax.set_xlabel("Period")
        return index.to_numpy() if index.dtype.kind in "iuf" else range(len(index))
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return dates.to_numpy()


def named_runs(runs: Runs | None) -> dict[Hashable, Backtest]:
    named = dict(runs) if isinstance(runs, Mapping) else {"Portfolio": runs}
    if not named or not all(isinstance(run, Backtest) for run in named.values()):
        raise InputError("runs must be the result of backtest, or a mapping from names to them")
    return named  # type: ignore[return-value]
