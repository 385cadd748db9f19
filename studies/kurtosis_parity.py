"""Braga, Nava and Zoia (2023): kurtosis parity against volatility parity."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import tailfolio as tf

from . import evidence
from .data import Market, industries
from .evidence import Difference, Finding, bootstrap, each
from .results import Effort, Study, label, panels, performance

ASSETS = 7
# The paper's twenty years, and its pairs of a window and the periods between rebalances.
ROWS = {"monthly": 240, "weekly": 1044}
DESIGNS = {
    "monthly": [(60, 6), (60, 3), (120, 6), (120, 3)],
    "weekly": [(52, 4), (104, 4), (104, 8)],
}
QUICK_DESIGNS = {"monthly": [(120, 40)], "weekly": [(104, 52)]}
STRATEGIES: dict[Any, Any] = {
    "kurtosis": tf.KurtosisParity(),
    "volatility": tf.RiskParity(),
    "fourth moment": tf.RiskParity(tf.FourthMoment()),
}
STATISTICS = ["volatility", "kurtosis", "sharpe", "sortino", "omega", "entropy", "turnover"]
SHARE, WITHOUT = "share of kurtosis", "fourth moment without it"


def run(daily: Market | None, effort: Effort) -> Study:
    markets = [industries(), *([daily.weekly()] if daily else [])]
    markets = [market.cut(ROWS[market.frequency], ASSETS) for market in markets]
    grids: dict[str, dict[Any, tf.Backtest]] = {}
    splits: dict[str, pd.DataFrame] = {}
    examples: dict[str, str] = {}
    for market in markets:
        for window, every in (QUICK_DESIGNS if effort == "quick" else DESIGNS)[market.frequency]:
            name = f"{market.frequency} {window}/{every}"
            grids[name] = tf.backtest_grid(
                STRATEGIES, market.returns, window, every=every, risk_free=market.risk_free
            )
            splits[name] = contributions(market.returns, grids[name]["kurtosis"].weights, window)
            examples.setdefault(market.frequency, name)

    runs = {(name, rule): run for name, grid in grids.items() for rule, run in grid.items()}
    without = np.mean([_rank_correlations(split, WITHOUT).mean() for split in splits.values()])
    shown = {name: _first_mixture(splits[name]) for name in examples.values()}
    figures = {f"weights_{re.sub('[ /]', '_', name)}": _weights(g) for name, g in grids.items()}
    figures["weights"] = figures.pop(next(iter(figures)))
    return Study(
        _findings(grids, splits),
        tables={
            "assets": pd.concat({m.frequency: m.moments() for m in markets}, names=["returns"]),
            "performance": performance(runs, ["run", "parity of"], STATISTICS),
            "normality": performance(runs, ["run", "parity of"], ["jarque_bera", "jarque_bera_p"]),
            "contributions": pd.concat(splits, names=["run"]),
            "example": pd.concat(shown, names=["run"]),
        },
        figures=figures,
        phrases={
            "data": ", and ".join(map(str, markets)),
            "shown": examples["monthly"],
            "without": f"{without:+.2f}",
        },
    )


def contributions(returns: pd.DataFrame, weights: pd.DataFrame, window: int) -> pd.DataFrame:
    """Tables 2 and 6 at every rebalance, beside a quantity with the pattern that they print."""
    tables = {}
    for row, w in zip(returns.index.get_indexer(weights.index), weights.to_numpy(), strict=True):
        sample = tf.EmpiricalDistribution(returns.to_numpy()[row - window : row])
        columns = {
            "weight": w,
            SHARE: tf.Kurtosis().shares(sample, w),
            WITHOUT: sample.moment(w - np.diag(w), 4) / sample.moment(w, 4),
        }
        tables[returns.index[int(row)]] = pd.DataFrame(columns, returns.columns)
    return pd.concat(tables, names=["date", "asset"])


def _first_mixture(split: pd.DataFrame) -> pd.DataFrame:
    """The first rebalance that holds several assets, as those in the paper's tables do."""
    held = (split["weight"] > 0).groupby("date").sum()
    return pd.DataFrame(split.xs((held > 1).idxmax(), level="date"))


def _rank_correlations(split: pd.DataFrame, column: str) -> pd.Series:
    """Between the assets' weights and a column, at each rebalance."""
    # Rounding keeps the assets that are not held tied.
    weights, values = (split[c].round(9).unstack().rank(axis=1) for c in ("weight", column))
    return weights.corrwith(values, axis=1)


def _findings(
    grids: dict[str, dict[str, tf.Backtest]], splits: dict[str, pd.DataFrame]
) -> list[Finding]:
    def entropy(a: tf.Backtest, b: tf.Backtest) -> Difference:
        return bootstrap("mean", a.entropy, b.entropy)

    pairs = {name: (grid["kurtosis"], grid["volatility"]) for name, grid in grids.items()}
    sharpes = [
        Finding(
            f"Kurtosis parity has a higher Sharpe ratio than volatility parity on {word} returns",
            "Sharpe ratio",
            "higher",
            each(evidence.sharpe, chosen),
        )
        for word in DESIGNS
        if (chosen := {name: pair for name, pair in pairs.items() if name.startswith(word)})
    ]
    ranks = {name: _rank_correlations(split, SHARE) for name, split in splits.items()}
    return [
        *sharpes,
        Finding("Its kurtosis is lower", "Kurtosis", "lower", each(evidence.kurtosis, pairs)),
        Finding(
            "Its volatility is higher", "Volatility %", "higher", each(evidence.volatility, pairs)
        ),
        Finding("Its weights are more concentrated", "Entropy", "lower", each(entropy, pairs)),
        Finding("They are more erratic", "Turnover %", "higher", each(evidence.turnover, pairs)),
        Finding(
            "The larger an asset's share of kurtosis, the smaller its weight",
            "Rank correlation of the two, against zero",
            "lower",
            {name: bootstrap("mean", rank, 0 * rank) for name, rank in ranks.items()},
        ),
    ]


def _weights(grid: dict[str, tf.Backtest]) -> Figure:
    """Figures 1 to 6, for one run."""
    figure, axes = panels(2, 2, height=2.6)
    for ax, rule in zip(axes, ["kurtosis", "volatility"], strict=False):
        label(tf.plots.weights(grid[rule], ax=ax), f"Weights, {rule} parity")
    label(tf.plots.entropy(grid, ax=axes[2]), "Entropy of the weights")
    label(tf.plots.wealth(grid, ax=axes[3]), "Wealth")
    return figure
