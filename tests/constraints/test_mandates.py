"""Whole mandates: what binds and what it costs, conflicts, and the loops that run them."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import tailfolio as tf
from support import assert_close, fat_tailed

X = tf.datasets.industries().iloc[-240:]
LAW = tf.EmpiricalDistribution(X)
CALM = {a: "calm" if a in ("NoDur", "Telcm", "Utils", "Hlth") else "rest" for a in X}
TRACKING = tf.Relative(tf.Volatility(), 1 / 12)
CDAR = tf.Drawdown(tf.ExpectedShortfall())

# Each limit binds at its level under each strategy below, and is the row so named.
LIMITS = {
    "Bounds on asset 'NoDur'": (lambda x: tf.Bounds(upper={"NoDur": x}), 0.02),
    "Bounds on asset 'Durbl'": (lambda x: tf.Bounds({"Durbl": x}), 0.03),
    "NetExposure": (tf.NetExposure, 0.9),
    "GroupBounds on group 'calm'": (lambda x: tf.GroupBounds(CALM, upper={"calm": x}), 0.1),
    "MaxTurnover": (lambda x: tf.MaxTurnover(x, 1 / 12), 0.33),
    "MaxGrossExposure": (tf.MaxGrossExposure, 1.13),
    "MaxRisk(Relative(Volatility)": (lambda x: tf.MaxRisk(TRACKING, x), 0.004),
}
STRATEGIES = [
    tf.MinimumRisk(),
    tf.MinimumRisk(tf.ExpectedShortfall()),
    tf.MeanRisk(tf.LowerMoment(), 0.5),
    tf.MaximumRatio(risk_free=0.001),
    tf.MaximumRatio(CDAR, 0.001),
]


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize("strategy", STRATEGIES, ids=repr)
def test_a_shadow_price_is_the_slope_of_the_objective(strategy, name):
    limit, level = LIMITS[name]

    def solve(x):
        charge = tf.TurnoverPenalty(np.linspace(0, 1e-4, 12), 1 / 12)
        limits = [tf.Bounds(-0.2, 0.6), charge, limit(x)]
        return type(strategy)(**strategy.get_params(deep=False) | {"constraints": limits}).solve(
            LAW
        )

    table, step = solve(level).limits, 1e-5 * level
    row = table[table.index.str.startswith(name)].iloc[0]
    assert row["value"] == pytest.approx(level, abs=1e-9)
    assert row["slack"] < 1e-9
    slope = (solve(level + step).objective - solve(level - step).objective) / (2 * step)
    assert slope != 0
    assert row["shadow_price"] == pytest.approx(slope, rel=1e-3)
    assert (table.loc[table["slack"] > 1e-6, "shadow_price"] == 0).all()


def test_a_tail_limit_a_tracking_error_and_a_count_of_names_are_one_call():
    returns = fat_tailed(500, 60, seed=1)
    tail, tracking = tf.ExpectedShortfall(), tf.Relative(tf.Volatility(), 1 / 60)
    limits = [tf.MaxRisk(tail, 0.015), tf.MaxRisk(tracking, 0.002), tf.MaxAssets(20, gap=0.01)]
    fitted = tf.MaximumReturn(model=tf.GHyp("nig"), constraints=limits).fit(returns)
    law, w, solution = fitted.model_.distribution_, fitted.weights_, fitted.solution_
    assert tail(law, w) <= 0.015 + 1e-10
    assert tracking(law, w) <= 0.002 + 1e-10
    assert np.count_nonzero(w) == solution.limits.loc["MaxAssets", "value"] <= 20
    assert law.mean @ w == pytest.approx(solution.objective)
    assert solution.objective <= solution.upper_bound <= 1.01 * solution.objective


def test_a_search_that_stops_early_reports_a_true_gap():
    law, shorts = tf.EmpiricalDistribution(fat_tailed(300, 40)), tf.Bounds(-1, 1)
    with pytest.warns(tf.TailfolioWarning, match="time_limit with a gap"):
        cut = tf.MinimumRisk(constraints=[shorts, tf.MaxAssets(4, time_limit=1e-9)]).solve(law)
    best = tf.MinimumRisk(constraints=[shorts, tf.MaxAssets(4)]).solve(law)
    assert (cut.status, best.status) == ("time_limit", "optimal")
    assert np.count_nonzero(cut.weights) <= 4
    assert cut.lower_bound <= best.objective <= cut.objective * (1 + 1e-12)
    assert cut.gap == pytest.approx(1 - cut.lower_bound / cut.objective)


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ([tf.MaxRisk(tf.Volatility(), 0.01)], ["MaxRisk(Volatility, 0.01)", "lowest possible"]),
        ([tf.MaxRisk(CDAR, 0.3), tf.MaxRisk(TRACKING, 0.001)], ["Drawdown", "Relative"]),
        ([tf.MaxAssets(3), tf.Bounds(0, 0.3)], ["MaxAssets(3)", "upper Bounds"]),
        ([tf.MinPosition(0.4), tf.Bounds(0, 0.45)], ["MinPosition(0.4)", "upper Bounds"]),
        (
            [tf.MaxGrossExposure(1), tf.NetExposure(1.2)],
            ["MaxGrossExposure(1)", "NetExposure(1.2)"],
        ),
        ([tf.MaxRisk(tf.Kurtosis(), 1.5)], ["local search", "MaxRisk(Kurtosis, 1.5)"]),
    ],
)
@pytest.mark.parametrize("kind", [tf.MinimumRisk, tf.MaximumRatio])
def test_a_conflict_is_named_without_bystanders(kind, limits, named):
    bystander = tf.GroupBounds(CALM, upper=5)
    with pytest.raises(tf.InfeasibleError) as raised:
        kind(constraints=[*limits, bystander]).solve(LAW)
    assert all(name in str(raised.value) for name in named)
    assert "GroupBounds" not in str(raised.value)


def test_a_limit_that_is_not_convex_matches_slsqp():
    kurtosis = tf.Kurtosis()
    solution = tf.MinimumRisk(constraints=tf.MaxRisk(kurtosis, 3.8)).solve(LAW)
    found = optimize.minimize(
        lambda w: 10 * tf.Volatility()(LAW, w),
        solution.weights / 2 + 1 / 24,
        method="SLSQP",
        bounds=[(0, 1)] * 12,
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w: 3.8 - kurtosis(LAW, w)},
        ],
        tol=1e-13,
    )
    assert solution.status == "local"
    assert kurtosis(LAW, solution.weights) == pytest.approx(3.8, abs=1e-7)
    assert solution.objective <= found.fun / 10 * (1 + 1e-7)


@pytest.mark.parametrize("risk", [tf.Volatility(), tf.ExpectedShortfall()], ids=repr)
def test_limits_on_a_groups_share_of_risk(risk):
    def solve(**shares):
        return tf.MinimumRisk(constraints=tf.GroupRiskBudget(CALM, risk, **shares)).solve(LAW)

    capped = solve(upper={"calm": 0.4})
    calm = np.array(list(CALM.values())) == "calm"
    assert capped.risk_shares[calm].sum() == pytest.approx(0.4, abs=1e-7)
    assert capped.objective == pytest.approx(solve(budgets=[0.4, 0.6]).objective, rel=1e-4)
    assert_close(solve(lower={"calm": 0.1}).weights, tf.MinimumRisk().solve(LAW).weights, 1e-3)


@pytest.mark.parametrize("kind", [tf.MinimumRisk, tf.RiskParity])
def test_a_breach_that_turnover_cannot_mend(kind):
    previous = np.array([0.2, 0.16] + [0.064] * 10)

    def solve(**policy):
        limits = [tf.Bounds(0, 0.1), tf.MaxTurnover(0.1, previous, **policy)]
        return kind(constraints=limits).solve(LAW).weights

    with pytest.raises(tf.InfeasibleError, match=r"turnover of 0.32.*on_conflict='approach'"):
        solve()
    with pytest.warns(tf.TailfolioWarning, match="exceeds MaxTurnover"):
        mended = solve(on_conflict="exceed")
    assert mended.max() <= 0.1 + 1e-12
    assert abs(mended - previous).sum() == pytest.approx(0.32)
    with pytest.warns(tf.TailfolioWarning, match="still break"):
        nearer = solve(on_conflict="approach")
    assert abs(nearer - previous).sum() == pytest.approx(0.1)
    assert np.maximum(nearer - 0.1, 0).sum() == pytest.approx(0.16 - 0.05)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("policy", ["approach", "exceed"])
@pytest.mark.parametrize("kind", [tf.MinimumRisk, tf.RiskParity])
def test_no_quarter_fails_once_a_policy_is_chosen(kind, policy):
    limits = [tf.Bounds(0, 0.1), tf.MaxTurnover(0.05, on_conflict=policy)]
    run = tf.backtest(kind(constraints=limits), tf.datasets.industries(), 120, 3)
    assert set(run.status) == {"optimal"}
    if policy == "approach":
        assert run.turnover.iloc[1:].max() <= 0.05 + 1e-9
    else:
        assert run.weights.to_numpy().max() <= 0.1 + 1e-9


def test_a_mapping_of_bounds_limits_only_what_it_names():
    both = [tf.Bounds(-0.2, 0.5), tf.Bounds(upper={"Utils": 0.1})]
    one = tf.Bounds(-0.2, dict.fromkeys(X, 0.5) | {"Utils": 0.1})
    weights = tf.MinimumRisk(constraints=both).solve(LAW).weights
    assert weights.min() < 0
    assert_close(weights, tf.MinimumRisk(constraints=one).solve(LAW).weights, 1e-12)
    assert tf.MinimumRisk(constraints=both[1]).solve(LAW).weights.min() == 0


def test_a_search_over_linear_limits_refuses_the_others():
    with pytest.raises(tf.InputError, match="cannot take MaxAssets"):
        tf.MinimumKurtosis(constraints=tf.MaxAssets(3)).solve(LAW)


LOOPED = [
    tf.MaximumRatio(CDAR, constraints=[tf.Bounds(-0.3, 1), tf.MaxGrossExposure(1.6)]),
    tf.MeanRisk(tf.Relative(tf.Variance(), 1 / 12), 20, constraints=tf.MinPosition(0.05)),
    tf.MaximumReturn(constraints=[tf.MaxRisk(tf.EntropicVaR(), 0.06), tf.NetExposure(0, 1)]),
    tf.RiskParity(tf.LowerMoment(), constraints=tf.MaxRisk(TRACKING, 0.001)),
    tf.MomentTilt(tf.RiskParity(), 0.005),
]


@pytest.mark.parametrize("strategy", LOOPED, ids=lambda s: type(s).__name__)
def test_backtests_and_accounts_hold_what_fit_gives(strategy):
    held = tf.backtest(strategy, X, 180, 20).weights
    for k in range(3):
        assert_close(held.iloc[k], strategy.fit(X.iloc[20 * k : 180 + 20 * k]).weights_, 1e-6)
    batch = tf.rebalance_accounts(strategy, X, {"all": tf.Account(list(X.columns[::-1]))})
    assert_close(batch.weights.loc["all", X.columns], strategy.fit(X).weights_, 1e-6)


def test_an_index_column_is_tracked_and_not_held():
    mix = pd.Series({"NoDur": 0.5, "Money": 0.3, "Enrgy": 0.2})
    returns = X.assign(INDEX=X[mix.index] @ mix)
    tracker = tf.MinimumRisk(
        tf.Relative(tf.Volatility(), {"INDEX": 1}),
        constraints=[tf.Bounds(upper={"INDEX": 0}), tf.MaxAssets(3)],
    )
    assert_close(tracker.fit(returns).weights_, mix.reindex(returns.columns, fill_value=0), 1e-9)
    with pytest.warns(tf.TailfolioWarning, match="benchmark's assets are not among"):
        tf.rebalance_accounts(tracker, returns, {"blind": tf.Account(["NoDur", "Money"])})


@pytest.mark.parametrize(
    "limits",
    [
        [],
        [tf.Bounds(0, 0.03), tf.GroupBounds(np.arange(150) % 5, 0.15, 0.25)],
        [tf.MaxTurnover(0.2, 1 / 150), tf.TurnoverPenalty(1e-4, 1 / 150)],
        [tf.Bounds(-0.1, 0.2), tf.MaxGrossExposure(1.3)],
        [tf.MaxRisk(tf.WorstLoss(), 0.012), tf.MinReturn(5e-4)],
    ],
)
@pytest.mark.parametrize("kind", [tf.MinimumRisk, tf.MaximumRatio])
def test_a_working_set_of_assets_finds_what_all_of_them_do(kind, limits):
    """A benchmark of zero changes nothing, but makes the solver take every asset at once."""
    law, tail = tf.EmpiricalDistribution(fat_tailed(400, 150)), tf.ExpectedShortfall()
    sparse, whole = (
        kind(risk, constraints=limits).solve(law) for risk in (tail, tf.Relative(tail, 0))
    )
    assert sparse.status == whole.status == "optimal"
    assert sparse.objective == pytest.approx(whole.objective, rel=1e-9)
