import pickle

import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = tf.datasets.industries().iloc[-240:]
SAMPLE = tf.EmpiricalDistribution(RETURNS)
held_back = pytest.mark.filterwarnings("ignore:.*MaxTurnover keeps")


class InPython(tf.MinimumRisk):
    """The same rule, hidden from the C++ loops."""

    def _native(self):
        return None

    def _solve(self, distribution, mandate):
        return tf.MinimumRisk(self.risk)._solve(distribution, mandate)


class FirstTwo(BaseEstimator):
    def fit(self, X, y=None):
        self.weights_ = dict.fromkeys(X.columns[:2], 0.5)
        return self


class OwnSolve(tf.RiskParity):
    def solve(self, distribution):
        return tf.EqualWeight().solve(distribution)


@pytest.mark.parametrize(
    ("risk", "target"),
    [(tf.Volatility(), 0.01), (tf.Variance(), 0.01), (tf.ExpectedShortfall(), 0.05)],
)
@pytest.mark.parametrize(
    "inner",
    [
        tf.RiskParity(),
        tf.RiskParity(method="f1"),
        tf.FourMomentMarkowitz(model=tf.Empirical()),
        OwnSolve(),
    ],
    ids=["core", "python", "closed form", "own solve"],
)
def test_it_is_a_multiple_of_the_inner_weights_with_the_target_risk(inner, risk, target):
    fitted = pickle.loads(pickle.dumps(clone(tf.TargetRisk(inner, target, risk)).fit(RETURNS)))
    w = fitted.weights_
    assert_close(w / w.sum(), clone(inner).fit(RETURNS).weights_, 1e-12)
    assert risk(SAMPLE, w) == pytest.approx(target, rel=1e-10)
    assert fitted.solution_.objective == pytest.approx(target, rel=1e-10)
    assert_close(fitted.solve(SAMPLE).weights, w, 1e-8)


def test_the_risk_is_that_of_the_inner_model():
    risk = tf.ExpectedShortfall(0.01)
    fitted = tf.TargetRisk(tf.RiskParity(model=tf.GHyp()), 0.05, risk).fit(RETURNS)
    assert risk(tf.GHyp().fit(RETURNS).distribution_, fitted.weights_) == pytest.approx(0.05)


def test_any_estimator_is_scaled_on_the_sample():
    strategy = tf.TargetRisk(FirstTwo(), 0.02)
    assert (RETURNS @ strategy.fit(RETURNS).weights_).std(ddof=0) == pytest.approx(0.02)
    run = tf.backtest(strategy, RETURNS, 120, 60)
    assert_close(run.weights.iloc[1], strategy.fit(RETURNS[60:180]).weights_, 1e-12)


def test_leverage_is_the_sum_of_the_absolute_weights():
    shorting = tf.MinimumRisk(constraints=tf.Bounds(-1, 1))
    w = tf.TargetRisk(shorting, 0.2, max_leverage=2).fit(RETURNS).weights_
    assert w.min() < 0
    assert np.abs(w).sum() == pytest.approx(2)


def test_a_portfolio_without_risk_needs_a_cap():
    hedged = RETURNS.iloc[:, :1].assign(short=lambda r: 0.01 - r.iloc[:, 0])
    with pytest.raises(tf.InfeasibleError, match=r"no multiple.*max_leverage"):
        tf.TargetRisk(tf.EqualWeight(), 0.01).fit(hedged)
    capped = tf.TargetRisk(tf.EqualWeight(), 0.01, max_leverage=3).fit(hedged)
    assert_close(capped.weights_, [1.5, 1.5], 1e-12)


def test_a_backtest_earns_the_rate_on_its_cash():
    strategy = tf.TargetRisk(tf.RiskParity(), 0.02)
    run = tf.backtest(strategy, RETURNS, 120, 1, risk_free=0.003)
    w = strategy.fit(RETURNS[7:127]).weights_
    assert_close(run.weights.iloc[7], w, 1e-8)
    assert run.returns.iloc[7] == pytest.approx(RETURNS.iloc[127] @ w + 0.003 * (1 - w.sum()))


@held_back
@pytest.mark.parametrize("target", [0.01, 0.06])
def test_a_turnover_limit_counts_the_real_trades(target):
    runs = [
        tf.backtest(tf.TargetRisk(rule(constraints=tf.MaxTurnover(0.1)), target), RETURNS, 36, 6)
        for rule in (tf.MinimumRisk, InPython)
    ]
    assert runs[0].turnover.iloc[1:].max() == pytest.approx(0.1, abs=1e-8)
    assert_close(runs[1].weights, runs[0].weights, 1e-6)


def test_the_target_comes_before_the_inner_strategys_wishes():
    previous = np.full(12, 0.5 / 12)
    inner = tf.MinimumRisk(constraints=tf.MaxTurnover(0.2, previous))
    solution = tf.TargetRisk(inner, 0.018).solve(SAMPLE)
    assert solution.objective == pytest.approx(0.018, rel=1e-7)
    assert np.abs(solution.weights - previous).sum() == pytest.approx(0.2)


