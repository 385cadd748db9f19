import pytest
from sklearn.utils.estimator_checks import check_estimator

import tailfolio as tf
from support import UNSUITABLE_CHECKS

ESTIMATORS = [
    tf.MetaGaussian(),
    tf.SkewTail(),
    tf.KurtosisParity(n_starts=8),
    tf.KurtosisParity("barrier", n_starts=4),
    # Most of the checks use fewer than the four assets that the legs need.
    tf.FourMomentMarkowitz(skew_budget=0, tail_budget=0),
]


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learns_checks(estimator):
    check_estimator(estimator, expected_failed_checks=UNSUITABLE_CHECKS, on_skip=None)
