"""Independent confirmation of an answer."""

from dataclasses import replace

import numpy as np

from . import measures, oracle, relaxation, rules
from .faults import FEASIBILITY, TOLERANCE, FaultError, require, within
from .measures import kind
from .parity import check_shares
from .prices import check_prices

MAXIMISERS = {"MeanRisk", "MaximumReturn", "MaximumRatio", "MaximumUtility"}
MAXIMISERS |= {"MaximumDiversification", "MomentTilt"}


def check_limits(s, w):
    require(np.isfinite(w).all(), "weights are not finite")
    for name, breach in s.breaches(w).items():
        within(breach, FEASIBILITY, f"breaks its {name.rstrip(' 0123456789')}")


def check_report(strategy, s, solution):
    """The objective that the solution states is the one that its weights have."""
    w = solution.weights
    if s.form == "parity":
        expected = measures.value(s.risk, s.law, w)
        size = s.risk_size(s.risk, w, expected)
    else:
        loss, size = s.loss(w)
        expected = -loss if kind(strategy) in MAXIMISERS else loss
    error = abs(solution.objective - expected) / size
    within(error, TOLERANCE + s.rounding(w), "misstates its objective")


def check_minimum(s, w):
    """By a quick bound, or else by cvxpy, whose own weights must bear out any charge."""
    loss, size = s.loss(w)
    require(np.isfinite(loss), "the objective is not finite")
    allowed = TOLERANCE * size
    if relaxation.proves(s, w, loss - allowed):
        return
    best = oracle.optimum(s, w, enough=loss - allowed)
    if best.verdict in ("infeasible", "no excess") or best.bound > loss + allowed:
        raise oracle.UndecidedError(f"{best.verdict} at {best.bound}, but the answer has {loss}")
    if best.bound >= loss - allowed:
        return
    require(best.verdict == "optimal", f"answers a problem that is {best.verdict}")
    rival = s.loss(best.weights)[0]
    if max(s.breaches(best.weights).values()) > TOLERANCE / 10 or not rival < loss - allowed / 2:
        raise oracle.UndecidedError(f"its weights give {rival}, and not its bound {best.bound}")
    raise FaultError("is not the optimum", f"by {(loss - rival) / size:.1e}")


def check_stationary(s, w):
    """No feasible direction lowers all of the objective's pieces, to first order."""
    loss, size = s.loss(w)
    slope = max(measures.pieces(s.risk, s.law, w), key=lambda piece: piece[0])[1]
    size = max(size, s.aversion * np.abs(slope * w).sum())
    allowed, regions = TOLERANCE + s.rounding(w), [[]]
    if "Modified" in kind(s.risk):
        # A minimum that lies in the expansion's valid region need only be the least within it. A
        # little room helps the oracle, but at the region's cusp that alone lowers the minimum.
        invalidity = measures.value(measures.Invalidity(), s.law, w)
        if invalidity < allowed:
            edge = measures.Invalidity()
            regions = [[(edge, max(invalidity, 0) + room)] for room in (FEASIBILITY, 0)]
    for region in regions:
        inside = replace(s, risk_limits=[*s.risk_limits, *region])
        if relaxation.proves(inside.around(w), w, loss - allowed * size):
            return
        least = oracle.tangent_minimum(inside, w)
        if (gap := (loss - least) / size) <= allowed:
            return
    within(gap, allowed, "is not stationary")


def check_group_shares(s, w):
    budget = s.group_budget
    risk, gradient = measures.pieces(budget.risk, s.law, w)[0]
    shares = np.bincount(budget.groups, w * gradient) / risk
    within(np.abs(shares - 1 / len(shares)).max(), TOLERANCE / 10, "misses its group budgets")


def check_global_bound(s, solution):
    n = len(solution.weights)
    rivals = np.random.default_rng(0).dirichlet(np.full(n, 0.5), 200).T
    least = np.nanmin(measures.by_column(s.risk, s.law, rivals)[0])
    within(1 - least / solution.lower_bound, 1e-9, "a portfolio beats the lower bound")


def check_frontier(s, found):
    """The last mean is the highest, and each point between has the least risk for its mean."""
    means, weights = found.mean, np.asarray(found.weights)
    for w in weights:
        check_limits(s, w)
    check_minimum(s, weights[0])
    check_minimum(replace(s, risk=None, reward=s.law.mean), weights[-1])
    size = np.abs(s.law.mean).max()
    within(np.ptp(np.diff(means)) / size, TOLERANCE, "the frontier's means are uneven")
    for w, risk in zip(weights[1:-1], found.risk[1:-1], strict=True):
        point = replace(s)
        point.add_rows("MinReturn", s.law.mean, s.law.mean @ w, None)
        loss, scale = point.loss(w)
        within(abs(risk - loss) / scale, TOLERANCE + s.rounding(w), "misstates its objective")
        if np.ptp(means) > 1e-3 * size:  # a shorter frontier leaves the oracle no room
            check_minimum(point, w)


def check_optimiser(strategy, s, solution):
    w = solution.weights
    if kind(strategy) != "MaximumDimensionality":
        check_report(strategy, s, solution)
    if s.form == "parity":
        check_shares(s, solution)
        if s.convex and is_ratio_parity(strategy):
            check_minimum(s, w)
    elif s.group_budget:
        check_group_shares(s, w)
    elif s.convex:
        check_minimum(s, w)
        if not s.discrete and kind(strategy) != "MaximumDiversification":
            check_prices(s, solution, -1 if kind(strategy) in MAXIMISERS else 1)
    else:
        check_stationary(s, w)
        if solution.lower_bound and kind(s.risk) == "Kurtosis":
            check_global_bound(s, solution)


def is_ratio_parity(strategy):
    """Whether the answer minimises log risk - budgets' log w, as it does without constraints."""
    rule, kinds = strategy.constrained, map(kind, strategy.constraints or [])
    simple = set(kinds) <= {"Bounds", "MaxTurnover", "TurnoverPenalty"}
    return rule == "ratio" or (rule == "auto" and not simple) or not strategy.constraints


def check_answer(strategy, s, solution):
    w, law = solution.weights, s.law
    match kind(strategy):
        case "EqualWeight":
            within(np.ptp(w), 0, "weights are not equal")
        case "InverseRisk":
            rules.check_inverse_risk(s, w)
        case "HierarchicalParity":
            rules.check_hierarchy(s, w)
        case "TargetRisk":
            rules.check_target(strategy, s, w)
        case "FourMomentMarkowitz":
            rules.check_legs(law, solution)
        case "KurtosisParity":
            kurtosis, gradient = measures.pieces(s.risk, law, w)[0]
            error = np.abs(w * gradient).max() / kurtosis
            within(error, TOLERANCE + s.rounding(w), "kurtosis contributions differ")
        case _:
            check_optimiser(strategy, s, solution)
