"""Checks of the strategies that follow a rule, and optimise nothing."""

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage, optimal_leaf_ordering

from . import laws, measures
from .faults import TOLERANCE, within

# Beside an asset whose own risk is no more than rounding, the other weights are known only to this.
DUST = 1e-12
# SciPy orders leaves in single precision, so rounding of this size decides its closest choices.
SINGLE_PRECISION = np.finfo(np.float32).eps
ROUNDINGS = 40


def _own_risks(s):
    return np.array([measures.value(s.risk, s.law, unit) for unit in np.eye(s.law.n_assets)])


def check_inverse_risk(s, w):
    inverse = 1 / _own_risks(s).clip(1e-300)
    expected = inverse / inverse.sum()
    error = np.abs(w - expected) / (expected + DUST / TOLERANCE)
    within(error.max(), TOLERANCE, "weights are not inverse to risk")


def _orders(law):
    """SciPy's order of the tree's leaves, and those that it gives way to within its rounding."""
    matrix = laws.dispersion(law)
    correlation = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    apart = np.sqrt((1 - correlation).clip(0) / 2)
    distances = apart[np.triu_indices(len(matrix), 1)]
    tree, rng = linkage(distances, "ward"), np.random.default_rng(0)
    for size in [0] + [SINGLE_PRECISION] * ROUNDINGS:
        rounded = distances * (1 + size * rng.normal(size=len(distances)))
        order = leaves_list(optimal_leaf_ordering(tree, rounded))
        yield order
        for at in range(len(order) - 1):
            swapped = np.r_[order[:at], order[at + 1], order[at], order[at + 2 :]]
            change = apart[swapped[:-1], swapped[1:]] - apart[order[:-1], order[1:]]
            if abs(change.sum()) < SINGLE_PRECISION:
                yield swapped


def _halvings(s, order):
    """The two halves of each cluster, with weights inverse to the assets' own risks."""
    inverse, parts = 1 / _own_risks(s), [order]
    for part in parts:
        halves = np.split(part, [len(part) // 2])
        inside = [np.isin(np.arange(len(order)), half) for half in halves]
        yield [inverse * members / inverse[members].sum() for members in inside]
        parts += [half for half in halves if len(half) > 1]


def _split_error(s, w, order):
    errors = []
    for halves in _halvings(s, order):
        shares = [w[held != 0].sum() for held in halves]
        products = np.multiply(shares, [measures.value(s.risk, s.law, held) for held in halves])
        size = max(*products, sum(shares) * s.risk_size(s.risk, halves[1], 0))
        errors.append(np.ptp(products) / size)
    return np.max(errors)


def has_riskless_cluster(s):
    clusters = (held for halves in _halvings(s, next(_orders(s.law))) for held in halves)
    return any(measures.value(s.risk, s.law, held) <= 0 for held in clusters)


def check_hierarchy(s, w):
    """Each halving of the ordered tree splits its weight in inverse proportion to risk."""
    if len(w) > 1:
        for order in _orders(s.law):
            if (error := _split_error(s, w, order)) <= TOLERANCE:
                break
        within(error, TOLERANCE, "a split is not inverse to risk")


def check_target(strategy, s, w):
    """The inner strategy is equal weights."""
    within(np.ptp(w) / w.max(), 1e-15, "scales its weights unequally")
    excess = measures.value(s.risk, s.law, w) / strategy.target - 1
    leverage = w.sum() / (strategy.max_leverage or np.inf) - 1
    within(abs(max(excess, leverage)), TOLERANCE, "meets neither its target nor its leverage")


def check_legs(law, solution):
    w, legs = solution.weights, solution.components.to_numpy()
    products = legs.T @ law.covariance @ legs
    sizes = np.abs(legs).T @ laws.volatilities(law)
    allowed = TOLERANCE * products.max() + len(w) * np.finfo(float).eps * sizes.max() ** 2
    within(np.abs(legs.sum(axis=1) - w).max() / np.abs(w).max(), 1e-9, "its legs miss the weights")
    within(np.abs(products - np.diag(products.diagonal())).max(), allowed, "its legs correlate")
    within(products.diagonal()[1:].max() - 0.1 * products[0, 0], allowed, "a leg overspends")
