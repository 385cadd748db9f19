"""Independent confirmation of an answer. A failed assertion is a fault of the library."""

import numpy as np
from scipy.optimize import lsq_linear, minimize_scalar

import tailfolio as tf

from . import oracle
from .problems import Limits

TOLERANCE = 1e-6


def objective_name(strategy):
    if isinstance(strategy, tf.MinimumKurtosis | tf.KurtosisParity):
        return "Kurtosis"
    measure = getattr(strategy, "risk", None) or getattr(strategy, "measure", None)
    return type(measure or strategy).__name__ + " with mean" * getattr(strategy, "use_mean", False)


def volatilities(law):
    if isinstance(law, tf.GHypDistribution):
        return np.sqrt(law.sigma.diagonal())
    return np.sqrt(law.covariance.diagonal())


def check_limits(problem, law, w):
    limits = problem.limits
    assert np.isfinite(w).all()
    assert abs(w.sum() - 1) < 1e-9 * np.abs(w).sum()
    if isinstance(problem.strategy, tf.FourMomentMarkowitz):
        return
    assert limits.lower <= w.min() <= w.max() <= limits.upper + 1e-9
    assert (limits.rows @ w <= limits.ends + 1e-9).all()
    assert limits.floor is None or w @ law.mean >= limits.floor - 1e-9 * np.abs(law.mean).max()
    assert limits.previous is None or np.abs(w - limits.previous).sum() <= limits.turnover + 1e-9


def check_optimality(problem, law, solution):
    strategy, w, name = problem.strategy, solution.weights, objective_name(problem.strategy)
    if isinstance(strategy, tf.EqualWeight):
        assert np.ptp(w) == 0
    elif isinstance(strategy, tf.InverseRisk):
        products = w * [oracle.value(name, law, unit) for unit in np.eye(len(w))]
        assert np.ptp(products) < TOLERANCE * products.max()
    elif isinstance(strategy, tf.RiskParity):
        check_parity(problem, law, solution)
    elif isinstance(strategy, tf.FourMomentMarkowitz):
        legs = strategy.components_.to_numpy()
        products = legs.T @ law.covariance @ legs
        assert np.abs(legs.sum(axis=1) - w).max() < 1e-9 * np.abs(w).max()
        assert np.abs(products - np.diag(products.diagonal())).max() < 1e-4 * products.max()
        assert (products.diagonal()[1:] <= 0.1 * (1 + 1e-4) * products[0, 0]).all()
    elif isinstance(strategy, tf.KurtosisParity):
        kurtosis, gradient = oracle.branches(name, law, w)[0]
        assert np.abs(w * gradient).max() < 1e-5 * kurtosis
    else:
        check_minimum(problem, law, solution)


def check_minimum(problem, law, solution):
    w, limits, name = solution.weights, problem.limits, objective_name(problem.strategy)
    pieces = oracle.branches(name, law, w)
    value = max(piece[0] for piece in pieces)
    positions = np.abs(w) @ volatilities(law)
    if name in ("Volatility", "FourthMoment") and not value > 1e-6 * positions:
        return  # no risk at all, to the digits that a variance can hold
    if name == "SquaredSkewness" and value < 1e-12:
        return
    if solution.lower_bound is not None and name == "Kurtosis":
        rivals = np.random.default_rng(0).dirichlet(np.full(len(w), 0.5), 200).T
        assert np.nanmin(oracle.formula(name, law, rivals)) >= solution.lower_bound * (1 - 1e-9)
    if limits.groups is not None:
        volatility, gradient = oracle.branches("Volatility", law, w)[0]
        assert np.abs(np.bincount(limits.groups, w * gradient) / volatility - 0.5).max() < 1e-7
        return
    if pieces[0][1] is None:
        best = oracle.linear_minimum(limits, law, 0 * w, shortfall=True)
        assert solution.lower_bound - best < 1e-9 * max(abs(value), positions)
        assert value - best < TOLERANCE * max(abs(value), 0.01 * positions)
        return
    gradients = [g for v, g in pieces if v >= value - 1e-4 * positions]
    scale = max(abs(value), np.abs(gradients[0] * w).sum())

    def gap(mix):
        gradient = mix * gradients[0] + (1 - mix) * gradients[-1]
        return gradient @ w - oracle.linear_minimum(limits, law, gradient)

    least = min(gap(0), gap(1)) if len(gradients) > 1 else gap(0)
    if least > TOLERANCE * scale and len(gradients) > 1:
        least = minimize_scalar(gap, bounds=(0, 1), options={"xatol": 1e-12}).fun / 100
    # A variance carries rounding of the size of the positions' own, which its root magnifies.
    rounding = 1e-14 * positions**2 / max(oracle.moments(law, w[:, None])[0][0], 1e-300)
    assert least <= (TOLERANCE + rounding) * scale, f"gap {least / scale:.1e}"


def check_parity(problem, law, solution):
    w, limits, name = solution.weights, problem.limits, objective_name(problem.strategy)
    budgets = np.ones(len(w)) if problem.strategy.budgets is None else problem.strategy.budgets
    held = budgets > 0
    assert ((w > 0) == held).all()
    pieces = oracle.branches(name, law, w)
    risk = max(piece[0] for piece in pieces)
    shares = solution.risk_shares[held]
    if pieces[0][1] is None:  # a subgradient g has ES(v) >= g'v for every v
        gradient = np.where(held, solution.risk_shares * risk / np.where(held, w, 1), 0)
        box = Limits(-w, w, np.empty((0, len(w))), np.empty(0))
        assert oracle.linear_minimum(box, law, -gradient, True, False) > -TOLERANCE * risk
    else:
        ends = [(g * w / v)[held] for v, g in pieces if v >= risk * (1 - 1e-3)]
        blend = lsq_linear((ends[0] - ends[-1])[:, None], shares - ends[-1], (0, 1))
        assert np.abs(blend.fun).max() < (TOLERANCE if len(ends) == 1 else 1e-3)

    # The shares are the budgets, but for the pull of the constraints that bind.
    normals = [
        *np.eye(len(w))[w >= limits.upper - 1e-9],
        *-np.eye(len(w))[w <= limits.lower + 1e-9],
    ]
    normals += list(limits.rows[limits.rows @ w >= limits.ends - 1e-9])
    if limits.floor is not None and w @ law.mean <= limits.floor + 1e-8 * np.abs(law.mean).max():
        normals.append(-law.mean / np.abs(law.mean).max())
    columns = [budgets, *(-normal * w for normal in normals), *([w, -w] if normals else [])]
    fit = lsq_linear(np.array(columns).T[held], shares, (0, np.inf), method="bvls", tol=1e-14)
    assert np.abs(fit.fun).max() < TOLERANCE
