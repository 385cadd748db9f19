import itertools

import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from support import fat_tailed

# Every combination of outcomes makes the four columns exactly independent.
OUTCOMES = np.array([-0.09, 0, 0.01, 0.01, 0.02, 0.015, 0.012])
INDEPENDENT = tf.EmpiricalDistribution(np.array(list(itertools.product(OUTCOMES, repeat=4))))


@pytest.mark.parametrize("measure", [tf.Kurtosis(), tf.SquaredSkewness()], ids=repr)
@pytest.mark.parametrize("held", [1, 2, 4])
def test_it_counts_independent_copies(measure, held):
    w, asset = 7.0 * (np.arange(4) < held), tf.EmpiricalDistribution(OUTCOMES[:, None])
    for reference in (None, OUTCOMES, asset, measure(asset, [1])):
        assert tf.dimensionality(INDEPENDENT, w, reference, measure) == pytest.approx(held)


def test_the_default_reference_is_the_mean_over_the_risky_assets():
    returns = fat_tailed(500, 3)
    expected = stats.kurtosis(returns).mean() / stats.kurtosis(returns.sum(axis=1))
    sample = tf.EmpiricalDistribution(returns.assign(cash=0.0001))
    assert tf.dimensionality(sample, np.ones(4)) == pytest.approx(expected)


def test_it_is_undefined_without_excess_kurtosis():
    thin = tf.EmpiricalDistribution(np.random.default_rng(0).uniform(-1, 1, (200, 2)))
    for law in (thin, tf.GaussianDistribution([0, 0], [[1, 0.3], [0.3, 2]])):
        with pytest.raises(tf.InputError, match="excess kurtosis is not positive"):
            tf.dimensionality(law, [0.3, 0.7], 6)
        with pytest.raises(tf.InputError, match="assets' mean kurtosis"):
            tf.dimensionality(law, [0.3, 0.7])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": 3}, "not above a Gaussian's 3"),
        ({"reference": np.nan}, "must be a number"),
        ({"reference": "SPX"}, "must be a number"),
        ({"reference": INDEPENDENT}, "exactly one"),
        ({"reference": np.zeros(9)}, "constant"),
        ({"measure": tf.Volatility()}, "Kurtosis"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.dimensionality(INDEPENDENT, np.ones(4), **options)
