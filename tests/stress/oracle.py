"""A statement solved by cvxpy and Clarabel.

Ratios and parity are stated in y = k w with every limit scaled by k (Charnes and Cooper).
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from . import laws, measures
from .cones import Cones

TOLERANCES = ["tol_gap_abs", "tol_gap_rel", "tol_feas"]
# Tried in turn. Shorter steps get through most stalls, and the loosest accuracy is still ten times
# finer than the comparison.
ATTEMPTS = [
    dict.fromkeys(TOLERANCES, goal) | {f"reduced_{name}": 100 * goal for name in TOLERANCES} | steps
    for goal, steps in [
        (1e-10, {}),
        (1e-10, {"max_step_fraction": 0.8}),
        (1e-9, {"max_step_fraction": 0.9, "equilibrate_enable": False}),
        (1e-9, {"max_step_fraction": 0.6, "static_regularization_constant": 1e-11}),
        (1e-9, {"max_step_fraction": 0.7, "min_switch_step_length": 1e-3}),
    ]
]
TANGENT_ROUNDS = 60
TANGENT_ERROR = 1e-7
# Weights beyond this size mean that the optimum is not attained.
FAR = 1e4
LEAST_HOLDING = 1e-8


class UndecidedError(Exception):
    """The oracle could not solve the problem, so nothing is known about the library's answer."""


class Optimum(NamedTuple):
    """`verdict` is "optimal", "infeasible", "unbounded" or, for a ratio, "no excess"."""

    verdict: str
    bound: float = np.inf
    weights: np.ndarray | None = None


class Programme:
    """`near` sets the scales. Tangents touch at `points`, and `box` replaces the bounds."""

    def __init__(self, s, near, points, box=None):
        self.statement, n = s, len(near)
        unit, volatilities = s.positions(near, s.risk), laws.volatilities(s.law)
        self.sizes = unit / np.maximum(volatilities, unit)
        self.y = cp.multiply(self.sizes, cp.Variable(n))
        self.k = cp.Constant(1) if s.form == "sum" else cp.Variable(nonneg=True)
        self.cones = Cones(s.law, self.k, unit, np.array(points))
        constraints = self._limits(*(box or (s.lower, s.upper)))
        objective = self._objective(near, unit, constraints)
        self.problem = cp.Problem(cp.Minimize(objective), constraints + self.cones.constraints)

    def _between(self, x, lower, upper, sizes):
        """Each inequality is divided by the larger of its limit and its side's natural size."""
        if isinstance(lower, cp.Parameter):
            return [x >= lower * self.k, x <= upper * self.k]
        fixed = lower == upper
        limits = [x[fixed] == lower[fixed] * self.k] if fixed.any() else []
        for ends, sign in [(lower, 1), (upper, -1)]:
            if (at := np.isfinite(ends) & ~fixed).any():
                scale = sign / np.maximum(np.abs(ends), sizes)[at]
                limits.append(cp.multiply(scale, x[at] - ends[at] * self.k) >= 0)
        return limits

    def _limits(self, lower, upper):
        s, y, k = self.statement, self.y, self.k
        limits = self._between(y, lower, upper, self.sizes)
        limits += self._between(s.rows @ y, s.floors, s.ceilings, 1)
        if s.gross < np.inf:
            limits.append(cp.norm1(y) <= s.gross * k)
        if s.turnover < np.inf:
            limits.append(cp.norm1(y - s.previous * k) <= s.turnover * k)
        for measure, limit in s.risk_limits:
            size = self.cones.unit ** measures.degree(measure)
            limits.append(self.cones.risk(measure, y) <= limit / size * k)
        return limits

    def _charges(self, size):
        s, y, total = self.statement, self.y, cp.Constant(0)
        if np.any(s.rates):
            total += cp.sum(cp.multiply(s.rates / size, cp.abs(y - s.previous * self.k)))
        if s.l1:
            total += s.l1 / size * cp.norm1(y)
        if s.l2:
            total += s.l2 / size * self.cones.square(y)
        return total

    def _objective(self, near, unit, constraints):
        """Scaled to about one. Sets `_to_loss`, which turns its least value into the loss."""
        s, y, risk = self.statement, self.y, 0
        if s.risk is not None:
            risk = self.cones.risk(s.risk, y) * unit ** measures.degree(s.risk)
        if s.form == "sum":
            size = s.loss(near)[1] or 1
            self._to_loss = lambda least: least * size
            return (s.aversion * risk - s.reward @ y) / size + self._charges(size)
        size = s.risk_size(s.risk, near, measures.value(s.risk, s.law, near))
        if s.form == "parity":
            self._to_loss = lambda least: least - 1 + np.log(size)
            held = s.budgets > 0
            return risk / size + self._charges(size) - s.budgets[held] @ cp.log(y[held])
        gain = abs(s.reward @ near - s.risk_free - s.charges(near))
        gain = max(gain, 1e-3 * np.abs(s.reward).max())
        constraints.append((s.reward @ y - s.risk_free * self.k) / gain - self._charges(gain) >= 1)
        self._to_loss = lambda least: -gain / size / least if least > 1e-7 else -np.inf
        return risk / size

    def solve(self):
        for options in ATTEMPTS:
            try:
                self.problem.solve(cp.CLARABEL, warm_start=False, **options)
            except cp.SolverError:
                continue
            if self.problem.status == cp.INFEASIBLE:
                return Optimum("infeasible")
            if self.problem.status == cp.UNBOUNDED:
                return Optimum("unbounded", -np.inf)
            if self.problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                bound = self._to_loss(self.problem.solution.opt_val)
                w = self.y.value / max(self.k.value, 1e-300)
                attained = bound > -np.inf and np.abs(w).max() < FAR
                return Optimum("optimal" if attained else "unbounded", bound, w)
        raise UndecidedError(f"Clarabel stalled, last as {self.problem.status}")


