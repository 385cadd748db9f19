"""Seeded convex mandates: any objective with any mix of limits, some with a limit on names.

Limits are set around one anchor portfolio, so that most mixes are feasible and most limits bind.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

import tailfolio as tf

from . import measures
from .data import hard_returns
from .problems import Problem

MODELS = [
    *[tf.Empirical()] * 12,
    *[tf.Gaussian()] * 4,
    *[tf.GHyp("nig"), tf.GHyp("nig", True), tf.GHyp("vg", True), tf.GHyp("t")],
]
DATA = ["none", "none", "industries", "stocks", "outliers", "ties", "scales"]
# The chance that a mix has one of its limits tightened, often beyond reach.
SQUEEZED = 0.12
# One large problem in this many is a drawdown over a long history.
LONG_EVERY = 20


def pick(rng, options):
    return options[rng.integers(len(options))]


def draw_measure(rng, model, unit, homogeneous=False):
    """A convex measure that exists under the model; of degree one, if asked."""
    alpha, order = pick(rng, [0.01, 0.05, 0.05, 0.1, 0.25]), pick(rng, [1, 2])
    threshold = pick(rng, [None, 0.0] if homogeneous else [None, 0.0, unit * rng.normal(0, 0.3)])
    options = [
        tf.Volatility(),
        tf.ExpectedShortfall(alpha, use_mean=bool(rng.random() < 0.8)),
        tf.LowerMoment(order, threshold),
        *([] if homogeneous else [tf.Variance()]),
    ]
    if getattr(model, "family", "") != "t":
        options += [tf.FourthMoment(), tf.EntropicVaR(alpha)]
    if isinstance(model, tf.Empirical):
        inner = [tf.ExpectedShortfall(alpha), tf.WorstLoss(), tf.LowerMoment(order, 0.0)]
        options += [tf.WorstLoss(), tf.Drawdown(inner[0])]
        options += [tf.Drawdown(pick(rng, [*inner[1:], tf.EntropicVaR(alpha)]))]
    return pick(rng, options)


class Mix:
    """Draws the parts of one mandate."""

    def __init__(self, rng, model, returns):
        self.rng, self.model, self.n = rng, model, returns.shape[1]
        self.sample, self.unit = tf.EmpiricalDistribution(returns), returns.std().median()
        self.anchor, self.constraints = rng.dirichlet(np.full(self.n, 2)), []

    @cached_property
    def previous(self):
        return 0.6 * self.anchor + 0.4 * self.rng.dirichlet(np.full(self.n, 0.5))

    def chance(self, probability):
        return self.rng.random() < probability

    def measure(self, relative=0.25):
        measure = draw_measure(self.rng, self.model, self.unit)
        if not self.chance(relative):
            return measure
        return tf.Relative(measure, self.rng.dirichlet(np.full(self.n, 2)))

    def objective(self, rules):
        rng, rule = self.rng, pick(self.rng, rules)
        if rule is tf.MinimumRisk:
            return rule(self.measure())
        if rule is tf.MeanRisk:
            risk = self.measure()
            unit = self.unit ** (1 - measures.degree(risk))
            return rule(risk, unit * 10 ** rng.uniform(-2.5, 0.5))
        if rule is tf.MaximumUtility and getattr(self.model, "family", "") != "t":
            return rule(10 ** rng.uniform(0, 1.5), use_mean=bool(rng.integers(2)))
        risk = draw_measure(rng, self.model, self.unit, homogeneous=True)
        if rule is tf.MaximumRatio:
            return rule(risk, pick(rng, [0, 0, 1e-4, np.quantile(self.sample.mean, 0.8)]))
        if rule is tf.RiskParity:
            budgets = rng.uniform(0.2, 1, self.n) if self.chance(0.5) else None
            return rule(risk, budgets, constrained="ratio")
        return tf.MaximumReturn()

    def book(self, style):
        """Sets the anchor, its bounds and its net and gross exposure."""
        rng, n, add = self.rng, self.n, self.constraints.append
        if style in ("long", "partly invested"):
            if style == "partly invested":
                self.anchor *= 0.8
                add(tf.NetExposure(0.8) if self.chance(0.5) else tf.NetExposure(0.6, 1.1))
            if self.chance(0.5):
                upper = self.anchor * rng.uniform(1, 3, n)
                add(tf.Bounds(pick(rng, [0, self.anchor / 3]), pick(rng, [upper, upper.max()])))
            return
        tilt = rng.normal(0, 0.7 / n, n)
        self.anchor = tilt - tilt.mean() + (0 if style == "neutral" else self.anchor)
        if style == "neutral":
            add(tf.NetExposure(0) if self.chance(0.7) else tf.NetExposure(-0.1, 0.1))
        reach = np.abs(self.anchor).max() * rng.uniform(1, 3)
        add(tf.Bounds(None, None) if style == "free" else tf.Bounds(-reach, reach))
        if self.chance(0.35 if style == "free" else 0.6):
            add(tf.MaxGrossExposure(np.abs(self.anchor).sum() * rng.uniform(1, 1.5)))

    def limits(self):
        rng, n, w, add = self.rng, self.n, self.anchor, self.constraints.append
        squeezed = int(rng.integers(4)) if self.chance(SQUEEZED) else None
        if self.chance(0.3):
            groups = np.arange(n) % 3
            totals = np.bincount(groups, w)
            add(tf.GroupBounds(groups, *(totals + s * rng.uniform(0, 0.2, 3) for s in (-1, 1))))
        if self.chance(0.25) or squeezed == 0:
            rows = rng.normal(size=(2, n)) * 10 ** rng.uniform(-3, 2, (2, 1))
            spread = np.abs(rows).mean(axis=1)
            middle = rows @ w + spread * rng.normal(0, 2 * (squeezed == 0), 2)
            width = spread * [pick(rng, [0, 0.05]), 0.2]
            add(tf.Linear(rows, middle - width, middle + width))
        if self.chance(0.25) or squeezed == 1:
            reach = rng.uniform(0.5, 3) if squeezed == 1 else rng.uniform(-0.3, 0.1)
            add(tf.MinReturn(self.sample.mean @ w + reach * self.sample.mean.std()))
        for _ in range(pick(rng, [0, 0, 1, 1, 2]) or squeezed == 2):
            measure = self.measure(relative=0.35)
            level = measures.value(measure, self.sample, w)
            factor = rng.uniform(0.2, 0.9) if squeezed == 2 else rng.uniform(0.95, 1.4)
            add(tf.MaxRisk(measure, max(level, 1e-3 * self.unit**2) * factor))
        if self.chance(0.25) or squeezed == 3:
            factor = rng.uniform(0, 0.5) if squeezed == 3 else rng.uniform(1, 2)
            add(tf.MaxTurnover(np.abs(w - self.previous).sum() * factor, self.previous))

    def charges(self, strategy):
        """Sized to move the answer without pinning it."""
        rng, risk = self.rng, getattr(strategy, "risk", tf.Variance())
        if isinstance(strategy, tf.MinimumRisk | tf.RiskParity | tf.MaximumUtility):
            size = abs(measures.value(risk, self.sample, self.anchor))
        else:
            size = self.sample.mean.std()
        if self.chance(0.25):
            rate = size * 10 ** rng.uniform(-2, 0) * pick(rng, [1, rng.uniform(0, 2, self.n)])
            self.constraints.append(tf.TurnoverPenalty(rate, self.previous))
        if self.chance(0.2):
            l1, l2 = size * 10 ** rng.uniform(-2, 0, 2) * pick(rng, [(1, 0), (0, 1), (1, 1)])
            self.constraints.append(tf.WeightPenalty(l1, l2))


def generate(number):
    rng = np.random.default_rng([1, number])
    model = pick(rng, MODELS)
    extras = [] if isinstance(model, tf.GHyp) else ["constant", "constant", "wide"]
    hardship = pick(rng, DATA + extras)
    assets = int(rng.integers(3, 21) if rng.random() < 0.93 else rng.integers(21, 81))
    if hardship == "wide":
        assets = max(assets, 15)
    rows = rng.integers(10, assets) if hardship == "wide" else rng.integers(60, 200) + assets
    return _mandate(rng, model, hard_returns(hardship, int(rows), assets, rng, dof=8), hardship)


def generate_large(number):
    """Samples large enough for working sets of rows or of assets, some with weighted rows."""
    rng = np.random.default_rng([3, number])
    if number % LONG_EVERY == LONG_EVERY - 1:
        return _long_drawdown(rng)
    wide = rng.random() < 0.15
    hardship = pick(rng, ["none", "none", "outliers", "ties", "zeros", "scales", "constant"])
    assets = int(rng.integers(120, 140) if wide else rng.integers(4, 20))
    rows = int(pick(rng, [60, 200, 400]) if wide else rng.integers(400, 600))
    returns = hard_returns(hardship, rows, assets, rng, dof=8)
    problem = _mandate(rng, tf.Empirical(), returns, hardship)
    # A repeated row would lengthen the path that a drawdown follows.
    if rng.random() < 0.7 or "Drawdown" in problem.strategy.__repr__(N_CHAR_MAX=10**6):
        return problem
    return replace(problem, counts=rng.choice([0, 1, 1, 1, 2, 5], rows))


def _long_drawdown(rng):
    """With no other risk to limit, the search for its assets begins on a thinned history."""
    hardship = pick(rng, ["none", "none", "outliers", "ties", "zeros", "scales"])
    rows, assets = int(rng.integers(1000, 1300)), int(rng.integers(120, 160))
    returns = hard_returns(hardship, rows, assets, rng, dof=8)
    mix, alpha = Mix(rng, tf.Empirical(), returns), pick(rng, [0.05, 0.25])
    risk = tf.Drawdown(
        pick(rng, [tf.ExpectedShortfall(alpha), tf.WorstLoss(), tf.LowerMoment(1, 0)])
    )
    trade_off = tf.MeanRisk(risk, 10 ** rng.uniform(-2.5, 0))
    strategy = pick(rng, [tf.MinimumRisk(risk), trade_off, tf.MaximumRatio(risk)])
    mix.book(pick(rng, ["long", "long", "long", "partly invested", "short"]))
    mix.limits()
    mix.charges(strategy)
    constraints = [c for c in mix.constraints if not isinstance(c, tf.MaxRisk)]
    strategy.set_params(model=mix.model, constraints=constraints)
    return Problem(returns, strategy, hardship)


def _mandate(rng, model, returns, hardship):
    mix = Mix(rng, model, returns)
    rules = [tf.MinimumRisk, tf.MeanRisk, tf.MaximumRatio] * 2
    strategy = mix.objective([*rules, tf.MaximumReturn, tf.MaximumUtility, tf.RiskParity])
    styles = ["long", "long", "partly invested"]
    shorts = [] if isinstance(strategy, tf.RiskParity) else ["short", "neutral", "free"]
    style = pick(rng, styles + shorts)
    mix.book(style)
    if style != "free" or mix.chance(0.5):  # most limits would keep it from being unbounded
        mix.limits()
    frontier = type(strategy) is tf.MinimumRisk and style != "free" and mix.chance(0.2)
    if not frontier:
        mix.charges(strategy)
    strategy.set_params(model=model, constraints=mix.constraints)
    return Problem(returns, strategy, hardship, points=4 * frontier)


def generate_discrete(number):
    """With `MaxAssets` or `MinPosition`, and at most some 700 supports to enumerate."""
    rng = np.random.default_rng([2, number])
    style, rule = pick(rng, ["long", "long", "short", "neutral"]), int(rng.integers(3))
    signed = style != "long" and rule > 0
    assets = int(rng.integers(4, 7 if signed else pick(rng, [9, 16])))
    model = pick(rng, [tf.Empirical(), tf.Empirical(), tf.Gaussian()])
    hardship = pick(rng, ["none", "industries", "stocks", "ties", "constant"])
    returns = hard_returns(hardship, int(rng.integers(40, 80)), assets, rng, dof=8)
    mix, n = Mix(rng, model, returns), returns.shape[1]
    count = int(rng.integers(2, min(n, 4 if n > 9 else 6)))
    least = rng.uniform(0.26, 0.4) if rule == 1 and n > 9 else rng.uniform(0.05, 0.9 / count)
    while True:
        strategy = mix.objective([tf.MinimumRisk, tf.MeanRisk, tf.MaximumRatio, tf.MaximumReturn])
        # Enumeration needs a conic form, which a Gaussian's lower moment about a threshold lacks.
        if _conic(getattr(strategy, "risk", None), model):
            break
    mix.anchor = rng.permutation(np.r_[rng.dirichlet(np.full(count, 20)), np.zeros(n - count)])
    lower, upper = -rng.uniform(0.3, 0.7) * (style != "long"), rng.uniform(mix.anchor.max(), 1)
    mix.constraints.append(tf.Bounds(lower, upper))
    if style == "neutral":
        mix.anchor[mix.anchor.argmax()] -= 1
        mix.anchor /= 2
        mix.constraints += [tf.NetExposure(0), tf.MaxGrossExposure(1.2)]
    mix.limits()
    mix.charges(strategy)
    constraints = [c for c in mix.constraints if _conic(getattr(c, "measure", None), model)]
    constraints += [[tf.MaxAssets(count)], [], [tf.MaxAssets(count)]][rule]
    constraints += [tf.MinPosition(least)] * (rule > 0)
    return Problem(returns, strategy.set_params(model=model, constraints=constraints), hardship)


def _conic(measure, model):
    threshold = getattr(measures.innermost(measure), "threshold", None)
    return isinstance(model, tf.Empirical) or threshold is None
