"""Whether two Sharpe ratios differ: the studentised bootstrap of Ledoit and Wolf (2008)."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._common.checks import check_count
from .._common.public import public
from .._common.types import Array
from ..errors import InputError

MIN_PERIODS = 12
# Blocks drawn at a time, which bounds memory at a few megabytes.
_CHUNK_BLOCKS = 1 << 16


@public
@dataclass(frozen=True)
class SharpeTest:
    """The outcome of `sharpe_test`.

    Attributes
    ----------
    difference : float
        The Sharpe ratio of `a` less that of `b`.
    p_value : float
        Two-sided, for the hypothesis that the ratios are equal.
    standard_error : float
        Of the difference, allowing for fat tails and serial dependence.
    confidence_interval : (float, float)
        The symmetric bootstrap interval for the difference.
    block_size : int
        Consecutive periods in each resampled block.
    n_periods : int
        Periods that both series cover.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> test = tf.sharpe_test(returns["NoDur"], returns["Durbl"], periods_per_year=12)
    >>> round(test.difference, 2), round(test.standard_error, 2), test.n_periods
    (0.34, 0.11, 819)
    """

    difference: float
    p_value: float
    standard_error: float
    confidence_interval: tuple[float, float]
    block_size: int
    n_periods: int


def sharpe_test(
    a: Any,
    b: Any,
    *,
    periods_per_year: float | None = None,
    confidence: float = 0.95,
    block_size: int | None = None,
    n_resamples: int = 4999,
    seed: int | None = 0,
) -> SharpeTest:
    """Test whether two strategies have the same Sharpe ratio.

    A small p-value says that chance is unlikely to explain the difference. The test resamples the
    returns in blocks, so it allows for fat tails and for clusters of volatility.

    Parameters
    ----------
    a, b : Backtest, Series or array
        Excess returns. Backtests and Series are compared on the dates where both have a return,
        and arrays by position.
    periods_per_year : float, optional
        Annualises the difference, its standard error and its interval. By default that of a
        backtest; series stay per period. It does not affect the p-value.
    confidence : float, default 0.95
        The level of the interval.
    block_size : int, optional
        By default it is chosen from the data. 1 suits independent returns.
    n_resamples : int, default 4999
        Bootstrap samples. The smallest p-value is 1 / (n_resamples + 1).
    seed : int or None, default 0
        The same seed gives the same result.

    Returns
    -------
    SharpeTest
        The difference, its p-value and its confidence interval.

    Notes
    -----
    A Sharpe ratio :math:`S` is the mean over the standard deviation, with divisor T. For
    standardised returns :math:`z`, its influence series is :math:`z - S (z^2 - 1) / 2`. The
    standard error :math:`s` of the difference :math:`D` is the long-run standard deviation of the
    difference of the two influence series, over the root of T. It comes from a prewhitened
    quadratic-spectral kernel with a small-sample factor T / (T - 4).

    Pairs of returns are resampled in circular blocks. Each sample gives :math:`D^*`, and a standard
    error :math:`s^*` from the spread of its own blocks. The p-value is the share of
    :math:`|D^* - D| / s^*` that reach :math:`|D| / s`, counting the data as one sample. The
    interval is :math:`D` plus or minus :math:`s` times their quantile.

    There are two departures from Ledoit and Wolf. The block size follows the plug-in rule of
    Politis and White on the influence series, in place of a calibration that costs thousands of
    tests. Prewhitening is of that one series rather than of four moments, which stays well posed
    when the two strategies are nearly the same.

    Volatility clustering that is long-lived and differs between the series is too faint for any
    short block to capture. It matters in proportion to S^2: at S = 0.2 a period, with independent
    GARCH variances of persistence 0.95, a 5% test rejects a true hypothesis about 7.5% of the time.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> test = tf.sharpe_test(returns["NoDur"], returns["Durbl"], periods_per_year=12)
    >>> round(test.difference, 2), test.p_value < 0.05
    (0.34, True)

    References
    ----------
    Ledoit, O. and Wolf, M. (2008). Robust performance hypothesis testing with the Sharpe ratio.
    Journal of Empirical Finance 15, 850-859.

    Politis, D. N. and White, H. (2004). Automatic block-length selection for the dependent
    bootstrap. Econometric Reviews 23, 53-70.
    """
    returns = _paired(a, b)
    periods = len(returns)
    scale = math.sqrt(_periods_per_year(periods_per_year, a, b))
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise InputError(f"confidence must lie between 0 and 1, like 0.95, not {confidence!r}")
    check_count(n_resamples, "n_resamples", math.ceil(confidence / (1 - confidence) - 1e-9), 10**8)
    if block_size is not None:
        check_count(block_size, "block_size", 1, periods // 3)
    if seed is not None:
        check_count(seed, "seed", 0, 2**128)

    returns = returns / np.abs(returns).max(axis=0)
    sharpe = returns.mean(axis=0) / returns.std(axis=0)
    z = (returns - returns.mean(axis=0)) / returns.std(axis=0)
    influence = (z - sharpe * (z**2 - 1) / 2) @ [1.0, -1.0]
    if influence.std() < 1e-10 and abs(sharpe[0] - sharpe[1]) < 1e-10:
        # One series is a multiple of the other, and what differs is rounding.
        return SharpeTest(0.0, 1.0, 0.0, (0.0, 0.0), block_size or 1, periods)

    difference, error = float(sharpe[0] - sharpe[1]), standard_error_of_mean(influence)
    block = int(block_size or _choose_block_size(influence))
    statistics = np.sort(_bootstrap(z, sharpe, block, n_resamples, np.random.default_rng(seed)))
    reached = int(np.count_nonzero(statistics >= abs(difference) / error))
    margin = error * float(statistics[math.ceil(confidence * (n_resamples + 1) - 1e-9) - 1])
    return SharpeTest(
        difference=scale * difference,
        p_value=(reached + 1) / (n_resamples + 1),
        standard_error=scale * error,
        confidence_interval=(scale * (difference - margin), scale * (difference + margin)),
        block_size=block,
        n_periods=periods,
    )


def _periods_per_year(given: float | None, a: Any, b: Any) -> float:
    own = [x.periods_per_year for x in (a, b) if hasattr(x, "excess_returns")]
    if given is None and own and not math.isclose(own[0], own[-1], rel_tol=0.1):
        raise InputError(
            f"the backtests have {own[0]:g} and {own[1]:g} periods a year; run both on returns of "
            "one frequency"
        )
    value = given if given is not None else sum(own) / len(own) if own else 1.0
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"periods_per_year must be a positive number, not {value!r}")
    return float(value)


def _paired(a: Any, b: Any) -> Array:
    """The periods in which both have a return, as two columns."""
    pair = [getattr(x, "excess_returns", x) for x in (a, b)]
    pair = [x.squeeze(axis=1) if isinstance(x, pd.DataFrame) else x for x in pair]
    if all(isinstance(x, pd.Series) for x in pair):
        for name, x in zip("ab", pair, strict=True):
            if x.index.has_duplicates:
                raise InputError(f"{name} repeats {x.index[x.index.duplicated()][0]}; give it once")
        shared = pair[0].index[pair[0].index.isin(pair[1].index)]
        if isinstance(shared, pd.DatetimeIndex | pd.PeriodIndex):
            shared = shared.sort_values()
        pair = [x.reindex(shared) for x in pair]
    try:
        first, second = (np.asarray(x, dtype=float) for x in pair)
    except (TypeError, ValueError) as error:
        raise InputError(f"a and b must be backtests or series of returns ({error})") from None
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError(
            f"a and b have the shapes {first.shape} and {second.shape}; give two series of one "
            "length, or two Series with dates"
        )
    returns = np.column_stack([first, second])
    returns = returns[~np.isnan(returns).any(axis=1)]
    if len(returns) < MIN_PERIODS:
        raise InputError(
            f"a and b share {len(returns)} periods, and the test needs {MIN_PERIODS}; "
            "give longer series on the same dates"
        )
    for name, column in zip("ab", returns.T, strict=True):
        if np.isinf(column).any():
            raise InputError(f"{name} holds an infinite return; correct it")
        if np.ptp(column) <= 1e-12 * np.abs(column).max():
            raise InputError(f"{name} is constant, so it has no Sharpe ratio; give risky returns")
    return returns


def _autocovariances(series: Array) -> Array:
    """At lags 0 to T - 1, with divisor T."""
    size = 1 << (2 * len(series)).bit_length()
    spectrum = np.abs(np.fft.rfft(series - series.mean(), size)) ** 2
    return np.fft.irfft(spectrum)[: len(series)] / len(series)


def _first_order(autocovariances: Array) -> float:
    """The AR(1) coefficient, kept away from a unit root."""
    return float(np.clip(autocovariances[1] / autocovariances[0], -0.97, 0.97))


def standard_error_of_mean(influence: Array) -> float:
    """Of the mean of a series, by the prewhitened kernel of Andrews and Monahan (1992)."""
    periods = len(influence)
    whitening = _first_order(_autocovariances(influence))
    gamma = _autocovariances(influence[1:] - whitening * influence[:-1])
    rho = _first_order(gamma)
    bandwidth = max(1.3221 * (4 * rho**2 / (1 - rho) ** 4 * periods) ** 0.2, 1e-6)
    x = 1.2 * np.pi * np.arange(1, len(gamma)) / bandwidth
    kernel = 3 * (np.sin(x) / x - np.cos(x)) / x**2
    long_run = (gamma[0] + 2 * np.sum(kernel * gamma[1:])) / (1 - whitening) ** 2
    return math.sqrt(max(long_run, 1e-12 * gamma[0]) / (periods - 4))


def _choose_block_size(influence: Array) -> int:
    """The Politis-White rule for the circular bootstrap."""
    periods, run = len(influence), 5
    gamma = _autocovariances(influence)
    most = min(math.ceil(math.sqrt(periods)) + run, periods - 1)
    small = np.abs(gamma[1 : most + 1]) < 2 * math.sqrt(math.log10(periods) / periods) * gamma[0]
    # The last lag that matters is the one before the first run of small autocorrelations.
    quiet = np.flatnonzero(np.convolve(small, np.ones(run), "valid") == run)
    window = min(2 * max(int(quiet[0]), 1), most) if len(quiet) else most
    lags = np.arange(1, window + 1)
    tapered = np.minimum(1, 2 * (1 - lags / window)) * gamma[lags]
    bias, long_run = 2 * lags @ tapered, max(gamma[0] + 2 * tapered.sum(), 1e-12 * gamma[0])
    size = (1.5 * (bias / long_run) ** 2 * periods) ** (1 / 3)
    # Each sample needs enough blocks to estimate its own standard error.
    return max(1, round(min(size, 3 * math.sqrt(periods), periods / 8)))


def _bootstrap(z: Array, sharpe: Array, block: int, count: int, rng: np.random.Generator) -> Array:
    """Draws of |D* - D| / s*, computed from sums over blocks and never from whole samples."""
    periods = len(z)
    lengths = np.diff(np.append(np.arange(0, periods, block), periods))
    moments = np.hstack([z, z**2])
    running = np.cumsum(np.vstack([np.zeros(4), moments, moments[:block]]), axis=0)
    whole, last = (running[n : n + periods] - running[:periods] for n in (block, lengths[-1]))

    statistics = np.empty(count)
    step = max(1, _CHUNK_BLOCKS // len(lengths))
    for start in range(0, count, step):
        starts = rng.integers(periods, size=(min(step, count - start), len(lengths)))
        sums = whole.take(starts, axis=0)
        sums[:, -1] = last[starts[:, -1]]
        means = np.einsum("sbk->sk", sums) / periods
        shift = means[:, :2]
        variance = means[:, 2:] - shift**2
        # A sample in which a series is constant has no ratio, and counts against rejection.
        defined = (variance > 1e-12).all(axis=1)
        variance[~defined] = 1.0
        ratios = (sharpe + shift) / np.sqrt(variance)
        gradient = np.hstack([variance**-0.5 + ratios * shift / variance, -ratios / (2 * variance)])
        gradient *= [1, -1, 1, -1]
        scores = np.einsum("sbk,sk->sb", sums, gradient)
        scores -= np.outer(np.einsum("sk,sk->s", means, gradient), lengths)
        errors = np.sqrt(np.einsum("sb,sb->s", scores, scores)) / periods
        distance = np.abs(ratios[:, 0] - ratios[:, 1] - (sharpe[0] - sharpe[1]))
        out = np.full(len(errors), np.inf)
        statistics[start : start + step] = np.divide(
            distance, errors, out, where=defined & (errors > 0)
        )
    return statistics
