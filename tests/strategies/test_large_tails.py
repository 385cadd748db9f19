"""Tail measures on tables large enough for working sets, against HiGHS on the whole programme."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import tailfolio as tf
from support import fat_tailed

ES = tf.ExpectedShortfall()


def least_tail(x, probabilities=None, upper=1.0, turnover=None, drawdown=False):
    """Rockafellar and Uryasev's programme at 5%, in w, |w - 1/N|, the level, excesses, depths."""
    t, n = x.shape
    unit, rows, assets = x.std(), sparse.eye_array(t), sparse.eye_array(n)
    p = np.full(t, 1 / t) if probabilities is None else probabilities / probabilities.sum()
    steps = sparse.eye_array(t, k=-1) * drawdown - rows
    limits = sparse.block_array(
        [
            [-x / unit, None, None, None, steps],
            [None, None, -np.ones((t, 1)), -rows, rows],
            [assets, -assets, None, None, None],
            [-assets, -assets, None, None, None],
            [None, np.ones((1, n)), None, None, None],
        ]
    )
    ends = np.r_[np.zeros(2 * t), np.full(n, 1 / n), np.full(n, -1 / n), turnover or 2]
    bounds = [(0, upper)] * n + [(0, None)] * n + [(None, None)] + [(0, None)] * t
    bounds += [(0 if drawdown else None, None)] * t
    cost = np.r_[np.zeros(2 * n), 1, p / 0.05, np.zeros(t)]
    budget = np.r_[np.ones(n), np.zeros(len(cost) - n)][None]
    return unit * linprog(cost, limits, ends, budget, [1], bounds, method="highs-ipm").fun


def assert_least(solution, expected):
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(expected, rel=1e-7)
    assert solution.lower_bound == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("rows", "assets"), [(6500, 4), (120, 300), (500, 90)])
@pytest.mark.parametrize("weighted", [False, True])
def test_least_shortfall(rows, assets, weighted):
    x = fat_tailed(rows, assets, 1).to_numpy()
    p = 0.5 ** (np.arange(rows)[::-1] / (rows / 6)) if weighted else None
    solution = tf.MinimumRisk(ES).solve(tf.EmpiricalDistribution(x, probabilities=p))
    assert_least(solution, least_tail(x, p))


def test_least_shortfall_under_caps_and_turnover():
    x = fat_tailed(200, 200, 2).to_numpy()
    limits = [tf.Bounds(0, 0.02), tf.MaxTurnover(0.3, 1 / 200)]
    solution = tf.MinimumRisk(ES, constraints=limits).fit(x).solution_
    assert_least(solution, least_tail(x, upper=0.02, turnover=0.3))
    assert (solution.weights == 1 / 200).sum() > 140  # untraded to the last bit


@pytest.mark.parametrize(
    ("rows", "assets", "half_life"), [(900, 8, None), (700, 5, 100), (420, 125, None)]
)
def test_least_conditional_drawdown(rows, assets, half_life):
    x = fat_tailed(rows, assets, 3).to_numpy()
    p = half_life and 0.5 ** (np.arange(rows)[::-1] / half_life)
    solution = tf.MinimumRisk(tf.Drawdown(ES)).solve(tf.EmpiricalDistribution(x, probabilities=p))
    assert_least(solution, least_tail(x, p, drawdown=True))


@pytest.mark.parametrize(
    "risk", [ES, tf.WorstLoss(), tf.LowerMoment(1), tf.LowerMoment(2), tf.EntropicVaR()], ids=repr
)
def test_rows_of_almost_no_weight_leave_a_limit_solvable(risk):
    """The least risk, as a limit just above itself, must give nearly the same portfolio."""
    law = tf.Empirical(half_life=12).fit(fat_tailed(600, 5, 4)).distribution_
    least = tf.MinimumRisk(risk).solve(law)
    limit = tf.MaxRisk(risk, least.objective * (1 + 1e-4))
    richest = tf.MaximumReturn(constraints=limit).solve(law)
    assert richest.status == "optimal"
    assert richest.objective >= law.mean @ least.weights
    assert richest.weights == pytest.approx(least.weights, abs=0.05)


def test_a_warm_start_changes_nothing():
    returns = fat_tailed(460, 12, 5)
    strategy = tf.MinimumRisk(ES)
    held = tf.backtest(strategy, returns, 400, 1, progress=False).weights
    for day, weights in enumerate(held.to_numpy()):
        assert weights == pytest.approx(strategy.fit(returns[day : day + 400]).weights_, abs=1e-9)


