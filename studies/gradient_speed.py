"""Figure 7 of Paolella, Polak and Walker (2023): closed-form against numerical gradients."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint, minimize

import tailfolio as tf

from .evidence import Difference, Finding
from .results import Effort, label, panels

Array = NDArray[np.float64]

SIZES = {"quick": [3, 6], "standard": [5, 10, 20, 40, 80], "long": [5, 10, 20, 40, 80, 160, 320]}
SHORTFALL = tf.ExpectedShortfall()
NUMERICAL, CLOSED_FORM = "numerical gradient", "closed-form gradient"
# For f1 in units of the ES squared. Any smaller, and finite differences stall on their noise.
TOLERANCE = 1e-12


def measure(effort: Effort) -> pd.DataFrame:
    """The processor time of each method, and how far its risk shares are from equal."""
    methods: dict[str, Callable[[tf.Distribution], Array]] = {
        NUMERICAL: partial(least_squares, closed_form=False),
        CLOSED_FORM: partial(least_squares, closed_form=True),
        "RiskParity": lambda law: tf.RiskParity(SHORTFALL).solve(law).weights,
    }
    rows = {}
    for n in SIZES[effort]:
        for name, law in _laws(n).items():
            for method, solve in methods.items():
                start = time.process_time()
                w = solve(law)
                milliseconds = 1e3 * (time.process_time() - start)
                shares = SHORTFALL.contributions(law, w) / SHORTFALL.value(law, w)
                rows[name, method, n] = milliseconds, np.abs(n * shares - 1).max()
    index = pd.MultiIndex.from_tuples(rows, names=["law", "method", "assets"])
    return pd.DataFrame(rows.values(), index, ["milliseconds", "error"])


def least_squares(law: tf.Distribution, closed_form: bool) -> Array:
    """Minimises the paper's f1 (Eq. 9) by SciPy's SQP, from equal weights."""
    n = law.n_assets
    start = np.full(n, 1 / n)
    scale = 2 * n / SHORTFALL.value(law, start) ** 2

    def f1(w: Array) -> float:
        contributions = SHORTFALL.contributions(law, w)
        return float(scale * n * contributions.var())

    def gradient(w: Array) -> Array:
        slopes = SHORTFALL.gradient(law, w)
        gaps = w * slopes - w @ slopes / n
        return 2 * scale * (slopes * gaps + SHORTFALL.hessian(law, w) @ (w * gaps))

    return minimize(
        f1,
        start,
        method="SLSQP",
        jac=gradient if closed_form else None,
        bounds=[(0, 1)] * n,
        constraints=LinearConstraint(np.ones(n), 1, 1),
        options={"ftol": TOLERANCE, "maxiter": 1000},
    ).x


def _laws(n: int) -> dict[str, tf.Distribution]:
    """Daily returns with one factor and unequal volatilities."""
    rng = np.random.default_rng(n)
    betas, residuals = rng.uniform(0.005, 0.015, n), rng.uniform(0.005, 0.02, n)
    mean, covariance = np.full(n, 3e-4), np.outer(betas, betas) + np.diag(residuals**2)
    return {
        "Gaussian": tf.GaussianDistribution(mean, covariance),
        "NIG": tf.GHypDistribution(-0.5, 1, 1, mean, covariance),
    }


def finding(table: pd.DataFrame) -> Finding:
    times = table["milliseconds"].unstack("method")
    largest = times.xs(times.index.get_level_values("assets").max(), level="assets")
    changes = 100 * (largest[CLOSED_FORM] / largest[NUMERICAL] - 1)
    return Finding(
        "With many assets, the closed-form gradient is faster than a numerical one",
        "Time % at the largest size",
        "lower",
        {law: Difference(change) for law, change in changes.items()},
    )


def figure(table: pd.DataFrame) -> Figure:
    picture, axes = panels(1, 2)
    titles = {"milliseconds": "Time, in milliseconds", "error": "Relative error of the risk shares"}
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        for law, style in {"Gaussian": "o--", "NIG": "o-"}.items():
            curves = table[column].xs(law).unstack("method").clip(lower=np.finfo(float).eps)
            ax.set_prop_cycle(None)
            ax.loglog(curves, style, markersize=3, label=[f"{law}, {name}" for name in curves])
        ax.set_xticks(curves.index, curves.index.astype(str))
        ax.set_xticks([], minor=True)
        label(ax, title, xlabel="assets")
    picture.legend(handles=axes[0].lines, loc="outside right center", frameon=False)
    return picture
