"""tailfolio accounts"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from .._common.warnings import warn
from ..backtesting._accounts import solve_accounts
from ..constraints._base import as_list
from ..io._accounts import read_holdings, read_limits
from ..io._identifiers import guarded
from ..io._options import listed
from ..io._write import write_csv
from ..report._formats import counted, percent, span
from ..trading._accounts import Day, Desk
from ..trading._mandates import Mandates
from ._console import Refusal, remark
from ._files import Files
from ._latest import last_rows, only_strategy
from ._output import Result, check_destinations, deliver
from ._schedule import full_window
from ._setup import Settings
from ._strategies import spelled_out

_TERMS = {"lot_size": 1, "fee_bps": 0, "fixed_fee": 0, "min_trade": 0}
_MONEY = ["value", "sold", "bought", "fees", "cash"]
_SUMMARY = ["status", "orders", *_MONEY, "turnover", "tracking_error", "failure", "notes"]
_FOOTNOTE = "One row an account. For the orders, add --output orders.csv."
_CONNECTION_SECONDS = 30


def run(settings: Settings) -> None:
    files = Files(settings)
    if settings.get("holdings") is None:
        raise Refusal("accounts needs a table of account, asset and quantity; add --holdings FILE")
    strategy = only_strategy(settings, files, "accounts", "RiskParity")
    returns = files.returns()
    holdings = files.table("holdings", read_holdings)
    limits = files.table("limits", read_limits) if settings.get("limits") else None
    groups = _groups(files, settings, returns, holdings)
    desk = Desk(
        holdings,
        _quotes(files, settings),
        {name: files.values(name, settings.get(name)) for name in ("multiplier", "exchange_rate")},
        {name: files.values(name, settings.get(name, x)) for name, x in _TERMS.items()},
    )
    # An account's fit has only its own assets, so the window need not grow with the table.
    window = settings.get("window", full_window(returns.iloc[:, : desk.most_assets]))
    universe = last_rows(returns, window, settings, files.factors())
    check_destinations(settings, files.paths)

    house = as_list(getattr(strategy, "constraints", None))
    mandates = Mandates(set(returns.columns), groups, settings.get("on_conflict", "raise"), house)
    accounts = desk.accounts(limits, mandates)
    with _cluster(settings.get("scheduler")):
        results = solve_accounts(
            strategy, universe, accounts, settings.get("n_jobs"), settings.get("progress")
        )
    facts = {
        "data": f"{files.title}, {counted(returns.shape[1], 'asset')}",
        "fitted on": f"{universe.window} rows, {span(returns.index[-universe.window :])}",
        "strategy": spelled_out(strategy),
    }
    _deliver(desk.orders(results), facts, settings)


def _quotes(files: Files, settings: Settings) -> Any:
    prices = settings.get("prices")
    if isinstance(prices, dict):
        return prices
    if isinstance(prices, Path):
        return files.quotes(prices)
    if prices is not None:
        raise Refusal("--prices must name its assets, in a file or as in '{AAA: 1}'")
    return files.last_prices()


def _groups(
    files: Files, settings: Settings, returns: pd.DataFrame, holdings: pd.DataFrame
) -> dict[str, str] | None:
    """Those of the assets that have a history."""
    if (groups := files.values("groups", settings.get("groups"))) is None:
        return None
    held = set(holdings["asset"].unique())
    if loose := [name for name in returns.columns if name in held and name not in groups]:
        warn(f"there is no group for {listed(loose)}, so no limit on groups counts them")
    return {name: groups[name] for name in returns.columns if name in groups}


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise Refusal("--scheduler needs Dask; run pip install 'tailfolio[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECTION_SECONDS)  # type: ignore[no-untyped-call, unused-ignore]
    except (OSError, ValueError) as error:
        raise Refusal(f"no Dask scheduler answers at {address} ({error})") from None
    with client, joblib.parallel_config("dask"):
        yield


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The same, with names that a spreadsheet will leave as they are."""
    index = table.index
    if isinstance(index, pd.MultiIndex):
        levels: Any = [level.map(guarded) for level in index.levels]
        return table.set_axis(index.set_levels(levels))
    return table.set_axis(index.map(guarded))


def _deliver(day: Day, facts: dict[str, str], settings: Settings) -> None:
    summary = day.accounts[_SUMMARY]
    orders = day.positions[day.positions["order"] != 0].drop(columns=["weight", "target"])
    failures = summary["failure"].dropna()
    if len(failures) == len(summary):
        raise Refusal(f"every account failed; first, {failures.index[0]!r}: {failures.iloc[0]}")
    for name, why in failures.items():
        warn(f"account {name!r} failed and has no orders: {why}")
    for option, table in [("save_accounts", summary), ("save_weights", day.positions)]:
        if path := settings.get(option):
            write_csv(path, _as_text(table))
            remark(f"{option.removeprefix('save_')}: {path}")
    counts = summary["status"].value_counts()
    facts["accounts"] = ", ".join(f"{count} {status}" for status, count in counts.items())
    facts["orders"] = (
        f"{len(orders)}, selling {summary['sold'].sum():,.2f} and buying "
        f"{summary['bought'].sum():,.2f}, with fees of {summary['fees'].sum():,.2f}"
    )
    formats = {"status": str, "orders": "{:.0f}".format, **dict.fromkeys(_MONEY, "{:,.2f}".format)}
    shown = pd.DataFrame(
        {
            name: summary[name].map(form, na_action="ignore")  # type: ignore[call-overload]
            for name, form in (formats | {"turnover": percent}).items()
        },
        dtype=object,
    )
    document = {
        "accounts": lambda: summary.to_dict("index"),
        "orders": lambda: orders.reset_index().to_dict("records"),
    }
    table, shown = _as_text(orders), shown.where(shown.notna(), "")
    deliver(
        Result(facts=facts, shown=shown, footnote=_FOOTNOTE, table=table, document=document),
        settings,
    )
