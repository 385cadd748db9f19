"""Splits and bad ticks, told from real moves by their shape.

A split is one asset's jump by a round ratio, with calm after it. A bad tick is a jump that the
next price undoes. A crash is shared with other assets, fits no ratio, or leaves the price restless.
Sizes are logarithms, net of the other assets' median move on that row.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._common.types import Array, IndexArray
from ._finding import Finding

_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_NEIGHBOURS = 40  # rows on each side that give the usual size of a move
_AFTERMATH = 5  # rows
_LONGEST_TICK = 10  # rows, a weekend or a holiday among them
_MAD_TO_SIGMA = 1.4826
# The least size of a tick that the next price undoes, of one that lasts longer, and of a split.
_LEAST_TICK, _LEAST_LONG_TICK, _LEAST_SPLIT = 0.05, 0.5, 0.35
# In standard deviations of the usual move: the least jump, and the most that noise explains.
_JUMP_SIGMAS, _NOISE_SIGMAS = 10, 3.5
# The first pass keeps moves above this multiple of their column's mean move, within these limits.
_SCREEN, _LOWEST_SCREEN, _HIGHEST_SCREEN = 6, 0.9 * _LEAST_TICK, 0.8 * _LEAST_SPLIT
_SCREEN_ROWS = 100  # That mean is taken over about this many rows.
_UNDONE = 0.2  # the most of a tick that its correction may leave
_MARKET_CRASH = 0.1  # a larger median move of the other assets
# A ratio this large is a change of unit, such as pence to pounds, if it is missed by this little.
_UNIT_RATIO, _UNIT_MISS = 100, 0.1
# How far a split may miss its ratio. The close and loose limits are parts of the ratio's logarithm.
_CLOSE_MISS, _LOOSE_MISS, _LARGEST_MISS = 0.035, 0.12, 0.12
_THREE_FOR_TWO_MISS, _THREE_FOR_TWO_SIGMAS = 0.02, 2
# A real move by this factor, with calm after it, is rarer than a split on an eventful day. So from
# here on the miss, which is the day's true move, need not be within the asset's usual noise.
_LARGE_RATIO = 3
# The most that volatility may rise after a split that fits loosely, and one that fits closely.
_CALM, _RESTLESS = 1.5, 4
# No trade multiplies a price by this much, though a bankruptcy may divide it so.
_IMPLAUSIBLE = np.log(9)


@dataclass(frozen=True)
class _Jump:
    row: int
    size: float
    market: float
    sigma: float
    volatility_ratio: float  # the mean size of the moves just after it, over that of those before
    follows_halt: bool

    @property
    def own(self) -> float:
        return self.size - self.market


def jump_findings(values: Array, log_returns: bool) -> Iterator[Finding]:
    columns, rows, sizes = _large_moves(values, log_returns)
    left = np.abs(sizes[:-1] + sizes[1:]) / np.abs(sizes[:-1])
    pairs = (np.diff(columns) == 0) & (np.diff(rows) <= _LONGEST_TICK) & (left < 2 * _UNDONE)
    pairs = np.append(pairs, False)[: len(rows)]
    suspects = np.flatnonzero(pairs | (np.abs(sizes) > _LEAST_SPLIT))
    around = _neighbours(values, columns[suspects], rows[suspects], log_returns)
    sigmas = _sigmas(around)
    stand_out = np.abs(sizes[suspects]) > np.minimum(_JUMP_SIGMAS * sigmas, _IMPLAUSIBLE)
    explained = -1
    for at in np.flatnonzero(stand_out):
        if (k := int(suspects[at])) == explained:
            continue
        asset, row = int(columns[k]), int(rows[k])
        market = _market_move(values, asset, row, log_returns)
        jump = _Jump(row, sizes[k], market, sigmas[at], *_context(around[at], row))
        if pairs[k] and _is_tick(values, asset, jump, int(rows[k + 1]), log_returns):
            explained = k + 1
            detail = f"a move of {np.expm1(jump.size):+.0%} is undone at once"
            remedy = "correct that price, or leave it empty"
            yield Finding(asset, jump.row, int(rows[k + 1]), "bad tick", detail, remedy)
        elif finding := _as_split(asset, jump):
            yield finding


def _logs(returns: Array, log_returns: bool) -> Array:
    """NaN for a total loss, which is no jump."""
    return returns if log_returns else np.log1p(np.where(returns > -1, returns, np.nan))


def _large_moves(values: Array, log_returns: bool) -> tuple[IndexArray, IndexArray, Array]:
    """The cells worth a closer look, in order of column and row, with their logarithms."""
    sample = np.abs(values[:: max(1, len(values) // _SCREEN_ROWS)])
    usual = np.nansum(sample, axis=0) / np.maximum((sample > 0).sum(axis=0), 1)
    least = np.clip(_SCREEN * usual, _LOWEST_SCREEN, _HIGHEST_SCREEN)
    cells = np.flatnonzero(((values > least) | (values < -least)).T)
    columns, rows = np.divmod(cells, len(values))
    sizes = _logs(values[rows, columns], log_returns)
    known = ~np.isnan(sizes)
    return columns[known], rows[known], sizes[known]


def _market_move(values: Array, asset: int, row: int, log_returns: bool) -> float:
    others = _logs(np.delete(values[row], asset), log_returns)
    moved = others[np.abs(others) > 0]
    return float(np.median(moved)) if moved.size else 0.0


def _neighbours(values: Array, columns: IndexArray, rows: IndexArray, log_returns: bool) -> Array:
    """For each cell, the sizes of the moves before it and after it; NaN where there was none."""
    steps = np.arange(1, _NEIGHBOURS + 1)
    near = rows[:, None] + np.append(-steps[::-1], steps)
    sizes = np.abs(_logs(values[near % len(values), columns[:, None]], log_returns))
    return np.where((near >= 0) & (near < len(values)) & (sizes > 0), sizes, np.nan)


def _sigmas(around: Array) -> Array:
    counts = np.count_nonzero(around > 0, axis=1)
    medians = np.sort(around, axis=1)[np.arange(len(around)), np.maximum(counts - 1, 0) // 2]
    return np.where(counts >= _AFTERMATH, _MAD_TO_SIGMA * medians, np.inf)


def _context(around: Array, row: int) -> tuple[float, bool]:
    """A jump's volatility ratio, and whether it follows a halt."""
    earlier, later = around[:_NEIGHBOURS], around[_NEIGHBOURS:]
    before, after = earlier[earlier > 0], later[later > 0]
    ratio = after[:_AFTERMATH].mean() / before.mean() if before.size and after.size else 1.0
    return float(ratio), row >= _LONGEST_TICK and not (earlier[-_LONGEST_TICK:] > 0).any()


