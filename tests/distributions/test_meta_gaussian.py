import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailfolio as tf
from support import assert_close, reference
from tailfolio.distributions._nig_margin import nig_margin

SKEWNESS, KURTOSIS = [-1.2, 0.0, 0.6, 2.0], [7.0, 4.0, 25.0, 10.0]
CORRELATION = np.array(
    [[1, 0.8, -0.5, 0.4], [0.8, 1, -0.6, 0.7], [-0.5, -0.6, 1, -0.3], [0.4, 0.7, -0.3, 1]]
)


def equicorrelated(n, rho):
    return np.full((n, n), rho) + (1 - rho) * np.eye(n)


@pytest.fixture(scope="module")
def law():
    names = list("abcd")
    correlation = pd.DataFrame(CORRELATION, names, names)
    return tf.MetaGaussianDistribution(correlation, SKEWNESS, KURTOSIS, 0.01, [1, 2, 3, 0.5])


@pytest.mark.parametrize("case", reference("equicorrelated"), ids=lambda case: str(case["n"]))
def test_reference_moments(case):
    law = tf.MetaGaussianDistribution(equicorrelated(case["n"], case["rho"]), 0, 6)
    assert law.copula_correlation[0, 1] == pytest.approx(case["rho_in"], abs=1e-9)
    kinds = {(4,): "iiii", (1, 3): "iiij", (2, 2): "iijj", (1, 1, 2): "iijk", (1, 1, 1, 1): "ijkl"}
    expected = [
        case[kinds[tuple(sorted(map(index.count, set(index))))]]
        for index in itertools.combinations_with_replacement(range(case["n"]), 4)
    ]
    np.testing.assert_allclose(law.comoments().cokurtosis.packed, expected, rtol=1e-6)
    assert not law.comoments().coskewness.packed.any()


@pytest.mark.parametrize(("a", "b"), [(1.0, 0.0), (2.0, -1.5), (0.2, 0.1)])
def test_margin_is_scipys_nig(a, b):
    nig, scores = stats.norminvgauss(a, b), np.array([-3, -1, 0.2, 2.5])
    mean, variance, skewness, excess = map(float, nig.stats("mvsk"))
    values = mean + np.sqrt(variance) * nig_margin(skewness, excess + 3)(scores)
    np.testing.assert_allclose(nig.cdf(values), stats.norm.cdf(scores), rtol=1e-6)


def test_comoments_match_quadrature_in_four_dimensions(law):
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    grid = np.array(np.meshgrid(*[nodes] * 4, indexing="ij")).reshape(4, -1)
    mass = np.einsum("i,j,k,l", *[weights / weights.sum()] * 4).ravel()
    grid, mass = grid[:, mass > 1e-17], mass[mass > 1e-17]
    scores = np.linalg.cholesky(law.copula_correlation) @ grid
    x = np.array([nig_margin(s, k)(z) for s, k, z in zip(SKEWNESS, KURTOSIS, scores, strict=True)])
    x *= law.volatility[:, None]
    pairs, moments = (x[:, None] * x).reshape(16, -1), law.comoments()
    assert_close(law.covariance, x * mass @ x.T, 1e-6)
    assert_close(moments.coskewness.to_matrix(), x * mass @ pairs.T, 1e-6)
    assert_close(moments.cokurtosis.to_matrix(square=True), pairs * mass @ pairs.T, 1e-6)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.floats(-6, 3.9), st.floats(-0.9999, 0.9999), st.floats(0, 1))
def test_two_copies_of_any_margin_keep_its_moments(log_excess, tilt, rho):
    kurtosis, skewness = 3 + 10**log_excess, tilt * np.sqrt(0.6 * 10**log_excess)
    law = tf.MetaGaussianDistribution(equicorrelated(2, rho), skewness, kurtosis)
    np.testing.assert_allclose(law.moment(np.eye(2), 4), kurtosis, rtol=1e-6)
    np.testing.assert_allclose(law.moment(np.eye(2), 3), skewness, atol=1e-6 * kurtosis**0.5)
    assert law.moment([1, 2], 4) == pytest.approx(law.moment([2, 1], 4), rel=1e-6)


def test_draws_have_the_moments(law):
    draws, w = law.sample(400_000, seed=1), np.array([0.5, 0.2, -0.1, 0.4])
    deviations = (draws - law.mean) @ w
    for order in (1, 2, 3, 4):
        powers, expected = deviations**order, law.moment(w, order) if order > 1 else 0
        assert abs(powers.mean() - expected) < 4 * stats.sem(powers)
    np.testing.assert_allclose(np.corrcoef(draws.T), CORRELATION, atol=0.01)
    np.testing.assert_array_equal(law.sample(10, seed=1), law.sample(10, seed=1))


def test_column_order_and_pickling_change_nothing(law):
    order, w = [2, 0, 3, 1], pd.Series([0.1, 0.2, 0.3, 0.4], list("abcd"))
    correlation = pd.DataFrame(CORRELATION, w.index, w.index).iloc[order, order]
    vectors = (pd.Series(v, w.index) for v in (SKEWNESS, KURTOSIS, law.mean, law.volatility))
    shuffled = tf.MetaGaussianDistribution(correlation, *vectors)
    assert shuffled.moment(w, 4) == pytest.approx(law.moment(w, 4), rel=1e-7)
    assert pickle.loads(pickle.dumps(law)).moment(w, 4) == law.moment(w, 4)


def test_a_duplicated_asset_is_the_same_asset():
    twice = tf.MetaGaussianDistribution([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]], -1, 8)
    once = tf.MetaGaussianDistribution(equicorrelated(2, 0.5), -1, 8)
    assert twice.moment([0.2, 0.3, 0.5], 4) == pytest.approx(once.moment([0.5, 0.5], 4), rel=1e-7)


def test_only_the_tensors_are_subject_to_the_memory_limit():
    wide = tf.MetaGaussianDistribution(equicorrelated(400, 0.3), 0, 6)
    assert wide.sample(5, seed=0).shape == (5, 400)
    assert wide.covariance[0, 1] == 0.3
    with pytest.raises(tf.InputError, match="memory limit"):
        wide.moment(np.ones(400), 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(2), [0, 1.5], 6), "asset 1.*kurtosis above 6.75"),
        ((np.eye(2), 0, 3), "no NIG margin"),
        ((np.eye(2), 0, 1e6), "at most"),
        ((np.eye(2), 0, 6, 0, [1, -1]), "volatility is negative for asset 1"),
        ((2 * np.eye(2), 0, 6), "diagonal"),
        ((equicorrelated(2, 0.99), [2, -2], 12), "cannot have a correlation of 0.99"),
        ((equicorrelated(6, -0.199), 0, 6), "positive definite"),
        ((equicorrelated(6, -0.3), 0, 6), "not positive semidefinite"),
    ],
)
def test_impossible_arguments_are_named(arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.MetaGaussianDistribution(*arguments)
