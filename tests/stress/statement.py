"""A strategy's problem, read from its public arguments into plain arrays.

Limits by asset must be numbers or sequences, and groups must be numbered in order of appearance.
"""

from dataclasses import dataclass, field, replace

import numpy as np

import tailfolio as tf

from . import laws, measures
from .faults import RISKLESS
from .measures import kind

# Values are compared relative to their own size, or to this part of the positions' volatilities if
# that is more: a hedge can take risk to zero, and rounding stays as large as the positions.
LEAST_RISK = 0.01
FOURTH_ORDER = {"FourthMoment", "Kurtosis", "ModifiedES", "ModifiedVaR"}


def _ends(limit, count, absent):
    if isinstance(limit, dict):
        return np.array([limit.get(at, absent) for at in range(count)], float)
    return np.full(count, absent if limit is None else limit, float)


@dataclass
class Statement:
    """By `form`, minimise:

    "sum":    aversion x risk - reward'w + charges
    "ratio":  -(reward'w - risk_free - charges) / risk
    "parity": log(risk + charges) - budgets' log w

    The first of the `rows` is the net exposure.
    """

    law: object
    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    floors: np.ndarray
    ceilings: np.ndarray
    reward: np.ndarray
    # Each row's constraint, and the number by which the row was divided.
    row_names: list = field(default_factory=lambda: [("NetExposure", 1.0)])
    form: str = "sum"
    risk: object = None
    aversion: float = 1.0
    risk_free: float = 0.0
    budgets: np.ndarray | None = None
    gross: float = np.inf
    previous: np.ndarray | float = 0.0
    turnover: float = np.inf
    rates: np.ndarray | float = 0.0
    l1: float = 0.0
    l2: float = 0.0
    risk_limits: list = field(default_factory=list)
    max_assets: float = np.inf
    min_position: float = 0.0
    group_budget: object = None

    @property
    def convex(self):
        """Apart from the count of names and the least position."""
        risks = [self.risk, *(risk for risk, _ in self.risk_limits)]
        proper = all(measures.is_convex(risk, self.law) for risk in risks if risk is not None)
        return proper and self.group_budget is None

    @property
    def discrete(self):
        return self.max_assets < len(self.lower) or self.min_position > 0

    def positions(self, w, measure=None):
        """The sum of the positions' own volatilities; for no risky position, the least asset's."""
        volatilities = laws.volatilities(self.law)
        held = np.abs(w) + np.abs(getattr(measure, "benchmark", 0))
        risky = volatilities[volatilities > 0]
        return max(held @ volatilities, risky.min() if risky.size else 1.0)

    def hedge(self, w):
        """The portfolio's volatility, as a part of its positions' own."""
        law = self.law
        if laws.is_sample(law):
            return np.std(law.returns @ w) / self.positions(w)
        matrix = laws.mixture_parts(law)[1] if laws.is_mixture(law) else law.covariance
        return np.sqrt(max(w @ matrix @ w, 0)) / self.positions(w)

    def cancellation(self, w):
        """The highest moment that the risk needs, as a part of the terms that are summed for it."""
        fourth = laws.is_tensor(self.law) and kind(self.risk) in FOURTH_ORDER
        return max(self.hedge(w), RISKLESS) ** (4 if fourth else 2)

    def rounding(self, w):
        """The relative error of that moment."""
        return len(w) * np.finfo(float).eps / self.cancellation(w)

    def risk_size(self, measure, w, level):
        least = LEAST_RISK * self.positions(w, measure) ** measures.degree(measure)
        return max(abs(level), least)

    def charges(self, w):
        trading = np.sum(self.rates * np.abs(w - self.previous))
        return trading + self.l1 * np.abs(w).sum() + self.l2 * w @ w

    def loss(self, w):
        """The minimised value, and the size against which its errors count."""
        risk = size = 0
        if self.risk is not None:
            risk = measures.value(self.risk, self.law, w)
            size = self.risk_size(self.risk, w, risk)
        if self.form == "parity":
            held, risk = self.budgets > 0, risk + self.charges(w)
            return np.log(risk) - self.budgets[held] @ np.log(w[held]), max(1, size / abs(risk))
        gain, charges = self.reward @ w, self.charges(w)
        if self.form == "ratio":
            ratio = (gain - self.risk_free - charges) / np.float64(risk)
            return -ratio, abs(ratio) * size / abs(np.float64(risk))
        gain_size = max(abs(gain), LEAST_RISK * np.abs(self.reward).max())
        loss = self.aversion * risk - gain + charges
        return loss, max(self.aversion * size, gain_size, charges)

    def breaches(self, w):
        """How far each limit is broken, relative to its size."""
        size, sums = max(1, np.abs(w).sum()), self.rows @ w
        found = {
            "bounds": np.max([self.lower - w, w - self.upper]),
            "rows": np.max([self.floors - sums, sums - self.ceilings]) / size,
            "gross exposure": (np.abs(w).sum() - self.gross) / size,
            "turnover": (np.abs(w - self.previous).sum() - self.turnover) / size,
            "names": np.count_nonzero(w) - self.max_assets,
            "least position": self.min_position - np.abs(w[w != 0]).min(initial=np.inf),
        }
        for at, (measure, limit) in enumerate(self.risk_limits):
            excess = measures.value(measure, self.law, w) - limit
            size = max(abs(limit), self.positions(w, measure) ** measures.degree(measure))
            found[f"risk limit {at}"] = excess / size
        return found

    def around(self, w):
        """The same problem, with no weight moving from w by more than the book's size."""
        reach = max(1, np.abs(w).max())
        lower, upper = np.maximum(self.lower, w - reach), np.minimum(self.upper, w + reach)
        return replace(self, lower=lower, upper=upper)

    def add_rows(self, name, rows, lower, upper):
        rows = np.atleast_2d(rows).astype(float)
        size = np.abs(rows).max(axis=1).clip(1e-300)
        self.row_names = self.row_names + [(name, unit) for unit in size]
        self.rows = np.vstack([self.rows, rows / size[:, None]])
        self.floors = np.r_[self.floors, _ends(lower, len(rows), -np.inf) / size]
        self.ceilings = np.r_[self.ceilings, _ends(upper, len(rows), np.inf) / size]


