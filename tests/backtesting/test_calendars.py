"""Closed markets, halts, stale prices and total losses."""

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import EmpiricalCovariance

import tailfolio as tf
from support import assert_close, external, fat_tailed

LOOPS = pytest.mark.parametrize(
    "model", [None, tf.Gaussian(EmpiricalCovariance())], ids=["cpp", "python"]
)


def prices_of(rows, assets=4, freq="D", seed=0, start="2019-01-01"):
    returns = fat_tailed(rows, assets, seed).set_axis(pd.date_range(start, periods=rows, freq=freq))
    return 100 * (1 + returns).cumprod()


def returns_of(prices):
    """As `read_returns` gives them: a return spans the gap before it."""
    return (prices / prices.ffill().shift() - 1).iloc[1:]


def shared(prices):
    return prices.dropna().pct_change().dropna()


def on_calendar(name, rows=500, start="2019-01-01"):
    prices = prices_of(rows, freq="h" if name == "nights" else "D", start=start)
    dates, day = prices.index, prices.index.day_of_week
    closed = {
        "three funds and a coin": [day >= 5] * 3,
        "one fund among coins": [day >= 5],
        "two weekends": [day >= 5, day >= 5, day.isin([4, 5]), day.isin([4, 5])],
        "weekly fund": [day != 4, day >= 5],
        "fortnightly fund": [np.arange(rows) % 14 != 3],
        "monthly fund": [~dates.is_month_end],
        "golden week": [(day >= 5) | ((dates.month == 5) & (dates.day < 10))] * 2,
        "nights": [(dates.hour < 9) | (dates.hour > 16) | (day >= 5)],
    }[name]
    for asset, mask in enumerate(closed):
        prices.iloc[mask, asset] = np.nan
    return prices.dropna(how="all")


CALENDARS = [
    "three funds and a coin",
    "one fund among coins",
    "two weekends",
    "weekly fund",
    "fortnightly fund",
    "monthly fund",
    "golden week",
    "nights",
]


@pytest.mark.parametrize("name", CALENDARS)
def test_a_closed_market_is_no_gap(name):
    for start in pd.date_range("2019-01-01", periods=7):
        run = tf.backtest(tf.EqualWeight(), returns_of(on_calendar(name, 800, start)), 380)
        assert (run.weights == 0.25).all(axis=None)


@pytest.mark.parametrize("window", [21, 60])
@pytest.mark.parametrize("dated", [True, False])
def test_weekends_are_learnt_from_short_windows_and_without_dates(window, dated):
    returns = returns_of(on_calendar("one fund among coins", 200, "2019-01-05"))
    run = tf.backtest(tf.EqualWeight(), returns if dated else returns.to_numpy(), window)
    assert (run.weights == 0.25).all(axis=None)


@LOOPS
@pytest.mark.parametrize("name", CALENDARS)
def test_a_fit_is_that_of_the_shared_prices(name, model):
    prices = on_calendar(name, 520)
    returns = returns_of(prices)
    run = tf.backtest(tf.RiskParity(model=model), returns, 400, every=1 if model is None else 9)
    for date in run.weights.index[:: 9 if model is None else 1][4:]:
        end = prices.index.get_loc(date)
        expected = tf.RiskParity().fit(shared(prices.iloc[end - 401 : end])).weights_
        assert_close(run.weights.loc[date], expected, 1e-8)


@LOOPS
@pytest.mark.parametrize("name", CALENDARS[:4])
def test_accounts_use_the_dates_that_their_own_assets_share(name, model):
    for start in pd.date_range("2019-01-01", periods=7):
        prices = on_calendar(name, 400, start)
        accounts = {"all": tf.Account(), "two": tf.Account(["A3", "A2"])}
        result = tf.rebalance_accounts(tf.RiskParity(model=model), returns_of(prices), accounts)
        for account, assets in [("all", prices.columns), ("two", ["A3", "A2"])]:
            expected = tf.RiskParity().fit(shared(prices[assets])).weights_
            assert_close(result.weights[account], expected, 1e-8)


@pytest.mark.parametrize("name", ["fortnightly fund", "monthly fund"])
def test_a_first_return_of_unknown_span_only_supplies_prices(name):
    prices = on_calendar(name)
    result = tf.rebalance_accounts(tf.RiskParity(), returns_of(prices), [tf.Account()])
    assert_close(result.weights, tf.RiskParity().fit(shared(prices)[1:]).weights_, 1e-8)


def test_log_returns_are_added_over_closed_days():
    prices = on_calendar("weekly fund")
    run = tf.backtest(tf.RiskParity(), np.log1p(returns_of(prices)), 300, 50, log_returns=True)
    logs = np.log(prices.iloc[-301:].dropna()).diff().dropna()
    assert_close(run.next_weights, tf.RiskParity().fit(logs).weights_, 1e-8)


