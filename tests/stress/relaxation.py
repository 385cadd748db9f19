"""A quick proof, from the weights alone, that no portfolio's loss is below some level.

Each convex function gives way to a piecewise linear one that never exceeds it and equals it at the
weights: a tangent, with those kinks kept on which the weights lie. That leaves a small linear
programme whose minimum bounds the true one, and reaches it if the weights are optimal. Where the
bound falls short nothing is concluded, and the oracle is asked.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy

from . import measures
from .faults import FEASIBILITY, HEDGED
from .linear import LinearProgramme
from .measures import kind

# A kink is kept if it is this near, in weights or in the positions' volatilities.
BAND = 1e-4
# A ratio needs tangents away from the weights too, to show that no portfolio has very little risk.
RATIO_ROUNDS = 4
NEVER_NEGATIVE = {"Volatility", "Variance", "FourthMoment", "LowerMoment", "Drawdown"}
NEVER_NEGATIVE |= {"SquaredSkewness"}


def _entropic_weights(losses, alpha):
    """The worst probabilities whose relative entropy is within -log alpha; None at a kink."""

    def tilted(log_z):
        q = np.exp((losses - losses.max()) / (np.ptp(losses) * np.exp(log_z)))
        return q / q.sum()

    def excess(log_z):
        q = tilted(log_z)
        return xlogy(q, q * len(q) * alpha).sum()

    return tilted(brentq(excess, -20, 5, xtol=1e-13)) if excess(-20) > 0 > excess(5) else None


class Relaxation(LinearProgramme):
    """The limits of a statement, relaxed about w. Risks are in units of the positions' at w."""

    def __init__(self, s, w):
        super().__init__()
        self.s, self.w, self.unit = s, w, s.positions(w, s.risk)
        self.v = self.variables(len(w), s.lower, s.upper)
        self.hold(s.rows @ self.v, s.floors, s.ceilings)
        if s.gross < np.inf:
            self.hold(self._distance(0, 1), upper=s.gross)
        if s.turnover < np.inf:
            self.hold(self._distance(s.previous, 1), upper=s.turnover)
        for measure, limit in s.risk_limits:
            self.hold(self.risk(measure, w), upper=limit / self.unit ** measures.degree(measure))

    def _less(self, origin):
        return np.c_[-origin * np.ones(len(self.w)), self.v[:, 1:]]

    def _positive_parts(self, x, now, weights):
        """The weighted sum of max(x, 0), where x is `now` at present."""
        weights, near = weights * np.ones(len(x)), np.abs(now) <= BAND
        parts = self.variables(near.sum(), lower=0)
        self.hold(self.add(parts, -x[near]), 0)
        return self.add(weights[near] @ parts, (weights * (now > BAND)) @ x)

    def _distance(self, origin, rates):
        x, rates = self._less(origin), rates * np.ones(len(self.w))
        return self.add(self._positive_parts(x, self.w - origin, 2 * rates), -rates @ x)

    def charges(self):
        s, w = self.s, self.w
        terms = [s.l2 * np.r_[-w @ w, 2 * w]]
        if np.any(s.rates):
            terms.append(self._distance(s.previous, s.rates))
        if s.l1:
            terms.append(self._distance(0, s.l1))
        return self.add(*terms)

    def risk(self, measure, point):
        """Equal to the measure at `point`, over unit ** degree."""
        law, origin = self.s.law, np.asarray(getattr(measure, "benchmark", 0.0))
        measure, x, now = measures.innermost(measure), self._less(origin), point - origin
        if measures.needs_rows(measure, law):
            losses = law.returns / -self.unit
            pieces = [self._of_losses(measure, losses @ x, losses @ now)]
        elif measures.is_convex(measure, law) and not self.s.hedge(now) >= HEDGED:
            pieces = []  # rounding may have made the tangent too steep
        else:
            size = self.unit ** measures.degree(measure)
            pieces = [
                self.add([level - slope @ now], slope @ x) / size
                for level, slope in measures.pieces(measure, law, now)
            ]
        pieces += [np.zeros(1)] * (kind(measure) in NEVER_NEGATIVE)
        return self.largest(pieces)

    def _of_losses(self, measure, x, now):
        count = len(x)
        match kind(measure):
            case "WorstLoss":
                return self.largest(x[now >= now.max() - BAND])
            case "Drawdown":
                return self._of_losses(measure.measure, *self._drawdowns(x, now))
            case "LowerMoment":
                if measure.threshold is None:
                    x, now = x - x.mean(axis=0), now - now.mean()
                else:
                    level = measure.threshold / self.unit
                    x, now = self.add(x, [level]), now + level
                if measure.order == 1:
                    return self._positive_parts(x, now, 1 / count)
                short = now.clip(0)
                return short @ x / max(np.linalg.norm(short) * np.sqrt(count), 1e-300)
            case "EntropicVaR" if (q := _entropic_weights(now, measure.alpha)) is not None:
                return q @ x
        # Expected shortfall, which is also a floor under the entropic value at risk.
        edge, level = np.sort(now)[-int(np.ceil(measure.alpha * count))], self.variables(1)[0]
        tail = self._positive_parts(self.add(x, -level), now - edge, 1 / (measure.alpha * count))
        centre = np.zeros(1) if getattr(measure, "use_mean", True) else x.mean(axis=0)
        return self.add(level, tail, -centre)

    def _drawdowns(self, x, now):
        """Only the start, and the dates that are at a peak now, count as peaks."""
        wealth, path = -np.cumsum(x, axis=0), -np.cumsum(now)
        depth = np.maximum.accumulate(path.clip(0)) - path
        at_peak = depth <= BAND
        peaks = self.variables(at_peak.sum() + 1, lower=0)
        self.hold(self.add(peaks[1:], -wealth[at_peak]), 0)
        self.hold(np.diff(peaks, axis=0), 0)
        return self.add(peaks[np.cumsum(at_peak)], -wealth), depth


def as_sum(s, w, level):
    """A sum and a level that it stays above, if the loss of `s` stays above `level`.

    A ratio is at most r where r x risk - gain is never negative (Dinkelbach). Parity is the ratio
    of a geometric mean, which lies below its tangent at w, to the risk and charges.
    """
    if s.form == "ratio":
        return replace(s, form="sum", aversion=-level), -s.risk_free
    if s.form == "parity":
        held = s.budgets > 0
        slope = np.divide(s.budgets, w, where=held, out=0 * w)
        reward = slope * np.exp(level + s.budgets[held] @ np.log(w[held]))
        return replace(s, form="sum", aversion=1, reward=reward), 0
    return s, level


def proves(s, w, level):
    """Whether the loss is at least `level` throughout the limits, leaving aside those on names.

    What is not convex is replaced by its tangents at w, and the proof is about those.
    """
    if s.form == "ratio" and not level < 0:
        return False
    rounds = RATIO_ROUNDS if s.form != "sum" and s.convex else 1
    s, level = as_sum(s, w, level)
    programme, size, point, risks = Relaxation(s, w), s.loss(w)[1] or 1, w, []
    rest = programme.add(programme.charges(), -s.reward @ programme.v)
    for _ in range(rounds):
        objective = rest
        if s.risk is not None:
            risks.append(programme.risk(s.risk, point))
            weight = s.aversion * programme.unit ** measures.degree(s.risk)
            objective = programme.add(rest, weight * programme.largest(risks))
        least, x = programme.minimise(objective / size)
        if least == np.inf:  # rounding alone can empty the limits that w meets
            return max(s.breaches(w).values()) > 10 * FEASIBILITY
        if x is None or least * size >= level:
            return x is not None
        point = x[: len(w)]
    return False