@pytest.mark.parametrize("assets", [6, 80])
def test_twins_share_a_weight_whatever_their_order(assets):
    x = fat_tailed(300, assets, 6).to_numpy()
    alone = tf.MinimumRisk(ES).fit(x).weights_
    best = alone.argmax()
    both = tf.MinimumRisk(ES).fit(np.c_[x, x[:, best]]).weights_
    assert both[[best, -1]] == pytest.approx([alone[best] / 2] * 2, abs=1e-6)


def test_parity_of_many_assets_under_a_mandate_meets_its_conditions():
    n = 330
    x, sectors = fat_tailed(400, n, 7).to_numpy(), np.arange(n) % 11
    limits = [tf.GroupBounds(sectors, 0.0905, 0.0912), tf.MaxTurnover(0.05, 1 / n)]
    w = tf.RiskParity(constraints=limits).fit(x).weights_
    covariance = np.cov(x.T)
    slope = covariance @ w / (w @ covariance @ w) - 1 / (n * w)
    # The least of a convex function is also the least of its tangent, over the same limits.
    member, eye = np.arange(11)[:, None] == sectors, np.eye(n)
    rows = np.block([[member, 0 * member], [-1.0 * member, 0 * member], [eye, -eye], [-eye, -eye]])
    rows = np.vstack([rows, np.r_[np.zeros(n), np.ones(n)]])
    ends = np.r_[[0.0912] * 11, [-0.0905] * 11, [1 / n] * n, [-1 / n] * n, 0.05]
    budget = np.r_[np.ones(n), np.zeros(n)][None]
    least = linprog(np.r_[slope, np.zeros(n)], rows, ends, budget, [1]).fun
    assert np.abs(w - 1 / n).sum() == pytest.approx(0.05, abs=1e-10)
    assert slope @ w == pytest.approx(least, abs=1e-8)


def test_a_ratio_that_only_improves_as_positions_vanish_says_so():
    limits = [tf.NetExposure(-0.1, 0.1), tf.Bounds(-0.3, 0.3), tf.WeightPenalty(l2=1e-4)]
    with pytest.raises(tf.InfeasibleError, match="ever smaller positions"):
        tf.MaximumRatio(constraints=limits).fit(fat_tailed(300, 8, 8))


@pytest.mark.parametrize(
    ("strategy", "every"),
    [
        (tf.MinimumRisk(ES, constraints=tf.Bounds(-0.05, 0.3)), 3),
        (tf.MinimumRisk(tf.WorstLoss()), 1),
        (tf.MinimumRisk(tf.ExpectedShortfall(0.033)), 1),
        # In these, every row matters.
        (tf.MinimumRisk(tf.ExpectedShortfall(use_mean=False)), 1),
        (tf.MinimumRisk(tf.LowerMoment(1, 0)), 1),
        (tf.MinimumRisk(ES, model=tf.Empirical(half_life=50)), 1),
        (tf.MinimumRisk(ES, model=tf.WithMean(tf.Empirical(), np.full(6, 1e-3))), 1),
        (tf.MinimumRisk(ES, constraints=[tf.Bounds(-1, 1), tf.MinReturn(2e-3)]), 1),
        (tf.MeanRisk(ES, 0.5), 1),
        (tf.MaximumRatio(ES, risk_free=-1e-3), 1),
    ],
    ids=repr,
)
def test_a_backtest_keeps_its_answer_only_while_the_tail_stays(strategy, every):
    returns = fat_tailed(260, 6, 9)
    held = tf.backtest(strategy, returns, 200, every, progress=False).weights.to_numpy()
    fitted = [strategy.fit(returns[day : day + 200]).weights_ for day in range(0, 60, every)]
    assert held == pytest.approx(np.array(fitted), abs=1e-9)


@pytest.mark.parametrize(
    "inner", [ES, tf.WorstLoss(), tf.LowerMoment(2, 0)], ids=["cdar", "worst", "ulcer"]
)
def test_a_rough_history_only_guides_the_search_for_drawdowns(inner):
    """A limit that never binds turns the rough history off."""
    x, risk = fat_tailed(1003, 125, 10).to_numpy(), tf.Drawdown(inner)
    guided = tf.MinimumRisk(risk).fit(x).solution_
    plain = tf.MinimumRisk(risk, constraints=tf.MaxRisk(tf.WorstLoss(), 1)).fit(x).solution_
    assert_least(guided, plain.objective)


def test_the_bound_on_a_tail_ratio_is_strict():
    x = fat_tailed(300, 6, 11).to_numpy() + 1e-3
    best = tf.MaximumRatio(ES).fit(x).solution_
    assert best.objective < best.upper_bound < best.objective * (1 + 1e-8)
    assert tf.MeanRisk(ES, best.upper_bound).fit(x).solution_.upper_bound < 0
