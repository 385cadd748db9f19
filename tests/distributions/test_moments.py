"""What every distribution promises."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailfolio as tf
from support import (
    REFERENCE_NAMES,
    assert_close,
    differences,
    fat_tailed,
    reference,
    reference_returns,
    sample_gradient,
)

RETURNS = fat_tailed(400, 5)
W = np.array([0.4, -0.1, 0.3, 0.15, 0.25])


@pytest.fixture(
    scope="module",
    params=[tf.Empirical(), tf.Gaussian(), tf.GHyp(), tf.GHyp("vg", True), tf.FactorModel(2), None],
    ids=str,
)
def distribution(request):
    law = (request.param or tf.Empirical()).fit(RETURNS).distribution_
    return law if request.param else law.comoments()


@pytest.mark.parametrize("name", REFERENCE_NAMES)
def test_sample_moments_match_performance_analytics(name):
    expected, w = reference(name)["sample"], reference(name)["weights"]
    sample = tf.Empirical().fit(reference_returns(name)).distribution_
    tensors = sample.comoments()
    for law in (sample, tensors):
        for order in (2, 3, 4):
            assert law.moment(w, order) == pytest.approx(expected[f"m{order}"], rel=1e-11, abs=0)
        for order in (3, 4):
            assert_close(law.moment_gradient(w, order), expected[f"grad_m{order}"], 1e-11)
    if "m4_packed" in expected:
        assert_close(tensors.coskewness.packed, expected["m3_packed"], 1e-11)
        assert_close(tensors.cokurtosis.packed, expected["m4_packed"], 1e-11)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_derivatives_match_finite_differences(distribution, order):
    gradient = differences(lambda w: distribution.moment(w, order), W)
    hessian = differences(lambda w: distribution.moment_gradient(w, order), W)
    assert_close(distribution.moment_gradient(W, order), gradient, 1e-9)
    assert_close(distribution.moment_hessian(W, order), hessian, 1e-9)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_tensors_and_batches_give_the_same_moments(distribution, order):
    portfolios = np.random.default_rng(0).normal(size=(43, 5))
    expected = [distribution.moment(w, order) for w in portfolios]
    assert_close(distribution.moment(portfolios, order), expected, 1e-13)
    assert_close(distribution.comoments().moment(portfolios, order), expected, 1e-12)


def test_is_immutable_and_survives_pickling(distribution):
    with pytest.raises(AttributeError, match="immutable"):
        distribution.mean = 0
    with pytest.raises(ValueError, match="read-only"):
        distribution.covariance[0, 0] = 0
    data = pickle.dumps(distribution)
    copy = pickle.loads(data)
    assert b"tailfolio._" not in data
    assert copy.labels == tuple(RETURNS.columns)
    assert copy.moment(W, 4) == distribution.moment(W, 4)


def test_weights_are_aligned_by_label(distribution):
    backwards = dict(zip(RETURNS.columns[::-1], W[::-1], strict=True))
    assert distribution.moment(backwards, 4) == distribution.moment(W, 4)
    assert_close(distribution.moment([pd.Series(backwards)], 4), [distribution.moment(W, 4)], 1e-14)
    with pytest.raises(tf.InputError, match="unknown asset, 'X'"):
        distribution.moment({"X": 1}, 2)
    with pytest.raises(tf.InputError, match="5 assets"):
        distribution.moment([1, 0], 2)


@given(st.integers(2, 1100), st.integers(1, 300), st.integers(0, 99))
def test_sample_kernels_match_numpy_at_any_shape(rows, assets, seed):
    returns = fat_tailed(rows, assets, seed).to_numpy()
    law, w = tf.EmpiricalDistribution(returns), np.random.default_rng(seed).normal(size=assets)
    covariance = np.atleast_2d(np.cov(returns.T, bias=True))
    assert_close(law.covariance, covariance, 1e-12)
    assert_close(law.moment_gradient(w, 4), sample_gradient(returns, w, 4), 1e-11)
    gaussian = tf.GaussianDistribution(0, covariance)
    assert_close(gaussian.moment_gradient(w, 2), 2 * covariance @ w, 1e-12)


def test_a_sample_does_not_follow_later_changes_to_its_source():
    returns = np.asfortranarray(RETURNS.to_numpy(copy=True))
    law = tf.Empirical().fit(returns).distribution_
    returns[:] = 0
    np.testing.assert_array_equal(law.returns, RETURNS)


def test_labelled_arguments_are_aligned():
    law = tf.GaussianDistribution(RETURNS.mean(), RETURNS.iloc[:, ::-1].cov())
    assert_close(law.covariance, RETURNS.cov(), 1e-14)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        ([[1, 2], [2, 1]], "not positive semidefinite"),
        ([[1, 0], [0.5, 1]], "not symmetric"),
        ([[1, np.nan], [0, 1]], "NaN"),
        ([[-1, 0], [0, 1]], "negative variance"),
        ([1, 1], "square matrix"),
    ],
)
def test_a_bad_covariance_is_refused(covariance, message):
    with pytest.raises(tf.InputError, match=message):
        tf.GaussianDistribution([0, 0], covariance)


@pytest.mark.parametrize(("rows", "assets"), [(700, 199), (700, 203), (30, 289), (337, 240)])
def test_the_covariance_of_a_wide_sample_is_numpys(rows, assets):
    rng = np.random.default_rng(assets)
    x, weights = rng.normal(0, 0.01, (rows, assets)), rng.uniform(0.5, 2, rows)
    law = tf.EmpiricalDistribution(x, probabilities=weights)
    assert_close(law.covariance, np.cov(x.T, aweights=weights, bias=True), 1e-13)
