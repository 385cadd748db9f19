import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.covariance import EmpiricalCovariance

import tailfolio as tf
from support import assert_close, external, fat_tailed, historical_es

RETURNS = fat_tailed(330, 5)
ES = tf.ExpectedShortfall()
BUILT_IN = [
    tf.EqualWeight(),
    tf.InverseRisk(),
    tf.RiskParity(),
    tf.RiskParity(tf.FourthMoment(), [1, 2, 3, 4, 0]),
    tf.RiskParity(ES),
    tf.RiskParity(ES, model=tf.GHyp("nig")),
    tf.RiskParity(ES, model=tf.GHyp("t", True)),
    tf.MinimumRisk(constraints=[tf.Bounds(-0.1, 0.5)]),
    tf.MaximumDiversification(),
    tf.MaximumUtility(model=tf.FactorModel(2)),
]


class Foreign:
    """Hides a strategy from the C++ loop."""

    def __init__(self, strategy):
        self.strategy = strategy

    def fit(self, X, y=None):
        self.weights_ = self.strategy.fit(X, y).weights_


class Fixed:
    def __init__(self, **weights):
        self.wanted = pd.Series(weights)

    def fit(self, X):
        self.weights_ = self.wanted[X.columns] / self.wanted[X.columns].sum()


@pytest.mark.parametrize("strategy", BUILT_IN, ids=str)
def test_the_cpp_and_python_loops_agree(strategy):
    ours, theirs = (
        tf.backtest(s, RETURNS, 250, cost_bps=10) for s in (strategy, Foreign(strategy))
    )
    assert_close(ours.weights, theirs.weights, 1e-7)
    assert_close(ours.returns, theirs.returns, 1e-7)
    assert_close(ours.next_weights, strategy.fit(RETURNS.iloc[-250:]).weights_, 1e-7)


@pytest.mark.parametrize("strategy", BUILT_IN, ids=str)
def test_future_rows_never_change_past_weights(strategy):
    changed = RETURNS.copy()
    changed.iloc[290:] *= -3
    expected = tf.backtest(strategy, RETURNS, 200, every=3).weights.loc[: RETURNS.index[290]]
    for returns in (changed, RETURNS.iloc[:291]):
        weights = tf.backtest(strategy, returns, 200, every=3).weights
        pd.testing.assert_frame_equal(weights.loc[expected.index], expected, check_exact=True)


def test_costs_lag_and_delisting_worked_by_hand():
    returns = pd.DataFrame(
        {
            "a": [0.01, -0.01, 0.0, 0.10, 0.0, 0.05, -0.02, 0.01],
            "b": [0.02, 0.0, 0.03, -0.10, 0.2] + [np.nan] * 3,
        }
    )
    run = tf.backtest(Fixed(a=1, b=1), returns, 2, every=2, cost_bps={"a": 100, "b": 200}, lag=1)
    # Row 3 buys half of each for 1.5%, and ends at 0.55 and 0.45. Row 4 lifts b to 0.54 of 1.09.
    # Row 5 trades on what was known after row 3, so it still holds b, whose price is now frozen.
    first = 0.005 / 1.09
    # Rows 5 and 6 take a to 0.5 * 1.05 * 0.98 = 0.5145. Row 7 sells b at its last price.
    second = 0.5 / 1.0145
    expected = [
        0.985 - 1,
        0.09,
        (1 - 0.03 * first) * 1.025 - 1,
        -0.0105 / 1.025,
        (1 - 0.03 * second) * 1.01 - 1,
    ]
    assert_close(run.returns, expected, 1e-13)
    assert_close(run.turnover, [1, 2 * first, 2 * second], 1e-13)
    assert run.weights.T.to_dict("list") == {3: [0.5, 0.5], 5: [0.5, 0.5], 7: [1, 0]}
    assert run.summary()["turnover"] == pytest.approx(first + second)


def test_linear_accounting_and_log_returns():
    logs = np.log1p(RETURNS)
    run = tf.backtest(tf.RiskParity(), logs, 250, cost_bps=50, drift=False, log_returns=True)
    traded = run.weights.diff().fillna(run.weights).abs().sum(axis=1)
    assert_close(run.returns, (run.weights * logs.iloc[250:]).sum(axis=1) - 0.005 * traded, 1e-13)
    simple = tf.backtest(tf.EqualWeight(), RETURNS, 250, every=7, cost_bps=50)
    compound = tf.backtest(tf.EqualWeight(), logs, 250, every=7, cost_bps=50, log_returns=True)
    assert_close(compound.wealth, simple.wealth, 1e-13)


