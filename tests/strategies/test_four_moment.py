import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = fat_tailed(400, 6)


def random_law(seed, n=7, **shape):
    rng = np.random.default_rng(seed)
    b, t, root = rng.normal(0, 0.4, n), rng.normal(0.5, 0.4, n), rng.normal(size=(n, 2 * n))
    covariance = root @ root.T / n + np.outer(b, b) + np.outer(t, t)
    return tf.SkewTailDistribution(rng.normal(0.1, 0.1, n), covariance, b, t, **shape)


def linear_constraints(law, target, exposure, risk_free):
    if risk_free is None:
        rows = [law.mean, np.ones(law.n_assets), law.skew_loadings]
        return np.array(rows), np.array([target, 1, exposure])
    rows = [law.mean - risk_free, law.skew_loadings]
    return np.array(rows), np.array([target - risk_free, exposure])


def papers_formula(law, rows, beta, variance):
    """Eq. 12 or Eq. 22 as printed, for a positive excess kurtosis, and the least variance."""
    inverse, t = np.linalg.inv(law.covariance), law.tail_loadings
    p2, psi = np.linalg.inv(rows @ inverse @ rows.T), rows @ inverse @ t
    amount = np.sqrt((variance - beta @ p2 @ beta) / (t @ inverse @ t - psi @ p2 @ psi))
    return inverse @ (rows.T @ p2 @ beta - amount * (t - rows.T @ p2 @ psi))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 9999), st.sampled_from([None, 0.02]), st.floats(0, 2), st.floats(0.01, 2))
def test_the_legs_sum_to_the_papers_portfolio(seed, risk_free, skew, tail):
    law = random_law(seed)
    solution = tf.FourMomentMarkowitz(0.15, skew, tail, risk_free, tail_rule="linear").solve(law)
    w, legs = solution.weights, solution.components.to_numpy()
    rows, beta = linear_constraints(law, 0.15, w @ law.skew_loadings, risk_free)
    base = legs[:, 0] @ law.covariance @ legs[:, 0]
    assert_close(legs.sum(axis=1), w, 1e-14)
    assert_close(rows @ w, beta, 1e-12)
    assert_close(legs.T @ law.covariance @ legs, base * np.diag([1, skew, tail]), 1e-12)
    assert_close(w, papers_formula(law, rows, beta, base * (1 + skew + tail)), 1e-10)
    assert legs[:, 1] @ law.skew_loadings >= 0


@pytest.mark.parametrize("risk_free", [None, 0.02])
@pytest.mark.parametrize("room", [1.001, 30])
@pytest.mark.parametrize("rule", ["zero", "linear"])
def test_targets_agree_with_a_general_solver(rule, room, risk_free):
    law = random_law(1, skewness=-0.5, excess_kurtosis=3)
    options = {"risk_free": risk_free, "target_third_moment": 0.004, "tail_rule": rule}
    start = tf.FourMomentMarkowitz(0.15, tail_budget=0, **options).solve(law).weights
    variance, t = room * law.moment(start, 2), law.tail_loadings
    solution = tf.FourMomentMarkowitz(0.15, target_variance=variance, **options).solve(law)
    rows, beta = linear_constraints(law, 0.15, -0.2, risk_free)
    general = optimize.minimize(
        lambda x: x @ t if rule == "linear" else (x @ t) ** 2,
        np.zeros(7),
        method="SLSQP",
        constraints=[
            {"type": "eq", "fun": lambda x: rows @ x - beta},
            {"type": "ineq", "fun": lambda x: variance - x @ law.covariance @ x},
        ],
        options={"ftol": 1e-14, "maxiter": 500},
    ).x
    w = solution.weights
    assert w @ t == pytest.approx(general @ t, abs=1e-6)
    assert_close(law.moment(w, 3), 0.004, 1e-12)
    assert_close(law.moment(w, 2) + solution.unspent_variance, variance, 1e-12)
    assert (solution.unspent_variance > 0) == (rule == "zero" and room == 30)


@pytest.mark.parametrize("shape", [{}, {"skewness": -1, "excess_kurtosis": -1}])
def test_the_frontier_improves_both_moments_at_a_fixed_mean(shape):
    law = random_law(2, **shape)
    frontier = tf.FourMomentMarkowitz().frontier(distribution=law)
    least = np.linalg.solve(law.covariance, np.ones(7))
    assert_close(frontier["mean"], np.full(21, least @ law.mean / least.sum()), 1e-12)
    allowed = (1 + 2 * frontier.index) / least.sum()
    assert_close(frontier["variance"] + frontier["unspent_variance"], allowed, 1e-12)
    assert frontier["third_moment"].is_monotonic_increasing
    assert frontier["kurtosis"].iloc[-1] < frontier["kurtosis"].iloc[0]


