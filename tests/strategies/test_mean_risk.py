"""Return against risk: closed forms, frontiers, tilts, cash and problems with no answer."""

import numpy as np
import pytest
from scipy import optimize

import tailfolio as tf
from support import assert_close, fat_tailed

INDUSTRIES = tf.datasets.industries().iloc[-240:]
MEAN, COVARIANCE = INDUSTRIES.mean().to_numpy(), INDUSTRIES.cov(ddof=0).to_numpy()
FREE = tf.Bounds(None, None)
WITH_CASH = INDUSTRIES.assign(cash=0.002)


def test_maximum_sharpe_ratio_is_the_tangency_portfolio():
    direction = np.linalg.solve(COVARIANCE, MEAN - 0.002)
    solution = tf.MaximumRatio(risk_free=0.002, constraints=FREE).fit(INDUSTRIES).solution_
    assert_close(solution.weights, direction / direction.sum(), 1e-9)
    assert solution.objective == pytest.approx(np.sqrt(direction @ (MEAN - 0.002)), rel=1e-12)
    assert solution.status == "optimal"


@pytest.mark.parametrize("risk", [tf.Volatility(), tf.ExpectedShortfall()], ids=repr)
def test_a_neutral_ratio_fills_its_gross_exposure(risk):
    def neutral(gross):
        limits = [FREE, tf.NetExposure(0), tf.MaxGrossExposure(gross)]
        return tf.MaximumRatio(risk, constraints=limits).fit(INDUSTRIES).weights_

    assert abs(neutral(2)).sum() == pytest.approx(2)
    assert_close(neutral(2), 4 * neutral(0.5), 1e-6)


def test_mean_variance_with_cash_is_the_two_fund_solution():
    weights = tf.MeanRisk(risk_aversion=5, constraints=FREE).fit(WITH_CASH).weights_
    assert_close(weights[:-1], np.linalg.solve(COVARIANCE, MEAN - 0.002) / 10, 1e-9)


@pytest.mark.parametrize("risk", [tf.Volatility(), tf.EntropicVaR(), tf.LowerMoment()], ids=repr)
def test_a_high_enough_aversion_holds_cash_alone(risk):
    solution = tf.MeanRisk(risk, 10).fit(WITH_CASH).solution_
    assert solution.status == "optimal"
    assert_close(solution.weights, np.eye(13)[-1], 1e-9)


def test_cash_is_flagged_or_refused_where_it_makes_the_problem_trivial():
    with pytest.warns(tf.TailfolioWarning, match="'cash' has a constant return"):
        assert np.count_nonzero(tf.MinimumRisk().fit(WITH_CASH).weights_) == 1
    for strategy in (
        tf.RiskParity(),
        tf.MaximumDiversification(),
        tf.MaximumRatio(risk_free=0.002),
    ):
        with pytest.raises(tf.InputError, match="'cash' has a constant return"):
            strategy.fit(WITH_CASH)


@pytest.mark.parametrize("risk", [tf.Volatility(), tf.FourthMoment(), tf.WorstLoss()], ids=repr)
@pytest.mark.parametrize("seed", range(12))
def test_a_perfect_hedge_is_flagged(risk, seed):
    with pytest.warns(tf.TailfolioWarning, match="no risk"):
        tf.MinimumRisk(risk, constraints=tf.Bounds(-1, 1)).fit(fat_tailed(20, 60, seed))


@pytest.mark.parametrize("seed", range(40))
def test_linear_objectives_match_a_linear_programme(seed):
    """Half of the means are zero, so that many searches start at a value of zero."""
    rng = np.random.default_rng(seed)
    mean = rng.normal(0, 0.02, 5) * rng.integers(0, 2, 5)
    lower, net = -rng.integers(0, 3, 5).astype(float), float(rng.integers(0, 2))
    limits = [tf.Bounds(lower, 1), tf.NetExposure(net)]
    solution = tf.MaximumReturn(constraints=limits).solve(tf.GaussianDistribution(mean, np.eye(5)))
    best = optimize.linprog(-mean, A_eq=np.ones((1, 5)), b_eq=[net], bounds=[(x, 1) for x in lower])
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(-best.fun, abs=1e-13)


@pytest.mark.parametrize("risk", [tf.Volatility(), tf.ExpectedShortfall()], ids=repr)
def test_problems_without_an_answer_say_why(risk):
    with pytest.raises(tf.InfeasibleError, match="positive excess return"):
        tf.MaximumRatio(risk, risk_free=0.03).fit(INDUSTRIES)
    with pytest.raises(tf.InfeasibleError, match="unbounded"):
        tf.MeanRisk(risk, 0.01, constraints=FREE).fit(INDUSTRIES)
    with pytest.raises(tf.InfeasibleError, match="unbounded"):
        tf.MaximumRatio(risk).fit(WITH_CASH)
    with pytest.raises(tf.InfeasibleError, match="unbounded"):
        tf.MaximumRatio(risk, risk_free=0.03, constraints=FREE).fit(INDUSTRIES)
    with pytest.raises(tf.InputError, match="degree one"):
        tf.MaximumRatio(tf.Variance()).fit(INDUSTRIES)


