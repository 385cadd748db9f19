"""Section 4.3 of Barkhagen et al. (2019): Langevin dynamics against a local solver."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint, OptimizeResult, minimize

import tailfolio as tf

from .evidence import Difference, Finding
from .results import Effort, Study, label, panels

Array = NDArray[np.float64]

# By number of assets: their correlation, and the c of Eq. 58, which sets the noise.
PROBLEMS = {5: (-0.2, 0.06), 15: (-0.05, 0.1)}
STEP = 0.01
# Paths, steps on each, and local solves. The paper has 100,000 paths of 10,000 steps.
SIZES = {"quick": (8, 100, 2), "standard": (500, 2000, 100), "long": (1000, 10_000, 1000)}
# Values of kurtosis that agree to this many decimals belong to the same minimum.
DECIMALS = 6
# A minimum this near the proved bound counts as global. Holding all 15 assets is 0.03% worse.
NEAR = 2e-4
# The best point is sought among every so many steps.
THINNING = 10
KURTOSIS = tf.Kurtosis()


def equicorrelated(n: int, rho: float) -> tf.MetaGaussianDistribution:
    """Symmetric NIG margins of kurtosis 6, under a Gaussian copula."""
    return tf.MetaGaussianDistribution(rho + (1 - rho) * np.eye(n), 0, 6)


def run(effort: Effort) -> Study:
    n_paths, n_steps, n_local = SIZES[effort]
    rows, equal, missed = {}, {}, {}
    for n, (rho, c) in list(PROBLEMS.items())[: 1 if effort == "quick" else None]:
        law = equicorrelated(n, rho)
        search: Any = tf.MinimumKurtosis(
            "langevin",
            n_paths=n_paths,
            n_steps=n_steps,
            step=STEP,
            temperature=c**2 / (2 * STEP * n**2),
            keep_paths=True,
        ).solve(law)
        # Eq. 57. The library's own answer also tries other sets of assets, so it is not used.
        visited = search.paths[:, ::THINNING].reshape(-1, n)
        lowest = visited[np.argmin(law.moment(visited, 4) / law.moment(visited, 2) ** 2)]
        best = _local_minimum(law, lowest)
        local = np.array([_local_minimum(law, w).fun for w in search.paths[:n_local, 0]])
        excess = np.round(local - best.fun, DECIMALS)
        missed[n] = excess.min()
        portfolios = np.tri(n) / np.arange(1, n + 1)[:, None]
        equal[n] = pd.Series([KURTOSIS.value(law, w) for w in portfolios], range(1, n + 1))
        rows[n] = {
            "kurtosis found": best.fun,
            "assets held": int(np.count_nonzero(best.x.round(DECIMALS))),
            "proved lower bound": tf.MinimumKurtosis(gap=NEAR / 2).solve(law).lower_bound,
            "local solves that match it %": 100 * np.mean(excess <= 0),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("assets")
    above = table["kurtosis found"] - (1 + NEAR) * table["proved lower bound"]
    largest = max(rows)
    findings = [
        Finding(
            "Equal weights in all assets but one beat equal weights in all",
            "Kurtosis",
            "lower",
            {n: Difference(values.iloc[-2] - values.iloc[-1]) for n, values in equal.items()},
        ),
        Finding(
            "Langevin dynamics finds the global minimum",
            f"Kurtosis, against the proved bound plus {NEAR:.2%}",
            "lower",
            {n: Difference(size) for n, size in above.items()},
        ),
        Finding(
            f"With {largest} assets, a local solver misses it from every start",
            "Best local kurtosis",
            "higher",
            {largest: Difference(missed[largest])},
        ),
    ]
    return Study(
        findings,
        tables={"langevin": table, "equal_weights": pd.DataFrame(equal).rename_axis("held")},
        figures={"paths": _figure(equal, search.paths)},
        phrases={"search": f"{n_paths:,} paths of {n_steps:,} steps", "starts": n_local},
    )


def _local_minimum(law: tf.Distribution, start: Array) -> OptimizeResult:
    return minimize(
        lambda w: KURTOSIS.value(law, w),
        start,
        method="SLSQP",
        jac=lambda w: KURTOSIS.gradient(law, w),
        bounds=[(0, 1)] * len(start),
        constraints=LinearConstraint(np.ones(len(start)), 1, 1),
        options={"ftol": 1e-12, "maxiter": 1000},
    )


def _figure(equal: dict[int, pd.Series], paths: Array) -> Figure:
    """Figures 9 to 11. The paths are those of the largest problem."""
    figure, (curves, ends, *traces) = panels(2, 2, height=2.8)
    for n, values in equal.items():
        curves.plot(values, "o-", markersize=3, label=f"correlation {PROBLEMS[n][0]}")
    curves.legend(frameon=False)
    label(curves, "Kurtosis of equal weights", xlabel="assets held")
    # The assets are alike, so all their weights count towards the distribution of one.
    ends.stairs(*np.histogram(paths[:, -1], bins=80), fill=True)
    label(ends, f"Final weights, {paths.shape[2]} assets", xlabel="weight", ylabel="count")
    for ax, asset in zip(traces, (1, paths.shape[2]), strict=True):
        ax.plot(paths[0, :, asset - 1], linewidth=0.6)
        label(ax, f"Asset {asset} along one path", xlabel="step", ylabel="weight")
    return figure
