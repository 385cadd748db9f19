import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = fat_tailed(300, 6, seed=2)
GROUPS = dict(zip(RETURNS, ["bond", "bond", "stock", "stock", "gold", "gold"], strict=True))
HELD = dict(zip(RETURNS, [0.5, 0, 0.1, 0.1, 0, 0.3], strict=True))
STRATEGIES = [
    tf.MinimumRisk(),
    tf.MinimumRisk(tf.ExpectedShortfall()),
    tf.MaximumUtility(use_mean=True),
    tf.MaximumDiversification(),
    tf.RiskParity(),
    tf.RiskParity(tf.ExpectedShortfall()),
]
every_strategy = pytest.mark.parametrize("strategy", STRATEGIES, ids=str)


def solve(strategy, constraints, returns=RETURNS):
    solution = strategy.set_params(constraints=constraints).fit(returns).solution_
    assert solution.status == "optimal"
    return solution.to_frame().weight[RETURNS.columns]


@every_strategy
def test_all_constraints_hold_together_and_follow_labels(strategy):
    floor = RETURNS.mean().quantile(0.3)
    constraints = [
        tf.Bounds({"A4": 0.05}, {"A0": 0.4}),
        tf.GroupBounds(GROUPS, {"stock": 0.3}, {"gold": 0.3}),
        tf.Linear(pd.DataFrame({"A2": [1], "A3": [-2]}, ["pair"]), 0, 0),
        tf.MinReturn(floor),
        tf.MaxTurnover(0.5, HELD),
    ]
    w = solve(strategy, constraints)
    slack = [
        w.A4 - 0.05,
        0.4 - w.A0,
        w.A2 + w.A3 - 0.3,
        0.3 - w.A4 - w.A5,
        w @ RETURNS.mean() - floor,
    ]
    assert min(*slack, 0.5 - (w - pd.Series(HELD)).abs().sum(), w.min()) > -1e-10
    assert_close([w.sum(), w.A2 - 2 * w.A3], [1, 0], 1e-10)
    assert_close(solve(strategy, constraints, RETURNS.iloc[:, ::-1]), w, 1e-7)


@every_strategy
def test_redundant_and_pinning_constraints_are_no_trouble(strategy):
    totals = {"bond": 0.5, "stock": 0.3, "gold": 0.2}
    w = solve(strategy, [tf.GroupBounds(GROUPS, totals, totals)] * 2)
    assert_close(w.groupby(GROUPS).sum()[list(totals)], list(totals.values()), 1e-10)
    assert_close(solve(strategy, [tf.Bounds(0, 1 / 6)]), [1 / 6] * 6, 1e-10)
    assert_close(solve(strategy, [tf.MaxTurnover(0, 1 / 6)]), [1 / 6] * 6, 1e-10)


@every_strategy
@pytest.mark.parametrize(
    ("constraints", "named", "innocent"),
    [
        ([tf.Bounds(0, 0.1), tf.MinReturn(-1)], r"upper Bounds \(which sum to 0\.6\)", "MinReturn"),
        ([tf.MinReturn(0.5), tf.GroupBounds(GROUPS, 0.1)], "MinReturn.*long only", "gold.*stock"),
        ([tf.GroupBounds(GROUPS, {"gold": 0.6, "bond": 0.6})], "'gold'.*'bond'", "upper"),
        ([tf.MaxTurnover(0.1, HELD), tf.Bounds(0, 0.3)], "MaxTurnover.*upper Bounds", "lower"),
    ],
)
def test_a_conflict_is_named(strategy, constraints, named, innocent):
    with pytest.raises(tf.InfeasibleError, match=named) as caught:
        solve(strategy, constraints)
    assert not pd.Series([str(caught.value)]).str.contains(innocent).item()


@pytest.mark.parametrize(("limit", "rate"), [(0.3, 0), (np.inf, 1e-3), (0.2, 5e-4)])
def test_turnover_matches_slsqp_on_purchases_and_sales(limit, rate):
    covariance, held = RETURNS.cov(ddof=0).to_numpy(), np.array(list(HELD.values()))

    def cost(trades):
        w = held + trades[:6] - trades[6:]
        return 100 * (np.sqrt(w @ covariance @ w) + rate * trades.sum())

    expected = minimize(
        cost,
        np.zeros(12),
        method="SLSQP",
        bounds=[(0, 1)] * 6 + [(0, weight) for weight in held],
        constraints=[
            {"type": "eq", "fun": lambda trades: trades[:6].sum() - trades[6:].sum()},
            {"type": "ineq", "fun": lambda trades: min(limit, 9) - trades.sum()},
        ],
        options={"ftol": 1e-15},
    )
    constraints = [tf.MaxTurnover(limit, HELD), tf.TurnoverPenalty(rate)]
    solution = tf.MinimumRisk(constraints=constraints).fit(RETURNS).solution_
    assert solution.objective == pytest.approx(expected.fun / 100, rel=1e-9)
    assert_close(solution.weights, held + expected.x[:6] - expected.x[6:], 1e-5)


def test_rows_given_as_series_follow_their_labels():
    row = pd.Series([1, 0, 0, 0, 0, 0], RETURNS.columns[::-1])
    assert solve(tf.MinimumRisk(), [tf.Linear([row], 0.9)])["A5"] == pytest.approx(0.9)


def test_a_large_penalty_leaves_the_holdings_exactly_alone():
    w = solve(tf.MinimumRisk(), [tf.TurnoverPenalty(1, HELD)])
    assert w.to_dict() == HELD


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (tf.Bounds({"X": 0}), "unknown asset, 'X'"),
        (tf.Bounds(np.nan), "nan for asset 'A0'"),
        (tf.GroupBounds(GROUPS, {"oil": 0}), "unknown group, 'oil'"),
        (tf.GroupBounds(["a"], 0), "each of 6 assets"),
        (tf.Linear([[1, 2]], 0), "6 assets"),
        (tf.MaxTurnover(0.1), "previous="),
        (tf.MaxTurnover(-1, HELD), "at least 0"),
        ("long only", "such as Bounds"),
    ],
)
def test_a_bad_constraint_is_named(constraint, message):
    with pytest.raises(tf.InputError, match=message):
        solve(tf.MinimumRisk(), [constraint])
