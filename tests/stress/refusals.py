"""Independent confirmation that what an error says is true."""

import re

import numpy as np

import tailfolio as tf

from . import oracle
from .answers import objective_name, volatilities


def singular(x):
    return np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(x.T)))[0] < 1e-8


def singular_covariance(law):
    scale = volatilities(law)
    return np.linalg.eigvalsh(law.covariance / np.outer(scale, scale))[0] < 1e-8


def constant(problem, law, name):
    return np.ptp(problem.returns[name]) == 0 or np.ptp(trading(problem)[name]) == 0


def trading(problem):
    return problem.returns[problem.returns.any(axis=1)]


def no_room(problem, law):
    limits = problem.limits
    if (budgets := getattr(problem.strategy, "budgets", None)) is not None:
        if limits.lower > 0 and not budgets.all():
            return True
        limits.upper = np.where(budgets > 0, limits.upper, 0)
    if isinstance(problem.strategy, tf.RiskParity):
        limits.lower = np.minimum(max(limits.lower, 1e-8), limits.upper)
    return oracle.linear_minimum(limits, law, np.ones(law.n_assets)) is None


def riskless_portfolio(problem, law):
    """Finds a witness with the library's help, and values it without."""
    n, budgets = law.n_assets, getattr(problem.strategy, "budgets", None)
    held = np.ones(n) if budgets is None else 1.0 * (budgets > 0)
    parity = isinstance(problem.strategy, tf.RiskParity)
    bounds = [tf.Bounds(0, held) if parity else tf.Bounds(problem.limits.lower)]
    for measure in [tf.Volatility(), problem.strategy.risk] if parity else [tf.Volatility()]:
        try:
            w = tf.MinimumRisk(measure, constraints=bounds).solve(law).weights
        except tf.InputError:
            continue
        if not oracle.value(type(measure).__name__, law, w) > 2e-6 * np.abs(w) @ volatilities(law):
            return True
    return False


def worthless(problem, law, name):
    unit = 1.0 * (problem.returns.columns == name)
    return not oracle.value(objective_name(problem.strategy), law, unit) > 1e-12


def no_reference(problem, law):
    name = objective_name(problem.strategy)
    return oracle.formula(name, law, np.eye(law.n_assets)).mean() < 3 * (name == "Kurtosis") + 1e-8


def no_separate_loadings(problem, law, kind):
    if not hasattr(law, "returns") and not law.comoments().coskewness.packed.any():
        return True
    # Otherwise: a skewed mixture has one direction of non-normality, and one factor likewise.
    return hasattr(law, "gamma") or singular(problem.returns) or hasattr(law, "loadings")


# What a message claims, and the test of that claim.
CLAIMS = {
    r"asset '(\w+)' has a constant return": constant,
    r"needs? at least (\d+) rows": lambda p, law, rows: (
        len(trading(p)) < int(rows)
        or p.returns.shape[1] < getattr(p.strategy.model, "n_factors", 0)
    ),
    r"duplicates, or is a combination": lambda p, law: singular(p.returns),
    r"fewer than 2 independent components": lambda p, law: singular(p.returns),
    r"exists only for nu > (\d+)": lambda p, law, nu: law.psi == 0 and -2 * law.lam <= int(nu),
    r"gives only moments": lambda p, law: (
        not hasattr(law, "logpdf") and not hasattr(law, "returns")
    ),
    r"historical ValueAtRisk": lambda p, law: hasattr(law, "returns"),
    r"contributions sum to zero": lambda p, law: isinstance(
        p.strategy.risk, tf.Kurtosis | tf.SquaredSkewness
    ),
    r"no portfolio meets these|leave no room|conflict with its risk budget": no_room,
    r"has no risk to share|has no risk at all": riskless_portfolio,
    r"the risk of asset '(\w+)' alone": worthless,
    r"the covariance is singular": lambda p, law: singular_covariance(law),
    r"dimensionality is undefined: the assets' mean": no_reference,
    r"needs at least (\d) risky assets": lambda p, law, assets: law.n_assets < int(assets),
    r"the (skew|tail) loadings are zero or linearly dependent": no_separate_loadings,
}


def check_refusal(problem, law, error):
    for pattern, is_true in CLAIMS.items():
        if match := re.search(pattern, str(error)):
            assert is_true(problem, law, *match.groups()), f"untrue: {error}"
            return
    raise AssertionError(f"no test for: {error}")
