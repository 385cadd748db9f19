"""Tells open, high, low, close and volume by their shape, whatever they are called.

A sample has a row for each date, oldest first. The high is at least every other price of its row
and the low at most. Four assets can lie in that order too, so more is asked: the range must be
about as wide as a few moves, and either a volume stands by, or the prices inside the range keep
changing places.
"""

from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from ..._common.types import Array
from .._words import mentions

# Vendors' bars have a few faulty rows.
_ORDERED_SHARE = 0.97
_FEWEST_ROWS = 6
# On fewer rows than this, assets at like prices too often pass for a bar by chance.
_MANY_ROWS = 30
# A bar's columns lie within so many neighbours.
WIDEST_BAR = 8
_MOVES_IN_A_RANGE = 10
# The typical high over the low. Columns of volumes and turnover lie further apart.
_WIDEST_RANGE = 1.75
# The gap from a close to the next open, against that from an open to the next close.
_OVERNIGHT_SHARE = 0.6


@dataclass(frozen=True)
class Bar:
    """Columns of a sample."""

    high: int
    low: int
    inside: list[int]

    @property
    def columns(self) -> list[int]:
        return sorted([self.high, self.low, *self.inside])

    @property
    def is_in_usual_order(self) -> bool:
        return self.inside == [self.high - 1, self.low + 1] and self.low == self.high + 1


def find_bar(sample: Array, labels: list[str], start: int = 0) -> Bar | None:
    """The first bar from column `start` on, within twice the width of one."""
    columns = list(range(start, min(sample.shape[1], start + 2 * WIDEST_BAR)))
    prices = np.where(sample[:, columns] > 0, sample[:, columns], np.nan)
    above = (prices[:, :, None] >= prices[:, None, :]).sum(axis=0)
    below = (prices[:, :, None] < prices[:, None, :]).sum(axis=0)
    at_least = (above > 0) & (above >= _ORDERED_SHARE * (above + below))
    three = None
    for end in range(3, len(columns) + 1):
        window, found = range(max(0, end - WIDEST_BAR), end), []
        for high, low in permutations(window, 2):
            inside = [j for j in window if at_least[high, j] and at_least[j, low]]
            inside = [j for j in inside if not (at_least[j, high] or at_least[low, j])]
            if not inside or end - 1 not in (high, low, *inside):
                continue
            named = mentions(labels[start + high], "high") and mentions(labels[start + low], "low")
            bar = Bar(start + high, start + low, [start + j for j in inside])
            if named or _moves_like_a_bar(bar, sample):
                found.append((np.nanmean(prices[:, high] - prices[:, low]), bar))
        for _, bar in sorted(found, key=lambda pair: pair[0]):
            if len(bar.inside) > 1:
                return bar
            three = three or bar
    return three


def _moves_like_a_bar(bar: Bar, sample: Array) -> bool:
    prices = sample[:, [bar.high, bar.low, *bar.inside]]
    prices = prices[(prices > 0).all(axis=1)]
    # Series that are rebased to one start share their first row.
    if not len(prices) or (np.ptp(prices[0]) == 0 and prices[0, 0] in (1, 100, 1000)):
        return False
    prices = prices[prices[:, 0] > prices[:, 1]]
    if len(prices) < 3 or np.median(prices[:, 0] / prices[:, 1]) > _WIDEST_RANGE:
        return False
    width, moves = prices[:, 0] - prices[:, 1], np.diff(prices, axis=0)
    sizes = np.linalg.norm(moves, axis=0)
    together = moves[:, 0] @ moves / (sizes[0] * sizes)
    if np.median(width) > _MOVES_IN_A_RANGE * np.abs(moves[:, :2]).mean():
        return False
    places = (prices[:, 2:] - prices[:, 1:2]) / width[:, None]
    has_volume = _has_volume(bar, sample)
    if len(bar.inside) == 1:
        # With no open, the close must jump about in the range.
        jumps = np.abs(np.diff(places[:, 0])).mean()
        enough = len(prices) >= (_FEWEST_ROWS if has_volume else _MANY_ROWS)
        return enough and jumps > max(0.15, 0.8 * places.std())
    if has_volume:
        return True
    is_alone = sample.shape[1] % 4 == 0 and bar.columns[0] % 4 == 0 and bar.is_in_usual_order
    if len(prices) < (_FEWEST_ROWS if is_alone else _MANY_ROWS) or not together[1] > 0.25:
        return False
    swaps = (np.diff(np.sign(a - b)) != 0 for a, b in combinations(places.T, 2))
    return any(x.mean() >= 0.25 for x in swaps) or (is_alone and bool(together.min() > 0.99))