def test_the_fit_is_labelled_pickles_and_ignores_units_and_order():
    fitted = pickle.loads(pickle.dumps(tf.FourMomentMarkowitz().fit(RETURNS)))
    other = tf.FourMomentMarkowitz().fit(100 * RETURNS.iloc[:, ::-1])
    assert list(fitted.components_) == ["mean_variance", "skewness", "kurtosis"]
    assert_close(other.components_.loc[RETURNS.columns], fitted.components_, 1e-9)
    variance = fitted.frontier([0.1])["variance"].item()
    assert_close(variance, (RETURNS @ fitted.weights_).var(ddof=0), 1e-12)


def test_any_distribution_is_reduced_to_its_rank_one_cumulants():
    expected, sample = tf.FourMomentMarkowitz().fit(RETURNS), tf.EmpiricalDistribution(RETURNS)
    for law in (sample, sample.comoments()):
        assert_close(tf.FourMomentMarkowitz().solve(law).weights, expected.weights_, 1e-9)


def test_constraints_hold_with_volatilities_far_apart():
    returns = RETURNS * [1, 1000, 1, 0.001, 30, 1]
    fitted = tf.FourMomentMarkowitz(0.001, tail_rule="linear").fit(returns)
    assert_close(fitted.components_.sum(), [1, 0, 0], 1e-10)
    assert_close(returns.mean() @ fitted.components_, [0.001, 0, 0], 1e-10)


def test_equal_means_leave_nothing_to_target():
    demeaned = RETURNS - RETURNS.mean()
    weights = tf.FourMomentMarkowitz().fit(demeaned).weights_
    assert_close(tf.FourMomentMarkowitz().fit(demeaned + 0.001).weights_, weights, 1e-9)
    with pytest.raises(tf.InfeasibleError, match="every asset has the mean"):
        tf.FourMomentMarkowitz(0.01).fit(demeaned)


def test_a_default_target_below_the_riskless_rate_warns():
    with pytest.warns(tf.TailfolioWarning, match="cash alone does better"):
        tf.FourMomentMarkowitz(risk_free=0.01).fit(RETURNS)


def test_a_backtest_holds_the_rest_in_cash():
    strategy = tf.FourMomentMarkowitz(0.0003, risk_free=0.0001)
    run = tf.backtest(strategy, RETURNS, window=300, every=50, risk_free=0.0001)
    w = strategy.fit(RETURNS[:300]).weights_
    assert_close(run.weights.iloc[0], w, 1e-12)
    assert abs(w.sum() - 1) > 0.1
    assert_close(run.returns.iloc[0], RETURNS.iloc[300] @ w + (1 - w.sum()) * 0.0001, 1e-12)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (RETURNS.iloc[:, :1], {}, "at least 4"),
        (RETURNS.iloc[:, :3], {}, "at least 4"),
        (RETURNS.iloc[:, :2], {"risk_free": 0}, "at least 3"),
        (RETURNS.assign(cash=0.0001), {}, "'cash' has a constant return"),
        (RETURNS.assign(copy=RETURNS["A1"]), {}, "singular: asset '(copy|A1)'"),
        (fat_tailed(10, 20), {}, "more rows than assets"),
        (RETURNS, {"model": tf.Gaussian()}, "skew loadings are zero"),
        (RETURNS, {"skew_budget": -1}, "skew_budget"),
        (RETURNS, {"tail_rule": "cubic"}, "tail_rule"),
    ],
)
def test_hard_input_is_named(returns, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.FourMomentMarkowitz(**options).fit(returns)


def test_dependent_loadings_and_unreachable_variance_are_named():
    law = random_law(3)
    mean, covariance, b = law.mean, law.covariance, law.skew_loadings
    with pytest.raises(tf.InputError, match=r"skew loadings are .* dependent"):
        tf.FourMomentMarkowitz().solve(tf.SkewTailDistribution(mean, covariance, 1 - mean, b))
    with pytest.raises(tf.InputError, match=r"tail loadings are .* dependent"):
        tf.FourMomentMarkowitz().solve(tf.SkewTailDistribution(mean, covariance, b, 2 * b + 1))
    with pytest.raises(tf.InfeasibleError, match="at least"):
        tf.FourMomentMarkowitz(target_variance=1e-6).solve(law)
