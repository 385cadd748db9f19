"""The two rules by which risk parity gives way to limits."""

import numpy as np
import pytest
from scipy import optimize

import tailfolio as tf
from support import assert_close

X = tf.datasets.industries().iloc[-240:]
LAW = tf.EmpiricalDistribution(X)
GROUPS = {a: "calm" if a in ("NoDur", "Telcm", "Utils", "Hlth") else "rest" for a in X}
RISKS = [tf.Volatility(), tf.ExpectedShortfall(), tf.Drawdown(tf.LowerMoment(2, 0))]


def weights(risk, *limits, **options):
    return tf.RiskParity(risk, constraints=list(limits), **options).solve(LAW).weights


@pytest.mark.parametrize("risk", RISKS, ids=repr)
def test_it_moves_smoothly_with_a_limit(risk):
    path = np.array([weights(risk, tf.MinReturn(x)) for x in np.arange(0.0085, 0.0089, 1e-5)])
    assert 0 < abs(np.diff(path, axis=0)).sum(axis=1).max() < 0.1


@pytest.mark.parametrize("risk", RISKS, ids=repr)
def test_it_ignores_how_a_limit_is_written(risk):
    capped = weights(risk, tf.GroupBounds(GROUPS, upper={"calm": 0.2}))
    assert_close(weights(risk, tf.GroupBounds(GROUPS, lower={"rest": 0.8})), capped, 1e-6)
    cap, row = tf.Bounds(0, 0.09), tf.Linear(np.eye(12), upper=0.09)
    assert_close(weights(risk, cap, constrained="ratio"), weights(risk, row), 1e-6)


def test_the_ratio_rule_minimises_log_risk_less_the_log_weights():
    budgets = np.arange(1, 13) / 78
    found = optimize.minimize(
        lambda w: np.log(np.std(X.to_numpy() @ w)) - budgets @ np.log(w),
        np.full(12, 1 / 12),
        method="SLSQP",
        bounds=[(0.03, 0.12)] * 12,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-15,
    )
    ours = weights(tf.Volatility(), tf.Bounds(0.03, 0.12), budgets=budgets, constrained="ratio")
    assert_close(ours, found.x, 1e-5)


def test_auto_keeps_the_proportional_rule_under_bounds_alone():
    cap, volatility = tf.Bounds(0, 0.1), tf.Volatility()
    auto = weights(volatility, cap)
    assert_close(auto, weights(volatility, cap, constrained="proportional"), 1e-12)
    assert abs(auto - weights(volatility, cap, constrained="ratio")).max() > 1e-5


@pytest.mark.parametrize(
    "risk",
    [
        tf.Variance(),
        tf.EntropicVaR(),
        tf.LowerMoment(1),
        tf.WorstLoss(),
        tf.Drawdown(tf.WorstLoss()),
    ],
    ids=repr,
)
def test_every_measure_has_its_parity(risk):
    solution = tf.RiskParity(risk, constraints=tf.NetExposure(1.5)).solve(LAW)
    assert solution.status == "optimal"
    assert solution.weights.sum() == pytest.approx(1.5)
    assert_close(solution.risk_shares, np.full(12, 1 / 12), 1e-6)
    # No nearby portfolio does better on the function that parity minimises.
    degree = 2 if isinstance(risk, tf.Variance) else 1
    merit = lambda w: np.log(risk(LAW, w)) / degree - np.log(w).mean()  # noqa: E731
    nearby = solution.weights * np.exp(1e-3 * np.random.default_rng(0).standard_normal((50, 12)))
    assert min(map(merit, nearby)) > merit(solution.weights)


def test_conflicts_with_the_budgets_name_them():
    with pytest.raises(tf.InfeasibleError, match="budget of zero"):
        weights(tf.Volatility(), tf.MaxTurnover(0.1, 1 / 12), budgets=[0, 0] + [1] * 10)
    with pytest.raises(tf.InfeasibleError, match=r"holds all 12 assets .* MaxAssets\(5\)"):
        weights(tf.Volatility(), tf.MaxAssets(5))
    assert weights(tf.Volatility(), tf.MinPosition(0.07)).min() == pytest.approx(0.07)


@pytest.mark.parametrize("rule", ["proportional", "ratio"])
def test_a_fixed_holding_of_cash_scales_the_rest(rule):
    pinned = tf.RiskParity(constraints=tf.Bounds({"cash": 0.1}, {"cash": 0.1}), constrained=rule)
    expected = np.append(0.9 * weights(tf.Volatility()), 0.1)
    assert_close(pinned.fit(X.assign(cash=0.002)).weights_, expected, 1e-8)
