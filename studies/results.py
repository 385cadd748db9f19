"""What a study returns, and the tables and pictures that several of them make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

import tailfolio as tf

from .evidence import Finding

# "quick" is for the tests, and too small to judge a paper by.
Effort = Literal["quick", "standard", "long"]

_IN_PERCENT = {"return", "volatility", "var", "max_drawdown", "turnover"}


@dataclass(frozen=True)
class Study:
    """Its text, in studies/text, calls up tables, figures and phrases by name.

    The first finding is the paper's main one.
    """

    findings: Sequence[Finding]
    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Figure]
    phrases: Mapping[str, object]


def performance(
    runs: Mapping[Any, tf.Backtest], levels: Sequence[str], statistics: Sequence[str]
) -> pd.DataFrame:
    """One row a run, with its name split into `levels`."""
    rows = [run.summary()[list(statistics)] for run in runs.values()]
    table = pd.DataFrame(rows, pd.Index(list(runs)).set_names(list(levels)))
    percentages = table.columns.intersection(list(_IN_PERCENT))
    table[percentages] *= 100
    table = table.rename(columns={name: f"{name} %" for name in percentages})
    return table.rename(columns=lambda name: name.replace("_", " "))


def panels(rows: int, columns: int, height: float = 3.4) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes in a flat array."""
    figure = Figure(figsize=(11, height * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(ax: Any, title: str, **labels: str) -> None:
    ax.set_title(title, loc="left", fontweight="bold", fontsize=11)
    ax.set(**labels)
