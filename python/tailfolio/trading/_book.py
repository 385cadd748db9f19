"""Accounts in arrays, and the orders that they can pay for."""

import math
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _core
from .._common.types import Array, IndexArray
from ..errors import InfeasibleError

NO_METRIC = np.empty((0, 0))
# Decimal amounts are not exact in binary: 3 x 33.35 exceeds 100.05 by this share of it, or less.
_BINARY_ERROR = 4 * np.finfo(float).eps
# The first search may spend the last cent. If rounding took it past that, keep a little back.
_RESERVES = (-_BINARY_ERROR / 2, 1e-13, 1e-10)


@dataclass(frozen=True)
class Book:
    """One entry a position, in the order of cpp/rolling/position.hpp. Orders are in shares."""

    targets: Array
    held: Array
    prices: Array
    lots: Array
    fee_rates: Array
    fixed_fees: Array
    min_trades: Array
    values: Array  # of the position's account: cash plus holdings, before any trade

    @property
    def columns(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    def take(self, entries: Any) -> "Book":
        return Book(*(column[entries] for column in self.columns))

    def fees(self, orders: Array) -> Array:
        return np.abs(orders * self.prices) * self.fee_rates + self.fixed_fees * (orders != 0)

    def weights(self, orders: Array | float) -> Array:
        return (self.held + orders) * self.prices / self.values


def affordable_orders(
    book: Book,
    starts: IndexArray,
    cash: Array,
    floors: Array,
    metric: Array = NO_METRIC,
    reserves: tuple[float, ...] = _RESERVES,
) -> tuple[Array, Array, dict[int, Exception]]:
    """The orders, each account's cash left, and why any account has no orders that it can pay for.

    Account k has the entries from starts[k] to starts[k + 1]. An exactly rounded sum shows that its
    cash stays at or above its floor.
    """
    sizes = np.abs(book.held) * book.prices + np.abs(book.targets) * book.values
    turnover = np.abs(cash) + np.add.reduceat(sizes, starts[:-1])
    budgets = cash - floors - reserves[0] * turnover
    terms = np.column_stack(book.columns).T
    orders, lacking = _core.rolling.find_orders(terms, starts, budgets, metric)
    orders = orders + 0.0  # No negative zeros.
    flows = np.column_stack([-orders * book.prices, -book.fees(orders)]).ravel().data
    spans = zip(cash.tolist(), pairwise((2 * starts).tolist()), strict=True)
    left = np.array([math.fsum([amount, *flows[begin:end]]) for amount, (begin, end) in spans])
    failures: dict[int, Exception] = {}
    for k in np.flatnonzero(left < floors - _BINARY_ERROR * turnover).tolist():
        if lacking[k] or len(reserves) == 1:
            failures[k] = InfeasibleError(
                f"cash stays {floors[k] - left[k]:,.2f} short even after every possible sale; add "
                "cash, or lower min_trade or the fees"
            )
            continue
        own, span = slice(k, k + 1), slice(*starts[k : k + 2])
        orders[span], left[own], failed = affordable_orders(
            book.take(span),
            starts[k : k + 2] - starts[k],
            cash[own],
            floors[own],
            metric,
            reserves[1:],
        )
        if failed:
            failures[k] = failed[0]
    return orders, np.maximum(left, floors) + 0.0, failures