def test_a_coin_listed_later_changes_nothing_before_it():
    prices = on_calendar("three funds and a coin", 900)
    prices.iloc[:400, 3] = np.nan
    prices.iloc[200:207, 0] = np.nan
    returns = returns_of(prices)
    weights = tf.backtest(tf.EqualWeight(), returns, 100).weights
    early = tf.backtest(tf.EqualWeight(), returns.iloc[:250], 100).weights
    assert weights.loc[early.index].equals(early)
    assert (weights.iloc[200:, :3] > 0).all(axis=None)
    assert (weights.iloc[-1] == 0.25).all()


@pytest.mark.parametrize(("rows", "cause"), [("random", "too many gaps"), ("monthly", "few rows")])
def test_an_asset_left_out_for_its_gaps_is_named(rows, cause):
    prices = prices_of(300, freq="B")
    gaps = np.random.default_rng(0).random(300) < 0.35
    prices.iloc[gaps if rows == "random" else np.arange(300) % 21 > 0, 1] = np.nan
    with pytest.warns(tf.TailfolioWarning, match=f"'A1' is left out, as .*{cause}"):
        run = tf.backtest(tf.EqualWeight(), returns_of(prices), 120, 60)
    assert not run.weights["A1"].any()


@pytest.mark.parametrize("every", [1, 21])
@pytest.mark.parametrize("form", ["empty", "carried forward"])
@pytest.mark.filterwarnings("ignore:.*stale")
def test_the_stake_at_a_halt_bears_the_move_on_resuming(every, form):
    prices = prices_of(300, freq="B")
    prices.iloc[200:230, 0] = np.nan if form == "empty" else prices.iloc[199, 0]
    prices.iloc[230:, 0] *= 0.21
    returns = returns_of(prices)
    run = tf.backtest(tf.EqualWeight(), returns, 100, every)
    halt, resumption, value = prices.index[200], prices.index[230], run.wealth.shift(fill_value=1)

    def amounts(date):
        """Held at the start of a day, in units of the first wealth."""
        traded, known = run.weights.loc[:date].index[-1], prices.ffill().shift()
        return value[traded] * run.weights.loc[traded] * known.loc[date] / known.loc[traded]

    assert amounts(resumption)["A0"] == 0
    stakes = amounts(resumption).mask(prices.columns == "A0", amounts(halt))
    assert run.returns[resumption] == pytest.approx(
        stakes @ returns.loc[resumption] / value[resumption], abs=1e-13
    )
    assert run.returns[resumption] < -0.15
    assert not run.cash.any()


@LOOPS
def test_a_turnover_limit_holds_through_a_halt_and_a_total_loss(model):
    prices = prices_of(300, 5, freq="B")
    prices.iloc[100:130, 0] = np.nan
    prices.iloc[130:, 0] *= 0.3
    returns = returns_of(prices)
    returns.iloc[201, 1], returns.iloc[202:, 1] = -1, np.nan
    strategy = tf.MinimumRisk(model=model, constraints=[tf.MaxTurnover(0.02)])
    turnover = tf.backtest(strategy, returns, 60, 10).turnover.iloc[1:]
    assert (turnover > 0.02 + 1e-9).sum() == 1  # the forced sale


@pytest.mark.parametrize("after", [np.nan, 0.0, 0.01])
@pytest.mark.parametrize("options", [{}, {"lag": 3}, {"drift": False}], ids=str)
def test_a_worthless_stock_is_never_bought_again(after, options):
    returns = fat_tailed(160, 4)
    returns.iloc[120, 0], returns.iloc[121:, 0] = -1, after
    run = tf.backtest(tf.EqualWeight(), returns, 100, **options)
    later = run.weights.iloc[-39:]
    assert not later["A0"].any()
    assert run.next_weights["A0"] == 0
    assert_close(run.returns.iloc[-39:], (later * returns.iloc[-39:]).sum(axis=1), 1e-12)
    assert run.returns.min() < -0.2


@LOOPS
def test_a_stale_price_is_a_halt(model):
    returns = fat_tailed(200, 4)
    stale, empty = returns.copy(), returns.copy()
    stale.iloc[120:150, 0], empty.iloc[120:150, 0] = 0, np.nan
    with pytest.warns(tf.TailfolioWarning, match="'A0'.*stale|stale.*'A0'"):
        run = tf.backtest(tf.MinimumRisk(model=model), stale, 60, 10)
    assert_close(run.weights, tf.backtest(tf.MinimumRisk(), empty, 60, 10).weights, 1e-8)
    assert run.notes.index[0] == returns.index[120]


