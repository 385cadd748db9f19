import io
import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailfolio as tf


def account(seed, n, value=3000.0, with_covariance=False):
    """A random account with odd lots, shorts, exits, spare cash and every kind of cost."""
    rng = np.random.default_rng(seed)
    prices = rng.uniform(20, 120, n).round(2)
    lots = rng.choice([1.0, 2.0, 5.0], n)
    weights = rng.dirichlet(np.ones(n)) * rng.choice([1, 1, 0.8])
    if n > 1 and rng.random() < 0.3:
        weights[0] *= rng.choice([0, -0.5])
        weights[1] += 1 - weights.sum()
    held = (rng.dirichlet(np.ones(n)) * value * rng.choice([0, 0.9, 1.1]) / prices).round(seed % 2)
    loadings = rng.normal(0.5, 0.5, (n, 2))
    terms = {
        "lot_size": lots,
        "fee_bps": rng.choice([0, 10, 100]),
        "fixed_fee": rng.choice([0, 1, 15]),
        "min_trade": rng.choice([0, 0, 0.3 * value / n]),
    }
    if with_covariance:
        terms["covariance"] = loadings @ loadings.T + np.diag(rng.uniform(0.05, 1, n))
    return (weights, held, prices, round(value - held @ prices, 2)), terms


def brute_force(
    weights, held, prices, cash, lot_size, fee_bps, fixed_fee, min_trade, covariance=None
):
    value = cash + held @ prices
    menus = []
    for w, h, p, lot in zip(weights, held, prices, lot_size, strict=True):
        if w == 0:
            sold = h * p >= min_trade and h * p * (1 - fee_bps / 1e4) >= fixed_fee
            menus.append([-h if sold else 0.0])
            continue
        centre = round((w * value / p - h) / lot)
        orders = {0.0, -h, *(lot * np.arange(centre - 9, centre + 10))}
        menus.append(
            [
                q
                for q in orders
                if q == 0 or (abs(q * p) >= min_trade and ((h + q) * w >= 0 or q * w > 0))
            ]
        )
    orders = np.array(list(itertools.product(*menus)))
    spent = orders @ prices + np.abs(orders) @ prices * fee_bps / 1e4
    spent += fixed_fee * np.count_nonzero(orders, axis=1)
    gaps = ((held + orders) * prices / value - weights)[spent <= cash - 1e-9]
    metric = np.eye(len(held)) if covariance is None else covariance
    return np.sqrt(((gaps @ metric) * gaps).sum(axis=1).min(initial=np.inf))


def check_rules(result, weights, held, prices, cash, **terms):
    frame = result.to_frame()
    orders = frame["order"].to_numpy()
    lots = orders / terms["lot_size"]
    assert (np.isclose(lots, lots.round(), rtol=0, atol=1e-9) | (orders == -held)).all()
    assert (np.abs(orders * prices)[orders != 0] >= terms["min_trade"]).all()
    assert ((held + orders)[(weights >= 0) & (held >= 0)] >= 0).all()
    fees = np.abs(orders) * prices * terms["fee_bps"] / 1e4 + terms["fixed_fee"] * (orders != 0)
    np.testing.assert_allclose(frame["fee"], fees, rtol=1e-14)
    left = Fraction(cash) - sum(map(Fraction, [*frame["value"], *frame["fee"]]))
    assert left >= 0
    assert result.cash == float(left)
    gaps = (held + orders) * prices / (cash + held @ prices) - weights
    metric = terms.get("covariance", np.eye(len(held)))
    assert result.tracking_error == pytest.approx(np.sqrt(gaps @ metric @ gaps), abs=1e-12)


