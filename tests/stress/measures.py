"""Each measure's value and gradient, from its definition, in NumPy.

Derivatives come from a complex step. Where a measure is a minimum over a level, the level is found
for the real part and then held, which the envelope theorem allows.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, ndtri

from . import laws

STEP = 1e-100
# With a larger shape, the mixing law of a t has less beyond the nodes than rounding adds.
LIGHT_TAIL = 3
# A tilt does not try to improve a moment that is below this, in units of the volatility.
NO_MOMENT = 1e-9
SCENARIO_MEASURES = {"ExpectedShortfall", "ValueAtRisk", "LowerMoment", "EntropicVaR"}
SCENARIO_MEASURES |= {"WorstLoss", "Drawdown"}


class Disutility(NamedTuple):
    """c2 m2 - c3 m3 + c4 m4."""

    c2: float
    c3: float
    c4: float


class Concentration(NamedTuple):
    """Minus the diversification ratio."""


class Invalidity(NamedTuple):
    """At most zero where the Cornish-Fisher quantile rises with z everywhere."""


class Worsening(NamedTuple):
    """The most by which a moment is worse than the reference's, relative to it."""

    mean: float
    m2: float
    m3: float
    m4: float


def kind(thing):
    return type(thing).__name__


def innermost(measure):
    return innermost(measure.measure) if kind(measure) == "Relative" else measure


def degree(measure):
    """The power of the unit of returns that the measure carries."""
    name = kind(innermost(measure))
    if name in ("Kurtosis", "SquaredSkewness", "Concentration", "Worsening", "Invalidity"):
        return 0
    return 2 if name in ("Variance", "Disutility") else 1


def is_convex(measure, law):
    name = kind(innermost(measure))
    if name == "ValueAtRisk":
        return laws.is_mixture(law) and not laws.mixture_parts(law)[2].any()
    if kind(law) == "SkewTailDistribution" and name in ("Disutility", "FourthMoment"):
        return name == "FourthMoment" and law.excess_kurtosis >= 0  # its moments may be no law's
    return degree(measure) > 0 and name not in ("ModifiedES", "ModifiedVaR")


def needs_rows(measure, law):
    """Whether the measure sorts or clips a sample's rows, and so has no gradient here."""
    return laws.is_sample(law) and kind(innermost(measure)) in SCENARIO_MEASURES


