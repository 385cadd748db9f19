"""Independent confirmation that what an error says is true."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from sklearn.base import clone

import tailfolio as tf
from tailfolio.distributions._rank_one import rank_one_cumulants

from . import laws, measures, oracle, rules, statement
from .faults import FEASIBILITY, RISKLESS, FaultError, require
from .measures import kind


def singular(matrix):
    scale = np.sqrt(np.diagonal(matrix)).clip(1e-300)
    return np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] < 1e-8


def dependent_columns(problem, s):
    return singular(np.atleast_2d(np.cov(problem.returns.T)))


def trading(problem):
    return problem.returns[problem.returns.any(axis=1)]


def constant(problem, s, name):
    """Cash is an asset wherever a convex problem stays well posed with it."""
    minimiser = kind(problem.strategy) in (
        "MinimumRisk",
        "MeanRisk",
        "MaximumReturn",
        "MaximumUtility",
    )
    if minimiser and s is not None and s.convex:
        return False
    return np.ptp(problem.returns[name]) == 0 or np.ptp(trading(problem)[name]) == 0


def holds_risk_free(problem, s):
    return (problem.returns == s.risk_free).all().any()


def few_rows(problem, s, rows):
    factors = getattr(problem.model, "n_factors", 0)
    return len(trading(problem)) < int(rows) or problem.returns.shape[1] < factors


def no_room(problem, s):
    return (s.lower > s.upper).any() or not oracle.feasible(s)


def no_room_for_all(problem, s):
    """Parity must hold some of every asset with a budget. The oracle cannot resolve less."""
    least = np.minimum(1e-5 * np.sign(s.budgets), s.upper.clip(0))
    return no_room(problem, replace(s, lower=np.maximum(s.lower, least)))


def smaller_is_better(problem, s):
    """Halving any portfolio then keeps it feasible, and halves all of the ratio but its penalty."""
    nothing = max(s.breaches(0 * s.reward).values()) <= 0
    return nothing and s.l2 > 0 and s.risk_free == 0 and not np.any(s.rates * s.previous)


def riskless_portfolio(problem, s):
    """Some portfolio has no risk, or less. Parity looks among all that are long only."""
    if s.form == "parity":
        s = type(s)(
            *(s.law, 0 * s.lower, np.sign(s.budgets), s.rows[:1], np.ones(1), np.ones(1), s.reward),
            risk=s.risk,
        )
    risk = s.risk if s.risk is not None and measures.degree(s.risk) == 1 else tf.Volatility()
    # The library may find the witness; its risk is valued here.
    for guide in (tf.Volatility(), risk):
        if measures.is_convex(guide, s.law) and not laws.is_mixture(s.law):
            w = oracle.least_risk(replace(s, risk=guide)).weights
        else:
            try:
                bounds = [tf.Bounds(s.lower, s.upper)]
                w = tf.MinimumRisk(guide, constraints=bounds).solve(s.law).weights
            except tf.TailfolioError:
                continue
        for measure in (risk, tf.Volatility()) if guide is not risk else (risk,):
            if w is not None and not measures.value(measure, s.law, w) > RISKLESS * s.positions(w):
                return True
    return False


def worthless(problem, s, name):
    return not measures.value(s.risk, s.law, 1.0 * (problem.returns.columns == name)) > 1e-12


def worthless_equal_weights(problem, s):
    return not measures.value(s.risk, s.law, np.ones(s.law.n_assets)) > 0


def no_reference(problem, s):
    mean = measures.by_column(s.risk, s.law, np.eye(s.law.n_assets))[0].mean()
    return mean < 3 * (kind(s.risk) == "Kurtosis") + 1e-8


def no_separate_loadings(problem, s, which):
    """The library gives the loadings. They must fit the law, and lie in the span that it names."""
    law, n = s.law, s.law.n_assets
    fit = law if isinstance(law, tf.SkewTailDistribution) else rank_one_cumulants(law)
    loadings = fit.skew_loadings if which == "skew" else fit.tail_loadings
    # No unit vector may have a larger cumulant than the loadings' own direction.
    axes = np.c_[np.eye(n), np.random.default_rng(0).normal(size=(n, 50))]
    m2, m3, m4 = laws.moments(law, axes / np.linalg.norm(axes, axis=0))
    order, cumulants = (3, np.abs(m3)) if which == "skew" else (4, m4 - 3 * m2**2)
    if (
        cumulants > np.linalg.norm(loadings) ** order * (1 + 1e-6) + 1e-9 * m2 ** (order / 2)
    ).any():
        return False
    earlier = [np.ones(n), law.mean, *([fit.skew_loadings] if which == "tail" else [])]
    vectors = np.linalg.solve(np.linalg.cholesky(law.covariance), np.array([*earlier, loadings]).T)
    vectors /= np.linalg.norm(vectors, axis=0).clip(1e-300)
    span, last = vectors[:, :-1], vectors[:, -1]
    return np.linalg.norm(last - span @ np.linalg.lstsq(span, last)[0]) < 1e-8


def true_conflict(problem, s, message):
    """The constraints that the message names must conflict without the others."""
    named = [
        c
        for c in problem.strategy.constraints or []
        if kind(c) in message or kind(c) in ("Bounds", "NetExposure")
    ]
    alone = statement.read(clone(problem.strategy).set_params(constraints=named), s.law)
    return no_room(problem, alone)


def no_excess(problem, s):
    return oracle.optimum(s).verdict == "no excess"


def unbounded(problem, s):
    """A portfolio that gains at no risk settles it for a ratio, on which Clarabel may stall."""
    if s.form == "ratio" and not s.discrete:
        with suppress(oracle.UndecidedError):
            w = oracle.least_risk(s).weights
            if w is not None and max(s.breaches(w).values()) <= FEASIBILITY:
                gain = s.reward @ w - s.risk_free - s.charges(w)
                if gain > 0 > measures.value(s.risk, s.law, w):
                    return True
    return oracle.optimum(s).verdict == "unbounded"


# What a message claims, and the test of that claim. The first match counts.
CLAIMS = {
    r"asset '(\w+)' has a constant return": ("unusable data", constant),
    r"needs? at least (\d+) rows": ("unusable data", few_rows),
    r"duplicates, or is a combination": ("unusable data", dependent_columns),
    r"fewer than \d+ independent components": ("unusable data", dependent_columns),
    r"the covariance is singular": ("unusable data", lambda p, s: singular(s.law.covariance)),
    r"the (skew|tail) loadings are zero or linearly": ("unusable data", no_separate_loadings),
    r"dimensionality is undefined: the assets' mean": ("unusable data", no_reference),
    r"exists only for nu > (\d+)": (
        "no such moment",
        lambda p, s, nu: s.law.psi == 0 and -2 * s.law.lam <= int(nu),
    ),
    r"infinite under a t law": ("no such moment", lambda p, s: s.law.psi == 0),
    r"constant return equal to risk_free": ("unusable data", holds_risk_free),
    r"the risk of asset '(\w+)' (?:alone|is)": ("riskless", worthless),
    r"the risk of the cluster": ("riskless", lambda p, s: rules.has_riskless_cluster(s)),
    r"no multiple of the strategy's weights": ("riskless", worthless_equal_weights),
    r"has no risk to share|has no risk at all": ("riskless", riskless_portfolio),
    r"ever smaller positions": ("unbounded", smaller_is_better),
    r"unbounded|improves without limit": ("unbounded", unbounded),
    r"(no portfolio meets these.*)": ("infeasible", true_conflict),
    r"leave no room|conflict with its risk budget": (
        "infeasible",
        no_room_for_all,
    ),
    r"excess": ("no excess", no_excess),
}


def check_refusal(problem, s, error):
    """The outcome that a true error stands for. `s` is None if the model could not be fitted."""
    for pattern, (outcome, is_true) in CLAIMS.items():
        if match := re.search(pattern, str(error)):
            require(is_true(problem, s, *match.groups()), f"untrue error ({outcome})", error)
            solved = outcome not in ("unusable data", "no such moment")
            require(isinstance(error, tf.InfeasibleError) or not solved, "wrong error class", error)
            return outcome
    raise FaultError("an error that no check knows", error)