def _has_volume(bar: Bar, sample: Array) -> bool:
    """Whether a column near a bar jumps far more than it does, or counts while it has decimals."""

    def typical_step(values: Array) -> float:
        steps = np.abs(np.diff(np.log(values[values > 0])))
        return float(np.median(steps)) if len(steps) else 0.0

    highs = sample[:, bar.high]
    for j in range(max(0, bar.columns[0] - 2), min(sample.shape[1], bar.columns[-1] + 5)):
        values = sample[:, j][np.isfinite(sample[:, j])]
        if j in bar.columns or len(values) < 3 or values.min() < 0:
            continue
        counts = np.median(values) >= 1000 and not (values % 1).any() and np.nansum(highs % 1) > 0
        if counts or typical_step(values) > max(0.15, 6 * typical_step(highs)):
            return True
    return False


def find_close(bar: Bar, sample: Array, labels: list[str], headed: bool) -> int | None:
    """The column of the close, or None if nothing tells it from the open."""
    inside = [j for j in bar.inside if not mentions(labels[j], "open")] or bar.inside
    named = [j for j in inside if mentions(labels[j], "close")]
    if len(named) == 1 or len(inside) == 1:
        return (named or inside)[0]
    near = range(max(0, bar.columns[0] - WIDEST_BAR), bar.columns[-1] + WIDEST_BAR)
    others = [j for j in near if j < sample.shape[1] and j not in (bar.high, bar.low)]
    reported = [j for j in inside if any(_is_change(sample[:, k], sample[:, j]) for k in others)]
    if len(reported) == 1:
        return reported[0]

    def gap(close: int, following: int) -> float:
        gaps = np.abs(sample[1:, following] - sample[:-1, close])
        return float(np.nanmean(gaps)) if np.isfinite(gaps).sum() >= _FEWEST_ROWS else np.inf

    # The next open, or the next row's previous close, is nearer to a close than the reverse.
    close, following = min(
        ((j, k) for j in inside for k in others if j != k), key=lambda p: gap(*p)
    )
    if gap(close, following) < _OVERNIGHT_SHARE * gap(following, close):
        return close
    return bar.inside[1] if bar.is_in_usual_order and not headed else None


def _is_change(change: Array, prices: Array) -> bool:
    """Whether `change` is each row's move in `prices`, in money or in percent."""
    with np.errstate(all="ignore"):
        moves = np.diff(prices)
        for expected in (moves, 100 * moves / prices[:-1], moves / prices[:-1]):
            close = np.abs(change[1:] - expected) < 0.05 * np.abs(expected)
            if len(close) >= 3 and close.mean() > 0.7:
                return True
    return False


def find_adjusted(close: int, sample: Array, among: list[int]) -> int | None:
    """A column that is the close times a factor which steps on a few dates, and ends near 1."""
    for j in among:
        with np.errstate(all="ignore"):
            factor = sample[:, j] / sample[:, close]
        factor = factor[np.isfinite(factor) & (factor > 0)]
        if len(factor) >= _FEWEST_ROWS and abs(factor[-1] - 1) < 1e-3:
            steps = np.abs(np.diff(np.log(factor))) > 1e-3
            if 0 < steps.sum() <= max(1, 0.1 * len(steps)):
                return j
    return None


def is_volume(values: Array) -> bool:
    """Whether a column holds large counts that jump about a level, as no price does."""
    values = values[values > 0]
    if len(values) < _FEWEST_ROWS or (values % 1).any() or np.median(values) < 500:
        return False
    steps = np.diff(np.log(values))
    return bool(np.median(np.abs(steps)) > 0.12 and steps[1:] @ steps[:-1] < 0)
