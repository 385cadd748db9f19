from functools import cache
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tailfolio.forecasting import _coverage
from tailfolio.forecasting._coverage import coverage_tests

TESTS = ["kupiec", "independence", "christoffersen"]


def normal_forecasts(outcomes, scale=1.0, alpha=0.05, mean=0.0):
    z, ones = -NormalDist().inv_cdf(alpha), np.ones(len(outcomes))
    return tf.Forecasts(
        realised=pd.Series(outcomes, name="realised"),
        var=pd.Series(ones * (scale * z - mean)),
        es=pd.Series(ones * (scale * NormalDist().pdf(z) / alpha - mean)),
        log_density=pd.Series(stats.norm.logpdf(outcomes, mean, scale)),
        alpha=alpha,
    )


def test_the_summary_follows_the_published_formulas():
    r = np.random.default_rng(0).standard_t(5, 800)
    forecasts = normal_forecasts(r)
    summary, var, es = forecasts.summary(exact=False), forecasts.var[0], forecasts.es[0]
    hit = r < -var

    def likelihood(outcomes, rate=None):
        return stats.bernoulli.logpmf(outcomes, outcomes.mean() if rate is None else rate).sum()

    before, after = hit[:-1], hit[1:]
    rate = 2 * (likelihood(hit) - likelihood(hit, 0.05))
    chain = 2 * (likelihood(after[before]) + likelihood(after[~before]) - likelihood(after))
    expected = {
        "hit_rate": hit.mean(),
        "kupiec": rate,
        "kupiec_p": stats.chi2.sf(rate, 1),
        "independence_p": stats.chi2.sf(chain, 1),
        "christoffersen_p": stats.chi2.sf(rate + chain, 2),
        "es_ratio": -r[hit].mean() / es,
        "fz0": np.mean(hit * (-var - r) / (0.05 * es) + var / es + np.log(es) - 1),
        "log_score": stats.norm.logpdf(r).mean(),
    }
    assert summary[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("length", [1, 2, 9])
def test_exact_p_values_equal_enumeration(length):
    sequences = np.array(list(product([False, True], repeat=length)))
    table = pd.DataFrame([coverage_tests(hits, 0.2, exact=False) for hits in sequences])
    counts = sequences.sum(axis=1)
    for k in {*range(0, len(sequences), 13), len(sequences) - 1}:
        found = coverage_tests(sequences[k], 0.2, exact=True)
        for name, rate in zip(TESTS, [0.2, counts[k] / length, 0.2], strict=True):
            chances = rate**counts * (1 - rate) ** (length - counts)
            expected = chances[table[name] >= table[name][k] - 1e-9].sum()
            assert found[f"{name}_p"] == pytest.approx(expected, abs=1e-12)


def rejections(samples, alpha, exact=True):
    table = pd.DataFrame([coverage_tests(hits, alpha, exact) for hits in samples])
    return (table[[f"{name}_p" for name in TESTS]] <= 0.05).mean()


def test_the_coverage_tests_have_the_right_size_and_some_power(monkeypatch):
    monkeypatch.setattr(_coverage, "_sequences", cache(_coverage._sequences))
    rng = np.random.default_rng(1)
    # The bands are three standard errors of the simulation either side of 5%.
    assert rejections(rng.random((1500, 1000)) < 0.05, 0.05).between(0.033, 0.067).all()
    rare = rng.random((1500, 250)) < 0.01
    assert rejections(rare, 0.01).max() < 0.067 < rejections(rare, 0.01, exact=False)["kupiec_p"]
    assert rejections(rng.random((20, 500)) < 0.11, 0.05)["kupiec_p"] > 0.9
    clustered = np.repeat(rng.random((20, 250)) < 0.05, 2, axis=1)
    assert rejections(clustered, 0.05)["independence_p"] > 0.9


def test_diebold_mariano_has_the_right_size_and_some_power():
    rng, rejected = np.random.default_rng(2), []
    for _ in range(400):
        # Two forecasts that are wrong by the same amount, and stay wrong for a while.
        errors = np.exp(0.2 * np.repeat(rng.standard_normal((2, 200)), 5, axis=1))
        r = rng.standard_normal(1000)
        a, b = (normal_forecasts(r, scale) for scale in errors)
        rejected.append([tf.diebold_mariano(a, b, x).p_value < 0.05 for x in ("fz0", "log_score")])
    assert np.mean(rejected, axis=0) == pytest.approx([0.05, 0.05], abs=0.033)

    true, narrow = normal_forecasts(r), normal_forecasts(r, 0.6)
    test = tf.diebold_mariano(true, narrow)
    assert test.difference == pytest.approx(true.fz0.mean() - narrow.fz0.mean())
    assert (test.statistic < -3, test.p_value < 0.01, test.n_periods) == (True, True, 1000)
    assert tf.diebold_mariano(true, narrow, "log_score").statistic > 3
    assert tf.diebold_mariano(true, true).p_value == 1


def test_a_correct_model_passes_from_end_to_end():
    returns = np.random.default_rng(3).normal(0, 0.01, (5000, 3))
    summary = tf.evaluate_forecasts(tf.Gaussian(), returns, 1000).summary()
    assert summary[[f"{name}_p" for name in TESTS]].min() > 0.01
    assert summary["es_ratio"] == pytest.approx(1, abs=0.04)


def test_what_is_undefined_is_explained():
    r = np.random.default_rng(4).standard_normal(200)
    sample = tf.evaluate_forecasts(tf.Empirical(), r[:, None] / 100, 100)
    with pytest.warns(tf.TailfolioWarning, match="no density.*log_score undefined"):
        assert sample.summary().isna().tolist() == [False] * 12 + [True]
    with pytest.raises(tf.InputError, match="no finite density on 100 of the 100"):
        tf.diebold_mariano(sample, sample, "log_score")

    hopeful = normal_forecasts(r, mean=np.where(np.arange(200) < 10, 5, 0))
    with pytest.warns(tf.TailfolioWarning, match="ES is not positive on 10 of 200 dates"):
        assert hopeful.summary()["fz0"] == pytest.approx(normal_forecasts(r[10:]).fz0.mean())
    with pytest.warns(tf.TailfolioWarning, match="ES is not positive on 10 of the 200"):
        assert tf.diebold_mariano(hopeful, normal_forecasts(r, 2)).n_periods == 190
    with pytest.warns(tf.TailfolioWarning, match="no loss exceeded the VaR"):
        assert normal_forecasts(r, 10).summary()["kupiec_p"] < 1e-3

    with pytest.warns(tf.TailfolioWarning, match="different portfolios"):
        tf.diebold_mariano(normal_forecasts(r), normal_forecasts(r / 2))
    with pytest.raises(tf.InputError, match="same tail"):
        tf.diebold_mariano(normal_forecasts(r), normal_forecasts(r, alpha=0.01))
