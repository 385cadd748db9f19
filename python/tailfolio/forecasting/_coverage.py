"""Whether hits of a VaR come at the right rate, and independently of one another.

The likelihood ratios are those of Kupiec (1995) and Christoffersen (1998). They depend on a
sequence of hits only through its counts, and the number of sequences with given counts is known,
so their null distributions can be summed.
"""

from typing import Any

import numpy as np
from scipy.special import chdtrc, gammaln, xlog1py, xlogy

# With more hits than this the chi-squared laws are as good, and the sums would be slow.
_MOST_EXACT_HITS = 2000
_STANDARD_DEVIATIONS = 8  # Counts further than this from their mean have negligible probability.
_TIE = 1e-9  # statistics this close are equal


def coverage_tests(hits: Any, alpha: float, exact: bool) -> dict[str, float]:
    """The three statistics, each followed by its p-value."""
    n, x = len(hits), int(hits.sum())
    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4)
    rate, clusters = float(_rate_ratio(n, x, alpha)), float(_cluster_ratio(*pairs))
    statistics = {"kupiec": rate, "independence": clusters, "christoffersen": rate + clusters}
    p_values = chdtrc([1, 1, 2], list(statistics.values()))
    if exact and max(x, alpha * n) <= _MOST_EXACT_HITS:
        counts, probabilities, ratios = _sequences(n, alpha)
        rates = _rate_ratio(n, counts, alpha)
        # Independence is tested at the rate observed, so that a wrong rate does not distort it.
        _, own_probabilities, own_ratios = _sequences(n, x / n)
        p_values[:] = [
            probabilities[rates >= rate - _TIE].sum(),
            own_probabilities[own_ratios >= clusters - _TIE].sum(),
            probabilities[rates + ratios >= rate + clusters - _TIE].sum(),
        ]
    results: dict[str, float] = {}
    for (name, statistic), p_value in zip(statistics.items(), p_values, strict=True):
        results |= {name: statistic, f"{name}_p": min(float(p_value), 1.0)}
    return results


def _best_likelihood(misses: Any, hits: Any) -> Any:
    """The log-likelihood of so many misses and hits, at their own rate."""
    return xlogy(misses, misses) + xlogy(hits, hits) - xlogy(misses + hits, misses + hits)


def _likelihood(n: int, hits: Any, rate: float) -> Any:
    return xlogy(hits, rate) + xlog1py(n - hits, -rate)


def _rate_ratio(n: int, hits: Any, alpha: float) -> Any:
    return np.maximum(2 * (_best_likelihood(n - hits, hits) - _likelihood(n, hits, alpha)), 0)


def _cluster_ratio(n00: Any, n01: Any, n10: Any, n11: Any) -> Any:
    """A Markov chain against independence. n01 counts a miss that is followed by a hit."""
    chain = _best_likelihood(n00, n01) + _best_likelihood(n10, n11)
    return np.maximum(2 * (chain - _best_likelihood(n00 + n10, n01 + n11)), 0)


def _likely_counts(n: int, probability: float) -> Any:
    reach = _STANDARD_DEVIATIONS * (np.sqrt(n * probability) + 2)
    return np.arange(max(int(n * probability - reach), 0), min(int(n * probability + reach), n) + 1)


def _log_splits(items: Any, runs: Any) -> Any:
    """The log of the number of ways to cut `items` into `runs`, none of them empty."""
    cuts, places = np.maximum(runs - 1, 0), np.maximum(items - 1, 0)
    return gammaln(places + 1) - gammaln(cuts + 1) - gammaln(places - cuts + 1)


def _sequences(n: int, rate: float) -> tuple[Any, Any, Any]:
    """For each class of sequences of independent hits: its hits, probability and cluster ratio.

    A class has the same number of hits, of hits that follow a hit (`repeats`), and the same first
    and last entries (`opens` and `closes` are 1 for a hit). These fix the four transition counts.
    """
    grid = np.meshgrid(_likely_counts(n, rate), _likely_counts(n, rate**2), [0, 1], [0, 1])
    hits, repeats, opens, closes = (axis.ravel() for axis in grid)
    runs = hits - repeats
    misses, gaps = n - hits, runs + 1 - opens - closes
    possible = (runs >= np.maximum(opens, closes)) & (gaps >= 0) & (gaps <= misses)
    possible &= ((runs > 0) == (hits > 0)) & ((gaps > 0) == (misses > 0))
    hits, repeats, opens, closes, runs, misses, gaps = (
        each[possible] for each in (hits, repeats, opens, closes, runs, misses, gaps)
    )
    ways = _log_splits(hits, runs) + _log_splits(misses, gaps)
    ratios = _cluster_ratio(misses - gaps, runs - opens, runs - closes, repeats)
    return hits, np.exp(ways + _likelihood(n, hits, rate)), ratios
