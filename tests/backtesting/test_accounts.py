import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import tailfolio as tf
from support import assert_close, fat_tailed

RETURNS = fat_tailed(200, 12)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("model", [None, tf.GHyp(), tf.Gaussian(LedoitWolf())], ids=str)
def test_each_account_gets_what_a_single_fit_gives(model, gaps):
    returns, rng = RETURNS.copy(), np.random.default_rng(0)
    if gaps:
        returns.iloc[:30, 2] = np.nan
    accounts = {}
    for k in range(40):
        assets = rng.permutation(returns.columns)[: rng.integers(3, 9)].tolist()
        budgets = rng.uniform(1, 2, len(assets)) if k % 2 else None
        accounts[f"n{k}"] = tf.Account(assets, budgets, [tf.Bounds(0, 0.34)] if k % 3 else None)
    result = tf.rebalance_accounts(tf.RiskParity(model=model), returns, accounts)
    assert (result.status == "optimal").all()
    for name, account in accounts.items():
        alone = tf.RiskParity(budgets=account.budgets, model=model, constraints=account.constraints)
        assert result.weights[name].index.tolist() == account.assets
        assert_close(
            result.weights[name], alone.fit(returns[account.assets].dropna()).weights_, 1e-9
        )


@pytest.mark.parametrize("model", [None, tf.Gaussian(LedoitWolf())], ids=["cpp", "python"])
def test_bad_accounts_do_not_stop_the_rest(model):
    returns = RETURNS.assign(dead=np.nan)
    accounts = {
        "unknown": tf.Account(["A0", "ZZZ"]),
        "good": tf.Account(["A1", "A2"]),
        "twice": tf.Account(["A0", "A0"]),
        "empty": tf.Account([]),
        "tight": tf.Account(["A0", "A1"], constraints=[tf.Bounds(0, 0.1)]),
        "gaps": tf.Account(["A0", "dead"]),
        "negative": tf.Account(["A0", "A5"], [1, -1]),
    }
    with pytest.warns(tf.TailfolioWarning, match="6 of 7 accounts failed"):
        result = tf.rebalance_accounts(tf.RiskParity(model=model), returns, accounts)
    assert result.weights.index.tolist() == [("good", "A1"), ("good", "A2")]
    causes = ["'ZZZ'", "more than once", "no assets", "upper Bounds", "'dead'", "'A5'"]
    assert all(cause in text for cause, text in zip(causes, result.failures, strict=True))


def test_the_strategys_own_limits_apply_to_every_account():
    strategy = tf.MinimumRisk(constraints=[tf.Bounds(upper={"A1": 0.01})])
    account = tf.Account(["A3", "A1", "A2"], constraints=[tf.Bounds({"A2": 0.9})])
    weights = tf.rebalance_accounts(strategy, RETURNS, [account]).weights[0]
    assert weights["A1"] <= 0.01
    assert weights["A2"] >= 0.9


def test_no_accounts_give_an_empty_result():
    assert tf.rebalance_accounts(tf.RiskParity(), RETURNS, []).weights.empty


def test_accounts_may_share_the_groups_of_the_whole_table():
    sectors = pd.Series(np.arange(12) // 3, RETURNS.columns)
    caps = {0: 0.2, 1: 0.5, 2: 0.9, 3: 0.9}
    books = [["A0", "A4", "A7", "A1"], ["A11", "A2", "A5"], ["A3", "A4", "A9"]]
    accounts = [tf.Account(x, constraints=[tf.GroupBounds(sectors, 0.1, caps)]) for x in books]
    result = tf.rebalance_accounts(tf.RiskParity(), RETURNS, accounts)
    for k, assets in enumerate(books):
        own = tf.GroupBounds(sectors[assets], 0.1, {x: caps[x] for x in sectors[assets]})
        alone = tf.RiskParity(constraints=[own]).fit(RETURNS[assets])
        assert_close(result.weights[k], alone.weights_, 1e-8)


def random_limit(rng, assets):
    """One of the limits that are aligned in C++, in any of its forms, and now and then unsound."""

    def pick(*options):
        return options[rng.integers(len(options))]

    def by_name(names, values):
        some = dict(zip(names[1:], values[1:], strict=True))
        full = pd.Series(values, names)
        return pick(values[0], values, values.tolist(), some, full[::-1], full.to_dict())

    def figures(names, low, high):
        values = rng.uniform(low, high, len(names))
        if rng.random() < 0.1:
            wrong = {"ZZZ": 0.1}, values[1:], pd.Series(values, [names[0]] * len(names)), "text"
            return pick(np.nan, np.inf, -np.inf, 1 - low, True, 10**400, *wrong)
        return by_name(names, values)

    table = pd.Series([*"abcabcabcab", None], RETURNS.columns, dtype=object)
    own = table[assets]
    groups = pick(table, table.to_dict(), own, own.tolist(), own.to_numpy(), own[1:], [[1]] * 6)
    low, high = (pick(None, figures([*"abc"], *ends)) for ends in [(0.1, 0.3), (0.34, 0.5)])
    sides = {"lower": figures(assets, -0.1, 0.15), "upper": figures(assets, 0.17, 0.3)}
    return pick(
        tf.Bounds(**{side: pick(x, x, None) for side, x in sides.items() if rng.random() < 0.7}),
        tf.GroupBounds(groups, low, high),
        tf.MaxTurnover(
            pick(0.1, 0.3, 1, -1, np.inf),
            pick(figures(assets, 0.15, 0.18), 1 / 6, None),
            on_conflict=pick("raise", "approach", "exceed", "other"),
        ),
    )


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
def test_limits_aligned_in_cpp_equal_those_aligned_in_python(monkeypatch):
    rng, accounts = np.random.default_rng(0), []
    for _ in range(240):
        assets = rng.permutation(RETURNS.columns)[:6].tolist()
        accounts.append(tf.Account(assets, None, [random_limit(rng, assets) for _ in range(2)]))
    strategy = tf.MinimumRisk(constraints=[tf.Bounds(-0.05, 0.25)])
    quick = tf.rebalance_accounts(strategy, RETURNS, accounts)
    for kind in (tf.Bounds, tf.GroupBounds, tf.MaxTurnover):
        monkeypatch.delattr(kind, "_apply_quickly")
    general = tf.rebalance_accounts(strategy, RETURNS, accounts)
    assert 60 < len(general.failures) < 180
    for part in ("weights", "failures", "notes"):
        pd.testing.assert_series_equal(
            getattr(quick, part), getattr(general, part), check_exact=True
        )


def test_accounts_keep_their_places_from_one_lot_to_the_next(monkeypatch):
    returns = tf.datasets.industries()
    caps = np.linspace(0.2, 0.5, 23)
    book = [tf.Account(constraints=tf.Bounds(0, np.full(12, cap))) for cap in caps]
    book[7], book[22] = tf.Account(["nobody"]), tf.Account(constraints=tf.Bounds(0, 0.01))
    monkeypatch.setattr("tailfolio.backtesting._account_batch._ACCOUNTS_A_THREAD", 3)
    with pytest.warns(tf.TailfolioWarning, match="2 of 23 accounts failed"):
        result = tf.rebalance_accounts(tf.MinimumRisk(), returns, book)
    assert list(result.failures.index) == [7, 22]
    for k in result.status.index[result.status != "failed"]:
        alone = tf.MinimumRisk(constraints=tf.Bounds(0, caps[k])).fit(returns)
        np.testing.assert_allclose(result.weights[k], alone.weights_, atol=1e-10)
