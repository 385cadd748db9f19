"""Every option, declared once for the flags and for the set-up file.

None has a default here: what is not given is left to the library, or chosen to suit the data.
"""

import re
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ._syntax import parse


class Values(click.ParamType):  # type: ignore[type-arg]
    """One number, a list, a mapping from names, or the path of a file of them."""

    name = "values"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return parse(value) if value.lstrip().startswith(("{", "[")) else float(value)
        except InputError as error:
            self.fail(str(error), param, ctx)
        except ValueError:
            return Path(value)


class _Rows(click.ParamType):  # type: ignore[type-arg]
    """A number of rows, or one of some words."""

    name = "rows"

    def __init__(self, *words: str) -> None:
        self.words = words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value in self.words:
            return value
        if not str(value).isdecimal():
            self.fail(f"{value!r} is not a number of rows, nor {', '.join(self.words)}", param, ctx)
        return int(value)


class _Schedule(_Rows):
    """As `_Rows`, or dates such as 2024-01-31,2024-06-28."""

    name = "when"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        items = value if isinstance(value, list) else str(value).split(",")
        dates = [str(item).strip() for item in items]
        if dates and all(re.fullmatch(r"\d{4}-\d\d-\d\d", date) for date in dates):
            return dates
        return super().convert(value, param, ctx)


_PATH = click.Path(path_type=Path, readable=False)


def _option(flags: str, kind: Any, text: str, metavar: str = "", **more: Any) -> click.Option:
    if isinstance(kind, list):
        kind = click.Choice(kind)
    return click.Option(flags.split(), type=kind, help=text, metavar=metavar or None, **more)


def _switch(name: str, text: str) -> click.Option:
    return click.Option([f"--{name}/--no-{name}"], default=None, help=text)


