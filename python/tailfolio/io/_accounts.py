"""The holdings and the limits of many accounts, each as one long table."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ._advice import Doubt
from ._histories import read_source
from ._options import Notes, Options, choose, listed, quoted
from ._words import NAMES, key, says
from .cells._numbers import looks_numeric
from .cells._source import File, Source
from .tables._accounts import AccountTable, account_column
from .tables._headings import role_of

# Each limit with its other names, and the largest figure that needs no percent sign.
LIMITS = {
    "min_weight": ("floor", 1),
    "max_weight": ("cap", 1),
    "min_group": ("min_sector", 1),
    "max_group": ("max_sector", 1),
    "max_turnover": ("turnover", 2),
    "cash": ("cash_weight", 1),
    "budget": ("risk_budget", np.inf),
    "max_assets": ("max_names", np.inf),
    "min_position": ("min_holding", 1),
}
_SPELLINGS = {key(word): limit for limit, (other, _) in LIMITS.items() for word in (limit, other)}
# Messages quote a limit, or the command line would respell it as its own flag.
_CHOICES = ", ".join(map(repr, LIMITS))
_LIMIT_HEADINGS = ("limit", "constraint", "rule", "type", "kind")
_SUBJECT_HEADINGS = ("appliesto", "group", "sector", *NAMES)
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "reason", "source")
_NO_LIMIT = ("", "-", "none", "None")
_DATES = ("date", "asof", "asofdate", "positiondate", "valuationdate", "reportdate")


def read_holdings(path: Source, options: Options | None = None) -> pd.DataFrame:
    """The columns account, asset, quantity and fault, which is empty for a sound row."""
    return read_source(path, options or Options(), _holdings)


def read_limits(path: Source, options: Options | None = None) -> pd.DataFrame:
    """The columns account, limit, name, value and fault. An empty name means all."""
    return read_source(path, options or Options(), _limits)


def _frame(**columns: Any) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(x, dtype=x.dtype) for name, x in columns.items()})


def _columns(table: AccountTable, headings: Any) -> list[int]:
    """Those with one of the headings, best first."""
    keys = [key(label) * (j != table.account_column) for j, label in enumerate(table.header)]
    return [
        j for heading in headings if heading in keys for j, x in enumerate(keys) if x == heading
    ]


def _pick(table: AccountTable, options: Options, option: str, found: list[int], what: str) -> int:
    if (wanted := getattr(options, option)) is not None:
        return choose(option, wanted, table.header)
    labels = [table.header[j] for j in found]
    if len(found) > 1:
        raise Doubt(f"the columns {listed(labels)} could each hold the {what}", option, labels)
    if not found:
        raise InputError(
            f"none of the columns {listed(table.header)} is headed {what!r}; rename one"
        )
    return found[0]


def _holdings(files: list[File], options: Options, notes: Notes) -> pd.DataFrame:
    table = AccountTable(files, options, notes, "account,asset,quantity")
    roles = [role_of(label) for label in table.header]
    counts = [j for j, x in enumerate(roles) if x.name == "quantity" and j != table.account_column]
    counts = [j for j in counts if roles[j].rank == min(roles[i].rank for i in counts)]
    count = _pick(table, options, "field", counts, "quantity")
    named = [j for j in _columns(table, NAMES) if j != count][:1]
    name = _pick(table, options, "name_column", named, "asset")
    notes["columns"] = listed([table.header[j] for j in (table.account_column or 0, name, count)])
    assets, numbers = table.names(name), table.numbers([count])
    quantities = numbers.values[:, 0]
    table.blame(assets == "", "names no asset")
    table.blame(np.isnan(quantities), "has no quantity; write 0 for an asset that may be bought")
    table.blame(numbers.percent[:, 0], "has a percentage where a number of shares is needed")
    for j in [j for j, role in enumerate(roles) if role.name == "side"][:1]:
        codes, sides = pd.factorize(table.names(j))
        is_short = np.array([says(side, "short", "sell") for side in sides])[codes]
        quantities = np.where(is_short, -np.abs(quantities), quantities)
    for j in _columns(table, _DATES):
        rows = _frame(account=table.accounts, asset=assets, date=table.names(j)).drop_duplicates()
        again = rows.index[rows.duplicated(["account", "asset"])]
        table.blame(again, "repeats an asset on another date; keep one date's holdings")
    return _frame(account=table.accounts, asset=assets, quantity=quantities, fault=table.faults)


def _limits(files: list[File], options: Options, notes: Notes) -> pd.DataFrame:
    table = AccountTable(files, options, notes, "account,limit,name,value")
    subjects = _columns(table, _SUBJECT_HEADINGS)
    if options.name_column is not None:
        subjects = [choose("name_column", options.name_column, table.header)]
    names = table.names(None)
    for j in reversed(subjects):
        names = np.where((own := table.names(j)) == "", names, own)
    if columns := _columns(table, _SPELLINGS):
        _refuse_unread(table, [*columns, *subjects], bool(subjects))
        numbers = table.numbers(columns)
        for j, values in zip(columns, numbers.values.T, strict=True):
            is_blank = np.isin(table.names(j), [*_NO_LIMIT, *options.markers])
            fault = f"has no figure under {quoted(table.header[j])}; leave it empty for no limit"
            table.blame(np.isnan(values) & ~is_blank, fault)
        limits = np.tile(np.array([table.header[j] for j in columns], object), (len(names), 1))
    else:
        if not (kinds := _columns(table, _LIMIT_HEADINGS)):
            raise InputError(
                f"none of the columns {listed(table.header)} is headed 'limit', or by a limit such "
                "as 'max_weight'; rename one"
            )
        column = _pick(table, options, "field", _columns(table, ["value"]), "value")
        _refuse_unread(table, [kinds[0], column, *subjects], bool(subjects))
        numbers = table.numbers([column])
        limits = table.names(kinds[0])[:, None]
        table.blame(np.isnan(numbers.values[:, 0]), "has no value")
    for spelling in dict.fromkeys(limits.ravel()):
        here, limit = limits == spelling, _SPELLINGS.get(key(spelling))
        if limit is None:
            fault = f"has the unknown limit {quoted(spelling)}; choose from {_CHOICES}"
            table.blame(here.any(axis=1), fault)
            continue
        large = here & ~numbers.percent & (np.abs(numbers.values) > LIMITS[limit][1])
        fault = f"has a {limit!r} above {LIMITS[limit][1]}; write a fraction, or add a percent sign"
        table.blame(large.any(axis=1), fault)
        limits[here] = limit
    values = np.where(numbers.percent, numbers.values / 100, numbers.values)
    rows, places = np.nonzero(~np.isnan(values) | (table.faults != "")[:, None])
    return _frame(
        account=table.accounts[rows],
        limit=limits[rows, places],
        name=names[rows],
        value=values[rows, places],
        fault=table.faults[rows],
    )


def _refuse_unread(table: AccountTable, read: list[int], has_names: bool) -> None:
    """A limit, or the assets that limits are for, must not be lost to a misspelt heading."""
    for j, label in enumerate(table.header):
        if j in read or key(label) in (*_REMARKS, *_DATES) or account_column([label]) is not None:
            continue
        cells = set(table.names(j)) - {""}
        if cells and all(map(looks_numeric, cells)):
            raise InputError(
                f"the column {quoted(label)} is no limit; drop it, or head it with one of "
                f"{_CHOICES}"
            )
        if cells and not has_names:
            raise InputError(
                f"the column {quoted(label)} is not understood; head it 'name' if it holds the "
                "assets or groups that limits are for, and otherwise 'note'"
            )
