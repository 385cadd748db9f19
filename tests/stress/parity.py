"""The conditions that any risk parity answer meets, convex or not, under either rule."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from . import measures, oracle, relaxation
from .faults import TOLERANCE, require, within


def _check_subgradient(s, w, shares):
    """g, with g w / risk = shares, must have risk(v) >= g'v for every v, here up to 2w."""
    held, risk = w > 0, measures.value(s.risk, s.law, w)
    gradient = np.divide(shares * risk, w, where=held, out=0 * w)
    free = np.full(1, np.inf)
    plain = type(s)(s.law, 0 * w, 2 * w, s.rows[:1], -free, free, gradient, risk=s.risk)
    size = s.risk_size(s.risk, w, risk)
    if not relaxation.proves(plain, w, -TOLERANCE * size):
        within(-oracle.minimum(plain, w).bound / size, TOLERANCE, "its shares are no subgradient's")


def _check_gradient(s, w, shares):
    """At a kink the shares may blend the pieces; a lower piece counts by how far below it is."""
    (risk, top), *others = sorted(measures.pieces(s.risk, s.law, w), key=lambda piece: -piece[0])
    level, other = others[0] if others else (risk, top)
    change = np.r_[(other - top) * w, risk - level] / risk
    miss = np.r_[shares - top * w / risk, 0]
    blend = np.clip(change @ miss / max(change @ change, 1e-300), 0, 1)
    within(
        np.abs(miss - blend * change).max(), TOLERANCE + s.rounding(w), "misstates its risk shares"
    )


def _imbalance(s, w, shares):
    """The least error in shares = budgets - w x (the limits' normals times their prices).

    A price on a limit that is slack adds to the error. The shares may be scaled, and the sum of the
    weights has a price too.
    """
    n, risk = len(w), measures.value(s.risk, s.law, w)
    normals = np.vstack([np.eye(n), -np.eye(n), s.rows, -s.rows])
    slacks = np.r_[s.upper, -s.lower, s.ceilings, -s.floors] - normals @ w
    normals, slacks = normals[np.isfinite(slacks)], slacks[np.isfinite(slacks)].clip(0)
    prices, scale = cp.Variable(len(slacks), nonneg=True), cp.Variable(nonneg=True)
    force, waste, constraints = normals.T @ prices, slacks @ prices, []
    if s.turnover < np.inf or np.any(s.rates):
        trades, slope, price = w - s.previous, cp.Variable(n), cp.Variable(nonneg=True)
        room = min(s.turnover - np.abs(trades).sum(), 1)
        rates = s.rates / risk + price * np.ones(n)
        constraints += [slope <= rates, -slope <= rates]
        force, waste = force + slope, waste + rates @ np.abs(trades) - slope @ trades
        waste += price * max(room, 0) if s.turnover < np.inf else price
    error, residual = cp.Variable(), shares - scale * s.budgets + cp.multiply(w, force)
    constraints += [residual <= error, -residual <= error]
    problem = cp.Problem(cp.Minimize(error + waste), constraints)
    return problem.solve(cp.HIGHS, primal_feasibility_tolerance=1e-9, small_matrix_value=1e-12)


def check_shares(s, solution):
    w, shares = solution.weights, solution.risk_shares
    require(((w > 0) == (s.budgets > 0)).all(), "holds other assets than those with budgets")
    (_check_subgradient if measures.needs_rows(s.risk, s.law) else _check_gradient)(s, w, shares)
    error = np.abs(shares - s.budgets).max()
    if error <= TOLERANCE:
        return
    sides = replace(s, lower=np.where(s.lower > 0, s.lower, -np.inf))
    sides.upper = np.where((s.budgets > 0) & (s.upper < 1), s.upper, np.inf)
    sides.rows, sides.floors, sides.ceilings = s.rows[1:], s.floors[1:], s.ceilings[1:]
    sides.add_rows("", np.zeros(len(w)), None, None)
    binds = max(v for k, v in sides.breaches(w).items() if k != "least position") > -TOLERANCE
    require(
        binds or s.charges(w) or np.any(s.rates),
        "misses its budgets while no limit binds",
        f"by {error:.1e}",
    )
    if not (s.risk_limits or s.l1 or s.l2) and s.gross == np.inf:
        within(_imbalance(s, w, shares), TOLERANCE, "its shares are not balanced by its limits")
