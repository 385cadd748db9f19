from collections import Counter
from itertools import product

import numpy as np
import pytest

import tailfolio as tf
from support import REFERENCE_NAMES, assert_close, fat_tailed, reference, reference_returns


@pytest.mark.parametrize("name", REFERENCE_NAMES)
def test_matches_performance_analytics(name):
    law = tf.FactorModel(3).fit(reference_returns(name)).distribution_
    for order in (2, 3, 4):
        expected = reference(name)["factor3"][f"m{order}"]
        moment = law.moment(reference(name)["weights"], order)
        assert moment == pytest.approx(expected, rel=1e-11, abs=0)


def test_closed_forms_equal_the_papers_tensors_element_by_element():
    returns = tf.datasets.industries().iloc[-200:, :5]
    factors = tf.datasets.industry_factors()[["MktRF", "HML"]]
    x, f = (np.array(t - t.mean()) for t in (returns, factors.iloc[-200:]))
    common = f @ np.linalg.lstsq(f, x)[0]
    error, shared = x - common, common.T @ common / 200
    d = (error**2).mean(axis=0)
    third = np.einsum("ti,tj,tk->ijk", *[common] * 3) / 200
    third[np.diag_indices(5, 3)] += (error**3).mean(axis=0)
    fourth = np.einsum("ti,tj,tk,tl->ijkl", *[common] * 4) / 200
    for index in product(range(5), repeat=4):
        match Counter(index).most_common():
            case [(i, 4)]:
                fourth[index] += 6 * shared[i, i] * d[i] + (error[:, i] ** 4).mean()
            case [(i, 3), (k, 1)]:
                fourth[index] += 3 * shared[i, k] * d[i]
            case [(i, 2), (k, 2)]:
                fourth[index] += shared[i, i] * d[k] + shared[k, k] * d[i] + d[i] * d[k]
            case [(i, 2), (k, 1), (m, 1)]:
                fourth[index] += shared[k, m] * d[i]
    moments = tf.FactorModel().fit(returns, factors).distribution_.comoments()
    assert_close(moments.covariance, shared + np.diag(d), 1e-12)
    assert_close(moments.coskewness.to_dense(), third, 1e-12)
    assert_close(moments.cokurtosis.to_dense(), fourth, 1e-12)


@pytest.mark.parametrize(("rows", "assets", "count"), [(40, 300, 3), (500, 120, 5), (6, 90, 4)])
def test_many_assets_get_the_leading_components(rows, assets, count):
    returns = fat_tailed(rows, assets)
    u, s, vt = np.linalg.svd(returns - returns.mean(), full_matrices=False)
    law = tf.FactorModel(count).fit(returns).distribution_
    assert_close(law.factors.returns @ law.loadings.T, (u * s)[:, :count] @ vt[:count], 1e-10)
    assert_close(law.covariance.diagonal(), returns.var(ddof=0), 1e-12)


def test_bad_factors_are_named():
    returns = fat_tailed(50, 4)
    with pytest.raises(tf.InputError, match="5 factors need"):
        tf.FactorModel(5).fit(returns)
    with pytest.raises(tf.InputError, match="no entry for 2000-01-03"):
        tf.FactorModel().fit(returns, returns.iloc[1:])
    with pytest.raises(tf.InputError, match="factor number 2 is constant"):
        tf.FactorModel().fit(returns, returns[["A0"]].assign(one=1.0))
    with pytest.raises(tf.InputError, match="fewer than 2 independent"):
        tf.FactorModel(2).fit(np.outer(returns["A0"], np.arange(1.0, 80)))