def test_a_case_worked_by_hand():
    # Worth 10,000. OLD brings 1,000 - 2; 60 A would cost 3,004 and 100 B 5,006, which is too much.
    result = tf.trades(
        {"A": 0.5, "B": 0.5},
        {"OLD": 12.5, "A": 40},
        {"B": 50, "A": 50, "OLD": 80, "UNUSED": 1},
        7000,
        lot_size={"A": 10, "B": 1, "OLD": 100},
        fee_bps=10,
        fixed_fee=1,
    )
    assert result.orders.to_dict() == {"A": 60, "B": 99, "OLD": -12.5}
    assert result.holdings.to_dict() == {"A": 100, "B": 99, "OLD": 0}
    assert result.fees == pytest.approx(2 + 4 + 5.95)
    assert result.cash == pytest.approx(7000 + 1000 - 3000 - 4950 - 11.95)
    assert result.tracking_error == pytest.approx(0.005)
    assert result.tracking_measure == "euclidean"
    assert pickle.loads(pickle.dumps(result)).to_frame().equals(result.to_frame())


@pytest.mark.parametrize("with_covariance", [False, True])
def test_matches_brute_force(with_covariance):
    for seed in range(80):
        arguments, terms = account(seed, 1 + seed % 4, with_covariance=with_covariance)
        result = tf.trades(*arguments, **terms)
        check_rules(result, *arguments, **terms)
        assert result.tracking_error <= brute_force(*arguments, **terms) * (1 + 1e-4) + 1e-12


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 40), st.sampled_from([2e3, 1e5, 1e9]), st.booleans())
def test_rules_hold(seed, n, value, with_covariance):
    arguments, terms = account(seed, n, value, with_covariance)
    copies = [np.copy(x) for x in arguments]
    check_rules(tf.trades(*arguments, **terms), *arguments, **terms)
    assert all(map(np.array_equal, arguments, copies))


def test_thousands_of_assets_beat_rounding_down():
    rng = np.random.default_rng(0)
    weights, prices = rng.dirichlet(np.full(3000, 5)), rng.uniform(5, 300, 3000)
    result = tf.trades(weights, None, prices, 1e7, fee_bps=5)
    nearest = np.rint(weights * 1e7 / prices) * prices / 1e7 - weights
    assert 0 <= result.cash < 300
    # Nearest rounding ignores the cash, so nothing can beat it.
    assert 1 <= result.tracking_error / np.linalg.norm(nearest) < 1.01


def test_ties_do_not_leave_cash_idle():
    result = tf.trades(np.full(200, 1 / 200), None, np.full(200, 100.0), 200 * 170.0)
    assert result.cash == 0
    assert result.orders.value_counts().to_dict() == {2: 140, 1: 60}


def test_the_last_cent_is_spent_but_rounding_never_overdraws():
    assert tf.trades([0.5, 0.5], None, [100, 50], 1000).orders.tolist() == [5, 10]
    for shares in range(1, 40):
        result = tf.trades([1.0], None, [0.1], round(0.1 * shares, 1))
        assert result.cash >= 0
        assert result.orders[0] >= shares - 1


def test_an_account_on_target_is_left_alone():
    result = tf.trades([0.25, 0.75], [25, 150], [10, 5], 0, fixed_fee=1)
    assert (result.orders == 0).all()
    assert (result.cash, result.fees, result.tracking_error) == (0, 0, 0)


def test_shorts_spare_cash_and_withdrawals():
    assert tf.trades([1.3, -0.3], None, [10, 10], 1000).orders.tolist() == [130, -30]
    assert tf.trades([0.3, 0.3], None, [10, 10], 1000).cash == 400
    assert tf.trades([0.5, 0.5], [50, 50], [10, 10], -200).orders.tolist() == [-10, -10]
    assert tf.trades({"A": 1}, {"B": -10}, {"A": 1, "B": 5}, 150).orders.tolist() == [100, 10]


def test_fractional_lots_close_exactly():
    result = tf.trades([1e-9, 1 - 1e-9], [0.3, 0], [100, 1], 0, lot_size=0.1)
    assert result.holdings[0] == 0


def test_covariance_is_aligned_and_picks_the_proxy():
    # One share of A is out of reach. B moves with it and C does not.
    names = ["C", "B", "A"]
    covariance = pd.DataFrame([[1, 0, 0], [0, 1, 0.99], [0, 0.99, 1]], names, names)
    weights, prices = {"A": 0.2, "B": 0.4, "C": 0.4}, {"A": 5000, "B": 10, "C": 10}
    result = tf.trades(weights, {}, prices, 1000, covariance=covariance)
    assert result.orders.to_dict() == {"A": 0, "B": 60, "C": 40}
    assert result.tracking_measure == "covariance"


