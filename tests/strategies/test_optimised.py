import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import tailfolio as tf
from support import (
    REFERENCE_NAMES,
    assert_close,
    fat_tailed,
    historical_es,
    reference,
    reference_returns,
    slsqp,
)

RETURNS = fat_tailed(500, 8, seed=1)
EQUAL = np.full(8, 1 / 8)
ES = tf.ExpectedShortfall()


def utility(law, w, gamma=10, use_mean=True):
    m2, m3, m4 = (law.moment(w, order) for order in (2, 3, 4))
    risk = gamma / 2 * (m2 - (gamma + 1) / 3 * (m3 - (gamma + 2) / 4 * m4))
    return use_mean * w @ law.mean - risk


def linear_minimum(gradient, rows, limits, bounds):
    """The least gradient'w over rows w <= limits, the bounds and full investment."""
    scale = np.abs(gradient).max()
    ones = np.ones((1, len(gradient)))
    return scale * linprog(gradient / scale, rows, limits, ones, [1], bounds).fun


@given(st.integers(2, 70), st.integers(0, 9999), st.sampled_from([0, -0.1]), st.booleans())
def test_no_feasible_direction_improves_the_answer(assets, seed, lower, quartic):
    rng = np.random.default_rng(seed)
    law = tf.EmpiricalDistribution(fat_tailed(150, assets, seed))
    rows = rng.integers(-1, 2, (4, assets)).astype(float)
    limits, upper = rows.mean(axis=1) + rng.choice([0, 0.05], 4), rng.choice([1, 2 / assets])
    risk = tf.FourthMoment() if quartic else tf.Volatility()
    constraints = [tf.Bounds(lower, upper), tf.Linear(rows, upper=limits)]
    solution = tf.MinimumRisk(risk, constraints=constraints).solve(law)
    w = solution.weights
    assert solution.status == "optimal"
    assert lower <= w.min() <= w.max() <= upper
    assert (rows @ w <= limits + 1e-10).all()
    bound = linear_minimum(risk.gradient(law, w), rows, limits, (lower, upper))
    assert solution.objective - bound < 1e-7 * solution.objective


@pytest.mark.parametrize("model", [tf.Gaussian(), tf.GHyp("t"), tf.GHyp("nig", True)], ids=str)
def test_mean_shortfall_matches_slsqp(model):
    law = model.fit(RETURNS).distribution_
    floor = np.quantile(law.mean, 0.8)
    solution = tf.MinimumRisk(ES, constraints=[tf.MinReturn(floor)]).solve(law)
    enough = {"type": "ineq", "fun": lambda w: 1e3 * (w @ law.mean - floor)}
    w, value = slsqp(lambda w: ES.value(law, w), EQUAL, constraints=[enough])
    assert solution.status == "optimal"
    assert solution.objective <= value * (1 + 1e-9)
    assert_close(solution.weights, w, 1e-4)


@pytest.mark.filterwarnings("ignore:these positions offset each other")
@given(
    st.integers(1, 30), st.integers(20, 200), st.sampled_from([0, -0.3]), st.sampled_from([2, 9])
)
def test_historical_minimum_matches_the_linear_programme(assets, rows, lower, digits):
    x = fat_tailed(rows, assets, seed=rows).round(digits).to_numpy() + np.eye(rows, assets) * 0.01
    x = x[:, np.ptp(x, axis=0) > 0]
    assets = x.shape[1]
    cost = np.r_[np.zeros(assets), 1, np.full(rows, 1 / (0.05 * rows))]
    hinges = np.c_[-100 * x, -np.ones(rows), -np.eye(rows)]
    bounds = [(lower, 1)] * assets + [(None, None)] + [(0, None)] * rows
    budget = np.r_[np.ones(assets), np.zeros(rows + 1)][None]
    expected = linprog(cost, hinges, np.zeros(rows), budget, [1], bounds).fun / 100
    solution = tf.MinimumRisk(ES, constraints=[tf.Bounds(lower)]).fit(x).solution_
    assert solution.status == "optimal"
    assert historical_es(x, solution.weights) == pytest.approx(expected, abs=1e-10)
    assert solution.lower_bound <= expected + 1e-13


@pytest.mark.parametrize("volatility", [1e-5, 1e-7, 1e-9])
def test_a_capped_cash_like_asset_does_not_fool_the_certificate(volatility):
    noise = np.random.default_rng(0).normal(size=500)
    strategy = tf.MinimumRisk(ES, constraints=[tf.Bounds(0, 0.2)])
    solution = strategy.fit(RETURNS.assign(cash=1e-4 + volatility * noise)).solution_
    rest = tf.MinimumRisk(ES, constraints=[tf.Bounds(0, 0.25)]).fit(RETURNS).solution_.objective
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(0.8 * rest - 0.2e-4, abs=volatility)