def _is_tick(values: Array, asset: int, jump: _Jump, end: int, log_returns: bool) -> bool:
    path = _logs(values[jump.row : end + 1, asset], log_returns)
    steps = np.count_nonzero(np.abs(path) > 0)
    size = min(abs(jump.own), abs(jump.size))
    if size < max(_LEAST_TICK if steps == 2 else _LEAST_LONG_TICK, _JUMP_SIGMAS * jump.sigma):
        return size > _IMPLAUSIBLE
    market = jump.market + _market_move(values, asset, end, log_returns)
    left = min(abs(np.nansum(path)), abs(np.nansum(path) - market))
    return bool(left <= min(_UNDONE * size, _NOISE_SIGMAS * jump.sigma * steps**0.5))


def _as_split(asset: int, jump: _Jump) -> Finding | None:
    shared = abs(jump.market) > _MARKET_CRASH
    size = jump.size if shared else jump.own
    misses = np.abs(abs(size) - np.log(_RATIOS))
    ratio, miss = _RATIOS[misses.argmin()], misses.min()
    detail = f"a move of {np.expm1(jump.size):+.0%}"
    if size > _IMPLAUSIBLE and miss > _UNIT_MISS:
        remedy = "check the prices before and after it"
        return Finding(
            asset, jump.row, jump.row, "bad tick", f"{detail} is hard to believe", remedy
        )
    is_unit = size > _IMPLAUSIBLE or (ratio >= _UNIT_RATIO and miss < _UNIT_MISS)
    if not is_unit and (shared or not _fits_a_split(jump, ratio, miss)):
        return None
    terms = "3 for 2" if ratio == 1.5 else f"{ratio:g} for 1" if size < 0 else f"1 for {ratio:g}"
    detail += f" fits a split of {terms}{', or a change of unit' if ratio >= _UNIT_RATIO else ''}"
    remedy = "use adjusted prices, unless the move was real"
    return Finding(asset, jump.row, jump.row, "split", detail, remedy)


def _fits_a_split(jump: _Jump, ratio: float, miss: float) -> bool:
    """Real moves are commoner the smaller they are, so a small ratio must fit more closely."""
    if jump.follows_halt or abs(jump.own) < _JUMP_SIGMAS * jump.sigma:
        return False
    calm = jump.volatility_ratio < _CALM
    if ratio == 1.5:
        allowed = min(_THREE_FOR_TWO_SIGMAS * jump.sigma, _THREE_FOR_TWO_MISS)
        return jump.own < 0 and miss < allowed and calm
    noise = _NOISE_SIGMAS * jump.sigma
    close = min(noise, _CLOSE_MISS * np.log(ratio))
    loose = _LARGEST_MISS if ratio >= _LARGE_RATIO else min(noise, _LOOSE_MISS * np.log(ratio))
    return bool((miss < close and jump.volatility_ratio < _RESTLESS) or (miss < loose and calm))
