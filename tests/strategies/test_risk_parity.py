import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize

import tailfolio as tf
from support import assert_close, fat_tailed, historical_es, sample_gradient, shares_of

RETURNS = fat_tailed(600, 8)
ES = tf.ExpectedShortfall()
SMOOTH = [
    (tf.Volatility(), None),
    (tf.FourthMoment(), None),
    (tf.FourthMoment(), tf.FactorModel()),
    (ES, tf.Gaussian()),
    (ES, tf.GHyp("nig")),
    (ES, tf.GHyp("t", True)),
    (tf.ValueAtRisk(), tf.GHyp("laplace")),
]


@given(st.integers(1, 60), st.sampled_from([2, 4]), st.floats(0, 3), st.integers(0, 999))
def test_shares_recomputed_in_numpy_match_the_budgets(assets, order, spread, seed):
    rng = np.random.default_rng(seed)
    returns = fat_tailed(200, assets, seed) * 10 ** rng.uniform(-spread, 0, assets)
    budgets = 10 ** rng.uniform(-spread, 0, assets)
    risk = tf.Volatility() if order == 2 else tf.FourthMoment()
    strategy = tf.RiskParity(risk, budgets).fit(returns)
    shares = shares_of(sample_gradient(returns, strategy.weights_, order), strategy.weights_)
    assert strategy.solution_.status == "optimal"
    assert strategy.weights_.sum() == pytest.approx(1, abs=1e-14)
    np.testing.assert_allclose(shares, budgets / budgets.sum(), rtol=1e-8)


@pytest.mark.parametrize(("risk", "model"), [*SMOOTH, (ES, None)], ids=str)
def test_weights_ignore_the_unit_and_the_order_of_columns(risk, model):
    budgets = dict(zip(RETURNS, [0, 1, 2, 3, 4, 5, 6, 7], strict=True))
    strategy = tf.RiskParity(risk, budgets, model=model)
    expected = strategy.fit(RETURNS).solution_.to_frame()
    assert expected.weight["A0"] == 0
    assert_close(expected.risk_share, expected.target_share, 1e-8)
    for returns in (100 * RETURNS, 0.01 * RETURNS, RETURNS.iloc[:, ::-1]):
        assert_close(
            strategy.fit(returns).solution_.to_frame().weight[expected.index], expected.weight, 1e-8
        )


@pytest.mark.parametrize("method", ["f1", "f2"])
@pytest.mark.parametrize(("risk", "model"), SMOOTH, ids=str)
def test_least_squares_methods_agree(method, risk, model):
    budgets = [0, 1, 2, 3, 1, 1, 1, 1]
    expected = tf.RiskParity(risk, budgets, model=model).fit(RETURNS).weights_
    assert_close(
        tf.RiskParity(risk, budgets, method, model=model).fit(RETURNS).weights_, expected, 1e-9
    )


@pytest.mark.parametrize(("assets", "rows"), [(600, 700), (150, 152)])
def test_large_and_ill_conditioned_covariances(assets, rows):
    x = np.random.default_rng(0).normal(size=(rows, assets))
    covariance = x.T @ x
    w = tf.RiskParity().solve(tf.GaussianDistribution(0, covariance)).weights
    np.testing.assert_allclose(shares_of(covariance @ w, w), 1 / assets, rtol=1e-8)


def test_duplicated_assets_and_more_assets_than_rows_get_the_right_answer():
    for returns in (RETURNS.assign(twin=RETURNS["A1"]), fat_tailed(30, 50)):
        w = tf.RiskParity().fit(returns).weights_
        np.testing.assert_allclose(
            shares_of(sample_gradient(returns, w, 2), w), 1 / len(w), rtol=1e-8
        )


@pytest.mark.parametrize(
    ("risk", "model", "returns"),
    [
        (tf.Volatility(), None, RETURNS.assign(hedge=-RETURNS["A1"])),
        (tf.FourthMoment(), None, RETURNS.assign(hedge=-RETURNS["A1"])),
        (ES, None, RETURNS.assign(hedge=-RETURNS["A1"])),
        (ES, None, RETURNS.assign(A1=RETURNS["A1"] + 0.05)),
        (ES, tf.Gaussian(), RETURNS.assign(A1=RETURNS["A1"] + 0.05)),
    ],
)
def test_a_riskless_portfolio_rules_out_parity(risk, model, returns):
    with pytest.raises(tf.InfeasibleError, match="has no risk to share"):
        tf.RiskParity(risk, model=model).fit(returns)


def test_a_constant_asset_is_named_unless_it_has_no_budget():
    returns = RETURNS.assign(cash=0.0001)
    with pytest.raises(tf.InputError, match="'cash' has a constant return"):
        tf.RiskParity().fit(returns)
    w = tf.RiskParity(budgets=[1] * 8 + [0]).fit(returns).weights_
    assert_close(w, [*tf.RiskParity().fit(RETURNS).weights_, 0], 1e-10)


@pytest.mark.parametrize(
    ("budgets", "message"),
    [
        ([1, -1, 1, 1, 1, 1, 1, 1], "negative.*'A1'"),
        ({"ZZZ": 1}, "unknown asset, 'ZZZ'"),
        ({"A0": 1}, "no entry for asset 'A1'"),
        ([1, 2], "8 assets"),
        (0, "zero for every asset"),
    ],
)
def test_bad_budgets_are_named(budgets, message):
    with pytest.raises(tf.InputError, match=message):
        tf.RiskParity(budgets=budgets).fit(RETURNS)


def barrier_value(returns, w):
    return np.log(historical_es(returns, w)) - np.log(w).mean()


