"""Problem number k is always the same. The numbers cycle through every pairing that exists."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import tailfolio as tf

from .data import HARDSHIPS, draw_size, hard_returns
from .measures import degree, kind
from .pairings import PAIRINGS, SHAPES, build

ORDER = np.random.default_rng(0).permutation(len(PAIRINGS))
OPTIMISERS = (tf.RiskParity, tf.MinimumRisk, tf.MaximumUtility, tf.MaximumDiversification)
OPTIMISERS += (tf.MeanRisk, tf.MaximumReturn, tf.MaximumRatio, tf.MomentTilt)
SEARCHES = (tf.KurtosisParity, tf.MinimumKurtosis, tf.MaximumDimensionality)


@dataclass
class Problem:
    """With a `window`, it is a backtest. With `points`, its frontier is judged too."""

    returns: pd.DataFrame
    strategy: object
    hardship: str
    window: int = 0
    every: int = 0
    points: int = 0
    counts: np.ndarray | None = None  # whole-number weights of the rows

    @property
    def model(self):
        return getattr(self.strategy, "strategy", self.strategy).model

    def __str__(self):
        rows, assets = self.returns.shape
        with np.printoptions(threshold=0, edgeitems=1, precision=3, legacy="1.25"):
            strategy = " ".join(self.strategy.__repr__(N_CHAR_MAX=5000).split())
        run = f", backtest({self.window}, {self.every})" if self.window else ""
        return f"{rows} x {assets}, {self.hardship}{run}: {strategy}"


def _most_assets(model, rule, measure):
    """Searches from many starts, tensors by quadrature and GARCH fits are kept smaller."""
    if rule in SEARCHES or kind(model) == "MetaGaussian":
        return 12
    multistart = rule is tf.MinimumRisk and (measure in SHAPES or "Modified" in kind(measure))
    multistart |= rule is tf.MomentTilt
    return 64 if multistart or kind(model) == "Comfort" else 300


def _draw_returns(model, rule, measure, rng, extra_rows):
    needs_rank = kind(model) in ("GHyp", "Comfort") or rule is tf.FourMomentMarkowitz
    fewest = 4 if rule is tf.FourMomentMarkowitz else getattr(model, "n_factors", 1)
    unfit = ["wide"] * needs_rank + ["one", "two"][: fewest - 1]
    hardship = rng.choice([name for name in HARDSHIPS if name not in unfit])
    most = _most_assets(model, rule, measure)
    assets = {"one": 1, "two": 2}.get(hardship) or draw_size(rng, most)
    assets = max(assets, fewest)
    if hardship == "wide":
        rows = rng.integers(min(4, assets), assets + 1)
    else:
        rows = rng.integers(100, 400) + assets * (1 + needs_rank)
    # A t law needs many degrees of freedom to have a fourth moment.
    dof = rng.choice([12, 40] if getattr(model, "family", "") == "t" else [4, 7, 12, 40])
    rows = min(rows, 700) if hardship == "industries" else rows
    return hard_returns(hardship, int(rows) + extra_rows, assets, rng, dof), str(hardship)


def _constraints(returns, rule, measure, rng):
    n, constraints = returns.shape[1], []
    groups, previous = np.arange(n) % 2, rng.dirichlet(np.full(n, 3))
    if rng.random() < 0.4:
        constraints.append(tf.Bounds(rng.choice([0, -0.2, 0.3 / n]), rng.choice([1, 1.5 / n])))
    if n > 1 and rng.random() < 0.25:
        constraints.append(tf.GroupBounds(groups, upper={0: rng.uniform(0.3, 0.6)}))
    if n > 1 and rng.random() < 0.2:
        constraints.append(tf.MinReturn(returns.mean().quantile(0.5)))
    if rng.random() < 0.2:
        constraints.append(tf.MaxTurnover(rng.uniform(0.1, 1), previous))
    if rng.random() < 0.2 and rule is not tf.MomentTilt:
        unitless = rule is tf.MaximumDiversification or kind(measure) == "Kurtosis"
        unit = 1 if unitless else returns.std().median() ** (1 + (kind(measure) == "Variance"))
        constraints.append(tf.TurnoverPenalty(unit * 10 ** rng.uniform(-3, 0), previous))
    budgeted = rule in (tf.MinimumRisk, tf.MaximumUtility, tf.MaximumDiversification)
    if budgeted and not constraints and 2 < n <= 32 and rng.random() < 0.15:
        constraints.append(tf.GroupRiskBudget(groups))
    if rng.random() < 0.1 and rule is not tf.MomentTilt:
        tracking = tf.Relative(tf.Volatility(), previous)
        constraints.append(tf.MaxRisk(tracking, returns.std().median() * rng.uniform(0.05, 0.5)))
    return constraints


def generate(number):
    rng = np.random.default_rng(number)
    model, rule, measure = PAIRINGS[ORDER[number % len(ORDER)]]
    every = int(rng.integers(1, 6)) if rng.random() < 0.08 and rule not in SEARCHES else 0
    returns, hardship = _draw_returns(model, rule, measure, rng, 3 * every)
    strategy, options, n = build(model, rule, measure, returns), {}, returns.shape[1]
    if rule is tf.RiskParity and rng.random() < 0.5:
        options["budgets"] = rng.uniform(0.1, 1, n) * np.r_[1, rng.random(n - 1) > 0.1]
    if rule is tf.RiskParity:
        options["constrained"] = str(rng.choice(["auto", "proportional", "ratio"]))
    if rule is tf.MeanRisk:
        unit = returns.std().median() ** (1 - degree(measure))
        options["risk_aversion"] = unit * 10 ** rng.uniform(-2, 0)
    if rule is tf.TargetRisk and rng.random() < 0.5:
        options["max_leverage"] = 1
    if rule is tf.MaximumUtility:
        options["use_mean"] = bool(rng.integers(2))
    if rule is tf.FourMomentMarkowitz and kind(model) in ("GHyp", "Comfort"):
        options["tail_budget"] = 0  # a mixture's tails lie along its skewness
    if rule in SEARCHES[1:]:
        options["node_limit"] = 20_000
    elif rule in OPTIMISERS:
        options["constraints"] = _constraints(returns, rule, measure, rng)
    window = len(returns) - 3 * every if every else 0
    return Problem(returns, strategy.set_params(**options), hardship, window, every)
