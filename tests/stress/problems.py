"""Problem number k is always the same. The numbers cycle through every pairing."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

import tailfolio as tf
from support import fat_tailed

FAMILIES = ["nig", "t", "laplace", "vg", "ghyp"]
MODELS = [
    *[tf.Empirical()] * 4,
    *[tf.Gaussian(), tf.FactorModel(1), tf.FactorModel(2), tf.SkewTail(), tf.MetaGaussian()],
    *[tf.GHyp(family, skewed) for family in FAMILIES for skewed in (False, True)],
    *[tf.Comfort("gaussian"), tf.Comfort("nig"), tf.Comfort("t", True)],
]
MEASURES = [
    tf.Volatility(),
    tf.FourthMoment(),
    tf.ExpectedShortfall(),
    tf.ValueAtRisk(),
    tf.ModifiedES(),
    tf.ModifiedVaR(),
    tf.Kurtosis(),
    tf.SquaredSkewness(),
]
RULES = [
    *product([tf.InverseRisk, tf.RiskParity, tf.MinimumRisk], MEASURES),
    *product([tf.EqualWeight, tf.MaximumDiversification, tf.MaximumUtility], [None]),
    *product([tf.FourMomentMarkowitz, tf.KurtosisParity, tf.MinimumKurtosis], [None]),
    *product([tf.MaximumDimensionality], MEASURES[-2:]),
]
PAIRINGS = list(product(MODELS, RULES))
HARDSHIPS = [
    "none",
    "near-singular",
    "scales",
    "outliers",
    "ties",
    "zeros",
    "one",
    "two",
    "wide",
    "cash",
]


@dataclass
class Limits:
    """The constraints again, as plain arrays: rows w <= ends, and so on."""

    lower: float
    upper: float
    rows: np.ndarray
    ends: np.ndarray
    floor: float | None = None
    previous: np.ndarray | None = None
    turnover: float = np.inf
    groups: np.ndarray | None = None


@dataclass
class Problem:
    returns: pd.DataFrame
    strategy: object
    limits: Limits
    hardship: str


def generate(number):
    rng = np.random.default_rng(number)
    model, (kind, measure) = PAIRINGS[number * 97 % len(PAIRINGS)]
    hardship = rng.choice(HARDSHIPS)
    returns = hard_returns(hardship, rng)
    strategy = kind(measure) if measure else kind()
    options, n = {"model": model}, returns.shape[1]
    limits = Limits(0, 1, np.empty((0, n)), np.empty(0))
    if kind is tf.RiskParity and rng.random() < 0.5:
        options["budgets"] = rng.uniform(0.1, 1, n) * np.r_[1, rng.random(n - 1) > 0.1]
    if kind is tf.MaximumUtility:
        options["use_mean"] = bool(rng.integers(2))
    if kind in (tf.MinimumKurtosis, tf.MaximumDimensionality):
        options["node_limit"] = 20_000
    elif kind in (tf.RiskParity, tf.MinimumRisk, tf.MaximumUtility, tf.MaximumDiversification):
        options["constraints"] = constrain(limits, returns, kind is tf.RiskParity, rng)
    return Problem(returns, strategy.set_params(**options), limits, hardship)


def hard_returns(hardship, rng):
    assets = {"one": 1, "two": 2}.get(hardship, int(rng.integers(3, 13)))
    rows = int(rng.integers(2, assets + 1) if hardship == "wide" else rng.integers(60, 400))
    returns = fat_tailed(rows, assets, rng.integers(2**32), dof=rng.choice([4, 7, 12, 40]))
    x = returns.to_numpy(copy=True)
    if hardship == "near-singular":
        x[:, -1] = x[:, 0] * rng.choice([-1, 1]) + 10.0 ** -rng.integers(2, 9) * x[:, -1]
    elif hardship == "scales":
        x *= rng.permutation(np.logspace(-2.5, 0.5, assets))
    elif hardship == "outliers":
        x[rng.integers(rows, size=3), rng.integers(assets, size=3)] = rng.choice([-0.9, 0.5, 4], 3)
    elif hardship == "cash":
        x[:, -1] = 1e-4 + 10.0 ** -rng.integers(3, 7) * x[:, -1]
    elif hardship == "ties":
        x = x.round(2)
    elif hardship == "zeros":
        x[rng.random(rows) < rng.choice([0.02, 0.05, 0.3])] = 0
    return pd.DataFrame(x, returns.index, returns.columns)


def constrain(limits, returns, parity, rng):
    n, constraints = returns.shape[1], []
    if rng.random() < 0.4:
        limits.lower, limits.upper = rng.choice([0, -0.2, 0.3 / n]), rng.choice([1, 1.5 / n])
        constraints.append(tf.Bounds(limits.lower, limits.upper))
    if rng.random() < 0.25:
        limits.rows, limits.ends = (np.arange(n) % 2 == 0)[None] * 1.0, rng.uniform(0.2, 0.6, 1)
        constraints.append(tf.GroupBounds(np.arange(n) % 2, upper={0: limits.ends[0]}))
    if rng.random() < 0.2:
        limits.floor = returns.mean().quantile(0.6)
        constraints.append(tf.MinReturn(limits.floor))
    if not parity and rng.random() < 0.2:
        limits.previous, limits.turnover = rng.dirichlet(np.ones(n)), rng.uniform(0, 1)
        constraints.append(tf.MaxTurnover(limits.turnover, limits.previous))
    if not parity and not constraints and n > 2 and rng.random() < 0.15:
        limits.groups = np.arange(n) % 2
        constraints.append(tf.GroupRiskBudget(limits.groups))
    return constraints
