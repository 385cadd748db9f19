import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize

import tailfolio as tf
from support import assert_close, fat_tailed, reference, reference_returns

RETURNS = tf.datasets.industries().iloc[-120:, :7]
SAMPLE = tf.EmpiricalDistribution(RETURNS)
CENTRED = SAMPLE.returns - SAMPLE.mean


def contributions(returns, w):
    x = np.asarray(returns)
    x = x - x.mean(axis=0)
    p = x @ w
    return 4 * w * (p**3 @ x / (p @ p) ** 2 - (p**4).sum() * p @ x / (p @ p) ** 3) * len(p)


def best_of_scipy(objective, lower, upper):
    return min(
        optimize.minimize(
            objective,
            start,
            method="SLSQP",
            bounds=[(lower, upper)] * 7,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            options={"ftol": 1e-14, "maxiter": 300},
        ).fun
        for start in np.random.default_rng(0).dirichlet(np.ones(7), 5)
    )


@pytest.mark.parametrize("name", ["industries12", "edhec13", "dow28_crisis"])
def test_it_finds_the_exact_solution_of_lowest_kurtosis(name):
    returns = reference_returns(name)
    solution = tf.KurtosisParity().fit(returns).solution_
    assert solution.status == "local"
    assert np.abs(contributions(returns, solution.weights)).max() < 1e-8
    assert solution.objective == pytest.approx(reference(name)["minimum_kurtosis"], 1e-6)
    assert solution.risk_shares.sum() == pytest.approx(1)


@pytest.mark.parametrize("c", [1e-4, 0.05, 10])
def test_the_barrier_solves_equation_23(c):
    solution = tf.KurtosisParity(c=c).solve(SAMPLE)
    w = solution.weights

    def objective(w):
        squares = (CENTRED @ w) ** 2
        return len(squares) * squares @ squares / squares.sum() ** 2 - c * np.log(w).sum()

    np.testing.assert_allclose(contributions(RETURNS, w), c * (1 - 7 * w), atol=1e-8)
    assert solution.objective == pytest.approx(objective(w))
    assert solution.objective <= best_of_scipy(objective, 1e-9, 1) + 1e-9


def test_the_barrier_respects_constraints():
    limits = [tf.Bounds(0, dict.fromkeys(RETURNS, 0.2) | {RETURNS.columns[0]: 0})]
    solution = tf.KurtosisParity("barrier", c=0.01, constraints=limits).solve(SAMPLE)
    assert solution.status == "local"
    assert solution.weights[0] == 0
    assert 0 < solution.weights[1:].min() < solution.weights.max() <= 0.2


@pytest.mark.parametrize("method", ["pairwise", "centred"])
def test_least_squares_is_minimised_where_constraints_rule_out_parity(method):
    def misfit(w):
        c = contributions(CENTRED, w)
        return ((c[:, None] - c) ** 2 if method == "pairwise" else (c - w @ c / 7) ** 2).sum()

    with pytest.warns(tf.TailfolioWarning, match="no portfolio with exact kurtosis parity"):
        solution = tf.KurtosisParity(method, constraints=tf.Bounds(0.05, 0.3)).solve(SAMPLE)
    assert solution.status == "local"
    assert 0.05 <= solution.weights.min() <= solution.weights.max() <= 0.3
    assert misfit(solution.weights) <= best_of_scipy(misfit, 0.05, 0.3) * (1 + 1e-7)


def test_a_cap_on_the_lowest_solution_gives_another_exact_one():
    free = tf.KurtosisParity().solve(SAMPLE)
    cap = tf.Bounds(0, {RETURNS.columns[free.weights.argmax()]: free.weights.max() / 2})
    capped = tf.KurtosisParity(constraints=cap).solve(SAMPLE)
    assert np.abs(contributions(RETURNS, capped.weights)).max() < 1e-7
    assert capped.objective > free.objective


def lowest_root_on_any_face(returns, cap):
    """SciPy's root finder, from several starts on every face of three or four assets."""
    x, rng, lowest = np.asarray(returns - returns.mean()), np.random.default_rng(0), np.inf
    for size in (3, 4):
        for face in map(list, combinations(range(x.shape[1]), size)):

            def equations(w, held=x[:, face]):
                return np.append((contributions(held, w) / w)[1:], w.sum() - 1)

            for start in rng.dirichlet(np.full(size, 3), 4):
                root = optimize.root(equations, start, options={"maxfev": 60})
                if abs(root.fun).max() < 1e-7 and 1e-6 < root.x.min() <= root.x.max() <= cap:
                    p = x[:, face] @ root.x
                    lowest = min(lowest, np.mean(p**4) / np.mean(p**2) ** 2)
    return lowest


@pytest.mark.parametrize("first", [245, 420])
def test_under_a_cap_no_small_face_has_a_lower_solution(first):
    returns = tf.datasets.industries().iloc[first : first + 120, :7]
    strategy = tf.KurtosisParity(constraints=tf.Bounds(0, 0.5))
    solution = strategy.fit(returns).solution_
    assert solution.weights.max() <= 0.5
    assert np.abs(contributions(returns, solution.weights)).max() < 1e-8
    assert solution.objective <= lowest_root_on_any_face(returns, 0.5) + 1e-7 < np.inf
    assert_close(strategy.fit(returns.iloc[:, ::-1] * 100).weights_[::-1], solution.weights, 1e-8)


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize(
    "returns",
    [
        fat_tailed(200, 1),
        fat_tailed(200, 2),
        fat_tailed(20, 30),
        fat_tailed(200, 5) * [1, 1000, 1, 30, 1],
    ],
    ids=["one", "two", "wide", "scales"],
)
def test_weights_ignore_units_and_column_order(returns, method):
    fitted = pickle.loads(pickle.dumps(tf.KurtosisParity(method).fit(returns)))
    other = tf.KurtosisParity(method).fit(returns.iloc[:, ::-1] / 100)
    assert fitted.solution_.status == "local"
    assert_close(other.weights_[::-1], fitted.weights_, 1e-6)


def test_a_duplicate_changes_nothing_but_the_split():
    w = tf.KurtosisParity().solve(SAMPLE).weights
    twice = tf.KurtosisParity().fit(RETURNS.assign(copy=RETURNS.iloc[:, w.argmax()])).weights_
    twice[w.argmax()] += twice[-1]
    assert_close(twice[:-1], w, 1e-7)


def test_every_gaussian_portfolio_has_parity_and_equal_weights_are_chosen():
    assert_close(tf.KurtosisParity(model=tf.Gaussian()).fit(RETURNS).weights_, [1 / 7] * 7, 1e-12)


def test_a_backtest_repeats_the_fit():
    run = tf.backtest(tf.KurtosisParity(), RETURNS, window=60, every=30)
    assert_close(run.weights.iloc[1], tf.KurtosisParity().fit(RETURNS[30:90]).weights_, 1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "newton"}, "method"),
        ({"c": 0}, "c must be above 0"),
        ({"method": "pairwise", "c": 1}, "has no c"),
        ({"n_starts": 0}, "n_starts"),
        (
            {"constraints": tf.GroupRiskBudget(list("aaabbbb"))},
            "GroupRiskBudget",
        ),
        ({"constraints": tf.TurnoverPenalty(0.1, np.eye(7)[0])}, "TurnoverPenalty"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.KurtosisParity(**options).fit(RETURNS)


def test_a_constant_asset_is_named():
    with pytest.raises(tf.InputError, match="'cash' has a constant return"):
        tf.KurtosisParity().fit(RETURNS.assign(cash=0.001))
