"""Measures as cvxpy expressions of y = k w, each scaled by k and in units of `unit`.

A measure with no conic form is the largest of its tangents. That is a lower bound, exact at the
points of tangency, so the optimum found with it is still a true bound.
"""

import cvxpy as cp
import numpy as np

from . import laws, measures
from .measures import kind


def root(matrix):
    """R with R'R = matrix, accurate for assets of very different scales."""
    scale = np.sqrt(matrix.diagonal())
    divisor = np.where(scale > 0, scale, 1)
    spectrum, axes = np.linalg.eigh(matrix / np.outer(divisor, divisor))
    return np.linalg.qr((axes * np.sqrt(spectrum.clip(0))).T, mode="r") * scale


class Cones:
    """Collects in `constraints` what its expressions need. `exact` is false once tangents serve."""

    def __init__(self, law, k, unit, points):
        self.law, self.k, self.unit, self.points = law, k, unit, points
        self.constraints, self.exact = [], True

    def risk(self, measure, y, points=None):
        """The measure over unit ** degree."""
        law, name, points = self.law, kind(measure), self.points if points is None else points
        if name == "Relative":
            benchmark = np.asarray(measure.benchmark)
            return self.risk(measure.measure, y - self.k * benchmark, points - benchmark)
        if name == "Volatility":
            return cp.norm(self._deviations(y))
        if name == "Variance":
            return self.square(self._deviations(y))
        if measures.needs_rows(measure, law):
            return self._of_rows(measure, law.returns / self.unit @ y)
        if laws.is_sample(law) and name == "FourthMoment":
            return cp.pnorm(self._centred() @ y, 4) / len(law.returns) ** 0.25
        self.exact = False
        if name == "Disutility" and measures.is_convex(measure, law):
            # The least c2 that keeps the quartic convex goes to the tangents; the rest is conic.
            rest = measure._replace(c2=3 * measure.c3**2 / (8 * measure.c4))
            variance = self.square(self._deviations(y))
            return (measure.c2 - rest.c2) * variance + self._tangents(rest, y, points)
        return self._tangents(measure, y, points)

    def _tangents(self, measure, y, points):
        law = self.law
        if laws.is_mixture(law) and measures.is_convex(measure, law):
            return self._mixture_tangents(measure, y, points)
        tangents = [(w, *piece) for w in points for piece in measures.pieces(measure, law, w)]
        return self._largest(measure, y, tangents)

    def square(self, x):
        return cp.quad_over_lin(x, self.k) if isinstance(self.k, cp.Variable) else cp.sum_squares(x)

    def _centred(self):
        returns = self.law.returns
        return (returns - returns.mean(axis=0)) * (laws.volatilities(self.law) > 0) / self.unit

    def _deviations(self, y):
        if laws.is_sample(self.law):
            return np.linalg.qr(self._centred(), mode="r") / np.sqrt(len(self.law.returns)) @ y
        return root(self.law.covariance) / self.unit @ y

    def _of_rows(self, measure, r):
        count = r.size
        match kind(measure):
            case "WorstLoss":
                return cp.max(-r)
            case "Drawdown":
                depth = cp.Variable(count, nonneg=True)
                self.constraints += [depth[0] >= -r[0], depth[1:] >= depth[:-1] - r[1:]]
                return self._of_rows(measure.measure, -depth)
            case "LowerMoment":
                fixed = measure.threshold is not None
                level = measure.threshold / self.unit * self.k if fixed else self._mean(r)
                return cp.norm(cp.pos(level - r), measure.order) / count ** (1 / measure.order)
            case "EntropicVaR":
                level, z, parts = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(count)
                self.constraints += [
                    cp.ExpCone(-r - level, z * np.ones(count), parts),
                    cp.sum(parts) <= z * (measure.alpha * count),
                ]
                return level
        level = cp.Variable()
        shortfall = level + cp.sum(cp.pos(-r - level)) / (measure.alpha * count)
        return shortfall if measure.use_mean else shortfall + self._mean(r)

    def _mean(self, r):
        mean = cp.Variable()
        self.constraints.append(mean == cp.sum(r) / r.size)
        return mean

    def _mixture_tangents(self, measure, y, points):
        """In (m, a, s), where few tangents suffice: one, for most measures of a symmetric law."""
        mu, sigma, gamma = laws.mixture_parts(self.law)
        s = cp.Variable()
        self.constraints.append(cp.norm(root(sigma) / self.unit @ y) <= s)
        places = [measures.mixture_point(self.law, w) for w in points]
        tangents = [(x, *measures.mixture_tangent(measure, self.law, x)) for x in places]
        for _, _, slope in tangents:
            slope[2] = max(slope[2], 0)  # a convex measure rises with s, but for rounding
        return self._largest(measure, cp.hstack([mu @ y, gamma @ y, self.unit * s]), tangents)

    def _largest(self, measure, x, tangents):
        size = self.unit ** measures.degree(measure)
        slopes = np.array([slope for _, _, slope in tangents]) / size
        heights = np.array([level - slope @ at for at, level, slope in tangents]) / size
        return cp.max(slopes @ x + heights * self.k)