FILE = click.Argument(["file"], type=_PATH, nargs=-1, metavar="[FILE]...")
CONFIG = _option("--config -c", _PATH, "A TOML set-up file. Flags override it.", "FILE")
READ = _option(
    "--read",
    str,
    "A reading option for the file of another option, as in holdings.sheet=2.",
    "NAME.OPTION=VALUE",
    multiple=True,
)
READING = [
    _option("--kind", ["auto", "prices", "returns", "log_returns"], "What FILE holds."),
    _option("--unit", ["auto", "decimal", "percent"], "The unit of its returns."),
    _option("--encoding", str, "Its text encoding, such as cp1251."),
    _option("--separator", str, "One character, 'tab' or 'space'."),
    _option("--decimal", [".", ","], "The decimal mark."),
    _switch("dayfirst", "Whether 01/02/2024 is the first of February."),
    _option("--date-column", str, "A name, a number from 1, or 'none'."),
    _option("--sheet", str, "The sheet of a workbook, by name or from 1."),
    _option("--block", str, "One of several stacked tables, by title or from 1."),
    _option("--field", str, "The field to read, such as Close."),
    _option("--duplicates", ["error", "first", "last"], "Which repeated date or name to keep."),
    _option("--missing", str, "A marker of gaps. Repeatable.", multiple=True),
]
# Reading options for an export of positions. They are given by --read alone.
EXPORT = [
    _option("--account", str, "The one account to read."),
    *(_option(f"--{x}-column", str, "A heading.") for x in ("name", "price", "value", "side")),
]
STRATEGY = [
    _option("--strategy -s", str, "Such as risk-parity or minimum-risk.", "SPEC", multiple=True),
    _option("--risk -r", str, "Such as volatility, fourth-moment or es.", "SPEC", multiple=True),
    _option("--model -m", str, "Such as empirical, nig or comfort.", "SPEC", multiple=True),
    _option("--alpha", float, "The tail probability, such as 0.05."),
    _option("--budgets", Values(), "Risk budgets. Equal by default."),
    _option("--min-weight", Values(), "The least weight; below 0 allows shorts."),
    _option("--max-weight", Values(), "The greatest weight."),
    _option("--max-turnover", float, "A limit on the sum of |new - held| weights."),
    _option("--turnover-penalty", float, "A charge on that sum, in the objective."),
    _option("--constraint", str, "A further constraint. Repeatable.", "SPEC", multiple=True),
]
FIT = [
    _option("--window -w", _Rows("all"), "Rows in each fit. By default it suits the data."),
    _switch("expanding", "Fit on all rows so far."),
    _switch("log-returns", "Fit and account in log returns."),
    _option("--factors", _PATH, "Observed factor returns, for FactorModel.", "FILE"),
    _option("--max-gap", int, "Periods without a return before an asset counts as delisted."),
    _option("--min-coverage", float, "The share of a window an asset must cover. Default: 0.9."),
]
WORKERS = [
    _option("--n-jobs", int, "Worker processes, in place of threads."),
    _switch("progress", "A bar on standard error. By default on long runs in a terminal."),
]
_REPORT = _option("--report", _PATH, "Write a self-contained HTML page.", "FILE")
_PLOT = _option("--plot", _PATH, "Draw it in this PNG, SVG or PDF file.", "FILE")
_WHEN = _Schedule("week", "month", "quarter", "year")
BACKTEST = [
    _option(
        "--every -e",
        _WHEN,
        "Rows between rebalances; week, month, quarter or year; or dates, with commas between.",
    ),
    _option("--cost-bps", Values(), "Basis points of the amount traded. Default: 10."),
    _switch("drift", "Whether weights drift between rebalances. They do by default."),
    _option("--lag", int, "Periods between a fit and its trade. Default: 0."),
    _option("--risk-free", Values(), "The rate per period, or a file of them.", "RATE|FILE"),
    _option("--annual-risk-free", Values(), "The rate a year, or a file of yields.", "RATE|FILE"),
    _option("--periods-per-year", float, "By default inferred from the dates."),
    _option("--on-failure", ["raise", "hold"], "Stop at a fit that fails, or make no trade."),
    *WORKERS,
    _REPORT,
    _switch("forecasts", "Test each strategy's model on its holdings, in the report."),
    _option("--save-returns", _PATH, "Write the net returns as CSV.", "FILE"),
    _option("--save-weights", _PATH, "Write the weights of each rebalance as CSV.", "FILE"),
]
WEIGHTS = [_option("--previous", Values(), "The weights now held, for turnover.")]
FRONTIER = [
    _option(
        "--points", Values(), "A count, or means as in '[0.008, 0.01]'. Default: 20.", "COUNT|LIST"
    ),
    _PLOT,
]
FORECAST = [
    _option("--model -m", str, "Such as gaussian or comfort. Repeatable.", "SPEC", multiple=True),
    _option("--weights", Values(), "The portfolio, fixed or with a row a date. 1/N by default."),
    _option("--alpha", float, "The tail probability. Default: 0.05."),
    _option("--every -e", _WHEN, "When to forecast, as for backtest. Default: every row."),
    _option("--on-failure", ["raise", "skip"], "Stop at a fit that fails, or skip its date."),
    *WORKERS,
    _REPORT,
    _PLOT,
    _option("--save-forecasts", _PATH, "Write each date's forecasts as CSV.", "FILE"),
]
_TERMS = [
    _option("--multiplier", Values(), "Units of the price in one share or contract."),
    _option("--exchange-rate", Values(), "The account's currency for one of the price's."),
    _option("--lot-size", Values(), "Shares in a lot. Default: 1."),
    _option("--fee-bps", Values(), "The fee in basis points of an order's value."),
    _option("--fixed-fee", Values(), "The fee for each order."),
    _option("--min-trade", Values(), "The least value of an order."),
]
TRADES = [
    _option("--weights", Values(), "Targets, as 'tailfolio weights' saves them. Required."),
    _option("--holdings", Values(), "Shares held, or a broker's export. None by default."),
    _option("--prices", Values(), "Prices, or a history of them. By default the export's."),
    _option("--cash", float, "Cash at hand. By default the export's, or 0."),
    _option("--cash-asset", str, "The name among the weights that stands for cash.", "NAME"),
    *_TERMS,
    _option("--history", _PATH, "Prices or returns whose covariance measures tracking.", "FILE"),
]
ACCOUNTS = [
    _option("--holdings", _PATH, "A table of account, asset and quantity. Required.", "FILE"),
    _option("--limits", _PATH, "A table of account, limit, name and value.", "FILE"),
    _option("--groups", _PATH, "Each asset's group, such as its sector.", "FILE"),
    _option("--prices", Values(), "The prices to trade at. By default the last in FILE."),
    _option("--on-conflict", ["raise", "approach", "exceed"], "As in MaxTurnover, for --limits."),
    *_TERMS,
    *WORKERS,
    _option("--scheduler", str, "Solve on the Dask cluster with this scheduler.", "ADDRESS"),
    _option("--save-accounts", _PATH, "Write each account's status and totals as CSV.", "FILE"),
    _option("--save-weights", _PATH, "Write every position, traded or not, as CSV.", "FILE"),
]
# The assets of an account were chosen by hand, so none is dropped for its coverage.
_ACCOUNT_FIT = [option for option in FIT if option.name != "min_coverage"]
OUTPUT = [
    _option("--format -f", ["text", "csv", "json"], "csv and json print data alone."),
    _option("--output -o", _PATH, "Write to this file: JSON if named so, otherwise CSV.", "FILE"),
]

COMMANDS: dict[str, list[click.Parameter]] = {
    "backtest": [FILE, CONFIG, *STRATEGY, *FIT, *BACKTEST, *OUTPUT, *READING, READ],
    "weights": [FILE, CONFIG, *STRATEGY, *FIT, *WEIGHTS, *OUTPUT, *READING, READ],
    "frontier": [FILE, CONFIG, *STRATEGY, *FIT, *WEIGHTS, *FRONTIER, *OUTPUT, *READING, READ],
    "forecast": [FILE, CONFIG, *FORECAST, *FIT, *OUTPUT, *READING, READ],
    "trades": [CONFIG, *TRADES, *OUTPUT, READ],
    "accounts": [FILE, CONFIG, *ACCOUNTS, *STRATEGY, *_ACCOUNT_FIT, *OUTPUT, *READING, READ],
    "describe": [FILE, CONFIG, *OUTPUT, *READING],
    "check": [FILE, CONFIG, *OUTPUT, *READING],
}
# The tables of a set-up file. The first two serve every command that has their options.
SECTIONS: dict[str, list[click.Parameter]] = {
    "data": [FILE, *READING],
    "fit": [*FIT],
    "backtest": [*STRATEGY, *BACKTEST, *OUTPUT],
    "weights": [*STRATEGY, *WEIGHTS, *OUTPUT],
    "frontier": [*STRATEGY, *WEIGHTS, *FRONTIER, *OUTPUT],
    "forecast": [*FORECAST, *OUTPUT],
    "trades": [*TRADES, *OUTPUT],
    "accounts": [*STRATEGY, *ACCOUNTS, *OUTPUT],
    "describe": [*OUTPUT],
    "check": [*OUTPUT],
}
