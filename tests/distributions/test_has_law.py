"""Which moments belong to a law, and so make the fourth moment and CRRA utility convex."""

import pickle
from itertools import product

import numpy as np
import pytest
from scipy import optimize

import tailfolio as tf
from support import fat_tailed


def has_law(distribution):
    return distribution._native.has_law()


def retyped(distribution, inflation=1.0):
    """The same numbers, as a user would bring them."""
    m = distribution.comoments()
    return tf.Comoments(m.mean, inflation * m.covariance, m.coskewness, m.cokurtosis)


def some_law_on_a_grid_has(law):
    """Non-negative least squares for probabilities on a grid in the plane."""
    axis = np.sinh(np.linspace(-3.5, 3.5, 45))
    points = np.array(list(product(axis, axis)))
    directions = np.array([[np.cos(a), np.sin(a)] for a in np.arange(5) * np.pi / 5])
    rows, moments = [np.ones(len(points)), *points.T], [1, 0, 0]
    for order in (2, 3, 4):
        rows += list((directions[: order + 1] @ points.T) ** order)
        moments += list(law.moment(directions[: order + 1], order))
    return optimize.nnls(np.array(rows), np.array(moments))[1] < 1e-8


@pytest.mark.parametrize(
    ("b", "t", "excess", "expected"),
    [
        ([0.7, 0.7], [0, 0], 1, True),
        ([0.85, 0.85], [0, 0], 1, False),
        ([0.85, 0.85], [0.9, 0.9], 1, True),
        ([0.85, 0.85], [0.9, -0.9], 1, False),
        ([0.3, 0.3], [0.7, 0.7], -1, True),
        ([0.75, 0.75], [0.7, 0.7], -1, False),
    ],
)
def test_skew_tail_moments_have_a_law_when_a_search_finds_one(b, t, excess, expected):
    law = tf.SkewTailDistribution(0, np.eye(2), b, t, 1, excess)
    assert has_law(law) == has_law(retyped(law)) == some_law_on_a_grid_has(law) == expected


def test_whatever_has_a_law_has_a_concave_utility():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        root = rng.normal(size=(4, 6))
        b, t = rng.normal(0, 0.4, (2, 6)) @ root.T
        try:
            law = tf.SkewTailDistribution(0, root @ root.T, b, t, 2, 3)
        except tf.InputError:
            continue
        hessians = (
            sum(c * law.moment_hessian(w, k) for k, c in [(2, 5), (3, -110 / 6), (4, 55)])
            for w in rng.normal(0, 0.05, (40, 4))
        )
        verdicts.append((has_law(law), min(np.linalg.eigvalsh(h)[0] for h in hessians) > 0))
    assert set(verdicts) == {(True, True), (False, True), (False, False)}


def test_a_riskless_portfolio_cannot_be_skewed():
    twins = np.ones((2, 2))
    assert has_law(tf.SkewTailDistribution(0, twins, [0.5, 0.5], [0.5, 0.5]))
    assert not has_law(tf.SkewTailDistribution(0, twins, [0.5, 0.4], [0.5, 0.5]))


@pytest.mark.parametrize("rows", [12, 400])
@pytest.mark.parametrize(
    "model", [tf.Empirical(), tf.Gaussian(), tf.FactorModel(2)], ids=lambda m: type(m).__name__
)
def test_the_moments_of_real_laws_pass_in_any_units_and_with_cash(model, rows):
    returns = (fat_tailed(rows, 6) * [1, 1e3, 1, 1, 1e-2, 1]).assign(cash=0.001)
    law = model.fit(returns).distribution_
    assert has_law(law)
    assert has_law(retyped(law))
    assert has_law(retyped(law, inflation=rows / (rows - 1)))


def test_a_doubt_passes_to_comoments_factor_models_and_pickles():
    doubtful = tf.SkewTailDistribution(0, np.eye(2), [0.85, 0.85], [0, 0])
    sound = tf.GaussianDistribution([0, 0], np.eye(2))
    for law, expected in [(sound, True), (doubtful, False)]:
        assert has_law(pickle.loads(pickle.dumps(law.comoments()))) == expected
        assert has_law(tf.FactorDistribution(0, np.eye(2), law, [[1, 1, 2]] * 2)) == expected
    assert not has_law(tf.FactorDistribution(0, np.eye(2), sound, [[1, 1, 1.999]] * 2))


def test_moments_that_one_asset_cannot_have_are_refused():
    with pytest.raises(tf.InputError, match="'b' a kurtosis below 1 plus its squared skewness"):
        tf.SkewTailDistribution(0, np.eye(2), [0, 0.9], [0.9, 0], 5, labels="ab")
    with pytest.raises(tf.InputError, match="not standardised"):
        tf.Comoments([0], [[1e-4]], [-0.5], [4e-8])


def test_a_fit_without_a_law_is_kept_and_pickles():
    returns = np.random.default_rng(0).normal(0, 0.01, (300, 4))
    returns[0, 0], returns[1:3, 1] = -0.2, [0.3, -0.3]
    law = pickle.loads(pickle.dumps(tf.SkewTail().fit(returns).distribution_))
    m2, m3, m4 = (law.moment([1, 0, 0, 0], order) for order in (2, 3, 4))
    assert m2 * m4 < m2**3 + m3**2
    assert not has_law(law)
