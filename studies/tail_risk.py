"""Paolella, Polak and Walker (2023): ES parity and minimum risk under fat tails and GARCH."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import tailfolio as tf

from . import evidence, gradient_speed
from .data import Market, industries
from .evidence import Difference, Finding, bootstrap, each
from .results import Effort, Study, label, panels, performance

Runs = dict[Any, tf.Backtest]

WINDOWS = {"daily": 1000, "monthly": 240}
# Daily GARCH fits would take several minutes.
GARCH_DAYS = 10
FAT = ("t", "nig", "laplace")
LAWS = ("gaussian", *FAT)
RULES = ("minimum risk", "parity")
EQUAL = ("1/N", "", "")
LEVELS = ["rule", "scales", "law"]
STATISTICS = ["return", "volatility", "max_drawdown", "turnover", "sharpe", "sortino"]
COSTS_BPS = (1, 5, 10, 20, 50)
ANNUAL_TARGET = 0.05
# A date is turbulent if the recent volatility of 1/N is in its top tenth.
RECENT_ROWS, TURBULENT = 20, 0.9


def run(daily: Market | None, effort: Effort) -> Study:
    market = daily or industries()
    window, is_daily = WINDOWS[market.frequency], market.frequency == "daily"
    every, garch_every = 1, GARCH_DAYS if is_daily and effort != "long" else 1
    if effort == "quick":
        market, every, garch_every = market.cut(window + 2 * RECENT_ROWS, 3), 4, 20
    returns = np.log1p(market.returns)

    def backtests(strategies: dict[Any, Any], every: int) -> Runs:
        # Mean-ES may find its target out of reach. It then holds, and the caveats count the dates.
        options: dict[str, Any] = {"drift": False, "log_returns": True, "on_failure": "hold"}
        return tf.backtest_grid(strategies, returns, window, every=every, **options)

    constant = {law: tf.GHyp(law) if law in FAT else tf.Gaussian() for law in LAWS}
    plain = _strategies("constant", constant)
    floor = tf.MinReturn(ANNUAL_TARGET / (252 if is_daily else 12))
    mean_es = {
        ("mean-ES", "constant", law): tf.MinimumRisk(
            tf.ExpectedShortfall(), model=model, constraints=[floor]
        )
        for law, model in constant.items()
    }
    garch = _strategies("GARCH", {law: tf.Comfort(law) for law in LAWS})
    runs = backtests(plain | {EQUAL: tf.EqualWeight()}, every)
    sparse = backtests(plain | garch | mean_es, garch_every)
    interval = "row" if garch_every == 1 else f"{garch_every} rows"
    speed = gradient_speed.measure(effort)
    return Study(
        [*_tail_findings(runs), *_garch_findings(sparse), gradient_speed.finding(speed)],
        tables={"constant": _table(runs), "garch": _table(sparse), "speed": speed},
        figures={
            "wealth": _wealth(runs),
            "weights": _weights(runs),
            "gradients": gradient_speed.figure(speed),
        },
        phrases={"data": market, "window": f"{window:,}", "garch_every": interval},
    )


def charged(run: tf.Backtest, cost_bps: float) -> tf.Backtest:
    """The run as it would have been with costs, which change no weight."""
    traded = run.turnover.reindex(run.gross_returns.index, fill_value=0)
    return replace(run, returns=run.gross_returns - cost_bps / 1e4 * traded)


def _strategies(scales: str, models: dict[str, Any]) -> dict[Any, Any]:
    # Without the mean, the least ES of an elliptical law is its least variance.
    rules = [(tf.MinimumRisk, tf.Volatility()), (tf.RiskParity, tf.ExpectedShortfall())]
    return {
        (rule, scales, law): strategy(risk, model=model)
        for rule, (strategy, risk) in zip(RULES, rules, strict=True)
        for law, model in models.items()
    }


def _table(runs: Runs) -> pd.DataFrame:
    table = performance(runs, LEVELS, STATISTICS)
    for cost in COSTS_BPS:
        net = [charged(run, cost).returns for run in runs.values()]
        root = np.sqrt(next(iter(runs.values())).periods_per_year)
        table[f"sharpe at {cost} bp"] = root * np.mean(net, axis=1) / np.std(net, axis=1)
    return table


def _tail_findings(runs: Runs) -> list[Finding]:
    least, parity = ({law: runs[rule, "constant", law] for law in LAWS} for rule in RULES)
    recent = runs[EQUAL].returns.rolling(RECENT_ROWS, min_periods=2).std().shift()

    def turbulent_saving(fat: tf.Backtest, gaussian: tf.Backtest) -> Difference:
        saving = 100 * (gaussian.turnover - fat.turnover).iloc[1:]
        level = recent[saving.index]
        turbulent = level >= level.quantile(TURBULENT)
        return bootstrap("mean", saving * turbulent / turbulent.mean(), saving)

    def sensitivity(law: str) -> Difference:
        scale = 100 * np.sqrt(runs[EQUAL].periods_per_year)
        gaps = (scale * (rule[law].returns - rule["gaussian"].returns) for rule in (parity, least))
        return bootstrap("volatility", *gaps)

    fat_parity, fat_least = (
        {law: (rule[law], rule["gaussian"]) for law in FAT} for rule in (parity, least)
    )
    rivals = {law: (least[law], parity[law]) for law in LAWS}
    naive = {law: (charged(parity[law], 10), runs[EQUAL]) for law in LAWS}
    return [
        Finding(
            "A fat-tailed law lowers the turnover of parity",
            "Turnover %",
            "lower",
            each(evidence.turnover, fat_parity),
        ),
        Finding(
            "It saves most in turbulent markets",
            "Turnover % saved on turbulent dates, against all dates",
            "higher",
            each(turbulent_saving, fat_parity),
        ),
        _sharpe("It raises the Sharpe ratio of parity a little", fat_parity),
        _sharpe("It raises the Sharpe ratio of minimum risk", fat_least),
        Finding(
            "The law matters less to parity than to minimum risk",
            "Tracking error % against the Gaussian portfolio",
            "lower",
            {law: sensitivity(law) for law in FAT},
        ),
        _sharpe("Minimum risk has a higher Sharpe ratio than parity", rivals),
        _volatility("Minimum risk has a lower volatility than parity", rivals),
        _sharpe("Parity has a higher Sharpe ratio than 1/N, at costs of 10 bp", naive),
    ]


def _garch_findings(runs: Runs) -> list[Finding]:
    pairs = {
        (rule, law): (runs[rule, "GARCH", law], runs[rule, "constant", law])
        for rule in RULES
        for law in LAWS
    }
    costly = {case: (charged(b, 50), charged(a, 50)) for case, (a, b) in pairs.items()}
    return [
        _sharpe("GARCH raises the Sharpe ratio before costs", pairs),
        _volatility("GARCH lowers volatility", pairs),
        Finding("GARCH raises turnover", "Turnover %", "higher", each(evidence.turnover, pairs)),
        _sharpe("At costs of 50 bp, constant scales do better than GARCH", costly),
    ]


def _sharpe(claim: str, pairs: dict[Any, Any]) -> Finding:
    return Finding(claim, "Sharpe ratio", "higher", each(evidence.sharpe, pairs))


def _volatility(claim: str, pairs: dict[Any, Any]) -> Finding:
    return Finding(claim, "Volatility %", "lower", each(evidence.volatility, pairs))


def _compared(runs: Runs) -> Runs:
    return {f"{rule}, {law}": runs[rule, "constant", law] for rule in RULES for law in LAWS[::2]}


def _wealth(runs: Runs) -> Figure:
    """Figure 3, and the turnover behind the main finding."""
    figure, (left, right) = panels(1, 2)
    label(tf.plots.wealth({"1/N": runs[EQUAL]} | _compared(runs), ax=left), "Wealth")
    for law in LAWS[::2]:
        traded = 100 * runs["parity", "constant", law].turnover.iloc[1:]
        right.plot(traded.rolling(RECENT_ROWS, min_periods=1).mean(), linewidth=1, label=law)
    label(right, "Turnover of parity", ylabel=f"%, mean of {RECENT_ROWS} rebalances")
    right.legend(frameon=False)
    return figure


def _weights(runs: Runs) -> Figure:
    """Figures 1 and 2."""
    figure, axes = panels(4, 1)
    for ax, (name, run) in zip(axes, _compared(runs).items(), strict=True):
        label(tf.plots.weights(run, ax=ax), name.capitalize())
    return figure
