from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tailfolio as tf
from tailfolio.backtesting._sharpe_test import (
    _bootstrap,
    _choose_block_size,
    standard_error_of_mean,
)


def equal_sharpe(process, periods, rng, sharpe=0.2):
    """Two correlated series with one law, but for their scale."""
    shocks = rng.standard_normal((periods + 50, 2)) @ np.linalg.cholesky([[1, 0.5], [0.5, 1]]).T
    if process in ("t", "t_ar"):
        shocks *= np.sqrt(3 / rng.chisquare(5, (len(shocks), 1)))
    if process in ("ar", "t_ar"):
        shocks = lfilter([1], [1, -0.4], shocks, axis=0)
    if process == "garch":
        variance = np.ones(2)
        for row in shocks:
            row *= np.sqrt(variance)
            variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return ((sharpe + shocks[50:]) * [0.01, 0.03]).T


def rejections(process, periods, runs, edge=0.0, sharpe=0.2):
    rng = np.random.default_rng(1)
    pairs = (equal_sharpe(process, periods, rng, sharpe) for _ in range(runs))
    tests = (tf.sharpe_test(a + edge, b, n_resamples=199, seed=i) for i, (a, b) in enumerate(pairs))
    return np.mean([test.p_value <= 0.05 for test in tests])


@pytest.mark.parametrize(
    ("process", "sharpe", "size"),
    [
        *((process, 0.2, 0.05) for process in ("normal", "t", "ar", "t_ar")),
        ("garch", 0.05, 0.05),
        ("garch", 0.2, 0.075),  # The limit that the docstring states.
    ],
)
def test_size(process, sharpe, size):
    # Three standard errors of 800 runs.
    assert rejections(process, 120, 800, sharpe=sharpe) == pytest.approx(size, abs=0.023)


def test_power():
    # A gap of 0.3 is 3.2 standard errors, which a test of known variance finds 89% of the time.
    assert rejections("normal", 120, 200, edge=0.003) > 0.8


def test_standard_error_matches_the_gaussian_formula():
    a, b = equal_sharpe("normal", 100_000, np.random.default_rng(0))
    variance = 2 * (1 - 0.5) + 0.2**2 * (1 - 0.5**2)
    result = tf.sharpe_test(a, b, n_resamples=19)
    assert result.standard_error == pytest.approx(np.sqrt(variance / len(a)), rel=0.02)
    assert result.difference == pytest.approx(a.mean() / a.std() - b.mean() / b.std())


def test_long_run_variance_and_block_size_match_theory():
    noise = np.random.default_rng(0).standard_normal(200_000)
    moving_average = lfilter([1, 0.8], [1], noise)
    assert standard_error_of_mean(moving_average) == pytest.approx(
        1.8 / np.sqrt(len(noise)), rel=0.04
    )
    best = (1.5 * (2 * 0.5 / (1 - 0.5**2)) ** 2 * len(noise)) ** (1 / 3)
    assert _choose_block_size(lfilter([1], [1, -0.5], noise)) == pytest.approx(best, rel=0.15)


@pytest.mark.parametrize("block", [1, 4, 7])
def test_bootstrap_matches_resampling_in_full(block):
    returns = equal_sharpe("t", 60, np.random.default_rng(2)).T
    sharpe = returns.mean(0) / returns.std(0)
    expected = []
    for starts in np.random.default_rng(5).integers(60, size=(20, -(-60 // block))):
        sample = returns[(starts[:, None] + np.arange(block)).ravel()[:60] % 60]
        mean, square = sample.mean(0), (sample**2).mean(0)
        cubed = (square - mean**2) ** 1.5
        gradient = np.append(square / cubed, -mean / (2 * cubed)) * [1, -1, 1, -1]
        sums = np.add.reduceat(np.hstack([sample - mean, sample**2 - square]), range(0, 60, block))
        error = np.sqrt(gradient @ (sums.T @ sums / 60) @ gradient / 60)
        expected.append(abs((mean / sample.std(0) - sharpe) @ [1, -1]) / error)
    z = (returns - returns.mean(0)) / returns.std(0)
    np.testing.assert_allclose(_bootstrap(z, sharpe, block, 20, np.random.default_rng(5)), expected)


def test_seed_symmetry_scale_and_interval():
    rng = np.random.default_rng(3)
    for _ in range(30):
        a, b = equal_sharpe("t", 80, rng)
        result = tf.sharpe_test(a + 0.002, b, n_resamples=199)
        assert result == tf.sharpe_test(a + 0.002, b, n_resamples=199)
        swapped = tf.sharpe_test(1e-200 * b, 100 * (a + 0.002), n_resamples=199)
        assert swapped.p_value == result.p_value
        assert swapped.difference == pytest.approx(-result.difference)
        low, high = result.confidence_interval
        assert (low <= 0 <= high) == (result.p_value > 0.05)


def test_backtests_are_aligned_by_date_and_annualised():
    a, b = equal_sharpe("normal", 100, np.random.default_rng(4))
    dates = pd.date_range("2010-01-31", periods=100, freq="ME")
    runs = [
        SimpleNamespace(excess_returns=returns, periods_per_year=12.0)
        for returns in (pd.Series(a, dates)[:90][::-1], pd.Series(b, dates)[10:])
    ]
    result, plain = tf.sharpe_test(*runs), tf.sharpe_test(a[10:90], b[10:90])
    assert (result.n_periods, result.p_value) == (80, plain.p_value)
    assert result.difference == pytest.approx(np.sqrt(12) * plain.difference)


def test_a_series_does_not_differ_from_its_multiple():
    a, _ = equal_sharpe("normal", 50, np.random.default_rng(0))
    result = tf.sharpe_test(a, 3 * a)
    assert (result.difference, result.p_value) == (0, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a": np.ones(30)}, "a is constant"),
        ({"a": np.arange(31.0)}, "shapes"),
        ({"b": [np.inf, *range(29)]}, "b holds an infinite"),
        ({"b": [np.nan] * 25 + [1, 2, 3, 4, 5]}, "share 5 periods"),
        ({"a": ["x"] * 30}, "series of returns"),
        ({"block_size": 11}, "block_size"),
        ({"n_resamples": 5}, "n_resamples"),
        ({"confidence": 95}, "confidence"),
        ({"periods_per_year": 0}, "periods_per_year"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(tf.InputError, match=message):
        tf.sharpe_test(**{"a": np.sin(np.arange(30)), "b": np.cos(np.arange(30))} | change)
