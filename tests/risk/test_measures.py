import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from sklearn.base import clone

import tailfolio as tf
from support import (
    REFERENCE_NAMES,
    assert_close,
    differences,
    fat_tailed,
    historical_es,
    reference,
    reference_returns,
)

RETURNS = fat_tailed(500, 4, dof=12)
W = np.array([0.5, 0.3, -0.1, 0.3])
MOMENT_MEASURES = [tf.Volatility(), tf.FourthMoment(), tf.ModifiedES(), tf.ModifiedVaR(0.01)]
TAIL_MEASURES = [tf.ExpectedShortfall(), tf.ExpectedShortfall(0.01, False), tf.ValueAtRisk()]
LAWS = [tf.Gaussian(), tf.GHyp("t"), tf.GHyp("nig", True), tf.GHyp("vg", True)]


@pytest.mark.parametrize(
    ("measure", "model"),
    [(m, model) for m in MOMENT_MEASURES for model in [tf.Empirical(), tf.FactorModel(2), *LAWS]]
    + [(m, model) for m in TAIL_MEASURES for model in LAWS],
    ids=str,
)
def test_derivatives_are_exact_and_contributions_add_up(measure, model):
    law = model.fit(RETURNS).distribution_
    assert_close(measure.gradient(law, W), differences(lambda w: measure.value(law, w), W), 1e-8)
    assert_close(measure.hessian(law, W), differences(lambda w: measure.gradient(law, w), W), 1e-8)
    assert measure.contributions(law, W).sum() == pytest.approx(measure.value(law, W), rel=1e-12)


@pytest.mark.parametrize("name", REFERENCE_NAMES)
@pytest.mark.parametrize("family", ["t", "nig", "vg", "laplace", "ghyp"])
@pytest.mark.parametrize("shape", ["symmetric", "skewed"])
def test_ghyp_tails_match_r_ghyp(name, family, shape):
    entry, w = reference(name)["ghyp"][family][shape], reference(name)["weights"]
    law = tf.GHypDistribution(*(entry[k] for k in ["lambda", "chi", "psi", "mu", "sigma", "gamma"]))
    assert_close(tf.ValueAtRisk(0.05).value(law, w), entry["var_0.05"], 1e-9)
    for alpha in (0.05, 0.01):
        assert_close(tf.ExpectedShortfall(alpha).value(law, w), entry[f"es_{alpha}"], 1e-9)
    assert_close(tf.ExpectedShortfall().contributions(law, w), entry["es_contributions_0.05"], 1e-7)


def test_elliptical_shortfall_equals_the_closed_forms():
    def normaliser(lam, chi, psi):
        return 2 * (chi / psi) ** (lam / 2) * special.kv(lam, np.sqrt(chi * psi))

    measure = tf.ExpectedShortfall(0.025)
    law = tf.GHypDistribution(-1.3, 2, 0.7, [0], [[1]])
    constant = normaliser(-0.8, 2 + law.quantile([1], 0.025) ** 2, 0.7) / normaliser(-1.3, 2, 0.7)
    assert_close(measure.value(law, [1]), constant / (0.025 * np.sqrt(2 * np.pi)), 1e-12)
    for nu in (1.2, 2.01, 5):
        q = stats.t.ppf(0.025, nu)
        expected = stats.t.pdf(q, nu) * (nu + q * q) / (nu - 1) / 0.025
        assert_close(
            measure.value(tf.GHypDistribution(-nu / 2, nu, 0, 0, [[1]]), [1]), expected, 1e-9
        )
    expected = stats.norm.pdf(stats.norm.ppf(0.025)) / 0.025
    assert_close(measure.value(tf.GaussianDistribution([0], [[1]]), [1]), expected, 1e-14)