def test_uninvested_weight_earns_the_risk_free_rate():
    class Half:
        def fit(self, X):
            self.weights_ = [0.5, 0, 0, 0, 0]

    rate = pd.Series(np.linspace(0, 1e-3, 330), RETURNS.index)
    run = tf.backtest(Half(), RETURNS, 300, risk_free=rate)
    assert_close(run.excess_returns, (RETURNS["A0"] - rate).iloc[300:] / 2, 1e-13)


def test_summary_follows_the_definitions():
    run = tf.backtest(tf.RiskParity(), RETURNS, 100, every=5, cost_bps=10, risk_free=1e-4)
    r = run.returns.to_numpy()
    excess, wealth = r - 1e-4, np.cumprod(np.r_[1, 1 + r])
    shortfall = historical_es(r[:, None], [1])
    expected = {
        "return": 252 * r.mean(),
        "compound_return": wealth[-1] ** (252 / 230) - 1,
        "total_return": wealth[-1] - 1,
        "volatility": np.sqrt(252) * r.std(),
        "skewness": stats.skew(r),
        "kurtosis": stats.kurtosis(r, fisher=False),
        "sharpe": np.sqrt(252) * excess.mean() / r.std(),
        "sortino": np.sqrt(252) * excess.mean() / np.sqrt(np.mean(excess.clip(None, 0) ** 2)),
        "omega": -excess[excess > 0].sum() / excess[excess < 0].sum(),
        "starr": excess.mean() / shortfall,
        "max_drawdown": (1 - wealth / np.maximum.accumulate(wealth)).max(),
        "var": -np.quantile(r, 0.05, method="inverted_cdf"),
        "es": shortfall,
        "turnover": run.turnover.iloc[1:].mean(),
        "entropy": stats.entropy(run.weights, axis=1).mean(),
        "jarque_bera": stats.jarque_bera(r).statistic,
        "jarque_bera_p": stats.jarque_bera(r).pvalue,
        "periods": 230,
        "periods_per_year": 252,
    }
    table = tf.compare({"parity": pickle.loads(pickle.dumps(run))})
    assert table["parity"].to_dict() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("freq", "count"), [("B", 252), ("D", 365), ("W", 52), ("ME", 12), ("QE", 4)]
)
def test_periods_per_year_come_from_the_dates(freq, count):
    returns = RETURNS.set_axis(pd.date_range("1930-01-01", periods=330, freq=freq))
    assert tf.backtest(tf.EqualWeight(), returns, 300).periods_per_year == count


@pytest.mark.parametrize(
    "index",
    [
        RETURNS.index.strftime("%Y-%m-%d"),
        pd.Index(RETURNS.index.date),
        RETURNS.index.to_period("D"),
        RETURNS.index.tz_localize("Asia/Tokyo"),
    ],
    ids=["text", "date", "period", "zoned"],
)
def test_dates_come_in_many_types(index):
    run = tf.backtest(tf.EqualWeight(), RETURNS.set_axis(index), 250, every="month")
    assert (run.periods_per_year, run.weights.index[0]) == (252, index[260])


def test_calendar_and_expanding_windows():
    run = tf.backtest(tf.RiskParity(), RETURNS, 250, every="month", expanding=True)
    assert run.weights.index.strftime("%m-%d").tolist() == ["01-01", "02-01", "03-01", "04-02"]
    assert_close(run.weights.iloc[-1], tf.RiskParity().fit(RETURNS[:"2001-03-31"]).weights_, 1e-9)


def test_the_sliding_covariance_recovers_from_an_outlier():
    returns = RETURNS.copy()
    returns.iloc[105, 0] = 1e6
    with pytest.warns(tf.TailfolioWarning, match="bad tick"):
        run = tf.backtest(tf.RiskParity(), returns, 100)
    assert_close(run.weights.iloc[110], tf.RiskParity().fit(returns.iloc[110:210]).weights_, 1e-9)