@pytest.mark.parametrize("risk", [tf.Variance(), tf.Drawdown(tf.ExpectedShortfall())], ids=repr)
def test_a_frontier_runs_from_the_least_risk_to_the_most_return(risk):
    cap = tf.Bounds(0, 0.25)
    curve = tf.frontier(tf.MeanRisk(risk, constraints=cap), INDUSTRIES, 30)
    assert set(curve.status) == {"optimal"}
    assert list(curve.weights.columns) == list(INDUSTRIES.columns)
    assert curve.mean[-1] == pytest.approx(np.sort(MEAN)[-4:].mean(), rel=1e-8)
    assert_close(np.diff(curve.mean), np.full(29, np.ptp(curve.mean) / 29), 1e-6)
    for k in (0, 13, 27):
        floor = [tf.MinReturn(curve.mean[k])] if k else []
        alone = tf.MinimumRisk(risk, constraints=[cap, *floor]).fit(INDUSTRIES).solution_
        assert curve.risk[k] == pytest.approx(alone.objective, rel=1e-8)


def test_a_frontier_takes_means_and_a_distribution_and_draws_itself():
    law = tf.GaussianDistribution(MEAN, COVARIANCE)
    curve = tf.frontier(tf.MinimumRisk(tf.Variance(), constraints=FREE), law, [0.012, 0.02])
    both = np.column_stack([MEAN, np.ones(12)])
    form = np.linalg.inv(both.T @ np.linalg.solve(COVARIANCE, both))
    assert_close(curve.risk, [[m, 1] @ form @ [m, 1] for m in (0.012, 0.02)], 1e-10)
    assert_close(curve.plot().lines[0].get_ydata(), [0.012, 0.02], 1e-10)
    with pytest.raises(tf.InfeasibleError, match=r"MinReturn\(0.02\)"):
        tf.frontier(tf.MinimumRisk(), law, [0.02])


@pytest.mark.parametrize("limit", [0.002, 0.01, 0.05])
def test_a_tilt_gains_as_much_as_slsqp_finds(limit):
    x, reference = INDUSTRIES.to_numpy(), np.full(12, 1 / 12)

    def moments(w):
        p = x @ w - MEAN @ w
        return np.array([MEAN @ w, -np.mean(p**2), np.mean(p**3), -np.mean(p**4)])

    gains = lambda w: (moments(w) - moments(reference)) / abs(moments(reference))  # noqa: E731
    room = lambda w: 1 - np.var(x @ (w - reference)) / limit**2  # noqa: E731
    found = optimize.minimize(
        lambda z: -z[-1],
        np.append(reference, 0),
        method="SLSQP",
        bounds=[(0, 1)] * 13,
        constraints=[
            {"type": "eq", "fun": lambda z: z[:-1].sum() - 1},
            {"type": "ineq", "fun": lambda z: np.append(gains(z[:-1]) - z[-1], room(z[:-1]))},
        ],
        tol=1e-12,
    )
    solution = tf.MomentTilt(tf.EqualWeight(), limit).fit(INDUSTRIES).solution_
    assert solution.status == "local"
    assert solution.objective == pytest.approx(gains(solution.weights).min(), abs=1e-10)
    assert solution.objective >= -found.fun - 1e-7 > 0
    assert room(solution.weights) > -1e-7


def test_a_tilt_takes_weights_or_any_strategy_as_its_reference():
    slow = tf.RiskParity(method="f1")
    given = tf.MomentTilt(slow.fit(INDUSTRIES).weights_, 0.005).fit(INDUSTRIES).weights_
    for reference in (slow, tf.RiskParity()):
        assert_close(tf.MomentTilt(reference, 0.005).fit(INDUSTRIES).weights_, given, 1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_curved_measure_with_free_shorts_and_few_rows_is_unbounded(seed):
    returns = fat_tailed(15, 25, seed)
    with pytest.raises(tf.InfeasibleError, match="unbounded"):
        tf.MeanRisk(tf.Relative(tf.LowerMoment(), 0.04), 1, constraints=FREE).fit(returns)
    limits = [FREE, tf.MaxRisk(tf.Variance(), 1e-4)]
    for strategy in (tf.MeanRisk(tf.LowerMoment(), 1), tf.MaximumReturn()):
        with pytest.raises(tf.InfeasibleError, match="unbounded"):
            strategy.set_params(constraints=limits).fit(returns)


def test_a_frontier_begins_at_the_best_of_the_portfolios_that_tie_for_least_risk():
    """With few rows many portfolios never lose. The best of those is a linear programme."""
    x = np.random.default_rng(0).normal(0.004, 0.01, (12, 60))
    found = tf.frontier(tf.MinimumRisk(tf.LowerMoment(1, 0)), tf.EmpiricalDistribution(x), 12)
    best = optimize.linprog(-x.mean(axis=0), -x, np.zeros(12), np.ones((1, 60)), [1])
    assert found.mean[0] == pytest.approx(-best.fun, rel=1e-6)
    assert np.diff(found.mean) == pytest.approx(np.ptp(found.mean) / 11, rel=1e-5)
    assert (np.diff(found.risk) > 0).all()
