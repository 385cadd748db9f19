"""Barkhagen et al. (2019): minimum kurtosis on the paper's own test problems."""

import time
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import tailfolio as tf

from . import langevin
from .data import Market
from .evidence import Difference, Finding
from .results import Effort, Study, label, panels

RULES = {
    "minimum kurtosis": tf.MinimumKurtosis(),
    "risk parity": tf.RiskParity(),
    "maximum diversification": tf.MaximumDiversification(),
}
CORRELATIONS = [-0.99, *np.arange(-19, 20) / 20, 0.99]
QUICK_CORRELATIONS = [-0.7, 0.0, 0.999]

# The columns of Tables 1 and 2: a bound, and its extra tangent planes for each asset.
LP1, LP2, MILP, OURS = "LP1", "LP2, 1 cut", "MILP", "tailfolio"
BOUNDS = {
    LP1: ("lp1", 1),
    LP2: ("lp2", 1),
    **{f"LP2, {cuts} cuts": ("lp2", cuts) for cuts in (2, 4, 8)},
    MILP: ("milp", 1),
    OURS: ("bernstein", 1),
}
PAPERS_ITERATIONS: dict[int, list[int | None]] = {
    3: [159, 119, 96, 95, 92, 47],
    4: [1551, 1762, 1358, 1254, 1264, 1068],
    5: [48254, 35943, 33374, 30824, 29041, 28179],
    6: [None, 620000],
}
PAPERS_SECONDS: dict[int, list[int | None]] = {
    3: [4, 4, 4, 5, 5, 6],
    4: [8, 10, 10, 12, 15, 61],
    5: [193, 175, 198, 260, 425, 9390],
    6: [None, 49680],
}
# The bounds to run, by number of assets.
CASES = {3: list(BOUNDS), 4: list(BOUNDS), 5: list(BOUNDS), 6: [LP2, OURS]}
QUICK_CASES = {3: [LP1, LP2, MILP, OURS]}
GAP = 1e-3
MOST_DRAWN = 2000  # points of a curve


def run(daily: Market | None, effort: Effort) -> Study:
    """The problems are made up, so `daily` is not used."""
    weights = third_weights(QUICK_CORRELATIONS if effort == "quick" else CORRELATIONS)
    table, histories = bounds(QUICK_CASES if effort == "quick" else CASES)
    shown = table.assign(seconds=table["seconds"].map("{:.3f}".format))
    search = langevin.run(effort)
    return Study(
        [*_invariance_findings(weights), *_bound_findings(table), *search.findings],
        tables={"third_weights": weights, "bounds": shown, **search.tables},
        figures={
            "invariance": _invariance(weights),
            "convergence": _convergence(histories),
            **search.figures,
        },
        phrases=search.phrases,
    )


def third_weights(correlations: list[float]) -> pd.DataFrame:
    """The weight of an independent asset, by the correlation of two others."""
    rows = []
    for rho in correlations:
        law = tf.MetaGaussianDistribution(np.array([[1, rho, 0], [rho, 1, 0], [0, 0, 1]]), 0, 6)
        rows.append({name: rule.solve(law).weights[2] for name, rule in RULES.items()})
    return pd.DataFrame(rows, pd.Index(correlations, name="correlation"))


