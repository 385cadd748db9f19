"""An account in arrays: which orders it may place, and what they cost."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array


@dataclass(frozen=True)
class Book:
    """One entry an asset. Methods take orders in shares, with assets on the last axis.

    Their argument `at` picks the assets that the orders are for.
    """

    targets: Array
    held: Array
    prices: Array
    lots: Array
    fee_rates: Array
    fixed_fees: Array
    min_trades: Array
    # Cash plus holdings, before any trade.
    value: float

    def fees(self, orders: Array, at: Any = ...) -> Array:
        proportional = np.abs(orders * self.prices[at]) * self.fee_rates[at]
        return proportional + self.fixed_fees[at] * (orders != 0)

    def spend(self, orders: Array, at: Any = ...) -> Array:
        return orders * self.prices[at] + self.fees(orders, at)

    def deviation(self, orders: Array) -> Array:
        """The weights after the orders, less the targets."""
        return (self.held + orders) * self.prices / self.value - self.targets

    @cached_property
    def smallest(self) -> Array:
        """The fewest lots in an order, judged on the product that the result reports."""
        count = np.maximum(np.ceil(self.min_trades / (self.lots * self.prices)) - 1, 1)
        for _ in range(2):
            count += count * self.lots * self.prices < self.min_trades
        return count

    @cached_property
    def closing(self) -> Array:
        """The order that closes each position, odd lots and all; zero where it is too small."""
        return np.where(np.abs(self.held * self.prices) >= self.min_trades, -self.held, 0.0)

    @cached_property
    def exits(self) -> Array:
        """The orders for assets with no target: close, unless the fees exceed the proceeds."""
        worthwhile = (self.held < 0) | (self.spend(self.closing) <= 0)
        return np.where(worthwhile, self.closing, 0.0)

    def allowed(self, counts: Array, at: Any = ...) -> Array:
        """Orders of `counts` lots, each replaced by a permitted one where it breaks a rule."""
        held, lots, targets = self.held[at], self.lots[at], self.targets[at]
        orders = np.where(np.abs(counts) >= self.smallest[at], counts * lots, 0.0)
        # No order may take a position through zero, away from the side of its target.
        crosses = (orders * targets < 0) & ((held + orders) * np.sign(targets) < 1e-9 * lots)
        orders = np.where(crosses, np.where(held * targets > 0, self.closing[at], 0.0), orders)
        return np.where(targets == 0, self.exits[at], orders)

    def landmarks(self) -> Array:
        """Orders where the rules bite, one kind a row. The first is not to trade."""
        flat = np.trunc(-self.held / self.lots)
        counts = np.array([np.zeros_like(flat), self.smallest, -self.smallest, flat])
        closing = np.where(self.targets == 0, self.exits, self.closing)
        return np.vstack([self.allowed(counts), closing])
