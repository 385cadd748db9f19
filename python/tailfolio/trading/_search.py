"""Chooses whole-lot orders of least deviation d' Q d within the cash.

This is a quadratic knapsack problem, and NP-hard. Putting a price on cash separates the assets and
gives a first answer. Groups of assets are then chosen afresh by beam search, with the rest held
fixed, until that stops helping. The work is bounded and the result is deterministic.
"""

import numpy as np

from .._errors import InfeasibleError
from .._types import Array, IndexArray
from ._book import Book

_GROUP = 16
_MAX_SWEEPS = 12
# Searches of one asset over all sweeps, though one sweep is always completed.
_MAX_VISITS = 6000
# Partial answers kept in a search are this number over the number of assets, within limits.
_BEAM_WORK = 4000
# A sweep that gains less than this share of the squared deviation counts as no gain.
_NEGLIGIBLE = 1e-3


def find_orders(book: Book, cash: float, metric: Array | None) -> Array:
    """Orders that spend at most `cash`. `metric` is positive definite, or None for the identity."""
    landmarks = book.landmarks()
    scales = np.ones(len(book.held)) if metric is None else np.diag(metric)
    orders, regrets, bound = _price_cash(book, cash, scales, landmarks)
    free = np.flatnonzero(book.targets)
    if not len(free):
        return orders

    # Assets that were nearest to another choice share the first group.
    queue = free[np.argsort(regrets[free], kind="stable")]
    width = int(np.clip(_BEAM_WORK // len(free), 16, 1000))
    # Where the dual bound applies, it can show that there is nothing worth searching for.
    good_enough = bound * (1 + _NEGLIGIBLE * (len(free) > _GROUP)) if metric is None else 0.0
    shuffler = np.random.default_rng(0)
    deviation = book.deviation(orders)
    slope = deviation.copy() if metric is None else metric @ deviation
    loss, idle = float(deviation @ slope), 0
    for sweep in range(int(np.clip(_MAX_VISITS // len(free), 1, _MAX_SWEEPS))):
        before = loss
        for group in np.array_split(queue, -(-len(queue) // _GROUP)):
            if loss <= good_enough:
                return orders
            curvature = np.eye(len(group)) if metric is None else metric[np.ix_(group, group)]
            if sweep % 2 == 0:
                # Coarse lots go first, so that fine ones can make up for them.
                coarse = np.argsort(-(book.lots * book.prices)[group] * np.sqrt(scales[group]))
                group, curvature = group[coarse], curvature[np.ix_(coarse, coarse)]
            budget = cash - book.spend(orders).sum() + book.spend(orders[group], group).sum()
            found = _beam(
                book, group, orders[group], slope[group], curvature, budget, landmarks, width
            )
            step = (found - orders[group]) * book.prices[group] / book.value
            change = float(step @ (2 * slope[group] + curvature @ step))
            if change < -1e-12 * loss:
                orders[group], loss = found, loss + change
                if metric is None:
                    slope[group] += step
                else:
                    slope += step @ metric[group]
        idle = idle + 1 if before - loss <= _NEGLIGIBLE * before else 0
        if idle == 3:
            break
        queue = shuffler.permutation(free)
    return orders


def _price_cash(
    book: Book, cash: float, scales: Array, landmarks: Array
) -> tuple[Array, Array, float]:
    """Minimise sum(scales d^2) + price x spending, at the lowest price that keeps within the cash.

    Returns the orders, what each asset's second choice would add, and the dual lower bound.
    """
    lot_weights = book.lots * book.prices / book.value
    start = book.deviation(np.zeros_like(book.held))
    sides = 1 + np.array([[1.0], [-1.0]]) * book.fee_rates
    assets = np.arange(len(start))

    def respond(price: float) -> tuple[Array, Array, Array]:
        ideal = np.floor((-start - price * sides / (2 * scales)) / lot_weights)
        choices = np.vstack([landmarks, book.allowed(np.vstack([ideal, ideal + 1]))])
        costs = scales * book.deviation(choices) ** 2 + price * book.spend(choices) / book.value
        return choices[costs.argmin(axis=0), assets], choices, costs

    def fits(price: float) -> bool:
        return bool(book.spend(respond(price)[0]).sum() <= cash)

    price = 0.0
    if not fits(price):
        low, price = 1e-18 * scales.min(), 1e9 * scales.max()
        if not fits(price):
            lacking = book.spend(respond(price)[0]).sum() - cash
            raise InfeasibleError(
                f"cash stays {lacking:,.2f} short even after every possible sale; add cash, or "
                "lower min_trade or the fees"
            )
        while price > low * (1 + 1e-7):
            middle = float(np.sqrt(low * price))
            low, price = (low, middle) if fits(middle) else (middle, price)
    orders, choices, costs = respond(price)
    least = costs.min(axis=0)
    regrets = np.where(choices == orders, np.inf, costs).min(axis=0) - least
    return orders, regrets, float(least.sum() - price * cash / book.value)


def _beam(
    book: Book,
    group: IndexArray,
    current: Array,
    slope: Array,
    curvature: Array,
    budget: float,
    landmarks: Array,
    width: int,
) -> Array:
    """The best orders found for `group` within `budget`; `current` if there are none.

    With curvature^-1 = L L', a change of weights is centre + L z at a loss of |z|^2, so fixing the
    assets in turn fixes z in turn. Partial answers are ranked by their loss so far, plus the least
    loss at which the remaining assets, if they were divisible, could meet the budget.
    """
    inverse = np.linalg.inv(curvature)
    factor = np.linalg.cholesky((inverse + inverse.T) / 2)
    # In money from here on: `values` are the ideal orders, given those already fixed.
    values = (current * book.prices[group] - book.value * inverse @ slope)[None, :]
    cash_effects = factor.sum(axis=0)
    give = np.append(np.cumsum(cash_effects[::-1] ** 2)[::-1], 0.0)
    fees_ahead = np.append(np.cumsum(book.fees(current, group)[::-1])[::-1], 0.0)
    near = np.arange(-2.0, 4.0) if width > 100 else np.arange(2.0)
    orders, loss, left = np.zeros((1, len(group))), np.zeros(1), np.array([budget])

    for k, asset in enumerate(group):
        price, lot_value = book.prices[asset], book.prices[asset] * book.lots[asset]
        ideal = values[:, k : k + 1]
        excess = values[:, k:].sum(axis=1, keepdims=True) + fees_ahead[k] - left[:, None]
        thrifty = ideal - np.maximum(excess, 0) * factor[k, k] * cash_effects[k] / give[k]
        counts = [np.floor(thrifty / lot_value) + near, np.rint(ideal / lot_value)]
        if k == len(group) - 1:
            spare = left[:, None] - book.fixed_fees[asset]
            counts.append(
                np.floor(spare / (lot_value * (1 + np.sign(spare) * book.fee_rates[asset])))
            )
        fixed = np.tile(np.append(landmarks[:, asset], current[k]), (len(loss), 1))
        choices = np.sort(np.hstack([book.allowed(np.hstack(counts), asset), fixed]), axis=1)

        z = (choices * price - ideal) / factor[k, k]
        losses, lefts = loss[:, None] + z**2, left[:, None] - book.spend(choices, asset)
        if k == len(group) - 1:
            ranks = np.where(lefts >= 0, losses, np.inf)
        else:
            ahead = values[:, k + 1 :].sum(axis=1, keepdims=True) + z * factor[k + 1 :, k].sum()
            ranks = losses + np.maximum(ahead + fees_ahead[k + 1] - lefts, 0) ** 2 / give[k + 1]
        ranks[:, 1:][choices[:, 1:] == choices[:, :-1]] = np.inf
        kept = np.flatnonzero(np.isfinite(ranks))
        if not len(kept):
            return current
        if len(kept) > width:
            kept = kept[np.argpartition(ranks.ravel()[kept], width)[:width]]
        parents = kept // choices.shape[1]
        loss, left = losses.ravel()[kept], lefts.ravel()[kept]
        values = values[parents] + z.ravel()[kept, None] * factor[:, k]
        orders = orders[parents]
        orders[:, k] = choices.ravel()[kept]
    return orders[loss.argmin()]