def test_a_singular_covariance_keeps_twins_near_their_targets():
    result = tf.trades([0.5, 0.5], None, [10.0, 10.0], 1005, covariance=np.ones((2, 2)))
    assert result.orders.tolist() == [50, 50]


def test_dust_outside_the_covariance_is_reported():
    with pytest.warns(tf.TailfolioWarning, match="'OLD'"):
        result = tf.trades(
            {"A": 1}, {"OLD": 1}, {"A": 1, "OLD": 2}, 98, min_trade=5, covariance=[[1]]
        )
    assert result.orders["OLD"] == 0


def test_solutions_are_accepted():
    class Solution:
        def to_frame(self):
            return pd.DataFrame({"weight": [0.75, 0.25], "risk_share": 0.5}, ["A", "B"])

    assert tf.trades(Solution(), None, {"B": 1, "A": 1}, 100).orders.tolist() == [75, 25]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": {"A": 10}}, "prices has nothing for 'B'"),
        ({"prices": {"A": 10, "B": 0}}, "prices has 0 for 'B'"),
        ({"prices": [1, 2, 3]}, "3 values for 2 weights"),
        ({"prices": ["x", "y"]}, "prices must be numbers"),
        ({"weights": {"A": 50, "B": 50}}, "add up to 100"),
        ({"weights": {"A": np.nan, "B": 1}}, "weights has nothing for 'A'"),
        ({"weights": pd.Series([0.5, 0.5], ["A", "A"])}, "'A' appears more than once"),
        ({"weights": [0.5, 0.5], "holdings": {"B": 1, "A": 2}}, "no names"),
        ({"holdings": {"A": np.inf}}, "holdings has inf"),
        ({"cash": np.nan}, "cash must be"),
        ({"cash": -1000}, "worth -990"),
        ({"lot_size": 0}, "lot_size has 0"),
        ({"lot_size": {"A": 1}}, "lot_size has nothing for 'B'"),
        ({"fee_bps": -1}, "fee_bps has -1"),
        ({"covariance": np.eye(3)}, "shape"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive semi-definite"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"covariance": [[1, np.nan], [np.nan, 1]]}, "covariance has nothing"),
        ({"covariance": pd.DataFrame([[1]], ["A"], ["A"])}, "no row and column for 'B'"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"weights": {"A": 0.5, "B": 0.5}, "holdings": {"A": 1}, "prices": {"A": 10, "B": 20}}
    with pytest.raises(tf.InputError, match=message):
        tf.trades(**good | {"cash": 100} | change)


def test_an_overdraft_that_no_sale_can_cover():
    with pytest.raises(tf.InfeasibleError, match=r"50\.00 short"):
        tf.trades([1.0], [10], [10], -50, min_trade=500)


def test_cash_that_exactly_pays_in_decimals():
    for cents in range(3301, 3360):
        result = tf.trades({"A": 1}, None, {"A": cents / 100}, 3 * cents / 100)
        assert result.orders["A"] == 3
        assert 0 <= result.cash < 1e-12


@pytest.mark.parametrize(
    ("weights", "orders", "cash"),
    [
        ({"A": 1.5, "B": 0.5}, [150, 25], -1000),
        ({"A": 1, "B": -1}, [100, -50], 1000),
        ({"A": 1, "B": -1, "cash": 1}, [100, -50], 1000),
        ({"A": 0.5, "USD Cash": 0.3, "B": 0.2}, [50, 10], 300),
        ({"A": 1.01, "B": 0, "Cash": -0.01}, [101, 0], -10),
        ({"A": 0.61, "B": 0.4}, [60, 20], 0),
    ],
)
def test_cash_and_borrowing(weights, orders, cash):
    result = tf.trades(weights, None, {"A": 10, "B": 20}, 1000)
    assert (result.orders.tolist(), result.cash) == (orders, pytest.approx(cash))


def test_a_loan_never_exceeds_what_the_weights_ask_for():
    for seed in range(20):
        (weights, held, prices, cash), terms = account(seed, 3)
        weights = weights * 1.8
        result = tf.trades(weights, held, prices, cash, **terms)
        loan = (weights.sum() - 1) * (cash + held @ prices)
        assert -loan - 1e-9 <= result.cash
        spent = result.orders @ prices + result.fees
        assert result.cash == pytest.approx(cash - spent)


def test_cash_under_any_name_and_a_ticker_called_cash():
    weights, covariance = pd.Series({"bill": 0.4, "A": 0.6}), [[0, 0], [0, 1]]
    result = tf.trades(
        weights, {"bill": 500}, {"A": 10}, 500, cash_asset="bill", covariance=covariance
    )
    assert (result.orders.to_dict(), result.cash) == ({"A": 60}, 400)
    assert tf.trades({"CASH": 1}, None, {"CASH": 50}, 100).orders["CASH"] == 2
    export = tf.read_positions(io.StringIO("A,10\nCASH,4"))
    assert tf.trades({"A": 1}, export, {"A": 1}).orders.to_dict() == {"A": 4}
    assert tf.trades({"A": 1}, export, {"A": 1, "CASH": 50}).orders.to_dict() == {
        "A": 200,
        "CASH": -4,
    }


def test_multipliers_and_exchange_rates():
    weights, prices = {"BOND": 0.5, "CALL": 0.1, "US": 0.4}, {"BOND": 100, "CALL": 2, "US": 50}
    terms = {"multiplier": {"BOND": 0.01, "CALL": 100}, "exchange_rate": {"US": 0.8}}
    frame = tf.trades(weights, None, prices, 10_000, **terms).to_frame()
    assert frame["order"].tolist() == [5000, 5, 100]
    assert (frame["price"].tolist(), frame["value"].tolist()) == ([100, 2, 50], [5000, 1000, 4000])
    with pytest.warns(tf.TailfolioWarning, match="'BOMD'"):
        tf.trades(weights, None, prices, 10_000, multiplier={"BOMD": 0.01})
    with pytest.raises(tf.InputError, match="multiplier has 0 for 'CALL'"):
        tf.trades(weights, None, prices, 10_000, multiplier={"CALL": 0})


EXPORT = """Symbol,Quantity,Price,Currency,Value in EUR
VOD,10,50,EUR,500
BRK/B,20,25,USD,400
DEAD,5,0,EUR,0
Cash,,,EUR,100
"""


def test_an_export_is_set_beside_other_names_and_prices():
    export = tf.read_positions(io.StringIO(EXPORT))
    for prices in (None, {"BRK.B": 25, "VOD": 50}, {"BRK.B": 20, "VOD": 50}):
        result = tf.trades({"BRK.B": 1, "VOD": 0}, export, prices)
        assert result.holdings.to_dict() == {"BRK.B": 50, "VOD": 0, "DEAD": 5}
    for weights, prices, message in [
        ({"VOD.L": 1}, {"VOD.L": 50}, "look like one asset"),
        ({"VOD": 1}, {"VOD": 5000, "BRK/B": 25}, "100 times its value"),
        ({"VOD": 1}, {"VOD": 50, "BRK/B": 22.4}, "may or may not be quoted"),
    ]:
        with pytest.raises(tf.InputError, match=message):
            tf.trades(weights, export, prices)


def test_an_amount_that_may_be_cash_is_not_passed_over():
    export = tf.read_positions(io.StringIO(EXPORT.replace("Cash", "Fedha taslimu")))
    with pytest.raises(tf.InputError, match=r"cash must be given.*'Fedha taslimu' 100\.00"):
        tf.trades({"VOD": 1}, export)
    assert tf.trades({"VOD": 1}, export, cash=100).orders["VOD"] == 10
    with pytest.raises(tf.InputError, match="no quantity"):
        tf.trades({"Fedha taslimu": 1}, export, {"Fedha taslimu": 5}, 100)
