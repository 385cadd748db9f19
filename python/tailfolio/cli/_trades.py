"""tailfolio trades"""

from pathlib import Path
from typing import Any

import pandas as pd

from .._inputs.returns import as_returns
from ..backtesting._universe import Universe
from ..io._options import listed
from ..io._positions import Positions
from ..io._words import is_called_cash
from ..report._formats import counted, percent
from ..trading._trades import trades
from ._console import Refusal, about, remark
from ._files import Files
from ._options import TRADES
from ._output import Result, check_destinations, deliver
from ._schedule import full_window
from ._setup import Settings


def run(settings: Settings) -> None:
    files, given = Files(settings), settings.pick(TRADES)
    if "weights" not in given:
        raise Refusal("trades needs the weights; add --weights weights.csv")
    if not given.keys() & {"holdings", "cash"}:
        raise Refusal("the account is empty; add --holdings holdings.csv, --cash AMOUNT or both")
    for name in ("weights", "holdings", "prices"):
        if name in given and not isinstance(given[name], Path | dict):
            raise Refusal(f"--{name} must name its assets, in a file or as in '{{AAA: 1}}'")
    history = given.pop("history", None)
    options = _read_account(files, given)
    if history is not None:
        options["covariance"] = _covariance(files.history("history", history), options, history)
    check_destinations(settings, files.paths)
    plan = trades(**options)

    table = plan.to_frame()
    orders, values = table["order"], table["value"]
    measure = "per period" if history else "distance between the weights and their targets"
    facts = {
        "sell": f"{counted((orders < 0).sum(), 'order')}, {abs(values[orders < 0].sum()):,.2f}",
        "buy": f"{counted((orders > 0).sum(), 'order')}, {values[orders > 0].sum():,.2f}",
        "fees": f"{plan.fees:,.2f}",
        "cash left": f"{plan.cash:,.2f}" + " (borrowed)" * (plan.cash < 0),
        "tracking error": f"{plan.tracking_error:.4%} ({measure})",
    }
    totals = ("cash", "fees", "tracking_error", "tracking_measure")
    document = {"trades": table.T, **{name: getattr(plan, name) for name in totals}}
    footnote = "A positive order buys. Place the sales first: they pay for the purchases."
    deliver(
        Result(facts=facts, shown=_shown(table), footnote=footnote, table=table, document=document),
        settings,
    )


def _read_account(files: Files, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `trades`, with what the files hold in place of their paths."""
    holdings, prices = given.pop("holdings", None), given.pop("prices", None)
    options = {name: files.values(name, value) for name, value in given.items()}
    terms = {name: options.get(name) for name in ("multiplier", "exchange_rate")}
    if isinstance(holdings, Path):
        holdings = files.positions(holdings, priced=prices is not None, **terms)
    if isinstance(prices, Path):
        prices = files.quotes(prices, **terms)
    export = holdings if isinstance(holdings, Positions) else None
    if prices is None and (export is None or export.prices.empty):
        raise Refusal("trades needs the prices; add --prices prices.csv")
    if export is None or (export.cash is None and not export._cash_doubt):
        if export is not None and "cash" not in options:
            remark("the holdings show no cash, so it is taken to be 0; --cash sets it")
        options.setdefault("cash", 0.0)
    elif "cash" in options and export.cash is not None:
        remark(f"--cash stands in for the cash in the holdings, {export.cash:,.2f}")
    return options | {"holdings": holdings, "prices": prices}


def _covariance(returns: pd.DataFrame, options: dict[str, Any], path: Path) -> pd.DataFrame:
    """Of the targeted assets, compounded between the recent dates that they share."""
    wanted = [name for name, weight in options["weights"].items() if weight != 0]
    cash = options.get("cash_asset")
    wanted = [x for x in wanted if x != cash and (x in returns or not is_called_cash(x))]
    if absent := [name for name in wanted if name not in returns]:
        raise Refusal(f"{path} has no history of {listed(absent)}; add it, or drop --history")
    if not wanted:
        raise Refusal("--history has nothing to measure, as no asset has a weight; drop it")
    data = as_returns(returns[wanted].tail(full_window(returns[wanted])), gaps=True)
    with about(str(path)):
        sample = Universe.of(data, None, len(data.values)).sample(len(data.values))
    if len(sample.assets) < len(wanted):
        raise Refusal(f"{path}: {'; '.join(sample.notes)}; update it, or drop --history")
    return sample.returns.as_given().cov(ddof=0)


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    count, money = "{:,.12g}".format, "{:,.2f}".format
    formats = {"order": count, "price": _price, "value": money, "fee": money, "holding": count}
    formats |= dict.fromkeys(["multiplier", "exchange_rate"], "{:,.6g}".format)
    shown = pd.DataFrame({name: table[name].map(formats.get(name, percent)) for name in table})  # type: ignore[call-overload]
    return shown.mask(table.isna(), "")


def _price(value: float) -> str:
    """With cents, and with more decimals if it has them."""
    return f"{value:,.2f}" if round(value, 2) == value else f"{value:,.12g}"