def _density(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _of_moments(measure, mean, m2, m3, m4):
    """A list of pieces, of which the largest counts."""
    match kind(measure):
        case "Variance":
            return [m2]
        case "Volatility":
            return [np.where(np.real(m2) > 0, m2**0.5, 0)]
        case "FourthMoment":
            return [np.where(np.real(m4) > 0, m4**0.25, 0)]
        case "Disutility":
            return [measure.c2 * m2 - measure.c3 * m3 + measure.c4 * m4]
        case "Kurtosis":
            return [m4 / m2**2]
        case "SquaredSkewness":
            return [m3**2 / m2**3]
    s, k = m3 / m2**1.5, m4 / m2**2 - 3
    if kind(measure) == "Invalidity":
        # The slope is a z^2 + (s / 3) z + c; this is minus the least eigenvalue of that form.
        a, c = k / 8 - s * s / 6, 1 - k / 8 + 5 * s * s / 36
        return [np.sqrt((a - c) ** 2 / 4 + s * s / 36) - (a + c) / 2]
    z = ndtri(measure.alpha)
    h = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    terms = 1 + h**3 * s / 6 + (h**4 - 2 * h**2 - 1) * k / 24
    terms += (h**6 - 9 * h**4 + 9 * h**2 + 3) * s**2 / 72
    raw = [_density(h) * terms / measure.alpha] if kind(measure) == "ModifiedES" else []
    return [m2**0.5 * multiple - mean for multiple in [*raw, -h]]


def _of_rows(measure, r):
    match kind(measure):
        case "WorstLoss":
            return -r.min()
        case "Drawdown":
            wealth = np.cumsum(r)
            return _of_rows(measure.measure, wealth - np.maximum.accumulate(wealth.clip(0)))
        case "LowerMoment":
            level = r.mean() if measure.threshold is None else measure.threshold
            return np.mean((level - r).clip(0) ** measure.order) ** (1 / measure.order)
        case "EntropicVaR":
            worst, spread, count = -r.min(), np.ptp(r) or 1e-300, measure.alpha * len(r)

            def excess(log_z):
                z = np.exp(log_z)
                return z * (np.log(np.exp((-r - worst) / (spread * z)).sum() / count))

            least = minimize_scalar(excess, bounds=(-30, 5), options={"xatol": 1e-7}).fun
            return worst + spread * min(least, 0)
    losses = np.sort(-r if measure.use_mean else r.mean() - r)[::-1]
    count = measure.alpha * len(r)
    edge = losses[int(np.ceil(count - 1e-9)) - 1]
    return edge + (kind(measure) != "ValueAtRisk") * (losses - edge).clip(0).sum() / count


def _mixture_entropic(measure, law, a, s):
    """The search is over the part of its range that t = 1 / z takes, which any portfolio shares."""
    edge = min(getattr(law, "psi", np.inf) / 2, 1e4)

    def bound(x, a, s):
        t = np.exp(-x * x) * 2 * edge / (np.sqrt(a * a + 2 * s * s * edge) - a)
        return (laws.mixing_cumulant(law, (s * t) ** 2 / 2 - a * t) - np.log(measure.alpha)) / t

    best = minimize_scalar(bound, bounds=(1e-6, 5), args=(a.real, s.real), options={"xatol": 1e-10})
    return bound(best.x, a, s)


def of_mixture(measure, law, m, a, s):
    """The measure of the return m + G a + sqrt(G) s Z."""
    (g, p), mean_g, name = laws.mixing_rule(law), laws.mixing_moments(law)[0], kind(measure)
    if name not in SCENARIO_MEASURES:
        return _of_moments(measure, m + a * mean_g, *laws.mixture_moments(law, a, s * s))[0]
    if name == "EntropicVaR":
        return _mixture_entropic(measure, law, a, s) - m
    spread = s * np.sqrt(g)

    def partial_moment(level, order):
        gap = level - a * g
        below, density = ndtr(gap / spread), _density(gap / spread)
        if order == 2:
            inside = p @ ((gap * gap + spread * spread) * below + gap * spread * density)
            if a.real > 0 or getattr(law, "lam", 0) < -LIGHT_TAIL or getattr(law, "psi", 1) > 0:
                return inside
            # A t's tail outruns the nodes. Half of it is a loss, or all under a negative skew.
            if a.real == 0:
                return inside + s * s / 2 * (mean_g - p @ g)
            second = laws.mixing_moments(law)[1] + mean_g**2 - p @ g**2
            return inside + a * a * second + (s * s - 2 * level * a) * (mean_g - p @ g)
        beyond = (mean_g - p @ g) * below[-1]  # a skewed t's tail outruns the nodes
        return p @ (gap * below + spread * density) - a * beyond

    if name == "LowerMoment":
        level = a * mean_g if measure.threshold is None else measure.threshold - m
        moment = partial_moment(level, measure.order)
        return moment ** (1 / measure.order) if moment.real > 0 else 0 * moment
    q = s.real * laws.mixture_quantile(law, a.real / s.real, measure.alpha)
    loss = (-m if measure.use_mean else a * mean_g) - q
    if name == "ExpectedShortfall":
        return loss + partial_moment(q, 1) / measure.alpha
    z = (q - a * g) / spread
    return loss + (p @ ndtr(z) - measure.alpha) / (p @ (_density(z) / spread)).real


def mixture_point(law, w):
    """(m, a, s) of a portfolio, with s kept off zero so that it can divide."""
    mu, sigma, gamma = laws.mixture_parts(law)
    least = (1e-14 * laws.volatilities(law).max()) ** 2
    return np.array([mu @ w, gamma @ w, np.sqrt(max(w @ sigma @ w, least))])


def mixture_tangent(measure, law, point):
    """The value at (m, a, s), and the slope in each."""
    values = np.array([of_mixture(measure, law, *x) for x in point + STEP * 1j * np.eye(3)])
    return values[0].real, values.imag / STEP


def by_column(measure, law, w):
    """The pieces of a function of the moments, for each column of w."""
    moments = laws.moments(law, w)
    if kind(measure) == "Concentration":
        return [-np.sqrt(laws.moments(law, np.eye(len(w)))[0]) @ w / moments[0] ** 0.5]
    if kind(measure) == "Worsening":
        sides = zip([law.mean @ w, *moments], measure, [-1, 1, -1, 1], strict=True)
        return [
            sign * (new - old) / abs(old)
            for order, (new, old, sign) in enumerate(sides, 1)
            if abs(old) > NO_MOMENT * measure.m2 ** (order / 2)
        ]
    return _of_moments(measure, law.mean @ w if "Modified" in kind(measure) else 0, *moments)


def pieces(measure, law, w):
    """(value, gradient) of each smooth piece, of which the largest counts."""
    if kind(measure) == "Relative":
        return pieces(measure.measure, law, w - measure.benchmark)
    if kind(measure) in SCENARIO_MEASURES:
        (mu, sigma, gamma), point = laws.mixture_parts(law), mixture_point(law, w)
        level, slope = mixture_tangent(measure, law, point)
        return [(level, slope @ [mu, gamma, sigma @ w / point[2]])]
    nudged = w[:, None] + STEP * 1j * np.eye(len(w))
    return [(f[0].real, f.imag / STEP) for f in by_column(measure, law, nudged)]


def value(measure, law, w):
    if kind(measure) == "Relative":
        return value(measure.measure, law, w - measure.benchmark)
    if needs_rows(measure, law):
        return float(_of_rows(measure, law.returns @ w))
    if kind(measure) in SCENARIO_MEASURES:
        return float(of_mixture(measure, law, *mixture_point(law, w)))
    return float(max(piece[0] for piece in by_column(measure, law, w[:, None])))
