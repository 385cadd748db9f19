"""Boudt, Lu and Peeters (2014): 18 schemes that share risk equally among groups of assets."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

import tailfolio as tf

from . import evidence
from .data import Market, industries
from .evidence import Finding, each
from .results import Effort, Study, label, panels, performance

MEMBERS = {
    "defensive": ["NoDur", "Telcm", "Utils", "Hlth"],
    "industrial": ["Manuf", "Enrgy", "Chems", "Other"],
    "cyclical": ["Durbl", "BusEq", "Shops", "Money"],
}
GROUPS = {asset: group for group, assets in MEMBERS.items() for asset in assets}
OBJECTIVES: dict[str, Any] = {
    "minimum variance": tf.MinimumRisk,
    "utility 5": partial(tf.MaximumUtility, 5),
    "utility 10": partial(tf.MaximumUtility, 10),
}
RISKS = {"variance": tf.Volatility(), "ES": tf.ModifiedES(0.05)}
MODELS = {"sample": tf.Empirical(), "1 factor": tf.FactorModel(1), "3 factors": tf.FactorModel(3)}
STANDARD, BEST = ("minimum variance", "variance", "sample"), ("utility 10", "ES", "3 factors")
# Six years for each fit, and then the paper's period out of sample.
WINDOW, FIRST, LAST = 72, "2001-01", "2013-07"
STATISTICS = ["return", "volatility", "skewness", "kurtosis", "var", "max_drawdown", "sharpe"]
# The lowest and highest annual returns in its Table 2, in percent.
PAPERS_RETURNS = (1.02, 9.47)
# Schemes whose returns are all correlated at least this closely are said to barely differ.
ALIKE = 0.95


def run(daily: Market | None, effort: Effort) -> Study:
    """The schemes need groups, which only the industries have, so `daily` is not used."""
    market = industries()
    market = replace(market, returns=market.returns.loc[FIRST:LAST])
    if effort == "quick":
        market = market.cut(WINDOW + 12, None)
    strategies: dict[Any, Any] = {
        (objective, risk, model): OBJECTIVES[objective](
            model=MODELS[model], constraints=[tf.GroupRiskBudget(GROUPS, RISKS[risk])]
        )
        for objective, risk, model in itertools.product(OBJECTIVES, RISKS, MODELS)
    }
    every = 13 if effort == "quick" else 1
    runs = tf.backtest_grid(
        strategies, market.returns, WINDOW, every=every, risk_free=market.risk_free
    )
    table = performance(runs, ["objective", "equal shares of", "comoments"], STATISTICS)

    figure, (ax,) = panels(1, 1)
    shown = [STANDARD, *((*BEST[:2], model) for model in MODELS)]
    label(tf.plots.wealth({", ".join(key): runs[key] for key in shown}, ax=ax), "Wealth")
    findings = _findings(runs)
    return Study(
        findings,
        tables={"assets": market.moments(), "schemes": table},
        figures={"wealth": figure},
        phrases={
            "data": market,
            "spread": spread(runs, table["return %"]),
            "risk_verdict": findings[1].verdict.lower(),
        },
    )


def spread(runs: dict[Any, tf.Backtest], annual_returns: pd.Series) -> str:
    least = pd.DataFrame([run.returns for run in runs.values()]).T.corr().to_numpy().min()
    return (
        f"The {len(runs)} schemes {'barely differ' if least >= ALIKE else 'differ clearly'}: the "
        f"least correlation between the returns of any two is {least:.3f}. Their annual returns "
        f"run from {annual_returns.min():.2f}% to {annual_returns.max():.2f}%, and the paper's "
        f"from {PAPERS_RETURNS[0]}% to {PAPERS_RETURNS[1]}%."
    )


def _findings(runs: dict[Any, tf.Backtest]) -> list[Finding]:
    def switch(old: str, new: str) -> dict[Any, tuple[tf.Backtest, tf.Backtest]]:
        """The pairs of schemes that differ in that choice alone."""
        return {
            key: (run, runs[tuple(old if part == new else part for part in key)])
            for key, run in runs.items()
            if new in key
        }

    changes = {
        "Making all three changes below": {BEST: (runs[BEST], runs[STANDARD])},
        "Using three factors in place of the sample": switch("sample", "3 factors"),
        "Maximising utility in place of minimising variance": (
            switch("minimum variance", "utility 5") | switch("minimum variance", "utility 10")
        ),
        "Sharing ES equally in place of variance": switch("variance", "ES"),
    }
    findings = []
    for change, pairs in changes.items():
        sharpes, risks = each(evidence.sharpe, pairs), each(evidence.volatility, pairs)
        findings += [
            Finding(f"{change} raises the Sharpe ratio", "Sharpe ratio", "higher", sharpes),
            Finding(f"{change} lowers volatility", "Volatility %", "lower", risks),
        ]
    return findings