@pytest.mark.parametrize(("held", "target", "after"), [(1, 0.01, 0.8), (0, 0.03, 0.2)])
def test_a_target_out_of_reach_is_approached_and_announced(held, target, after):
    inner = tf.MinimumRisk(constraints=tf.MaxTurnover(0.2, np.full(12, held / 12)))
    with pytest.warns(tf.TailfolioWarning, match="MaxTurnover keeps"):
        w = tf.TargetRisk(inner, target).solve(SAMPLE).weights
    assert w.sum() == pytest.approx(after, abs=0.021)
    assert np.abs(w - held / 12).sum() <= 0.2 + 1e-9


@held_back
@pytest.mark.parametrize("rule", [tf.MinimumRisk, InPython])
def test_mending_a_bound_comes_before_the_target(rule):
    previous = [0.3] + [0.7 / 11] * 11
    inner = rule(constraints=[tf.Bounds(0, 0.2), tf.MaxTurnover(0.21, previous)])
    w = tf.TargetRisk(inner, 0.005).solve(SAMPLE).weights
    assert w.max() <= 0.2 * w.sum() + 1e-9
    assert np.abs(w - previous).sum() <= 0.21 + 1e-9


def test_a_penalty_leaves_a_portfolio_on_target_alone():
    previous = tf.TargetRisk(tf.EqualWeight(), 0.02).solve(SAMPLE).weights
    inner = tf.MinimumRisk(constraints=tf.TurnoverPenalty(0.5, previous))
    assert_close(tf.TargetRisk(inner, 0.02).solve(SAMPLE).weights, previous, 1e-7)


def test_accounts_add_their_constraints_to_the_inner_strategy():
    account = tf.Account(constraints=[tf.Bounds(0, 0.2)])
    book = tf.rebalance_accounts(tf.TargetRisk(tf.MinimumRisk(), 0.02), RETURNS, {"a": account})
    alone = tf.TargetRisk(tf.MinimumRisk(constraints=tf.Bounds(0, 0.2)), 0.02).fit(RETURNS)
    assert_close(book.weights.loc["a"], alone.weights_, 1e-8)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((tf.RiskParity, 0.01), tf.InputError, "strategy must be"),
        ((tf.RiskParity(), 0), tf.InputError, "target must be above 0"),
        ((tf.RiskParity(), 0.01, "vol"), tf.InputError, "risk must be a measure"),
        ((tf.RiskParity(), 0.01, tf.Volatility(), -1), tf.InputError, "max_leverage"),
        ((tf.RiskParity(), 3, tf.Kurtosis()), tf.InfeasibleError, "grows with the positions"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        tf.TargetRisk(*arguments).fit(RETURNS)


@pytest.mark.parametrize("threshold", [-0.2, 0.004])
def test_a_measure_that_is_not_homogeneous_reaches_its_target(threshold):
    risk = tf.LowerMoment(2, threshold)
    assert risk(
        SAMPLE, tf.TargetRisk(tf.RiskParity(), 0.01, risk).solve(SAMPLE).weights
    ) == pytest.approx(0.01, rel=1e-10)


@held_back
@pytest.mark.parametrize("net", [0, 0.5])
def test_turnover_is_limited_at_any_net_exposure(net):
    limits = [
        tf.Bounds(-0.3, 0.3),
        tf.NetExposure(net),
        tf.MaxTurnover(0.3, on_conflict="approach"),
    ]
    strategy = tf.TargetRisk(tf.MeanRisk(risk_aversion=20, constraints=limits), 0.02)
    run = tf.backtest(strategy, RETURNS, 120, 6)
    assert run.turnover.iloc[1:].max() == pytest.approx(0.3, abs=1e-7)


@held_back
def test_on_conflict_decides_between_leverage_and_turnover():
    def solve(on_conflict):
        limit = tf.MaxTurnover(0.1, np.full(12, 0.2), on_conflict=on_conflict)
        return tf.TargetRisk(tf.RiskParity(constraints=limit), 1, max_leverage=2).solve(SAMPLE)

    with pytest.raises(tf.InfeasibleError, match=r"max_leverage is 2.*on_conflict"):
        solve("raise")
    with pytest.warns(tf.TailfolioWarning, match="max_leverage is broken"):
        assert solve("approach").weights.sum() == pytest.approx(2.3, abs=0.011)
    with pytest.warns(tf.TailfolioWarning, match="MaxTurnover was exceeded"):
        assert solve("exceed").weights.sum() == pytest.approx(2)


def test_a_measure_written_in_python_is_called_on_all_assets():
    class Spread(tf.RiskMeasure):
        def value(self, distribution, w):
            return w @ distribution.covariance @ w

        def gradient(self, distribution, w):
            return 2 * distribution.covariance @ w

    returns = fat_tailed(100, 60)
    own, built_in = (
        tf.TargetRisk(tf.HierarchicalParity(risk), 1e-4, risk).fit(returns).weights_
        for risk in (Spread(), tf.Variance())
    )
    assert_close(own, built_in, 1e-10)