def bounds(cases: dict[int, list[str]]) -> tuple[pd.DataFrame, dict[tuple[int, str], pd.DataFrame]]:
    """Tables 1 and 2, and the history of each run under one of the paper's bounds."""
    rows, histories = {}, {}
    for n, names in cases.items():
        # Six assets cannot all have a correlation of -0.2.
        law = langevin.equicorrelated(n, -0.2 if n < 6 else -0.18)
        law.comoments()  # so that the first bound is not charged for them
        for name in names:
            bound, cuts = BOUNDS[name]
            strategy = tf.MinimumKurtosis("branch_and_bound", GAP, np.inf, bound=bound, cuts=cuts)
            start = time.process_time()
            solution: Any = strategy.solve(law)
            row = rows[n, name] = {
                "status": solution.status,
                "kurtosis": solution.objective,
                "seconds": time.process_time() - start,
            }
            if name != OURS:
                # An iteration splits one simplex, and bounds both halves.
                history = solution.history.iloc[1:]
                history = history.iloc[:: -1 - len(history) // MOST_DRAWN].iloc[::-1]
                histories[n, name] = history.set_index(history["nodes"] // 2)
                column = list(BOUNDS).index(name)
                row["paper's seconds"] = PAPERS_SECONDS[n][column]
                row["iterations"] = solution.iterations // 2
                row["paper's iterations"] = PAPERS_ITERATIONS[n][column]
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["assets", "bound"])
    return table, histories


def _invariance_findings(weights: pd.DataFrame) -> list[Finding]:
    miss = (weights.iloc[-1] - 0.5).abs()
    hedged = weights.loc[-0.9:-0.1]
    kept = hedged["minimum kurtosis"] - hedged["maximum diversification"]
    return [
        Finding(
            "Minimum kurtosis, unlike risk parity, treats a duplicated asset as one",
            "Distance of the third weight from one half",
            "lower",
            {weights.index[-1]: Difference(miss["minimum kurtosis"] - miss["risk parity"])},
        ),
        Finding(
            "It crowds into a hedged pair less than maximum diversification does",
            "Third weight, at correlations from -0.9 to -0.1",
            "higher",
            {rho: Difference(size) for rho, size in kept.items()},
        ),
    ]


def _bound_findings(table: pd.DataFrame) -> list[Finding]:
    def changes(column: str, names: list[str], base: str) -> dict[Any, Difference]:
        """In percent, for each problem on which both bounds were run."""
        values = table[column].unstack("bound")
        ratios: Any = values[names].div(values[base], axis=0).stack().dropna()
        return {case: Difference(100 * (ratio - 1)) for case, ratio in ratios.items()}

    cuts = [name for name in table.index.unique("bound") if BOUNDS[name][0] == "lp2"]
    return [
        Finding(
            "LP2 needs fewer iterations than LP1",
            "Iterations %",
            "lower",
            changes("iterations", cuts, LP1),
        ),
        Finding(
            "The MILP needs fewer than LP2",
            "Iterations %",
            "lower",
            changes("iterations", [MILP], LP2),
        ),
        Finding("The MILP takes longer", "Time %", "higher", changes("seconds", [MILP], LP2)),
    ]


def _invariance(weights: pd.DataFrame) -> Figure:
    """Figure 1."""
    figure, axes = panels(1, 2, height=3)
    halves = {"Duplication": weights.loc[0.0:], "Hedging": weights.loc[:0.0]}
    for ax, (title, half) in zip(axes, halves.items(), strict=True):
        ax.plot(half, label=half.columns)
        label(ax, title, xlabel="correlation of assets 1 and 2", ylabel="weight of asset 3")
    axes[0].legend(frameon=False)
    return figure


def _convergence(histories: dict[tuple[int, str], pd.DataFrame]) -> Figure:
    """Figures 6 to 8, one row a problem."""
    sizes = sorted({n for n, _ in histories})
    figure, axes = panels(len(sizes), 2, height=2.8)
    for (n, name), history in histories.items():
        left, right = axes.reshape(-1, 2)[sizes.index(n)]
        colour = f"C{list(BOUNDS).index(name)}"
        left.plot(history["lower_bound"], color=colour, label=name)
        left.plot(history["upper_bound"], color="0.4", linestyle=":")
        # After k iterations the feasible set is in k + 1 pieces.
        right.plot(history["deleted"] / (history.index + 1), color=colour)
        label(left, f"Bounds on kurtosis, {n} assets", xlabel="iteration")
        label(right, f"Fraction of simplices deleted, {n} assets", xlabel="iteration")
    axes[0].legend(frameon=False, ncols=2)
    return figure
