"""Checks of the strategies that follow a rule, and optimise nothing."""

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage

from . import laws, measures
from .faults import TOLERANCE, within


def _own_risks(s):
    return np.array([measures.value(s.risk, s.law, unit) for unit in np.eye(s.law.n_assets)])


def check_inverse_risk(s, w):
    products = w * _own_risks(s)
    within(np.ptp(products) / products.max(), TOLERANCE, "weights are not inverse to risk")


def check_hierarchy(s, w):
    """Each halving of SciPy's ordered tree splits its weight in inverse proportion to risk."""
    n, covariance = len(w), s.law.covariance
    if n == 1:
        return
    correlation = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    distances = np.sqrt((1 - correlation).clip(0) / 2)[np.triu_indices(n, 1)]
    inverse, parts = (
        1 / _own_risks(s),
        [leaves_list(linkage(distances, "ward", optimal_ordering=True))],
    )
    for part in parts:
        halves, products = np.split(part, [len(part) // 2]), []
        for half in halves:
            held = inverse * np.isin(np.arange(n), half) / inverse[half].sum()
            products.append(w[half].sum() * measures.value(s.risk, s.law, held))
        size = max(*products, w[part].sum() * s.risk_size(s.risk, held, 0))
        within(np.ptp(products) / size, TOLERANCE, "a split is not inverse to risk")
        parts += [half for half in halves if len(half) > 1]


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
