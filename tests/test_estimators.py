import pickle

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import check_estimator

import tailfolio as tf
from support import UNSUITABLE_CHECKS, assert_close, fat_tailed

RETURNS = fat_tailed(300, 4)
ESTIMATORS = [
    tf.Empirical(),
    tf.Gaussian(),
    tf.GHyp(),
    tf.FactorModel(1),
    tf.EqualWeight(),
    tf.InverseRisk(),
    tf.RiskParity(),
    tf.MinimumRisk(),
    tf.MaximumDiversification(),
    tf.MaximumUtility(),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=str)
def test_passes_the_estimator_checks(estimator):
    results = check_estimator(estimator, expected_failed_checks=UNSUITABLE_CHECKS, on_fail=None)
    assert {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}


def test_a_fitted_strategy_pickles_under_public_names():
    strategy = tf.RiskParity(
        tf.ExpectedShortfall(), model=tf.GHyp(), constraints=[tf.Bounds(0, 0.3)]
    )
    data = pickle.dumps(strategy.fit(RETURNS))
    copy = pickle.loads(data)
    assert b"tailfolio._" not in data
    assert b"tailfolio.strategies" not in data
    assert_close(copy.solve(copy.model_.distribution_).weights, strategy.weights_, 1e-12)
    assert not hasattr(strategy.model, "distribution_")


@pytest.mark.parametrize(
    "name",
    [
        "tailfolio\nRiskParity",
        "tailfolio.strategies._global_search\nGlobalSolution",
        "tailfolio.strategies._four_moment\nFourMomentSolution",
    ],
)
def test_the_classes_that_released_pickles_name_are_still_there(name):
    assert pickle.loads(f"c{name}\n.".encode()).__name__ == name.split()[1]


@pytest.mark.parametrize("protocol", [2, 5])
def test_errors_and_measures_pickle(protocol):
    error = pickle.loads(pickle.dumps(tf.InputError("why"), protocol))
    assert (type(error), error.args) == (tf.InputError, ("why",))
    data = pickle.dumps(tf.ExpectedShortfall(0.1), protocol)
    assert b"tailfolio." not in data
    assert pickle.loads(data).alpha == 0.1


def test_a_pickle_from_before_an_option_existed_takes_its_default():
    old = tf.RiskParity(model=tf.GHyp("t"))
    del old.constrained, old.model.half_life, old.model.shrinkage
    loaded = pickle.loads(pickle.dumps(old)).fit(RETURNS)
    assert_close(loaded.weights_, tf.RiskParity(model=tf.GHyp("t")).fit(RETURNS).weights_, 1e-12)


def test_grid_search_reaches_models_and_measures():
    strategy = tf.RiskParity(tf.ExpectedShortfall(), model=tf.GHyp())
    grid = {"risk__alpha": [0.01, 0.1], "model__family": ["t", "nig"]}
    search = GridSearchCV(strategy, grid, cv=TimeSeriesSplit(2), error_score="raise").fit(RETURNS)
    assert len(set(search.cv_results_["mean_test_score"])) == 4
    held = RETURNS @ search.best_estimator_.weights_
    assert search.score(RETURNS) == pytest.approx(held.mean() / held.std(ddof=0))
    families = GridSearchCV(tf.GHyp(), {"family": ["laplace", "t"]}, error_score="raise")
    assert families.fit(fat_tailed(2000, 8)).best_params_ == {"family": "t"}


class OwnModel:
    def __init__(self, describe):
        self.describe = describe

    def fit(self, X, y=None):
        self.distribution_ = self.describe(X)


def test_a_users_model_takes_the_tables_labels():
    model = OwnModel(lambda X: tf.GaussianDistribution(0, np.cov(X.T)))
    budgets = {"A3": 4, "A2": 3, "A1": 2, "A0": 1}
    expected = tf.RiskParity(budgets=budgets).fit(RETURNS).weights_
    assert_close(tf.RiskParity(budgets=budgets, model=model).fit(RETURNS).weights_, expected, 1e-9)


@pytest.mark.parametrize(
    "describe",
    [
        lambda X: tf.EmpiricalDistribution(X.iloc[:, ::-1]),
        lambda X: tf.EmpiricalDistribution(X.to_numpy()[:, :2]),
        lambda X: X.cov(),
    ],
)
def test_a_users_model_must_describe_the_columns_it_is_given(describe):
    strategy = tf.MinimumRisk(model=OwnModel(describe), constraints=[tf.Bounds(0, 0.5)])
    with pytest.raises(tf.InputError, match="the model OwnModel"):
        tf.backtest(strategy, RETURNS, 290)
