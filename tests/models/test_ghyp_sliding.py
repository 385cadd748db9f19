"""A warm fit corrects the last one in single precision, which no kind of data may show."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import tailfolio as tf
from support import assert_close, fat_tailed

WINDOW, DAYS = 200, 40


def with_bad_ticks(x):
    x[[10, WINDOW + 10], 2] = 5
    return x


def with_holidays(x):
    x[::17] = 0
    return x


def with_near_twins(x):
    x[:, 1] = x[:, 0] + 1e-3 * x[:, 1]
    return x


def with_a_scale_that_falls(x):
    x[20:, 3] *= 1e-3
    return x


def with_a_bill(x):
    x[:, 0] = 1e-4 * np.linspace(1, 2, len(x)) + 1e-5 * x[:, 0]
    return x


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize(
    "spoil",
    [
        with_bad_ticks,
        with_holidays,
        with_near_twins,
        with_a_scale_that_falls,
        with_a_bill,
        lambda x: 1e-9 * x,
    ],
)
@pytest.mark.parametrize("model", [tf.GHyp("nig"), tf.GHyp("t", half_life=100)], ids=repr)
def test_a_backtest_on_awkward_data_holds_what_fit_gives(spoil, model):
    returns = spoil(fat_tailed(WINDOW + DAYS, 14).to_numpy().copy())
    strategy = tf.RiskParity(tf.ExpectedShortfall(use_mean=False), model=model)
    held = np.asarray(tf.backtest(strategy, returns, WINDOW).weights)
    for k in range(0, DAYS, 3):
        np.testing.assert_allclose(held[k], strategy.fit(returns[k : k + WINDOW]).weights_, 1e-6)


@pytest.mark.parametrize(("every", "expanding"), [(1, False), (5, False), (20, False), (1, True)])
@pytest.mark.parametrize("tol", [5e-8, 1e-12])
def test_a_backtest_is_as_accurate_as_its_tolerance(every, expanding, tol):
    returns = fat_tailed(WINDOW + DAYS + 1, 14)
    warm, exact = (tf.RiskParity(model=tf.GHyp(tol=each)) for each in (tol, 1e-13))
    held = tf.backtest(warm, returns, WINDOW, every, expanding=expanding).weights
    expected = exact.fit(returns[0 if expanding else DAYS : WINDOW + DAYS]).weights_
    assert_close(held.iloc[-1], expected, max(tol, 3e-10))  # parity itself is solved to 1e-10


def test_a_wide_fit_has_the_same_bits_on_any_number_of_threads():
    returns, runs = fat_tailed(802, 270), []
    for count in (1, 2):
        with threadpool_limits(count, "openmp"):
            runs.append(tf.backtest(tf.RiskParity(model=tf.GHyp()), returns, 800).weights)
    assert runs[0].equals(runs[1])
    assert_close(runs[0].iloc[1], tf.RiskParity(model=tf.GHyp()).fit(returns[1:801]).weights_, 1e-7)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("family", ["nig", "t"])
@pytest.mark.parametrize(
    ("assets", "freedom"), [(2, 1.5), (3, 4), (3, 1e9), (9, 1.5), (9, 40), (9, 1e9), (45, 4)]
)
def test_a_backtest_follows_the_tail_from_the_heaviest_to_the_gaussian(family, assets, freedom):
    rng, rows = np.random.default_rng(assets), WINDOW + DAYS
    mixing = np.sqrt(freedom / rng.chisquare(freedom, (rows, 1)))
    shocks = rng.standard_normal((rows, assets)) + rng.standard_normal((rows, 1))
    returns = 1e-4 * (mixing * shocks - 1)
    # The mean makes the weights depend on the tail, and not on Sigma alone.
    strategy = tf.RiskParity(tf.ExpectedShortfall(0.01), model=tf.GHyp(family))
    held = np.asarray(tf.backtest(strategy, returns, WINDOW).weights)
    for k in range(1, DAYS, 6):
        np.testing.assert_allclose(held[k], strategy.fit(returns[k : k + WINDOW]).weights_, 1e-6)


def test_a_long_chain_of_decaying_windows_keeps_its_scale():
    """A turnover limit makes one chain of the whole run, over which old masses never shrink."""
    returns, model = fat_tailed(WINDOW + 2500, 3), tf.GHyp(half_life=20)
    chained = tf.MinimumRisk(model=model, constraints=[tf.MaxTurnover(2)])
    held = tf.backtest(chained, returns, WINDOW).next_weights
    assert_close(held, tf.MinimumRisk(model=model).fit(returns[-WINDOW:]).weights_, 1e-6)


@pytest.mark.parametrize("family", ["nig", "t"])
def test_warm_and_cold_fits_agree_where_the_tail_is_all_but_gaussian(family):
    """The two share no E-step, and so flat a likelihood needs all the digits of each."""
    rng = np.random.default_rng(10)
    mixing = np.sqrt(1e9 / rng.chisquare(1e9, (500, 1)))
    shocks = rng.standard_normal((500, 10)) + rng.standard_normal((500, 1))
    returns = 0.01 * (mixing * shocks)[45:310]
    strategy = tf.RiskParity(tf.ExpectedShortfall(), model=tf.GHyp(family))
    held = np.asarray(tf.backtest(strategy, returns, 250).weights)
    cold = [strategy.fit(returns[k : k + 250]).weights_ for k in range(len(held))]
    np.testing.assert_allclose(held, cold, 2e-8)