def _add_constraint(s, c):
    n = len(s.lower)
    match kind(c):
        case "Bounds":
            s.lower, s.upper = _ends(c.lower, n, -np.inf), _ends(c.upper, n, np.inf)
        case "GroupBounds":
            s.add_rows(kind(c), np.unique(c.groups)[:, None] == c.groups, c.lower, c.upper)
        case "Linear":
            s.add_rows(kind(c), c.A, c.lower, c.upper)
        case "MinReturn":
            s.add_rows(kind(c), s.law.mean, c.per_period, None)
        case "NetExposure":
            s.floors[0], s.ceilings[0] = c.lower, c.lower if c.upper is None else c.upper
        case "MaxGrossExposure":
            s.gross = c.limit
        case "MaxTurnover":
            s.previous, s.turnover = np.asarray(c.previous), c.limit
        case "TurnoverPenalty":
            s.previous, s.rates = np.asarray(c.previous), np.asarray(c.rate)
        case "WeightPenalty":
            s.l1, s.l2 = c.l1, c.l2
        case "MaxRisk":
            s.risk_limits.append((c.measure, c.limit))
        case "MaxAssets":
            s.max_assets = c.count
        case "MinPosition":
            s.min_position = c.size
        case "GroupRiskBudget":
            s.group_budget = c
        case other:
            raise NotImplementedError(other)


def _add_objective(s, strategy):
    s.risk = getattr(strategy, "risk", None)
    match kind(strategy):
        case "MeanRisk":
            s.reward, s.aversion = s.law.mean, strategy.risk_aversion
        case "MaximumReturn":
            s.reward = s.law.mean
        case "MaximumRatio":
            s.form, s.reward, s.risk_free = "ratio", s.law.mean, strategy.risk_free
        case "MaximumUtility":
            g = strategy.risk_aversion
            s.risk = measures.Disutility(g / 2, g * (g + 1) / 6, g * (g + 1) * (g + 2) / 24)
            s.reward = s.law.mean if strategy.use_mean else s.reward
        case "MaximumDiversification" if np.any(s.rates) or s.l1 or s.l2 or s.group_budget:
            s.risk = measures.Concentration()
        case "MaximumDiversification":
            s.form, s.risk = "ratio", tf.Volatility()
            s.reward = np.sqrt(laws.moments(s.law, np.eye(len(s.lower)))[0].clip(0))
        case "MomentTilt":
            reference = _ends(strategy.reference, len(s.lower), 0)
            s.risk = measures.Worsening(s.law.mean @ reference, *laws.moments(s.law, reference))
            s.risk_limits.append((tf.Relative(tf.Volatility(), reference), strategy.tracking_error))
        case "TargetRisk":
            s.upper, s.floors, s.ceilings = s.upper + np.inf, 0 * s.floors, s.ceilings + np.inf
        case "MinimumKurtosis" | "KurtosisParity":
            s.risk = tf.Kurtosis()
        case "MaximumDimensionality":
            s.risk = strategy.measure
        case "FourMomentMarkowitz":
            s.lower, s.upper = s.lower - np.inf, s.upper + np.inf
        case "RiskParity":
            budgets = _ends(strategy.budgets, len(s.lower), 1) * (s.upper != 0)
            s.risk = tf.Volatility() if kind(s.risk) == "Variance" else s.risk  # the same shares
            s.form, s.budgets = "parity", budgets / budgets.sum()
            s.lower, s.upper = (
                s.lower.clip(0),
                np.where(budgets > 0, s.upper, s.upper.clip(None, 0)),
            )


def read(strategy, law):
    zeros, ones = np.zeros(law.n_assets), np.ones(law.n_assets)
    statement = Statement(law, zeros, ones, ones[None], np.ones(1), np.ones(1), zeros)
    for constraint in getattr(strategy, "constraints", None) or []:
        _add_constraint(statement, constraint)
    _add_objective(statement, strategy)
    return statement