@pytest.mark.parametrize("skew", [-30, -2, 5])
def test_strong_skew_matches_the_integral_of_the_density(skew):
    law = tf.GHypDistribution(-0.5, 1, 1, [0], [[1]], [skew])
    q = law.quantile([1], 0.05)

    def tail(power):
        return integrate.quad(lambda x: x**power * np.exp(law.logpdf([x])), -np.inf, q)[0]

    assert tail(0) == pytest.approx(0.05, rel=1e-7)
    assert tf.ExpectedShortfall().value(law, [1]) == pytest.approx(-tail(1) / 0.05, rel=1e-7)


def test_skewed_contributions_agree_with_simulation():
    law = tf.GHyp("nig", True).fit(RETURNS).distribution_
    draws = law.sample(1_000_000, seed=0)
    losses = -draws[draws @ W < law.quantile(W, 0.05)] * W
    error = losses.mean(axis=0) - tf.ExpectedShortfall().contributions(law, W)
    assert (np.abs(error) < 4 * losses.std(axis=0) / np.sqrt(len(losses))).all()


@given(st.integers(2, 300), st.sampled_from([0.01, 0.05, 0.07, 0.5]), st.sampled_from([2, 8]))
def test_historical_measures_follow_their_definitions_through_ties(rows, alpha, digits):
    returns = fat_tailed(rows, 4, seed=rows).round(digits)
    law, measure = tf.EmpiricalDistribution(returns), tf.ExpectedShortfall(alpha)
    assert measure.value(law, W) == pytest.approx(historical_es(returns, W, alpha), abs=1e-15)
    assert measure.contributions(law, W).sum() == pytest.approx(measure.value(law, W), abs=1e-15)
    worst = np.sort(returns @ W)[int(np.ceil(round(alpha * rows, 9))) - 1]
    assert tf.ValueAtRisk(alpha).value(law, W) == pytest.approx(-worst, abs=1e-15)


@pytest.mark.filterwarnings("ignore:.*use ExpectedShortfall")
@pytest.mark.parametrize("name", REFERENCE_NAMES)
@pytest.mark.parametrize("alpha", [0.05, 0.01])
def test_modified_measures_match_performance_analytics(name, alpha):
    entry, w = reference(name)["modified"][str(alpha)], reference(name)["weights"]
    law, raw = tf.EmpiricalDistribution(reference_returns(name)), tf.ModifiedES(alpha, False)
    assert_close(tf.ModifiedVaR(alpha).value(law, w), entry["var"], 1e-10)
    assert_close(raw.value(law, w), entry["es"], 1e-10)
    assert_close(tf.ModifiedES(alpha).value(law, w), entry["es_operational"], 1e-10)
    assert_close(raw.contributions(law, w), entry["es_contributions"], 1e-10)


def test_modified_measures_warn_where_the_quantile_is_not_monotone():
    def law(kurtosis):
        return tf.Comoments([0], [[1]], [0], [kurtosis])

    assert tf.ModifiedVaR().value(law(10.9), [1]) > 0
    with pytest.warns(tf.TailfolioWarning, match="not monotone.*use ExpectedShortfall"):
        tf.ModifiedVaR().value(law(11.1), [1])


def test_impossible_requests_say_why():
    with pytest.raises(tf.InputError, match=r"tail probability.*alpha=0\.05"):
        tf.ExpectedShortfall(0.95)
    with pytest.raises(tf.InputError, match="use ModifiedES"):
        tf.ExpectedShortfall().value(tf.FactorModel(2).fit(RETURNS).distribution_, W)
    with pytest.raises(tf.InputError, match="variance is zero"):
        tf.Volatility().gradient(tf.EmpiricalDistribution(RETURNS), 0 * W)
    with pytest.raises(tf.InputError, match="expected a distribution"):
        tf.Volatility().value(RETURNS, W)


def test_parameters_nest_in_estimators():
    original = tf.RiskParity(tf.ExpectedShortfall())
    assert clone(original).set_params(risk__alpha=0.01).risk == tf.ExpectedShortfall(0.01)
    assert original.risk.alpha == 0.05
