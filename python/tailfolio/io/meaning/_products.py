"""Finds the columns for which quantity x price is the value, whatever they are called."""

from dataclasses import dataclass
from itertools import chain, product

import numpy as np
from numpy.typing import NDArray

from ..._common.types import Array
from ..tables._figures import Figures

# Bonds and pence are quoted per 100, and an option is for 100 shares.
USUAL_SIZES = (1.0, 0.01, 100.0)
# What is allowed beyond rounding, when it is the agreement that has to prove something.
TIGHT = 1e-3
# The search is cubic in the columns that could be each figure.
_MOST_COLUMNS = 14


@dataclass(frozen=True)
class Product:
    quantity: int
    price: int
    value: int
    # The share of rows that agree.
    support: float
    # Whether any agrees with no multiplier or rate.
    is_plain: bool


def _half_unit(values: Array, fewest: int) -> Array:
    """Half a unit in the last place of each number, if it has at least `fewest` places."""
    half = np.zeros(values.shape)
    with np.errstate(all="ignore"):
        for places in range(10, fewest - 1, -1):
            rounded = np.abs(values.round(places) - values) <= 1e-13 * np.abs(values)
            half[rounded] = 0.5 * 10.0**-places
    return half


def rounding(quantity: Array, price: Array, value: Array) -> Array:
    """The share by which rounding for print can set a value apart from quantity x price."""
    with np.errstate(all="ignore"):
        units = np.where(quantity % 1 == 0, 0, _half_unit(quantity, 2) / np.abs(quantity))
        shares = units + _half_unit(price, 2) / np.abs(price) + _half_unit(value, 0) / np.abs(value)
    return np.minimum(np.nan_to_num(shares, nan=0.5), 0.5)


def agrees(ratio: Array, size: Array | float, tolerance: Array) -> NDArray[np.bool_]:
    with np.errstate(all="ignore"):
        return np.abs(ratio / size - 1) <= tolerance


def find_products(
    figures: Figures, mark: str, quantities: list[int], prices: list[int], values: list[int]
) -> list[Product]:
    """The triples of columns that agree on some rows, with doubtful numbers read under `mark`."""
    lists = [columns[:_MOST_COLUMNS] for columns in (quantities, prices, values)]
    helpers = [j for j in figures.numeric if figures.roles[j].name in ("multiplier", "rate")][:3]
    numbers = {j: np.abs(figures.sample(j, mark)) for j in {*helpers, *chain(*lists)}}
    sizes: list[Array | float] = [*USUAL_SIZES]
    found = []
    with np.errstate(all="ignore"):
        sizes += [size for j in helpers for size in (numbers[j], 1 / numbers[j])]
        for q, p, v in product(*lists):
            if len({q, p, v}) < 3:
                continue
            ratio = numbers[v] / (numbers[q] * numbers[p])
            complete = np.isfinite(ratio) & (ratio > 0)
            unknown = sum(not figures.roles[j].name for j in (q, p, v))
            # A column of ones times another column is that column, and proves nothing.
            telling = complete & ((numbers[p] != 1) & (numbers[q] != 1) if unknown else True)
            if not any((agrees(ratio, size, np.array(0.1)) & telling).any() for size in sizes):
                continue
            slack = TIGHT + np.minimum(rounding(numbers[q], numbers[p], numbers[v]), 0.02)
            hits = np.any([agrees(ratio, size, slack) for size in sizes], axis=0)
            support = hits[complete].mean()
            if (hits & telling).any() and support >= 0.15 * unknown:
                is_plain = bool((agrees(ratio, 1.0, slack) & telling).any())
                found.append(Product(q, p, v, float(support), is_plain))
    # With ten shares, the value times the quantity is also the price, per hundred.
    plain = {frozenset((x.quantity, x.price, x.value)) for x in found if x.is_plain}
    return [
        x for x in found if x.is_plain or frozenset((x.quantity, x.price, x.value)) not in plain
    ]