def test_observed_factors_follow_the_window():
    returns, factors = tf.datasets.industries()[-100:], tf.datasets.industry_factors().iloc[:, :3]
    strategy = tf.MaximumUtility(model=tf.FactorModel())
    runs = [
        tf.backtest(s, returns, 60, every=12, factors=factors)
        for s in (strategy, Foreign(strategy))
    ]
    for run in runs:
        assert_close(run.weights.iloc[1], strategy.fit(returns[12:72], factors).weights_, 1e-8)


@pytest.mark.parametrize("wrap", [lambda s: s, Foreign], ids=["cpp", "python"])
def test_the_universe_follows_listings_holidays_and_halts(wrap):
    returns = RETURNS.copy()
    returns.iloc[:150, 0] = returns.iloc[[120, 199], 1] = returns.iloc[280:, 2] = np.nan
    weights = tf.backtest(wrap(tf.RiskParity()), returns, 100).weights.reset_index(drop=True)
    assert weights.index[weights["A0"] > 0][0] + 100 == 250
    assert weights.index[weights["A2"] > 0][-1] + 100 == 285
    prices = (1 + returns.iloc[99:200, 1:]).cumprod()
    expected = tf.RiskParity().fit(prices.dropna().pct_change().dropna()).weights_
    assert_close(weights.iloc[100, 1:], expected, 1e-9)


@pytest.mark.parametrize("model", [None, tf.Gaussian(EmpiricalCovariance())], ids=["cpp", "python"])
def test_turnover_is_limited_against_the_drifted_holdings(model):
    returns = RETURNS.copy()
    returns.iloc[303:, 2] = np.nan
    strategy = tf.MinimumRisk(
        model=model, constraints=[tf.MaxTurnover(0.02), tf.Bounds({"A2": 0.1})]
    )
    run = tf.backtest(strategy, returns, 40, every=10)
    assert run.turnover.iloc[1:-2].max() == pytest.approx(0.02, abs=1e-10)
    assert run.weights["A2"].iloc[-2] == 0
    assert run.turnover.iloc[-2] > 0.19


@pytest.mark.parametrize("wrap", [lambda s: s, Foreign], ids=["cpp", "python"])
def test_a_failure_is_raised_or_held(wrap):
    returns = RETURNS.copy()
    returns.iloc[:45, 0] = np.nan
    returns.iloc[60:90, 3] = 0.001
    with pytest.raises(tf.InputError, match="window ending 2000-04-21: asset 'A3' has a constant"):
        tf.backtest(wrap(tf.RiskParity()), returns, 20, every=10)
    with pytest.warns(tf.TailfolioWarning, match="2 of 32 fits failed"):
        run = tf.backtest(wrap(tf.RiskParity()), returns, 20, every=10, on_failure="hold")
    assert run.failures.index.tolist() == returns.index[[80, 90]].tolist()
    assert "'A3'" in run.failures.iloc[0]
    assert not run.turnover[run.failures.index].any()
    drifted = run.weights.loc[returns.index[70]] * (1 + returns.iloc[70:80]).prod()
    assert_close(run.weights.loc[returns.index[80]], drifted / drifted.sum(), 1e-13)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (RETURNS, {"window": 330}, "too few rows"),
        (RETURNS.iloc[::-1], {}, "oldest first"),
        (100 * RETURNS, {}, "divide percentages by 100"),
        (RETURNS.to_numpy(), {"every": "month"}, "needs dates"),
        (RETURNS, {"every": 0}, "every must be"),
        (RETURNS, {"cost_bps": -1}, "negative"),
        (RETURNS, {"on_failure": "skip"}, "on_failure cannot be"),
    ],
)
def test_bad_options_are_named(returns, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.backtest(tf.EqualWeight(), returns, **{"window": 100} | options)


def test_a_progress_bar_can_be_forced(capsys):
    tf.backtest(tf.EqualWeight(), RETURNS, 300, progress=True)
    assert "31/31" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("strategy", "sharpe", "turnover", "tolerance"),
    [
        (tf.EqualWeight(), 0.3463, 0, {"abs": 1e-3}),
        (tf.RiskParity(ES, model=tf.Gaussian()), 0.3612, 0.1479, {"abs": 1e-3}),
        (tf.MinimumRisk(model=tf.Gaussian()), 0.4212, 0.8620, {"abs": 1e-3}),
        (tf.RiskParity(ES, model=tf.GHyp("t")), 0.3677, 0.1266, {"rel": 0.02}),
        (tf.MinimumRisk(model=tf.GHyp("t")), 0.4412, 0.7824, {"rel": 0.02}),
    ],
    ids=str,
)
def test_the_dow_study_matches_an_independent_implementation(strategy, sharpe, turnover, tolerance):
    logs = np.log1p(tf.read_returns(external("data/dow28_prices.csv")))
    summary = tf.backtest(strategy, logs, 1000, drift=False, log_returns=True).summary()
    assert summary["sharpe"] == pytest.approx(sharpe, **tolerance)
    assert 100 * summary["turnover"] == pytest.approx(turnover, **tolerance)


