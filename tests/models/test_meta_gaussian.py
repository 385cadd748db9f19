import pickle

import numpy as np
import pytest
from scipy import stats

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = fat_tailed(1000, 4)


def test_it_matches_the_sample_moments():
    law = tf.MetaGaussian().fit(RETURNS).distribution_
    assert_close(law.mean, RETURNS.mean(), 1e-12)
    assert_close(law.covariance, RETURNS.cov(ddof=0), 1e-10)
    standardised = np.diag(1 / law.volatility)
    assert_close(law.moment(standardised, 3), stats.skew(RETURNS), 1e-6)
    assert_close(law.moment(standardised, 4), stats.kurtosis(RETURNS) + 3, 1e-6)


def test_assigned_shapes_replace_the_estimates_by_label():
    law = tf.MetaGaussian(skewness=0, kurtosis={"A2": 9}).fit(RETURNS).distribution_
    expected = stats.kurtosis(RETURNS) + 3
    expected[2] = 9
    assert_close(law.kurtosis, expected, 1e-12)
    assert not law.skewness.any()


@pytest.mark.parametrize("options", [{"skewness": 2, "kurtosis": 5}, {"kurtosis": 2.5}])
def test_assigned_shapes_are_never_changed(options):
    with pytest.raises(tf.InputError, match=r"no NIG margin.*'A0'"):
        tf.MetaGaussian(**options).fit(RETURNS)


def test_estimates_outside_the_bound_move_inside_with_a_warning():
    thin = RETURNS.assign(A1=np.random.default_rng(0).uniform(-0.01, 0.01, 1000))
    with pytest.warns(tf.TailfolioWarning, match="kurtosis was raised for asset 'A1',"):
        assert 3 < tf.MetaGaussian().fit(thin).distribution_.kurtosis[1] < 3.1
    with pytest.warns(tf.TailfolioWarning, match="skewness was reduced"):
        assert (tf.MetaGaussian(kurtosis=3.01).fit(RETURNS).distribution_.kurtosis == 3.01).all()


def test_more_assets_than_rows_gets_a_valid_copula_and_a_warning():
    wide = fat_tailed(8, 12)
    with pytest.warns(tf.TailfolioWarning, match="positive definite"):
        law = tf.MetaGaussian(0, 8).fit(wide).distribution_
    assert np.linalg.eigvalsh(law.copula_correlation)[0] > -1e-10
    np.testing.assert_allclose(law.correlation, wide.corr(), atol=0.1)
    assert_close(pickle.loads(pickle.dumps(law)).covariance, law.covariance, 1e-14)


def test_constant_duplicated_and_tiny_assets():
    hard = RETURNS.assign(cash=0.0001, copy=RETURNS["A0"] / 1000)
    law = tf.MetaGaussian().fit(hard).distribution_
    assert law.moment({"cash": 1} | dict.fromkeys([*RETURNS, "copy"], 0), 4) == 0
    assert law.moment(np.eye(6)[5] * 1000, 4) == pytest.approx(law.moment(np.eye(6)[0], 4), 1e-6)


def test_weights_ignore_units_and_column_order():
    strategy = tf.RiskParity(tf.FourthMoment(), model=tf.MetaGaussian())
    weights = strategy.fit(RETURNS).weights_
    assert_close(strategy.fit(100 * RETURNS.iloc[:, ::-1]).weights_[::-1], weights, 1e-7)
