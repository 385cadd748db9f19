"""From the holdings and limits of many accounts to their orders."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.types import IndexArray
from .._common.warnings import warn
from ..backtesting._account_batch import Account
from ..backtesting._accounts import AccountResults
from ..errors import InputError
from ..io._options import listed
from ..io._words import says
from ._book import affordable_orders
from ._mandates import Mandates
from ._pricing import Pricing, find_pricing
from ._trades import make_book, order_columns
from ._universe import Universe


@dataclass(frozen=True)
class Day:
    """Every position of the accounts that did not fail, and a row for each account."""

    positions: pd.DataFrame
    accounts: pd.DataFrame


class Desk:
    """The accounts' positions end to end, lots added up. `failures` grow as the work goes on."""

    def __init__(
        self, holdings: pd.DataFrame, quotes: Any, scales: dict[str, Any], terms: dict[str, Any]
    ) -> None:
        owners, self.names = pd.factorize(holdings["account"].to_numpy())
        codes, self.assets = pd.factorize(holdings["asset"].to_numpy())
        quantities, faults = holdings["quantity"].to_numpy(), holdings["fault"].to_numpy()
        self.failures: dict[int, str] = {}
        self._blame(owners, faults != "", lambda k: f"in the holdings, {faults[k]}")

        universe = Universe(pd.Series(0.0, pd.Index(self.assets, dtype=object)), None)
        self.pricing = find_pricing(
            universe, np.ones(universe.count, bool), quotes, None, "", scales
        )
        priced, quoted = self.pricing.per_share > 0, ~np.isnan(self.pricing.quotes)
        # By asset, with the terms checked for those that have a price.
        wanted = priced.astype(np.float64)
        self.terms = make_book(universe, wanted, 0 * wanted, self.pricing, 1, terms)
        is_cash = universe.cash_mask(None, quoted)[codes]
        is_total = (np.array([says(name, "total") for name in self.assets]) & ~quoted)[codes]
        is_asset = ~is_cash & ~is_total
        self._blame(owners, is_asset & ~priced[codes], lambda k: self._unpriced(codes[k]))
        count = len(self.names)
        self._blame(
            np.arange(count),
            np.bincount(owners[is_cash], minlength=count) > 1,
            lambda k: "it has several rows of cash; give one, in the currency of the prices",
        )
        self.cash = np.bincount(owners[is_cash], quantities[is_cash], count)

        lots = np.flatnonzero(is_asset)
        lots = lots[np.argsort(owners[lots], kind="stable")]
        places, keys = pd.factorize(owners[lots] * len(self.assets) + codes[lots])
        self.owners, self.codes = np.divmod(keys, len(self.assets))
        self.held = np.bincount(places, quantities[lots], len(keys))
        with np.errstate(all="ignore"):
            worth = self.held * self.terms.prices[self.codes]
            self.values = self.cash + np.bincount(self.owners, worth, count)
            self.previous = worth / self.values[self.owners]
        self._blame(
            np.arange(count),
            ~((self.values > 0) & (self.values < 1e30)),
            lambda k: f"its cash and holdings are worth {self.values[k]:g}",
        )

    @property
    def most_assets(self) -> int:
        return int(np.bincount(self.owners).max(initial=1))

    def accounts(self, limits: pd.DataFrame | None, mandates: Mandates) -> dict[Any, Account]:
        """Those that have not failed, by name."""
        rows = self._limit_rows(limits)
        starts = np.searchsorted(self.owners, np.arange(len(rows) + 1)).tolist()
        assets, accounts = self.assets[self.codes].tolist(), {}
        for k, name in enumerate(self.names):
            if k in self.failures:
                continue
            span = slice(starts[k], starts[k + 1])
            try:
                accounts[name] = mandates.account(assets[span], self.previous[span], rows[k])
            except InputError as error:
                self.failures[k] = str(error)
        return accounts

    def orders(self, results: AccountResults) -> Day:
        """The orders that come closest to the weights that were found for `accounts`."""
        index = pd.Index(self.names, dtype=object, name="account")
        for k, why in zip(index.get_indexer(results.failures.index), results.failures, strict=True):
            self.failures[k] = why.partition(": ")[2]
        entries = np.flatnonzero(~np.isin(self.owners, list(self.failures)))
        owners, codes = self.owners[entries], self.codes[entries]
        own: dict[str, Any] = {"held": self.held[entries], "values": self.values[owners]}
        book = replace(self.terms.take(codes), targets=results.weights.to_numpy(), **own)
        solved, starts = np.unique(owners, return_index=True)
        floors = self.values[solved] * np.minimum(results.cash.to_numpy(), 0)
        orders, left, unpaid = affordable_orders(
            book, np.append(starts, len(owners)), self.cash[solved], floors
        )
        self.failures |= {solved[k]: str(error) for k, error in unpaid.items()}

        pricing = Pricing(*(column[codes] for column in vars(self.pricing).values()))
        columns = order_columns(book, pricing, book.held, orders)
        positions = pd.DataFrame(
            columns,
            pd.MultiIndex([index, self.assets], [owners, codes], names=["account", "asset"]),  # type: ignore[list-item]
        )
        traded = columns["value"]
        totals = {
            "orders": orders != 0,
            "sold": np.maximum(-traded, 0) + 0.0,
            "bought": np.maximum(traded, 0),
            "fees": columns["fee"],
            "turnover": np.abs(traded) / book.values,
            "tracking_error": (columns["weight"] - book.targets) ** 2,
        }
        figures = pd.DataFrame(totals).groupby(owners).sum().set_axis(index[solved])
        figures["tracking_error"] **= 0.5
        figures = figures.assign(value=self.values[solved], cash=left, status=results.status)
        failed = pd.Series(list(self.failures.values()), index[list(self.failures)], object)
        accounts = figures.drop(failed.index, errors="ignore").reindex(index)
        accounts = accounts.assign(failure=failed, notes=results.notes)
        status = accounts["status"].astype(object)
        accounts["status"] = status.where(accounts["failure"].isna(), "failed")
        return Day(positions[~np.isin(owners, list(self.failures))], accounts)

    def _blame(self, owners: IndexArray, wrong: Any, cause: Callable[[int], str]) -> None:
        """Fail the owner of each row that is `wrong`, unless it has failed already."""
        rows = np.flatnonzero(wrong)
        for k in rows[np.unique(owners[rows], return_index=True)[1]].tolist():
            self.failures.setdefault(int(owners[k]), cause(k))

    def _unpriced(self, asset: int) -> str:
        quote = self.pricing.quotes[asset]
        found = "no price" if np.isnan(quote) else f"the price {quote:g}"
        return f"{self.assets[asset]!r} has {found}; check its spelling, or price it"

    def _limit_rows(self, limits: pd.DataFrame | None) -> list[list[tuple[str, str, float]]]:
        """By account. One that has limits and no holdings joins the accounts, as a failure."""
        if limits is None:
            return [[]] * len(self.names)
        known = len(self.names)
        owners, self.names = pd.factorize(np.append(self.names, limits["account"].to_numpy()))
        owners, faults = owners[known:], limits["fault"].to_numpy()
        self._blame(owners, owners >= known, lambda k: "it has limits and no holdings")
        self._blame(owners, faults != "", lambda k: f"in the limits, {faults[k]}")
        rows: list[list[tuple[str, str, float]]] = [[] for _ in self.names]
        columns = (limits[name].tolist() for name in ("limit", "name", "value"))
        for owner, row in zip(owners.tolist(), zip(*columns, strict=True), strict=True):
            rows[owner].append(row)
        if free := [name for name, own in zip(self.names, rows, strict=True) if not own]:
            warn(f"the table of limits has none for {listed(free)}")
        # A spreadsheet may have turned 007 into 7 in one file, and the limits must not be lost.
        strays = {_likeness(name): name for name in self.names[known:]}
        for k, name in enumerate(self.names[:known] if strays else ()):
            if twin := strays.get(_likeness(name)):
                self.failures.setdefault(k, f"the limits name {twin!r}, which may be this account")
        return rows


def _likeness(name: str) -> float | str:
    try:
        return float(name)
    except ValueError:
        return "".join(name.casefold().split())