def test_unlimited_shorts_give_the_closed_form():
    expected = np.linalg.solve(RETURNS.cov(), np.ones(8))
    w = tf.MinimumRisk(constraints=[tf.Bounds(None, None)]).fit(RETURNS).weights_
    assert_close(w, expected / expected.sum(), 1e-9)


@pytest.mark.parametrize("model", [None, tf.Gaussian()])
def test_an_unbounded_problem_is_named(model):
    returns = RETURNS.assign(A1=RETURNS["A0"] + 0.01 * RETURNS["A1"] + 0.002)
    with pytest.raises(tf.InfeasibleError, match="without limit"):
        tf.MinimumRisk(ES, model=model, constraints=[tf.Bounds(None, None)]).fit(returns)


@pytest.mark.parametrize("risk", [tf.Volatility(), tf.FourthMoment()], ids=str)
def test_a_perfect_hedge_is_found(risk):
    solution = tf.MinimumRisk(risk).fit(RETURNS.assign(hedge=-RETURNS["A1"])).solution_
    assert solution.status == "optimal"
    assert_close(solution.weights[[1, 8]], [0.5, 0.5], 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_perfect_hedge_in_a_tensor_has_no_risk_rather_than_none_defined(seed):
    x = fat_tailed(50, 2, seed).to_numpy()
    law = tf.EmpiricalDistribution(np.c_[x, -x @ [0.3, 0.7]]).comoments()
    assert 0 <= tf.FourthMoment().value(law, [0.15, 0.35, 0.5]) < 1e-5


@pytest.mark.parametrize("lower", [0, -0.2])
def test_diversification_has_a_maximum_unless_a_portfolio_has_no_risk(lower):
    strategy = tf.MaximumDiversification(constraints=[tf.Bounds(lower, 1)])
    for seed in range(60):
        returns = fat_tailed(8, 24, seed)
        rows, sums = np.vstack([returns - returns.mean(), np.ones(24)]), np.eye(9)[-1]
        riskless = linprog(-returns.std(), A_eq=rows, b_eq=sums, bounds=(lower, 1))
        if riskless.success and riskless.fun < 0:
            with pytest.raises(tf.InfeasibleError, match=r"no risk|offset each other"):
                strategy.fit(returns)
        else:
            assert strategy.fit(returns).solution_.status == "optimal"


@pytest.mark.parametrize("seed", [4, 15, 32, 64])
def test_a_benchmark_that_is_cheap_to_reach_is_proved_the_best_tracker(seed):
    rng = np.random.default_rng(seed)
    assets = int(rng.integers(3, 30))
    returns = fat_tailed(int(rng.integers(100, 400)), assets, seed)
    benchmark, held = rng.dirichlet(np.full(assets, 3), 2)
    rate = returns.std().median() * 10 ** rng.uniform(-4, -1)
    risk, costs = tf.Relative(tf.FourthMoment(), benchmark), tf.TurnoverPenalty(rate, held)
    solution = tf.MinimumRisk(risk, constraints=costs).fit(returns).solution_
    assert solution.status == "optimal"
    assert_close(solution.weights, benchmark, 1e-9)
    assert solution.objective == pytest.approx(rate * np.abs(benchmark - held).sum(), rel=1e-8)


def test_maximum_diversification_matches_slsqp():
    covariance, volatilities = RETURNS.cov(ddof=0).to_numpy(), RETURNS.std(ddof=0).to_numpy()
    w, value = slsqp(
        lambda w: -w @ volatilities / np.sqrt(w @ covariance @ w), EQUAL, [(0, 0.2)] * 8
    )
    solution = tf.MaximumDiversification(constraints=[tf.Bounds(0, 0.2)]).fit(RETURNS).solution_
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(-value, rel=1e-9))
    assert_close(solution.weights, w, 1e-4)


@pytest.mark.parametrize("name", REFERENCE_NAMES)
def test_utility_matches_high_order_portfolios(name):
    expected = reference(name)["crra10"]
    solution = tf.MaximumUtility(10).fit(reference_returns(name)).solution_
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution.weights, expected["weights"], atol=1e-6)
    assert solution.objective == pytest.approx(expected["utility"], rel=1e-8)


