"""Black-Litterman and skfolio's priors, against skfolio itself."""

import pickle

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import tailfolio as tf
from support import assert_close, fat_tailed

priors = pytest.importorskip("skfolio.prior")
from skfolio import RiskMeasure  # noqa: E402
from skfolio.moments import EmpiricalCovariance, EquilibriumMu, LedoitWolf, ShrunkMu  # noqa: E402
from skfolio.optimization import MeanRisk, ObjectiveFunction  # noqa: E402

from tailfolio.skfolio import from_prior  # noqa: E402

RETURNS = fat_tailed(400, 5)
SENTENCES = ["A0 - A1 == 0.0002", "A4 == 0.001"]
PRIORS = [
    priors.EntropyPooling(mean_views=SENTENCES, variance_views=["A2 == 0.0002"]),
    priors.BlackLitterman(SENTENCES),
    priors.EmpiricalPrior(ShrunkMu(), LedoitWolf()),
]


@pytest.mark.parametrize("confidences", [None, [0.3, 1.0]])
def test_black_litterman_agrees(confidences):
    market, covariance = np.array([0.1, 0.3, 0.2, 0.15, 0.25]), EmpiricalCovariance(ddof=0)
    start = priors.EmpiricalPrior(EquilibriumMu(2.5, market, covariance), covariance)
    theirs = priors.BlackLitterman(SENTENCES, None, start, 0.1, confidences).fit(RETURNS)
    views, values = [{"A0": 1, "A1": -1}, {"A4": 1}], [0.0002, 0.001]
    ours = tf.BlackLitterman(
        views, values, market_weights=market, risk_aversion=2.5, tau=0.1, confidences=confidences
    ).fit(RETURNS)
    assert_close(ours.distribution_.mean, theirs.return_distribution_.mu, 1e-12)
    assert_close(ours.distribution_.covariance, theirs.return_distribution_.covariance, 1e-12)


@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: type(prior).__name__)
def test_minimum_shortfall_and_the_best_sharpe_ratio_agree(prior):
    theirs = MeanRisk(risk_measure=RiskMeasure.CVAR, prior_estimator=prior).fit(RETURNS)
    ours = tf.MinimumRisk(tf.ExpectedShortfall(), model=from_prior(prior)).fit(RETURNS)
    assert ours.solution_.objective == pytest.approx(theirs.problem_values_["risk"], rel=1e-6)
    assert_close(ours.weights_, theirs.weights_, 1e-4)
    theirs = MeanRisk(ObjectiveFunction.MAXIMIZE_RATIO, prior_estimator=prior).fit(RETURNS)
    ours = tf.MaximumRatio(model=from_prior(prior)).fit(RETURNS)
    law = theirs.prior_estimator_.return_distribution_
    best, found = (
        w @ law.mu / np.sqrt(w @ law.covariance @ w) for w in (theirs.weights_, ours.weights_)
    )
    assert best <= found == pytest.approx(best, rel=1e-4)
    assert ours.solution_.objective == pytest.approx(found, rel=1e-12)


def test_weighted_drawdowns_agree():
    theirs = MeanRisk(risk_measure=RiskMeasure.CDAR, prior_estimator=PRIORS[0]).fit(RETURNS)
    ours = tf.MinimumRisk(tf.Drawdown(tf.ExpectedShortfall()), model=from_prior(PRIORS[0]))
    assert_close(ours.fit(RETURNS).weights_, theirs.weights_, 1e-5)


def test_a_prior_keeps_its_rows_weights_mean_and_covariance():
    model = pickle.loads(pickle.dumps(from_prior(PRIORS[0]).fit(RETURNS)))
    law, theirs = model.distribution_, model.prior_.return_distribution_
    assert_close(law.returns, theirs.returns, 0)
    assert_close(law.probabilities, theirs.sample_weight, 1e-12)
    assert_close(law.mean, theirs.mu, 0)
    assert_close(law.covariance, theirs.covariance, 1e-15)
    assert tf.RiskParity(tf.FourthMoment()).solve(law).status == "optimal"


def test_wrappers_move_a_priors_rows_too():
    model, risk, w = from_prior(PRIORS[2]), tf.ExpectedShortfall(), np.full(5, 0.2)
    for wrapper in (tf.WithMean(model, 0.001), tf.BlackLitterman([], [], model=model, tau=0)):
        law = wrapper.fit(RETURNS).distribution_
        expected = tf.EmpiricalDistribution(RETURNS - RETURNS.mean() + law.mean)
        assert risk(law, w) == pytest.approx(risk(expected, w), rel=1e-12)
    law = tf.WithMean(tf.Empirical(), ShrunkMu()).fit(RETURNS).distribution_
    assert_close(law.mean, ShrunkMu().fit(RETURNS).mu_, 1e-14)


@pytest.mark.skipif(not hasattr(priors, "TimeSeriesFactorModel"), reason="an older skfolio")
def test_factors_reach_a_nested_prior():
    factors = (RETURNS.iloc[:, :2] + RETURNS.mean(axis=1).to_numpy()[:, None]).add_prefix("f")
    model = priors.TimeSeriesFactorModel(
        loading_matrix_estimator=priors.LoadingMatrixRegression(LinearRegression())
    )
    expected = model.fit(RETURNS, factors=factors).return_distribution_
    nested = priors.BlackLitterman(SENTENCES, prior_estimator=model)
    inner = from_prior(nested).fit(RETURNS, factors).prior_.prior_estimator_
    assert_close(inner.return_distribution_.covariance, expected.covariance, 1e-12)


def test_only_a_prior_is_taken():
    with pytest.raises(tf.InputError, match="takes a skfolio prior"):
        from_prior(LedoitWolf())
