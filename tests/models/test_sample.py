import numpy as np
import pytest
from scipy import stats
from sklearn.covariance import LedoitWolf

import tailfolio as tf
from support import assert_close, fat_tailed


@pytest.mark.parametrize("estimator", [None, LedoitWolf()])
def test_gaussian_fit_and_likelihood(estimator):
    returns = fat_tailed(80, 6)
    model = tf.Gaussian(estimator).fit(returns)
    covariance = LedoitWolf().fit(returns).covariance_ if estimator else returns.cov(ddof=0)
    densities = stats.multivariate_normal(returns.mean(), covariance).logpdf(returns)
    assert_close(model.distribution_.covariance, covariance, 1e-13)
    assert model.loglik_ == pytest.approx(densities.sum(), rel=1e-12)
    assert model.score(returns.iloc[:, ::-1]) == pytest.approx(densities.mean(), rel=1e-12)


def test_a_singular_gaussian_has_an_unbounded_likelihood():
    assert tf.Gaussian().fit(fat_tailed(4, 6)).loglik_ == np.inf


def test_a_matrix_is_not_a_covariance_estimator():
    with pytest.raises(tf.InputError, match="GaussianDistribution"):
        tf.Gaussian(np.eye(2)).fit(fat_tailed(10, 2))
