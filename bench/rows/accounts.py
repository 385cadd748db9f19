"""Accounts under their own mandates, orders in whole lots, and a desk's whole day."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tailfolio as tf

from ..data import SECTORS, desk_returns
from ..harness import Check, Rows, alone

ASSETS, ROWS_OF_HISTORY, ACCOUNTS, NAMES = 500, 1260, 10_000, 50
FEE_BPS = 5
TOLERANCE = 1e-8


def draw_accounts(rng: np.random.Generator) -> np.ndarray:
    """The assets of each account, one a row, with four or five from every sector."""
    order = rng.random((ACCOUNTS, ASSETS // SECTORS, SECTORS)).argsort(axis=1)
    return (order * SECTORS + np.arange(SECTORS)).reshape(ACCOUNTS, -1)[:, :NAMES]


def draw_limits(rng: np.random.Generator) -> pd.DataFrame:
    """Each account's own limits, about those of the desk's mandate."""
    ranges = {"max_weight": (0.08, 0.12), "min_group": (0.06, 0.07), "max_group": (0.11, 0.12)}
    ranges["max_turnover"] = 0.25, 0.35
    return pd.DataFrame({x: rng.uniform(*ends, ACCOUNTS).round(3) for x, ends in ranges.items()})


def within(limits: pd.DataFrame, weights: np.ndarray, previous: np.ndarray | float) -> Check:
    sectors = weights @ (np.arange(NAMES)[:, None] % SECTORS == np.arange(SECTORS))
    breaches = [
        -weights.min(axis=1),
        np.abs(weights.sum(axis=1) - 1),
        weights.max(axis=1) - limits["max_weight"],
        limits["min_group"] - sectors.min(axis=1),
        sectors.max(axis=1) - limits["max_group"],
        np.abs(weights - previous).sum(axis=1) - limits["max_turnover"],
    ]
    return Check(f"mandates met to {np.max(breaches):.0e}", np.max(breaches) < TOLERANCE)


def mandates() -> Rows:
    returns, rng = desk_returns(ASSETS, ROWS_OF_HISTORY), np.random.default_rng(0)
    sectors = {name: i % SECTORS for i, name in enumerate(returns.columns)}
    assets, limits = returns.columns.to_numpy()[draw_accounts(rng)].tolist(), draw_limits(rng)
    book = [
        tf.Account(
            names,
            constraints=[
                tf.Bounds(0, own.max_weight),
                tf.GroupBounds(
                    {name: sectors[name] for name in names}, own.min_group, own.max_group
                ),
                tf.MaxTurnover(own.max_turnover, dict.fromkeys(names, 1 / NAMES)),
            ],
        )
        for names, own in zip(assets, limits.itertuples(), strict=True)
    ]

    def check(result: tf.AccountResults) -> Check:
        text, met = within(limits, result.weights.to_numpy().reshape(-1, NAMES), 1 / NAMES)
        return Check(f"all optimal; {text}", met and (result.status == "optimal").all())

    for name, strategy in [("Parity", tf.RiskParity()), ("Minimum variance", tf.MinimumRisk())]:
        yield from alone(
            f"{name} for {ACCOUNTS:,} accounts of {NAMES} names, each with its own caps, sectors "
            "and turnover, per account",
            partial(tf.rebalance_accounts, strategy, returns, book, progress=False),
            check,
            per=ACCOUNTS,
        )


def orders() -> Rows:
    covariance, rng = desk_returns(ASSETS, ROWS_OF_HISTORY).cov(), np.random.default_rng(0)
    prices = pd.Series(rng.lognormal(4, 1, ASSETS).round(2), covariance.index)
    weights = pd.Series(rng.dirichlet(np.full(ASSETS, 5)), covariance.index)
    held, cash = np.floor(rng.uniform(1000, 3000, ASSETS) / prices), 100_000
    plan = partial(tf.trades, weights, held, prices, cash, fee_bps=FEE_BPS)
    miss = plan().to_frame().eval("weight - target")
    plain = np.sqrt(miss @ covariance @ miss)

    def check(found: tf.Trades) -> Check:
        share = found.tracking_error / plain
        text = f"affordable; {share:.2f} of the tracking error of orders chosen without it"
        return Check(text, share < 1 and found.orders @ prices + found.fees <= cash + 1e-6)

    yield from alone(
        f"Orders in whole lots, {ASSETS} names with a covariance",
        partial(plan, covariance=covariance),
        check,
    )


def write_day(folder: Path) -> tuple[pd.DataFrame, np.ndarray]:
    """The desk's four files. Returns the limits, and the weights now held."""
    prices, rng = (
        50 * (1 + desk_returns(ASSETS, ROWS_OF_HISTORY)).cumprod(),
        np.random.default_rng(0),
    )
    prices, names = prices.round(4), [f"{k:06}" for k in range(ACCOUNTS)]
    assets, limits = draw_accounts(rng), draw_limits(rng).set_axis(pd.Index(names, name="account"))
    last, values = prices.iloc[-1].to_numpy()[assets], rng.lognormal(13.5, 0.5, (ACCOUNTS, 1))
    shares = np.floor(values / NAMES * rng.uniform(0.8, 1.2, assets.shape) / last)
    cash = (0.01 * values).round(2)
    holdings = {
        "account": np.repeat(names, NAMES + 1),
        "asset": np.c_[prices.columns.to_numpy()[assets], ["CASH"] * ACCOUNTS].ravel(),
        "quantity": np.c_[shares, cash].ravel(),
    }
    prices.to_csv(folder / "prices.csv", index_label="date")
    pd.DataFrame(holdings).to_csv(folder / "holdings.csv", index=False, float_format="%.12g")
    limits.rename_axis(columns="limit").stack().to_csv(folder / "limits.csv", header=["value"])
    sectors = pd.Series([f"S{i % SECTORS}" for i in range(ASSETS)], prices.columns, name="sector")
    sectors.to_csv(folder / "groups.csv", index_label="asset")
    return limits, shares * last / (cash + (shares * last).sum(axis=1, keepdims=True))


def whole_day() -> Rows:
    command = [sys.executable, "-m", "tailfolio", "accounts", "prices.csv", f"--fee-bps={FEE_BPS}"]
    command += [f"--{name}={name}.csv" for name in ("holdings", "limits", "groups")]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        limits, previous = write_day(folder)
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)

        def check(_: object) -> Check:
            run([*command, "--save-weights=weights.csv", "--save-accounts=accounts.csv"])
            positions, accounts = (
                pd.read_csv(folder / f"{x}.csv") for x in ("weights", "accounts")
            )
            text, met = within(limits, positions["target"].to_numpy().reshape(-1, NAMES), previous)
            found = pd.read_csv(folder / "orders.csv")
            same = found.equals(positions.query("order != 0")[found.columns].reset_index(drop=True))
            sound = (accounts["status"] == "optimal").all() and accounts["cash"].min() >= 0
            text = f"{len(found):,} orders; all optimal and affordable; {text}"
            return Check(text, met and same and sound)

        yield from alone(
            f"A whole day, in a new process: {ACCOUNTS:,} accounts of {NAMES} names with their own "
            f"mandates, from a file of {ASSETS} assets' prices to a file of orders",
            partial(run, [*command, "--output=orders.csv"]),
            check,
        )


ROWS = [mandates, orders, whole_day]