def test_historical_parity_is_no_worse_than_skfolio():
    from skfolio import RiskMeasure
    from skfolio.optimization import RiskBudgeting

    peer = RiskBudgeting(risk_measure=RiskMeasure.CVAR).fit(RETURNS).weights_
    ours = tf.RiskParity(ES).fit(RETURNS).weights_
    assert barrier_value(RETURNS, ours) <= barrier_value(RETURNS, peer) + 1e-12
    assert_close(ours, peer, 1e-3)


@pytest.mark.parametrize("assets", [100, 400])
def test_historical_parity_solves_many_fat_tailed_assets(assets):
    returns = fat_tailed(1000, assets, dof=3)
    if assets > 100:  # two more factors, which make some assets hedges
        rng = np.random.default_rng(0)
        returns += rng.standard_t(5, (1000, 2)) @ rng.normal(0, 0.004, (2, assets))
    solution = tf.RiskParity(ES).fit(returns).solution_
    assert (solution.status, solution.gap < 1e-9) == ("optimal", True)
    np.testing.assert_allclose(solution.risk_shares, 1 / assets, rtol=1e-8)
    best = barrier_value(returns, solution.weights)
    for nudge in np.random.default_rng(0).normal(0, 1e-4, (20, assets)):
        assert barrier_value(returns, solution.weights * (1 + nudge)) > best


@pytest.mark.filterwarnings("ignore:.*use ExpectedShortfall")
@pytest.mark.parametrize("risk", [tf.ModifiedES(), tf.ModifiedVaR()], ids=str)
def test_modified_parity_is_local(risk):
    strategy = tf.RiskParity(risk).fit(RETURNS)
    gradient = risk.gradient(strategy.model_.distribution_, strategy.weights_)
    assert strategy.solution_.status == "local"
    np.testing.assert_allclose(shares_of(gradient, strategy.weights_), 1 / 8, rtol=1e-8)


def test_constrained_budgeting_matches_its_definition():
    covariance = RETURNS.cov(ddof=0).to_numpy() * 1e4
    group = {"type": "ineq", "fun": lambda w: w[:3].sum() - 0.45}

    def barrier_minimum(multiplier):
        return minimize(
            lambda w: np.sqrt(w @ covariance @ w) - multiplier * np.log(w).mean(),
            np.full(8, 0.125),
            method="SLSQP",
            bounds=[(1e-6, 0.16)] * 8,
            constraints=group,
            options={"ftol": 1e-15},
        ).x

    expected = barrier_minimum(brentq(lambda m: barrier_minimum(m).sum() - 1, 0.1, 3, xtol=1e-9))
    limits = [tf.Bounds(0, 0.16), tf.GroupBounds(list("aaabbbbb"), lower={"a": 0.45})]
    solution = tf.RiskParity(constrained="proportional", constraints=limits).fit(RETURNS).solution_
    assert solution.status == "optimal"
    assert_close(solution.weights, expected, 1e-5)
    assert_close(
        solution.risk_shares, shares_of(covariance @ solution.weights, solution.weights), 1e-9
    )
    assert np.abs(solution.risk_shares - solution.target_shares).max() > 0.01


@pytest.mark.parametrize(("risk", "model"), [*SMOOTH, (ES, None)], ids=str)
def test_assets_off_their_bounds_keep_equal_shares(risk, model):
    cap = 0.95 * tf.RiskParity(risk, model=model).fit(RETURNS).weights_.max()
    solution = (
        tf.RiskParity(risk, model=model, constraints=[tf.Bounds(0, cap)]).fit(RETURNS).solution_
    )
    free = solution.risk_shares[solution.weights < cap]
    assert solution.status == "optimal"
    assert 0 < len(free) < 8
    assert np.ptp(free) < 1e-7


@pytest.mark.parametrize("risk", [tf.Volatility(), ES], ids=str)
def test_turnover_limits_and_return_floors_bind(risk):
    previous = pd.Series({"A0": 0.6, "A1": 0.4})
    w = tf.RiskParity(risk, constraints=[tf.MaxTurnover(0.3, previous)]).fit(RETURNS).weights_
    assert np.abs(w - previous.reindex(RETURNS.columns, fill_value=0)).sum() == pytest.approx(0.3)
    floor = RETURNS.mean().quantile(0.9)
    w = tf.RiskParity(risk, constraints=[tf.MinReturn(floor)]).fit(RETURNS).weights_
    assert (w @ RETURNS.mean(), w.sum(), w.min() > 0) == (
        pytest.approx(floor),
        pytest.approx(1),
        True,
    )


def test_naive_strategies():
    assert_close(tf.EqualWeight().fit(RETURNS).weights_, [1 / 8] * 8, 1e-15)
    inverse = 1 / RETURNS.std()
    assert_close(tf.InverseRisk().fit(RETURNS).weights_, inverse / inverse.sum(), 1e-13)
    inverse = 1 / np.array([historical_es(RETURNS, unit) for unit in np.eye(8)])
    assert_close(tf.InverseRisk(ES).fit(RETURNS).weights_, inverse / inverse.sum(), 1e-13)


@pytest.mark.parametrize("rule", [tf.InverseRisk, tf.HierarchicalParity])
def test_a_risk_that_is_next_to_nothing_is_pointed_out(rule):
    half = np.random.default_rng(0).normal(0, 0.01, len(RETURNS) // 2)
    returns = RETURNS.iloc[: 2 * len(half)].assign(
        even=np.r_[half, -half] + 1e-9 * np.r_[half, half]
    )
    with pytest.warns(tf.TailfolioWarning, match="'even' alone is .* crowds them out"):
        weights = rule(tf.SquaredSkewness()).fit(returns).weights_
    assert weights[-1] > 0.999
