import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailfolio as tf
from support import assert_close, fat_tailed

B = np.array([0.9, -0.4, 0.6, 0.1, -0.7]) / 100
T = np.array([0.5, 0.8, -0.3, 0.9, 0.4]) / 100


def simulate(rows):
    """The paper's model, with a y of kurtosis 3 and skewness sqrt(2), and a z of kurtosis 6."""
    rng, p = np.random.default_rng(0), (3 - np.sqrt(3)) / 6
    y = ((rng.random(rows) < p) - p) / np.sqrt(p * (1 - p))
    z = rng.laplace(scale=np.sqrt(0.5), size=rows)
    noise = 0.005 * rng.standard_normal((rows, 5))
    return noise + np.outer(y, B) + np.outer(z, T), np.column_stack([y, z])


def cumulant_tensors(returns):
    x = np.asarray(returns - returns.mean(axis=0))
    covariance = x.T @ x / len(x)
    fourth = np.einsum("ti,tj,tk,tl->ijkl", x, x, x, x) / len(x)
    for pairing in ("ij,kl", "ik,jl", "il,jk"):
        fourth -= np.einsum(f"{pairing}->ijkl", covariance, covariance)
    return np.einsum("ti,tj,tk->ijk", x, x, x) / len(x), fourth


def largest_on_the_sphere(tensor):
    def size(v):
        value = tensor / np.abs(tensor).max()
        for _ in range(tensor.ndim):
            value = value @ v / np.linalg.norm(v)
        return -value

    starts = np.random.default_rng(0).standard_normal((10, len(tensor)))
    return -min(optimize.minimize(size, start).fun for start in starts) * np.abs(tensor).max()


def test_cumulants_recover_the_simulated_loadings():
    law = tf.SkewTail().fit(simulate(200_000)[0]).distribution_
    assert_close(law.skew_loadings, 2 ** (1 / 6) * B, 0.02)
    assert_close(law.tail_loadings, 3**0.25 * T, 0.03)


def test_observed_series_recover_them_too():
    returns, series = simulate(50_000)
    law = tf.SkewTail().fit(returns, 3 + 7 * series).distribution_
    assert_close(law.skew_loadings, B, 0.02)
    assert_close(law.tail_loadings, T, 0.02)
    assert law.skewness == pytest.approx(stats.skew(series[:, 0]))
    assert law.excess_kurtosis == pytest.approx(stats.kurtosis(series[:, 1]))


@pytest.mark.parametrize("seed", range(3))
def test_the_fits_are_the_best_of_rank_one(seed):
    returns = fat_tailed(150, 5, seed, dof=5 + 10 * seed)
    law, (third, fourth) = tf.SkewTail().fit(returns).distribution_, cumulant_tensors(returns)
    b, t = law.skew_loadings, law.tail_loadings
    assert np.linalg.norm(b) ** 3 == pytest.approx(largest_on_the_sphere(third), 1e-6, abs=0)
    assert np.linalg.norm(t) ** 4 == pytest.approx(largest_on_the_sphere(fourth), 1e-6, abs=0)
    assert_close(third @ b @ b, (b @ b) ** 2 * b, 1e-10)
    assert_close(fourth @ t @ t @ t, law.excess_kurtosis * (t @ t) ** 3 * t, 1e-10)


def test_thin_tails_get_a_negative_excess():
    rng = np.random.default_rng(0)
    returns = np.outer(rng.choice([-1, 1], 5000), T) + rng.uniform(-0.001, 0.001, (5000, 5))
    returns = np.column_stack([returns[:, 0], rng.uniform(-0.01, 0.01, 5000)])
    law = tf.SkewTail().fit(returns).distribution_
    assert law.excess_kurtosis == -1
    assert tf.Kurtosis()(law, np.linalg.solve(law.covariance, law.tail_loadings)) < 2


def test_the_papers_recipe_warns_and_depends_on_the_seed():
    returns = simulate(2000)[0]
    with pytest.warns(tf.TailfolioWarning, match="noise"):
        fits = [tf.SkewTail("simulated", seed=s).fit(returns).distribution_ for s in range(60)]
    loadings = np.array([law.skew_loadings for law in fits])
    assert_close(loadings.std(axis=0), returns.std(axis=0) / np.sqrt(2000), 0.3)


@pytest.mark.parametrize(
    "returns",
    [
        fat_tailed(200, 1),
        fat_tailed(200, 2),
        fat_tailed(10, 30),
        fat_tailed(200, 4) * [1, 1000, 1, 0.001],
        fat_tailed(200, 3).assign(cash=0.0001, copy=lambda frame: frame["A0"]),
    ],
    ids=["one", "two", "wide", "scales", "degenerate"],
)
def test_loadings_follow_units_and_column_order(returns):
    law = tf.SkewTail().fit(returns).distribution_
    other = tf.SkewTail().fit(returns.iloc[:, ::-1] / 100).distribution_
    assert_close(100 * other.skew_loadings[::-1], law.skew_loadings, 1e-9)
    assert_close(100 * other.tail_loadings[::-1], law.tail_loadings, 1e-9)


def test_constant_returns_have_no_loadings():
    law = tf.SkewTail().fit(np.zeros((9, 3))).distribution_
    assert not law.skew_loadings.any()
    assert not law.tail_loadings.any()


@pytest.mark.parametrize(
    ("columns", "message"),
    [([0], "two series"), ([0, 1, 0], "two series"), ([1, 1], "proportional")],
)
def test_bad_series_are_named(columns, message):
    returns, series = simulate(100)
    with pytest.raises(tf.InputError, match=message):
        tf.SkewTail().fit(returns, series[:, columns])


def test_the_distribution_has_the_stated_moments_and_pickles():
    names, w = list("abcde"), np.linspace(-1, 2, 5)
    covariance = np.outer(B, B) + np.outer(T, T) + 1e-4 * np.eye(5)
    reversed_b = pd.Series(B, names).iloc[::-1]
    law = tf.SkewTailDistribution(pd.Series(0.0, names), covariance, reversed_b, T, -0.5, 4)
    law = pickle.loads(pickle.dumps(law))
    assert_close(law.moment(w, 3), -0.5 * (w @ B) ** 3, 1e-12)
    assert_close(law.moment(w, 4), 3 * (w @ covariance @ w) ** 2 + 4 * (w @ T) ** 4, 1e-12)
    with pytest.raises(tf.InputError, match="kurtosis below 1"):
        tf.SkewTailDistribution(0, covariance, B, T, excess_kurtosis=-40)
