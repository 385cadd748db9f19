"""Tests of a difference between two strategies, and the verdict that a set of them gives."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import tailfolio as tf

LEVEL = 0.05
RESAMPLES = 1999

Statistic = Literal["mean", "volatility", "skewness", "kurtosis"]


class Difference(NamedTuple):
    """With its two-sided p-value, which is None where nothing was sampled."""

    size: float
    p_value: float | None = None


@dataclass(frozen=True)
class Finding:
    """A paper's `claim`, which is that `quantity` is `expected`, and what we measured."""

    claim: str
    quantity: str
    expected: Literal["higher", "lower"]
    differences: Mapping[Any, Difference]

    def table(self) -> pd.DataFrame:
        """One row a comparison, with p-values adjusted for their number by Holm's method."""
        cases = [" ".join(map(str, c)) if isinstance(c, tuple) else c for c in self.differences]
        index = pd.Index(cases, name="case")
        table = pd.DataFrame(self.differences.values(), index, ["difference", "p"], dtype=float)
        ordered = table["p"].sort_values()
        adjusted = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
        return table.assign(adjusted_p=adjusted)

    def _decided(self) -> tuple[int, int]:
        """The comparisons, exact or significant, for the claim and against it."""
        table = self.table()
        sizes = table["difference"][table["adjusted_p"].fillna(0) <= LEVEL]
        higher, lower = int((sizes > 0).sum()), int((sizes < 0).sum())
        return (higher, lower) if self.expected == "higher" else (lower, higher)

    @property
    def verdict(self) -> str:
        agree, disagree = self._decided()
        if disagree:
            return "Mixed" if agree else "Contradicted"
        if agree:
            return "Supported" if 2 * agree > len(self.differences) else "Partly supported"
        sign = 1 if self.expected == "higher" else -1
        same = all(sign * size > 0 for size, _ in self.differences.values())
        return "Same sign, not significant" if same else "Not supported"

    @property
    def evidence(self) -> str:
        table = self.table()
        sizes, count = table["difference"], len(table)
        signs = {"higher": (sizes > 0).sum(), "lower": (sizes < 0).sum(), "equal": sum(sizes == 0)}
        if count == 1:
            text = f"{max(signs, key=signs.__getitem__)} ({_signed(sizes.iloc[0])})."
        else:
            tally = " and ".join(f"{word} in {n}" for word, n in signs.items() if n)
            text = f"{tally} of {count} ({_signed(sizes.min())} to {_signed(sizes.max())})."
        if table["p"].notna().any():
            agree, disagree = self._decided()
            least = f"{'least ' * (count > 1)}p = {table['adjusted_p'].min():.2g}"
            decided = f"Significant: {agree} for, {disagree} against"
            text += f" {decided if agree + disagree else 'Not significant'} ({least})."
        return f"{self.quantity}: {text}"


def _signed(size: float) -> str:
    return f"{size:+,.0f}" if abs(size) >= 100 or size == 0 else f"{size:+.2g}"


def each(
    test: Callable[[Any, Any], Difference], pairs: Mapping[Any, tuple[Any, Any]]
) -> dict[Hashable, Difference]:
    return {case: test(*pair) for case, pair in pairs.items()}


def bootstrap(statistic: Statistic, a: ArrayLike, b: ArrayLike) -> Difference:
    """The statistic of `a` less that of `b`, with a percentile p-value.

    The two series are resampled together, in circular blocks of sqrt(T) periods, which is long
    enough to keep spells of high volatility whole.
    """
    powers = np.column_stack([a, b])[:, :, None] ** np.arange(1, 5)
    periods, block = len(powers), math.isqrt(len(powers))
    running = np.cumsum(np.concatenate([powers, powers[:block]]), axis=0)
    block_means = (running[block:] - running[:periods]) / block
    starts = np.random.default_rng(0).integers(periods, size=(periods // block, RESAMPLES))
    draws = _difference(statistic, block_means[starts].mean(axis=0))
    beyond = min(np.count_nonzero(draws <= 0), np.count_nonzero(draws >= 0))
    p_value = min(1.0, 2 * (beyond + 1) / (RESAMPLES + 1))
    return Difference(float(_difference(statistic, powers.mean(axis=0))), p_value)


def _difference(statistic: Statistic, raw_moments: NDArray[np.float64]) -> NDArray[np.float64]:
    m1, m2, m3, m4 = raw_moments.T
    variance = m2 - m1**2
    match statistic:
        case "mean":
            values = m1
        case "volatility":
            values = np.sqrt(variance)
        case "skewness":
            values = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        case "kurtosis":
            values = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2
    return values[0] - values[1]


def sharpe(a: tf.Backtest, b: tf.Backtest) -> Difference:
    test = tf.sharpe_test(a, b, n_resamples=RESAMPLES)
    return Difference(test.difference, test.p_value)


def volatility(a: tf.Backtest, b: tf.Backtest) -> Difference:
    """In percent a year."""
    scale = 100 * math.sqrt(a.periods_per_year)
    return bootstrap("volatility", scale * a.returns, scale * b.returns)


def skewness(a: tf.Backtest, b: tf.Backtest) -> Difference:
    return bootstrap("skewness", a.returns, b.returns)


def kurtosis(a: tf.Backtest, b: tf.Backtest) -> Difference:
    return bootstrap("kurtosis", a.returns, b.returns)


def turnover(a: tf.Backtest, b: tf.Backtest) -> Difference:
    """In percent a rebalance, without the first purchase."""
    return bootstrap("mean", 100 * a.turnover.iloc[1:], 100 * b.turnover.iloc[1:])
