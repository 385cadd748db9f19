"""Uberti (2023): what the skewness and kurtosis legs do to the minimum-variance portfolio."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import tailfolio as tf

from . import evidence
from .data import Market, industries
from .evidence import Difference, Finding, Statistic, bootstrap, each
from .results import Effort, Study, label, panels, performance

# Each leg's variance, as a fraction of the minimum variance.
BUDGETS = [0.0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
TESTED = [0.1, 0.5]
SEEDS = {"quick": 3, "standard": 100, "long": 1000}
# The window, and the periods between rebalances.
DESIGNS = {"daily": (1000, 63), "monthly": (240, 12)}
MOMENTS = ["mean", "variance", "skewness", "kurtosis"]
STATISTICS = ["return", "volatility", "skewness", "kurtosis", "sharpe", "max_drawdown"]


def run(daily: Market | None, effort: Effort) -> Study:
    market = daily or industries()
    window, every = DESIGNS[market.frequency]
    if effort == "quick":
        market = market.cut(window + 2 * every, 5)
    returns = market.returns

    fitted = _law(tf.SkewTail(), returns)
    draws = [_law(tf.SkewTail("simulated", seed=seed), returns) for seed in range(SEEDS[effort])]
    held = portfolio_returns(returns, fitted, "zero")
    model = tf.FourMomentMarkowitz().frontier(BUDGETS, distribution=fitted)[MOMENTS]
    by_seed = [_moments(portfolio_returns(returns, d, "linear")) for d in draws]
    simulated = pd.concat(by_seed, keys=range(len(draws)), names=["seed"])
    strategies: dict[Any, Any] = {b: tf.FourMomentMarkowitz(None, b, b) for b in [0.0, *TESTED]}
    runs = tf.backtest_grid(strategies, returns, window, every=every, risk_free=market.risk_free)

    # In units of the standard error of a regression on a series that is unrelated to the returns.
    noise = np.array([[d.skew_loadings, d.tail_loadings] for d in draws]) / stats.sem(returns)
    loadings = {
        "b, simulated": draws[0].skew_loadings,
        "t, simulated": draws[0].tail_loadings,
        "b, fitted": fitted.skew_loadings,
        "t, fitted": fitted.tail_loadings,
    }
    curves = {"model": model, "sample": _moments(held)}
    kurtosis = _findings("kurtosis", model, simulated, held, runs)
    skewness = _findings("skewness", model, simulated, held, runs)
    return Study(
        [*kurtosis, *skewness],
        tables={
            "assets": market.moments(),
            "loadings": pd.DataFrame(loadings, returns.columns).rename_axis("asset"),
            "fitted": pd.concat(curves, names=["moments of"]),
            "simulated": simulated,
            "performance": performance(runs, ["budget"], STATISTICS),
        },
        figures={"moments": _figure(curves, simulated)},
        phrases={
            "data": market,
            "skewness_verdict": skewness[0].verdict.lower(),
            "seeds": len(draws),
            "noise": f"a mean of {noise.mean():z.2f} and a standard deviation of {noise.std():.2f}",
            "design": f"{window:,} rows, refitted every {every}",
        },
    )


def _law(model: tf.SkewTail, returns: pd.DataFrame) -> tf.SkewTailDistribution:
    law = model.fit(returns).distribution_
    assert isinstance(law, tf.SkewTailDistribution)
    return law


def portfolio_returns(
    returns: pd.DataFrame, law: tf.SkewTailDistribution, tail_rule: str
) -> pd.DataFrame:
    """In the sample that gave `law`, one column a budget."""
    weights = [
        tf.FourMomentMarkowitz(None, budget, budget, tail_rule=tail_rule).solve(law).weights
        for budget in BUDGETS
    ]
    return returns @ pd.DataFrame(weights, pd.Index(BUDGETS, name="budget"), returns.columns).T


def _moments(returns: pd.DataFrame) -> pd.DataFrame:
    moments = stats.describe(returns.to_numpy(), ddof=0)
    columns = [moments.mean, moments.variance, moments.skewness, moments.kurtosis + 3]
    return pd.DataFrame(np.transpose(columns), returns.columns, MOMENTS)


def _findings(
    statistic: Statistic,
    model: pd.DataFrame,
    simulated: pd.DataFrame,
    held: pd.DataFrame,
    runs: dict[Any, tf.Backtest],
) -> list[Finding]:
    def sign_test(changes: pd.Series) -> Difference:
        return Difference(
            changes.median(), stats.binomtest(int((changes > 0).sum()), len(changes)).pvalue
        )

    def finding(where: str, quantity: str, differences: dict[Any, Difference]) -> Finding:
        if statistic == "kurtosis":
            return Finding(f"The legs lower kurtosis {where}", quantity, "lower", differences)
        return Finding(f"The legs raise skewness {where}", quantity, "higher", differences)

    by_seed, name = simulated[statistic].unstack("budget"), statistic.capitalize()
    steps = model[statistic].diff().iloc[1:].round(12)
    return [
        finding(
            "in the sample, with the paper's simulated loadings",
            f"Median {statistic} over the seeds",
            {budget: sign_test(by_seed[budget] - by_seed[0.0]) for budget in TESTED},
        ),
        finding(
            "in the model, with fitted loadings",
            f"{name} at each step of the budget",
            {budget: Difference(step) for budget, step in steps.items()},
        ),
        finding(
            "in the sample, with fitted loadings",
            name,
            {budget: bootstrap(statistic, held[budget], held[0.0]) for budget in TESTED},
        ),
        finding(
            "out of sample, which the paper does not test",
            name,
            each(getattr(evidence, statistic), {b: (runs[b], runs[0.0]) for b in TESTED}),
        ),
    ]


def _figure(curves: dict[str, pd.DataFrame], simulated: pd.DataFrame) -> Figure:
    """Figure 1, with the moments that the returns have beside those that the model promises."""
    figure, axes = panels(2, 2, height=2.8)
    for ax, moment in zip(axes, MOMENTS, strict=True):
        low, middle, high = simulated[moment].unstack("budget").quantile([0.1, 0.5, 0.9]).to_numpy()
        ax.fill_between(BUDGETS, low, high, color="0.88", label="simulated loadings: 80% of seeds")
        ax.plot(BUDGETS, middle, color="0.45", label="simulated loadings: median")
        for (name, curve), style in zip(curves.items(), ["--", "o-"], strict=True):
            ax.plot(BUDGETS, curve[moment], style, markersize=3, label=f"fitted loadings: {name}")
        label(ax, moment.capitalize(), xlabel="budget of each leg")
    # The mean is constant, and the axis would otherwise magnify its rounding.
    mean = curves["model"]["mean"].iloc[0]
    axes[0].set_ylim(mean - abs(mean), mean + 0.3 * abs(mean))
    axes[0].legend(frameon=False, loc="lower left")
    return figure