def _touches(s, found):
    """Whether the tangents were exact at the optimum that they gave."""
    w = found.weights
    breaches = [size for name, size in s.breaches(w).items() if name.startswith("risk")]
    if found.bound == -np.inf:
        exact = measures.value(s.risk, s.law, w) <= TANGENT_ERROR * s.positions(w)
    else:
        loss, size = s.loss(w)
        exact = loss - found.bound <= TANGENT_ERROR * size
    return exact and max(breaches, default=0) <= TANGENT_ERROR / 100


def _confined(s):
    return s.lower.clip(-FAR / 10), s.upper.clip(None, FAR / 10)


def least_risk(s):
    """The optimum of the risk alone, within the limits."""
    least = replace(s, form="sum", reward=0 * s.reward, aversion=1, rates=0.0, l1=0.0, l2=0.0)
    least.lower, least.upper = _confined(s)
    return minimum(least)


def _relaxed_minimum(s, near, points):
    """The optimum with the tangents at `points`, and whether none were needed.

    An unbounded problem comes back with the weights of a far box's optimum. Clarabel often stalls
    on such a problem, and then an optimum on the box gives the verdict.
    """
    programme = Programme(s, near, points)
    try:
        found = programme.solve()
    except UndecidedError:
        if np.isfinite([s.lower, s.upper]).all():
            raise
        found = Programme(s, near, points, _confined(s)).solve()
        if found.weights is not None and np.abs(found.weights).max() > FAR / 20:
            found = found._replace(verdict="unbounded")
        return found, programme.cones.exact
    if found.verdict == "unbounded" and not programme.cones.exact:
        found = Programme(s, near, points, _confined(s)).solve()
        if found.verdict == "optimal" and np.abs(found.weights).max() > FAR / 20:
            found = found._replace(verdict="unbounded")
    return found, programme.cones.exact


def minimum(s, near=None, enough=np.inf):
    """The optimum of a convex statement. Tangents are added until the bound reaches `enough`."""
    near = np.full(len(s.lower), 1 / len(s.lower)) if near is None else near
    points = [near]
    for _ in range(TANGENT_ROUNDS):
        found, exact = _relaxed_minimum(s, near, points)
        if exact or found.weights is None or found.bound >= enough or _touches(s, found):
            return found
        points.append(found.weights)
    raise UndecidedError("the tangents did not close in")


def feasible(s):
    plain = replace(s, form="sum", risk=None, reward=0 * s.reward, rates=0.0, l1=0.0, l2=0.0)
    if s.form == "parity":
        plain.lower = np.where(s.budgets > 0, s.lower.clip(LEAST_HOLDING), s.lower)
    if s.discrete:
        return enumerated(plain).verdict != "infeasible"
    plain.l2 = 1.0  # the least norm picks one point, towards which tangents converge
    return minimum(plain).verdict != "infeasible"


def tangent_minimum(s, w):
    """The least of the objective's tangents at w, no weight moving by more than the book's size."""
    return Programme(s.around(w), w, [w]).solve().bound


def supports(s):
    """The bounds for every choice of names and sides that could meet the net exposure."""
    n, least = len(s.lower), s.min_position
    sides = [
        [(max(a, least), b), (a, min(b, -least))] for a, b in zip(s.lower, s.upper, strict=True)
    ]
    sides = sides if least else [[pair] for pair in zip(s.lower, s.upper, strict=True)]
    sides = [[(a, b) for a, b in pairs if a <= b] for pairs in sides]
    most = int(min(n, s.max_assets))
    if least and (s.lower >= 0).all():
        most = min(most, int(s.ceilings[0] / least))
    # Without a least position, the largest sets contain all the others.
    for count in range(most + 1) if least else [most]:
        for names in itertools.combinations(range(n), count):
            for ranges in itertools.product(*(sides[at] for at in names)):
                box = np.zeros((2, n))
                box[:, list(names)] = np.reshape(ranges, (-1, 2)).T
                allowed = (box[0] >= s.lower).all() and (box[1] <= s.upper).all()
                if allowed and box[0].sum() <= s.ceilings[0] and box[1].sum() >= s.floors[0]:
                    yield box


def enumerated(s, near=None):
    """The best over every support. It needs finite bounds, and measures that one tangent fits."""
    n = len(s.lower)
    near, box = np.full(n, 1 / n) if near is None else near, (cp.Parameter(n), cp.Parameter(n))
    programme, best = Programme(s, near, [near], box), Optimum("infeasible")
    for box[0].value, box[1].value in supports(s):
        found = programme.solve()
        if found.verdict != "infeasible" and s.risk is None and not s.reward.any():
            return found
        if found.bound < best.bound:
            weights = found.weights
            if weights is not None:
                weights = weights.clip(box[0].value, box[1].value)
            best = found._replace(weights=weights)
    return best


def optimum(s, near=None, enough=np.inf):
    """The verdict on any convex statement. `near`, if given, is known to meet the limits."""
    # With k = 0 the scaled limits can hold although the limits themselves cannot.
    if near is None and not feasible(s):
        return Optimum("infeasible")
    found = enumerated(s, near) if s.discrete else minimum(s, near, enough)
    return Optimum("no excess") if s.form == "ratio" and found.verdict == "infeasible" else found
