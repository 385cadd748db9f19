"""Weighted rows: whole numbers equal repeated rows, and a half-life is a set of weights."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import OAS, LedoitWolf

import tailfolio as tf
from support import assert_close, differences, fat_tailed

RETURNS = fat_tailed(203, 5)
COUNTS = np.random.default_rng(1).integers(0, 5, len(RETURNS))
W = np.array([0.3, 0.25, -0.1, 0.35, 0.2])
MEASURES = [
    tf.Volatility(),
    tf.FourthMoment(),
    tf.Kurtosis(),
    tf.SquaredSkewness(),
    tf.ExpectedShortfall(),
    tf.ExpectedShortfall(0.5, use_mean=False),
    tf.ExpectedShortfall(0.001),
    tf.ValueAtRisk(),
    tf.ModifiedES(),
    tf.LowerMoment(1),
    tf.LowerMoment(2, 0.001),
    tf.EntropicVaR(),
    tf.EntropicVaR(0.004),
    tf.WorstLoss(),
]


def repeated(table, counts=COUNTS):
    return np.repeat(np.asarray(table), counts, axis=0)


def decay(rows, half_life):
    return 0.5 ** (np.arange(rows)[::-1] / half_life)


def assert_same_moments(law, expected, rtol=1e-11):
    w = np.resize(W, law.n_assets)
    assert_close(law.mean, expected.mean, rtol)
    for order in (2, 3, 4):
        assert_close(law.moment(w, order), expected.moment(w, order), rtol)
        assert_close(law.moment_gradient(w, order), expected.moment_gradient(w, order), rtol)
        assert_close(law.moment_hessian(w, order), expected.moment_hessian(w, order), rtol)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize(
    ("model", "assets"),
    [
        (tf.Empirical(), 5),
        (tf.Gaussian(), 5),
        (tf.Gaussian(LedoitWolf()), 5),
        (tf.FactorModel(2), 5),
        (tf.FactorModel(2), 60),
        (tf.SkewTail(), 5),
        (tf.MetaGaussian(), 3),
    ],
    ids=str,
)
def test_counts_equal_repeated_rows_in_a_model(model, assets):
    returns = fat_tailed(len(COUNTS), assets)
    expected = model.fit(repeated(returns)).distribution_
    likelihood = getattr(model, "loglik_", 0)
    assert_same_moments(model.fit(returns, sample_weight=COUNTS).distribution_, expected, 1e-9)
    assert getattr(model, "loglik_", 0) == pytest.approx(likelihood, rel=1e-12)


@pytest.mark.parametrize("model", [tf.FactorModel(), tf.SkewTail()], ids=str)
def test_observed_series_are_weighted_too(model):
    series = fat_tailed(len(COUNTS), 2, seed=3) + RETURNS.to_numpy()[:, :2]
    expected = model.fit(repeated(RETURNS), repeated(series)).distribution_
    assert_same_moments(model.fit(RETURNS, series, COUNTS).distribution_, expected)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_counts_equal_repeated_rows_in_a_measure(measure):
    law = tf.EmpiricalDistribution(RETURNS, probabilities=COUNTS / COUNTS.sum())
    expected = tf.EmpiricalDistribution(repeated(RETURNS))
    for method in (measure.value, measure.gradient, measure.hessian):
        assert_close(method(law, W), method(expected, W), 1e-9)


def test_the_tail_ends_on_the_same_row_at_every_level():
    counts = np.tile([1, 3, 2, 4], 10)
    law = tf.EmpiricalDistribution(RETURNS[:40], probabilities=counts / 100)
    ranked = np.sort(repeated(RETURNS[:40], counts) @ W)
    found = [tf.ValueAtRisk(k / 100).value(law, W) for k in range(1, 51)]
    assert_close(found, -ranked[:50], 1e-13)


def test_tensors_terms_and_threaded_kernels_are_weighted():
    law = tf.EmpiricalDistribution(RETURNS, probabilities=COUNTS)
    expected = tf.EmpiricalDistribution(repeated(RETURNS))
    assert_same_moments(law.comoments(), expected)
    assert_close(tf.Kurtosis().terms(law, W), tf.Kurtosis().terms(expected, W), 1e-11)
    wide, counts = fat_tailed(2500, 210), np.resize(COUNTS, 2500)
    law = tf.EmpiricalDistribution(wide, probabilities=counts)
    assert_same_moments(law, tf.EmpiricalDistribution(repeated(wide, counts)))


@pytest.mark.parametrize(
    "inner",
    [tf.ExpectedShortfall(0.2), tf.LowerMoment(2, 0), tf.EntropicVaR(0.2), tf.Volatility()],
    ids=str,
)
def test_each_dates_drawdown_has_its_rows_probability(inner):
    weights = decay(len(RETURNS), 60)
    law, measure = tf.EmpiricalDistribution(RETURNS, probabilities=weights), tf.Drawdown(inner)

    def direct(w):
        wealth = np.append(0, RETURNS.to_numpy() @ w).cumsum()
        underwater = (wealth - np.maximum.accumulate(wealth))[1:, None]
        return inner.value(tf.EmpiricalDistribution(underwater, probabilities=weights), [1])

    assert measure.value(law, W) == pytest.approx(direct(W), rel=1e-12)
    assert_close(measure.gradient(law, W), differences(direct, W, 1e-6), 1e-7)


def test_entropic_risk_sees_a_row_of_tiny_probability():
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    weights, returns = decay(len(RETURNS), 1), RETURNS.to_numpy().copy()
    returns[0] = -3
    law = tf.EmpiricalDistribution(returns, probabilities=weights)

    def bound(z):
        return z * (logsumexp(-returns @ W / z, b=law.probabilities) - np.log(0.05))

    best = minimize_scalar(bound, bounds=(1e-4, 1), options={"xatol": 1e-12})
    assert tf.EntropicVaR().value(law, W) == pytest.approx(best.fun, rel=1e-7)


def test_a_weighted_sample_pickles_and_draws():
    law = tf.EmpiricalDistribution(RETURNS[:4], probabilities=[1, 0, 3, 4])
    assert law.probabilities.tolist() == [0.125, 0, 0.375, 0.5]
    assert pickle.loads(pickle.dumps(law)).moment(W, 4) == law.moment(W, 4)
    drawn = (law.sample(20_000, 0)[:, :1] == law.returns[:, 0]).mean(axis=0)
    assert_close(drawn, law.probabilities, 0.02)
    assert drawn[1] == 0


@pytest.mark.parametrize("model", [tf.Empirical, tf.Gaussian, tf.FactorModel])
def test_a_half_life_multiplies_the_weights(model):
    expected = model().fit(RETURNS, sample_weight=COUNTS * decay(len(COUNTS), 30)).distribution_
    law = model(half_life=30).fit(RETURNS, sample_weight=COUNTS).distribution_
    assert_close(law.moment_hessian(W, 4), expected.moment_hessian(W, 4), 1e-12)


def test_a_half_life_is_that_of_pandas():
    law = tf.Gaussian(half_life=20).fit(RETURNS).distribution_
    assert_close(law.mean, RETURNS.ewm(halflife=20).mean().iloc[-1], 1e-12)
    assert_close(law.covariance, RETURNS.ewm(halflife=20).cov(bias=True).iloc[-5:], 1e-12)


@pytest.mark.parametrize("scale", [1e-300, 0.37, 1e300])
def test_the_scale_of_fractional_weights_does_not_matter(scale):
    model, weights = tf.Gaussian(LedoitWolf()), decay(len(RETURNS), 30)
    expected = model.fit(RETURNS, sample_weight=weights).distribution_.covariance
    law = model.fit(RETURNS, sample_weight=scale * weights).distribution_
    assert_close(law.covariance, expected, 1e-12)


def test_a_series_goes_by_label_and_may_cover_dropped_rows():
    weights, kept = pd.Series(COUNTS, RETURNS.index), RETURNS.drop(RETURNS.index[5:20])
    expected = np.average(kept, axis=0, weights=weights[kept.index])
    for given in (weights[::-1], weights.to_dict(), pd.Series(weights[kept.index].to_numpy())):
        model = tf.Empirical().fit(kept, sample_weight=given)
        assert_close(model.distribution_.mean, expected, 1e-12)
    mask = RETURNS["A0"] < 0
    law = tf.Empirical().fit(RETURNS, sample_weight=mask).distribution_
    assert_close(law.mean, RETURNS[mask].mean(), 1e-12)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[1, -1, COUNTS[2:]], "negative at 2000-01-04"),
        (np.r_[1, np.nan, COUNTS[2:]], "NaN at 2000-01-04"),
        (np.r_[np.inf, COUNTS[1:]], "infinite at 2000-01-03"),
        (pd.Series(COUNTS, RETURNS.index)[1:], "missing or NaN at 2000-01-03"),
        (0 * COUNTS, "zero on every row;"),
        (np.eye(len(COUNTS))[0], "every row but one"),
        (COUNTS[1:], "the returns have 203 rows"),
        (np.ones((len(COUNTS), 2)), "one number for each row"),
        ("recent", "real numbers"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(tf.InputError, match=f"sample_weight.*{message}"):
        tf.RiskParity().fit(RETURNS, sample_weight=weights)
    with pytest.raises(tf.InputError, match=f"probabilities.*{message}"):
        tf.EmpiricalDistribution(RETURNS, probabilities=weights)


def test_bad_half_lives_are_refused():
    for half_life in (0, -1, np.nan, "60"):
        with pytest.raises(tf.InputError, match="half_life"):
            tf.Empirical(half_life=half_life).fit(RETURNS)
    with pytest.raises(tf.InputError, match="oldest first"):
        tf.Empirical(half_life=30).fit(RETURNS[::-1])
    with pytest.warns(tf.TailfolioWarning, match="decay factor"):
        tf.Gaussian(half_life=0.94).fit(RETURNS)


class Unweighted:
    def fit(self, X, y=None):
        self.distribution_ = tf.EmpiricalDistribution(X)


class Weighted:
    def fit(self, X, y=None, sample_weight=None):
        self.distribution_ = tf.EmpiricalDistribution(X, probabilities=sample_weight)


@pytest.mark.parametrize("model", [tf.Comfort(), tf.Gaussian(OAS()), Unweighted()])
def test_a_model_that_takes_no_weights_says_so(model):
    with pytest.raises(tf.InputError, match="takes no sample_weight"):
        tf.MinimumRisk(model=model).fit(RETURNS, sample_weight=COUNTS)


@pytest.mark.parametrize(
    "strategy",
    [
        tf.MinimumRisk(model=Weighted()),
        tf.RiskParity(tf.FourthMoment()),
        tf.TargetRisk(tf.MaximumUtility(), 0.002),
        tf.MinimumRisk(tf.ExpectedShortfall()),
        tf.RiskParity(tf.LowerMoment(1)),
        tf.MaximumRatio(tf.ExpectedShortfall()),
        tf.MinimumRisk(tf.LowerMoment(2)),
        tf.MinimumRisk(tf.EntropicVaR()),
        tf.HierarchicalParity(tf.ExpectedShortfall()),
    ],
    ids=lambda strategy: type(strategy).__name__,
)
def test_counts_equal_repeated_rows_in_a_strategy(strategy):
    expected = strategy.fit(repeated(RETURNS)).weights_
    assert_close(strategy.fit(RETURNS, sample_weight=COUNTS).weights_, expected, 1e-6)


def test_weights_too_large_to_have_a_fraction_are_not_counts():
    model, weights = tf.Gaussian(LedoitWolf()), decay(len(RETURNS), 70)
    expected = model.fit(RETURNS, sample_weight=weights).distribution_
    assert_same_moments(model.fit(RETURNS, sample_weight=1e30 * weights).distribution_, expected)


@pytest.mark.parametrize("model", [tf.Empirical(), tf.FactorModel(1), tf.Shrunk()], ids=repr)
def test_counts_give_the_draws_of_repeated_rows(model):
    model = tf.Simulated(model, 200)
    expected = model.fit(repeated(RETURNS)).distribution_.returns
    assert_close(model.fit(RETURNS, sample_weight=COUNTS).distribution_.returns, expected, 1e-8)


@pytest.mark.parametrize("estimator", [tf.RiskParity(), tf.Gaussian()])
def test_a_score_counts_weighted_rows_as_repeated(estimator):
    fitted = estimator.fit(RETURNS)
    expected = fitted.score(repeated(RETURNS))
    assert fitted.score(RETURNS, sample_weight=COUNTS) == pytest.approx(expected, rel=1e-12)
    with pytest.raises(tf.InputError, match="zero on every row"):
        fitted.score(RETURNS, sample_weight=0 * COUNTS)