@pytest.mark.filterwarnings("ignore:.*stale")
def test_the_sliding_fit_follows_a_run_that_turns_out_stale():
    returns = fat_tailed(700, 3)
    returns.iloc[:15, 1] = returns.iloc[420:430, 0] = 0
    returns.iloc[::50, 2] = np.nan
    for window, expanding in [(400, False), (20, True)]:
        quick, plain = (
            tf.backtest(
                tf.RiskParity(model=model), returns[: window + 60], window, expanding=expanding
            )
            for model in (None, tf.Gaussian(EmpiricalCovariance()))
        )
        assert_close(quick.weights, plain.weights, 1e-8)


@LOOPS
def test_an_account_holds_nothing_that_has_stopped(model):
    returns = fat_tailed(200, 6)
    returns.iloc[150:, 0], returns.iloc[150:, 1], returns.iloc[190, 2] = np.nan, 0, -1
    account = tf.Account(returns.columns[::-1], budgets=[1, 2, 3, 4, 5, 6])
    with pytest.warns(tf.TailfolioWarning, match="stale"):
        result = tf.rebalance_accounts(tf.RiskParity(model=model), returns, [account])
    expected = tf.RiskParity(budgets=[1, 2, 3]).fit(returns[["A5", "A4", "A3"]]).weights_
    assert_close(result.weights[0], [*expected, 0, 0, 0], 1e-8)
    assert all(cause in result.notes[0] for cause in ("stopped trading", "stale", "lost 100%"))


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
def test_a_real_dead_stock_is_not_bought():
    returns = tf.read_returns(external("data/eurostoxx50_prices.csv"))
    findings = tf.check_returns(returns).query("asset == 'UL.PA' and kind == 'stale price'")
    longest = findings.loc[(findings["last"] - findings["first"]).map(lambda x: x.days).idxmax()]
    weights = tf.backtest(tf.MinimumRisk(), returns, 250, "month").weights["UL.PA"]
    assert not weights[longest["first"] + pd.Timedelta(days=14) : longest["last"]].any()


def random_market(rng):
    """Prices with weekends, holidays, pricing days, halts, stale runs, listings and delistings."""
    prices = prices_of(260, 7, seed=rng.integers(2**32), start=f"2021-03-0{rng.integers(1, 8)}")
    day, rows = prices.index.day_of_week, np.arange(260)
    for asset in range(7):
        weekend = [[], [5, 6], [4, 5], [6], [0, 1, 2, 3, 5, 6]][rng.integers(5 if asset else 4)]
        closed = day.isin(weekend) | (rng.random(260) < rng.choice([0, 0.03]))
        begin, length = rng.integers(1, 250), rng.integers(2, 50)
        event = rng.integers(6) if asset else -1
        if event < 2 and asset:
            prices.iloc[begin + length :, asset] *= rng.uniform(0.2, 2)
        if event == 0:
            prices.iloc[begin : begin + length, asset] = prices.iloc[begin - 1, asset]
        absent = {1: (begin <= rows) & (rows < begin + length), 2: rows < begin, 3: rows > begin}
        prices.iloc[closed | absent.get(event, False), asset] = np.nan
    return prices.dropna(how="all")


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("seed", range(40))
def test_buy_and_hold_ends_with_the_wealth_that_prices_imply(seed):
    rng = np.random.default_rng(seed)
    prices = random_market(rng)
    returns, known, lag = returns_of(prices), prices.ffill(), int(rng.integers(3))
    logs = bool(seed % 2)
    table = np.log1p(returns) if logs else returns
    run = tf.backtest(
        tf.EqualWeight(), table, rng.integers(60, 120), 999, lag=lag, log_returns=logs
    )
    shares = run.weights.iloc[0] / known.shift().loc[run.weights.index[0]]
    assert_close(run.wealth, (known * shares).sum(axis=1).loc[run.wealth.index], 1e-12)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("seed", range(40))
def test_no_future_row_changes_a_past_weight_or_return(seed):
    rng = np.random.default_rng(seed)
    returns, other = returns_of(random_market(rng)), returns_of(random_market(rng))
    cut = returns.index[rng.integers(100, 200)]
    changed = pd.concat([returns[:cut], other[other.index > cut].iloc[:: 1 + seed % 2]])
    strategy = [tf.RiskParity(), tf.MinimumRisk(constraints=[tf.MaxTurnover(0.1)])][seed % 3 == 0]
    options = {"every": 2, "cost_bps": 10, "on_failure": "hold", "expanding": seed % 5 == 0}
    first, *others = (
        tf.backtest(strategy, x, 80, **options) for x in (returns, changed, returns[:cut])
    )
    for run in others:
        pd.testing.assert_frame_equal(run.weights[:cut], first.weights[:cut], check_exact=True)
        assert np.array_equal(run.returns[:cut], first.returns[:cut])
