import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from sklearn.base import clone

import tailfolio as tf
from support import assert_close, external, fat_tailed

RETURNS = fat_tailed(60, 6)
W = np.array([0.3, 0.25, -0.1, 0.35, 0.1, 0.1])


def two_factors(rows, assets, seed=0):
    """Returns that the one-factor target describes only in part."""
    rng = np.random.default_rng(seed)
    second = 0.004 * rng.standard_t(5, (rows, 1)) * rng.standard_normal(assets)
    return fat_tailed(rows, assets, seed) + second


@pytest.mark.parametrize("intensity", [0, 0.3, 1])
def test_comoments_are_the_mix_of_the_two_tensors(intensity):
    law = tf.Shrunk(intensity=intensity).fit(RETURNS).distribution_
    a, b = (m.fit(RETURNS).distribution_.comoments() for m in (tf.Empirical(), tf.FactorModel(1)))
    mixed = [
        (1 - intensity) * x + intensity * y
        for x, y in zip(
            *([c.covariance, c.coskewness.packed, c.cokurtosis.packed] for c in (a, b)), strict=True
        )
    ]
    expected = tf.Comoments(a.mean, *mixed)
    assert_close(law.comoments().cokurtosis.packed, mixed[2], 1e-12)
    for each in (law, pickle.loads(pickle.dumps(law))):
        assert_close(each.mean, RETURNS.mean(), 1e-13)
        for order in (2, 3, 4):
            assert_close(each.moment(W, order), expected.moment(W, order), 1e-12)
            assert_close(each.moment_hessian(W, order), expected.moment_hessian(W, order), 1e-12)
    assert_close(tf.Kurtosis().hessian(law, W), tf.Kurtosis().hessian(expected, W), 1e-11)


def test_the_intensity_is_that_of_a_plain_cross_validation():
    x = two_factors(100, 8).to_numpy()

    def loss(intensity):
        total = 0
        for held in np.arange(100).reshape(5, 20):
            law = tf.Shrunk(intensity=intensity).fit(np.delete(x, held, 0)).distribution_
            errors = x[held] - law.mean
            distances = (errors @ np.linalg.inv(law.covariance) * errors).sum(axis=1)
            total += (np.linalg.slogdet(law.covariance)[1] + 8 * np.log(distances)).sum()
        return total

    best = minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-7}).x
    assert 0.1 < best < 0.9
    assert tf.Shrunk().fit(x).intensity_ == pytest.approx(4 * best / (5 - best), abs=1e-5)


def test_the_intensity_falls_as_rows_expose_a_wrong_target():
    found = [tf.Shrunk().fit(two_factors(rows, 20)).intensity_ for rows in (40, 400, 4000)]
    assert found[0] > 0.4 > found[1] > 0.05 > found[2]


def test_the_intensity_ignores_units_cash_and_the_order_of_columns():
    returns = two_factors(40, 50)
    expected = tf.Shrunk().fit(returns).intensity_
    for table in (returns / 1000, returns.iloc[:, ::-1], returns.assign(cash=1e-4)):
        assert tf.Shrunk().fit(table).intensity_ == pytest.approx(expected, abs=1e-6)


def test_a_target_with_the_same_covariance_is_judged_by_its_tails():
    model, normal = tf.Shrunk(target=tf.Gaussian()), np.random.default_rng(0).normal(size=(200, 30))
    assert model.fit(fat_tailed(2000, 30, dof=6)).intensity_ < 0.3
    assert model.fit(normal / 100).intensity_ > 0.7
    assert tf.Shrunk(target=tf.Empirical()).fit(RETURNS).intensity_ == 0


def test_500_assets_need_no_tensor():
    returns = two_factors(120, 500)
    strategy = tf.MinimumRisk(tf.FourthMoment(), model=tf.Shrunk()).fit(returns)
    assert strategy.solution_.status == "optimal"
    assert 0 < strategy.model_.intensity_ < 1


def test_observed_factors_reach_the_target():
    factors = RETURNS.iloc[:, :2].cumsum(axis=1) + fat_tailed(60, 2, seed=1).to_numpy()
    model = tf.Shrunk().fit(RETURNS, factors[::-1])
    expected = tf.FactorModel().fit(RETURNS, factors).distribution_
    assert_close(model.distribution_.target.loadings, expected.loadings, 1e-12)


def test_changing_one_models_target_leaves_the_default_alone():
    assert clone(tf.Shrunk().set_params(target__n_factors=2)).target.n_factors == 2
    assert tf.Shrunk().target.n_factors == 1


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (tf.Shrunk(intensity=1.5), "at most 1"),
        (tf.Shrunk(intensity="best"), "intensity='auto'"),
        (tf.Shrunk(target="factor"), "target must be an estimator"),
        (tf.Shrunk(target=tf.FactorModel(6)), "four fifths of the rows.*as a number"),
    ],
)
def test_bad_input_is_refused(model, message):
    with pytest.raises(tf.InputError, match=message):
        model.fit(RETURNS[:9])


def euro_stoxx():
    prices = pd.read_csv(external("data/eurostoxx50_prices.csv"), index_col=0, parse_dates=True)
    return prices.dropna(axis=1, thresh=len(prices) - 50).dropna().pct_change().dropna()


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("data", [lambda: two_factors(2500, 50), euro_stoxx], ids=["made", "real"])
def test_risk_out_of_sample_is_lower_than_the_samples(data):
    """Each half-year counts the same, or one bad price would decide a fourth moment."""
    x, held = data().to_numpy(), 125
    strategies = [
        tf.MinimumRisk(risk, constraints=[tf.Bounds(lower, 1)])
        for risk in (tf.Volatility(), tf.FourthMoment())
        for lower in (0, -1)
    ]
    for window in (60, 120, 250):
        gains = []
        for end in range(250, len(x) - held, held):
            law = tf.Shrunk().fit(x[end - window : end]).distribution_
            future = tf.EmpiricalDistribution(x[end : end + held])
            risks = [
                [s.risk(future, s.solve(d).weights) for s in strategies] for d in (law.base, law)
            ]
            gains.append(np.log(np.divide(*risks)))
        long_only_variance, *others = np.mean(gains, axis=0)
        assert min(others) > 0
        # The ban on short sales already shrinks a covariance (Jagannathan and Ma, 2003).
        assert long_only_variance > -0.01


def test_a_dated_mean_inside_need_only_be_known_on_the_last_row():
    table = RETURNS.iloc[[49, 54]] / 10
    inside = tf.Shrunk(tf.WithMean(tf.Empirical(), table), tf.WithMean(tf.FactorModel(1), table))
    assert clone(inside).fit(RETURNS).intensity_ == tf.Shrunk().fit(RETURNS).intensity_
    strategy = tf.MeanRisk(risk_aversion=50, model=inside)
    held = tf.backtest(strategy, RETURNS, 50, every=5).weights
    assert_close(held, [strategy.fit(RETURNS[k : k + 50]).weights_ for k in (0, 5)], 1e-7)