@pytest.mark.parametrize("model", [tf.Empirical(), tf.FactorModel(), tf.GHyp("nig", True)], ids=str)
@pytest.mark.parametrize("use_mean", [False, True])
def test_utility_matches_slsqp_on_every_model(model, use_mean):
    law = model.fit(5 * RETURNS).distribution_
    solution = tf.MaximumUtility(5, use_mean).solve(law)
    w, value = slsqp(lambda w: -utility(law, w, 5, use_mean), EQUAL)
    assert solution.objective == pytest.approx(-value, rel=1e-8)
    assert_close(solution.weights, w, 1e-4)


def test_own_coefficients_are_local_unless_convex():
    law = tf.EmpiricalDistribution(RETURNS)
    crra = tf.MaximumUtility(coefficients=[1, 5, 110 / 6, 55]).solve(law)
    assert crra.status == "optimal"
    assert_close(crra.weights, tf.MaximumUtility(10, True).solve(law).weights, 1e-12)
    skew_seeking = tf.MaximumUtility(coefficients=[0, 0, 1, 0]).solve(law)
    assert skew_seeking.status == "local"
    rivals = np.random.default_rng(0).dirichlet(np.full(8, 0.3), 2000)
    assert skew_seeking.objective >= law.moment(rivals, 3).max()


@pytest.mark.parametrize("market", [0, 1], ids=["dense", "sparse"])
@pytest.mark.parametrize("grouped", [False, True])
def test_factor_utility_with_more_assets_than_rows(market, grouped):
    rng = np.random.default_rng(0)
    common = rng.standard_t(6, (200, 3)) @ rng.normal([[market], [0], [0]], 0.4, (3, 1500))
    law = tf.FactorModel(3).fit(0.01 * (common + rng.standard_t(6, (200, 1500)))).distribution_
    first = (np.arange(1500) < 750)[None] * 1.0
    cap = 0.3 if grouped else 1
    solution = tf.MaximumUtility(constraints=[tf.Linear(first, upper=cap)]).solve(law)
    w = solution.weights
    slope = sum(c * law.moment_gradient(w, k) for k, c in [(2, 5), (3, -110 / 6), (4, 55)])
    assert solution.status == "optimal"
    assert slope @ w - linear_minimum(slope, first, [cap], (0, 1)) < 1e-6 * abs(solution.objective)


def test_thousands_of_assets_at_a_tight_cap():
    law = tf.FactorModel(1).fit(fat_tailed(100, 4000)).distribution_
    solution = tf.MaximumUtility(use_mean=True, constraints=[tf.Bounds(0, 0.001)]).solve(law)
    assert (solution.status, solution.iterations < 40) == ("optimal", True)


@pytest.mark.filterwarnings("ignore:.*use ExpectedShortfall")
@pytest.mark.parametrize("risk", [tf.ModifiedES(), tf.ModifiedES(0.01), tf.ModifiedVaR()], ids=str)
def test_modified_minimum_is_local_and_no_worse_than_slsqp(risk):
    law = tf.EmpiricalDistribution(RETURNS)
    solution = tf.MinimumRisk(risk).solve(law)
    assert solution.status == "local"
    assert solution.objective <= slsqp(lambda w: risk.value(law, w), EQUAL)[1] * (1 + 1e-6)


def test_a_dense_search_on_a_non_convex_measure_ends_at_stationary_points():
    law = tf.EmpiricalDistribution(fat_tailed(1000, 200))
    assert tf.KurtosisParity(n_starts=4, c=1e-3).solve(law).status == "local"


def test_historical_value_at_risk_is_refused():
    with pytest.raises(tf.InputError, match="cannot be optimised"):
        tf.MinimumRisk(tf.ValueAtRisk()).fit(RETURNS)


@pytest.mark.parametrize("risk", [tf.FourthMoment(), tf.LowerMoment(2)], ids=repr)
def test_least_risk_with_trading_costs_and_no_bounds_is_not_called_unbounded(risk):
    returns = fat_tailed(200, 6, dof=8) * np.logspace(-2.5, 0.5, 6)
    costs = tf.TurnoverPenalty(2e-4, np.full(6, 1 / 6))
    free, boxed = (
        tf.MinimumRisk(risk, constraints=[bounds, costs]).solve(tf.EmpiricalDistribution(returns))
        for bounds in (tf.Bounds(None, None), tf.Bounds(-5, 5))
    )
    assert free.status == "optimal"
    assert free.objective == pytest.approx(boxed.objective, rel=1e-8)
