import numpy as np
import pytest
from scipy.optimize import differential_evolution

import tailfolio as tf
from support import assert_close, fat_tailed, slsqp

pytestmark = pytest.mark.filterwarnings("ignore:.*use ExpectedShortfall")
RETURNS = fat_tailed(400, 9, seed=4, dof=8)
GROUPS = np.repeat(["a", "b", "c"], 3)
BUDGETS = {"a": 0.5, "b": 0.3, "c": 0.2}
ES = tf.ExpectedShortfall()


def group_shares(risk, law, w):
    return risk.contributions(law, w).reshape(3, -1).sum(axis=1) / risk.value(law, w)


@pytest.mark.parametrize(
    ("risk", "model"),
    [
        (tf.Volatility(), None),
        (tf.ModifiedES(), tf.FactorModel()),
        (ES, tf.GHyp("nig", True)),
        (ES, None),
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", [tf.MaximumUtility, tf.MinimumRisk])
def test_shares_hold_beside_other_constraints(risk, model, kind):
    constraints = [tf.GroupRiskBudget(GROUPS, risk, BUDGETS), tf.Bounds(0.01, 0.3)]
    strategy = kind(model=model, constraints=constraints).fit(RETURNS)
    shares = group_shares(risk, strategy.model_.distribution_, strategy.weights_)
    assert strategy.solution_.status == "local"
    assert 0.01 <= strategy.weights_.min() <= strategy.weights_.max() <= 0.3
    np.testing.assert_allclose(shares, list(BUDGETS.values()), atol=1e-8, rtol=0)


@pytest.mark.parametrize("risk", [tf.Volatility(), ES], ids=str)
def test_historical_shortfall_can_be_the_objective(risk):
    law, constraints = tf.EmpiricalDistribution(RETURNS), [tf.GroupRiskBudget(GROUPS, risk)]
    solution = tf.MinimumRisk(ES, constraints=constraints).solve(law)
    assert_close(group_shares(risk, law, solution.weights), [1 / 3] * 3, 1e-8)
    assert solution.objective < ES.value(
        law, tf.MinimumRisk(constraints=constraints).solve(law).weights
    )


def test_matches_slsqp():
    law, risk = tf.EmpiricalDistribution(RETURNS), tf.Volatility()
    equal = {"type": "eq", "fun": lambda w: group_shares(risk, law, w)[:2] - 1 / 3}
    expected = slsqp(lambda w: risk.value(law, w), np.full(9, 1 / 9), constraints=[equal])[0]
    assert_close(
        tf.MinimumRisk(constraints=[tf.GroupRiskBudget(GROUPS)]).solve(law).weights, expected, 1e-4
    )


@pytest.mark.parametrize("seed", range(20))
def test_is_never_worse_than_differential_evolution(seed):
    returns = 3 * fat_tailed(120, 6, seed, dof=10).to_numpy()
    x = returns - returns.mean(axis=0)

    def shortfall(w):
        """Modified ES at 5%, one portfolio a column; complex weights give its derivatives."""
        m2, m3, m4 = (((x @ w) ** order).mean(axis=0) for order in (2, 3, 4))
        s, k, z = m3 / m2**1.5, m4 / m2**2 - 3, -1.6448536269514722
        h = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
        terms = 1 + h**3 * s / 6 + (h**4 - 2 * h**2 - 1) * k / 24
        terms += (h**6 - 9 * h**4 + 9 * h**2 + 3) * s**2 / 72
        return (
            np.sqrt(m2 / (2 * np.pi)) * np.exp(-h * h / 2) * terms / 0.05 - returns.mean(axis=0) @ w
        )

    def penalised(mix):
        """The genes are the mix within each group; the groups' sizes are solved for."""
        w = np.stack([mix, 1 - mix], axis=1).reshape(6, -1) / 3
        for _ in range(14):
            nudges = 1 + 1e-20j * np.repeat(np.eye(3), 2, axis=1)[:, :, None]
            parts = np.array([shortfall(w * nudge).imag for nudge in nudges])
            ratios = (3 * parts / parts.sum(axis=0)).clip(0.1)
            w = w / np.repeat(ratios, 2, axis=0) ** 0.65
            w /= w.sum(axis=0)
        p = x @ w
        return (5 * p**2 - 110 / 6 * p**3 + 55 * p**4).mean(axis=0) * (
            1 + 10 * np.abs(ratios - 1).max(axis=0)
        )

    peer = differential_evolution(
        penalised,
        [(0, 1)] * 3,
        maxiter=15,
        popsize=8,
        rng=seed,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    risk, law = tf.ModifiedES(operational=False), tf.EmpiricalDistribution(returns)
    solution = tf.MaximumUtility(constraints=[tf.GroupRiskBudget(list("aabbcc"), risk)]).solve(law)
    np.testing.assert_allclose(group_shares(risk, law, solution.weights), 1 / 3, atol=1e-8, rtol=0)
    assert 0.8 * peer.fun < -solution.objective <= peer.fun


def test_a_group_without_a_budget_is_not_held():
    constraint = tf.GroupRiskBudget(GROUPS, budgets=[1, 0, 1])
    assert not tf.MinimumRisk(constraints=[constraint]).fit(RETURNS).weights_[3:6].any()


def test_impossible_requests_say_why():
    budget = tf.GroupRiskBudget(GROUPS)
    with pytest.raises(tf.InfeasibleError, match="GroupRiskBudget together with"):
        tf.MinimumRisk(constraints=[budget, tf.GroupBounds(GROUPS, {"a": 0.9})]).fit(RETURNS)
    with pytest.raises(tf.InputError, match="no group for asset 'A1'"):
        tf.MinimumRisk(constraints=[tf.GroupRiskBudget({"A0": "a"})]).fit(RETURNS)
    with pytest.raises(tf.InputError, match="takes no GroupRiskBudget"):
        tf.RiskParity(constraints=[budget]).fit(RETURNS)
