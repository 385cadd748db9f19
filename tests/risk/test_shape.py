import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from support import assert_close, differences, fat_tailed

RETURNS = fat_tailed(300, 5)
WEIGHTS = np.array([0.3, -0.1, 0.25, 0.15, 0.4])
MODELS = [
    tf.Empirical(),
    tf.Gaussian(),
    tf.GHyp("nig", skewed=True),
    tf.FactorModel(2),
    tf.SkewTail(),
    tf.MetaGaussian(skewness=-0.5, kurtosis=6),
]
PATTERNS = {(4,): "iiii", (1, 3): "iiij", (2, 2): "iijj", (1, 1, 2): "iijk", (1, 1, 1, 1): "ijkl"}


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: type(model).__name__)
def law(request):
    return request.param.fit(RETURNS).distribution_


def test_values_are_those_of_the_portfolio_series():
    sample, series = tf.EmpiricalDistribution(RETURNS), RETURNS @ WEIGHTS
    assert tf.Kurtosis()(sample, WEIGHTS) == pytest.approx(stats.kurtosis(series) + 3, rel=1e-12)
    assert tf.SquaredSkewness()(sample, WEIGHTS) == pytest.approx(stats.skew(series) ** 2, 1e-12)


@pytest.mark.parametrize("measure", [tf.Kurtosis(), tf.SquaredSkewness()], ids=repr)
def test_derivatives_match_finite_differences(law, measure):
    slope = differences(lambda w: measure.value(law, w), WEIGHTS)
    bend = differences(lambda w: measure.gradient(law, w), WEIGHTS)
    np.testing.assert_allclose(measure.gradient(law, WEIGHTS), slope, atol=1e-8)
    np.testing.assert_allclose(measure.hessian(law, WEIGHTS), bend, atol=1e-7)
    assert measure.contributions(law, WEIGHTS).sum() == pytest.approx(0, abs=1e-12)
    assert pickle.loads(pickle.dumps(measure)) == measure


def test_terms_and_shares_match_the_tensor_entry_by_entry(law):
    tensor, variance = law.comoments().cokurtosis.to_dense(), law.moment(WEIGHTS, 2)
    terms, shares = dict.fromkeys(PATTERNS.values(), 0.0), np.zeros(5)
    for index in itertools.product(range(5), repeat=4):
        part = tensor[index] * WEIGHTS[list(index)].prod() / variance**2
        terms[PATTERNS[tuple(sorted(np.unique(index, return_counts=True)[1]))]] += part
        shares[index[0]] += part
    assert tf.Kurtosis().terms(law, WEIGHTS).to_dict() == pytest.approx(terms, abs=1e-10)
    assert_close(tf.Kurtosis().shares(law, WEIGHTS), shares, 1e-10)


def test_terms_that_need_more_assets_than_are_held_are_zero(law):
    w = pd.Series([0, 0.5, 0, 0.5, 0], index=RETURNS.columns[::-1])
    terms = tf.Kurtosis().terms(law, w)
    assert terms["iijk"] == terms["ijkl"] == 0
    assert terms.sum() == pytest.approx(tf.Kurtosis()(law, w))


@pytest.mark.parametrize("model", [tf.Empirical(), tf.FactorModel()], ids=repr)
def test_terms_need_no_tensor(model):
    wide, w = model.fit(fat_tailed(60, 2000)).distribution_, np.full(2000, 1 / 2000)
    assert tf.Kurtosis().terms(wide, w).sum() == pytest.approx(tf.Kurtosis()(wide, w))


@pytest.mark.parametrize("method", ["value", "shares", "terms"])
def test_a_riskless_portfolio_has_no_kurtosis(method):
    with pytest.raises(tf.InputError, match="variance is zero"):
        getattr(tf.Kurtosis(), method)(tf.EmpiricalDistribution(RETURNS), np.zeros(5))
