"""The study's tables, in Markdown."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import tailfolio as tf

from ..report import table
from .contestants import ARCH, COVARIANCES, DYNAMIC, MODELS, UNIVARIATE, Scored
from .markets import EQUAL, OWN, RANDOM, SHARED, Market

# By contestant, and then by market.
Results = dict[str, dict[str, Scored]]

TRADING_DAYS = 252
SIGNIFICANCE = 0.05


def _table(heads: Iterable[str], rows: list[list[str]]) -> list[str]:
    return table({"Model": "---"} | dict.fromkeys(heads, "--:"), rows)


def _excess_loss(results: Results, name: str, portfolios: list[str]) -> float:
    """The mean FZ0 loss over arch's, with every market and portfolio counting the same."""
    return np.mean(
        [
            (scored[portfolio].fz0 - results[ARCH][market][portfolio].fz0).mean()
            for market, scored in results[name].items()
            for portfolio in portfolios
        ]
    )


def _calibration(forecasts: list[tf.Forecasts]) -> list[str]:
    means = pd.DataFrame([one.summary(exact=False) for one in forecasts]).mean()
    return [f"{means['hit_rate']:.1%}", f"{means['es_ratio']:.2f}"]


def _tail_row(results: Results, name: str) -> list[str]:
    cells = []
    for market, scored in results[name].items():
        ours, best = scored[EQUAL], results[DYNAMIC][market][EQUAL]
        differs = name != DYNAMIC and tf.diebold_mariano(ours, best).p_value < SIGNIFICANCE
        cells.append(f"{ours.fz0.mean():.3f}" + ("\\*" if differs else ""))
    excess = [f"{_excess_loss(results, name, kind):+.3f}" for kind in ([EQUAL], RANDOM, [SHARED])]
    return [name, *cells, *excess, *_calibration([s[EQUAL] for s in results[name].values()])]


def _variance_row(results: Results, name: str) -> list[str]:
    by_kind = [[scored[kind] for scored in results[name].values()] for kind in OWN]
    free, long = (
        [f.realised.std() * np.sqrt(TRADING_DAYS) for f in forecasts] for forecasts in by_kind
    )
    cells = [f"{volatility:.2%}" for volatility in (*free, np.mean(free), np.mean(long))]
    return [name, *cells, *_calibration(by_kind[0])]


def markdown(results: Results, markets: list[Market]) -> str:
    names = [market.name for market in markets]
    data = [
        [
            market.name,
            f"{market.returns.shape[1]}",
            f"{len(dates := results[DYNAMIC][market.name][EQUAL].var.index):,}",
            f"{dates[0].year} to {dates[-1].year}",
        ]
        for market in markets
    ]
    tails = ["1/N over arch", "Random over arch", "Minimum variance over arch"]
    calibration = ["Hit rate", "ES ratio"]
    parts = [
        *table({"Market": "---", "Stocks": "--:", "Forecasts": "--:", "Years": "---"}, data),
        "### Forecasts of the tail",
        *_table(
            [*names, *tails, *calibration],
            [_tail_row(results, name) for name in UNIVARIATE | MODELS],
        ),
        "### Each model's own minimum-variance portfolio",
        *_table(
            [*names, "Mean", "Mean, long only", *calibration],
            [_variance_row(results, name) for name in MODELS | COVARIANCES],
        ),
    ]
    return "\n\n".join(parts)