@pytest.mark.filterwarnings("ignore:.*(rows of zeros|stale)")
def test_a_real_file_with_gaps_runs_as_it_is():
    returns = tf.read_returns(external("data/eurostoxx50_prices.csv"))
    weights = tf.backtest(tf.RiskParity(ES, model=tf.GHyp()), returns, 500, every="month").weights
    assert_close(weights.sum(axis=1), 1, 1e-12)
    assert not weights.loc["2013-07":, "UL.PA"].any()
    assert weights.loc["2014":, "VOW3.DE"].all()


def test_an_empty_first_row_is_before_the_start():
    changes = (1 + RETURNS).cumprod().pct_change()
    expected = tf.backtest(tf.RiskParity(), changes.dropna(), 100, every=7).weights
    assert tf.backtest(tf.RiskParity(), changes, 100, every=7).weights.equals(expected)


@pytest.mark.parametrize("layout", ["%Y%m%d", "%m/%d/%Y", "%d.%m.%Y"])
def test_newest_first_is_refused_however_the_dates_are_written(layout):
    labels = RETURNS.index.strftime(layout)
    returns = RETURNS.set_axis(labels.astype(int) if layout == "%Y%m%d" else labels)
    assert len(tf.backtest(tf.EqualWeight(), returns, 300).returns) == 30
    with pytest.raises(tf.InputError, match="oldest first"):
        tf.backtest(tf.EqualWeight(), returns.iloc[::-1], 300)


def test_subclasses_keep_turnover_limits_or_refuse_them():
    class Renamed(tf.MinimumRisk):
        pass

    class Refitted(tf.MinimumRisk):
        def fit(self, X, y=None):
            return super().fit(X[-20:])

    limit = [tf.MaxTurnover(0.05, 0.2)]
    turnover = tf.backtest(Renamed(constraints=limit), RETURNS, 40, every=10).turnover
    assert turnover.iloc[1:].max() == pytest.approx(0.05)
    with pytest.raises(tf.InputError, match="its own fit"):
        tf.backtest(Refitted(constraints=limit), RETURNS, 40)


def test_a_users_object_gets_arrays_for_arrays_and_is_left_alone():
    class Reversed:
        def __init__(self):
            self.seen = []

        def fit(self, X):
            self.seen.append(X[:, 0])
            self.weights_ = pd.Series([0.5, 0.3, 0.2, 0, 0]).iloc[::-1]

    strategy = Reversed()
    assert tf.backtest(strategy, RETURNS.to_numpy(), 325).next_weights.tolist() == [
        0.5,
        0.3,
        0.2,
        0,
        0,
    ]
    assert strategy.seen == []


@pytest.mark.parametrize("kind", [tf.GroupRiskBudget, lambda groups: tf.GroupBounds(groups, 0.1)])
def test_limits_on_an_absent_group_lapse(kind):
    returns = RETURNS.copy()
    returns.iloc[:150, 4] = np.nan
    run = tf.backtest(tf.MinimumRisk(constraints=[kind(list("aabbc"))]), returns, 100, every=100)
    assert (run.weights["A4"] > 0).tolist() == [False, False, True]


def test_slips_are_not_held_in_silence():
    with pytest.raises(tf.InputError, match="method cannot be"):
        tf.backtest(tf.MinimumKurtosis("zz"), RETURNS, 320, on_failure="hold")
    with pytest.warns(tf.TailfolioWarning, match="504% a year"):
        tf.backtest(tf.EqualWeight(), RETURNS, 320, risk_free=0.02)
