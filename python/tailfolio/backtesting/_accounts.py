"""One strategy over many accounts."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, warn
from .._parallel import Progress, worker_count
from .._public import public
from .._returns import Returns, as_factors, as_returns
from .._types import Table
from ..strategies._base import Strategy
from ._account_batch import Account, AccountBatch
from ._engine import Outcomes, is_built_in, run_in_parts


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AccountResults:
    """What `rebalance_accounts` returns.

    Attributes
    ----------
    weights : Series
        Indexed by (account, asset), so `weights[name]` is one account's. Failures are left out.
    status : Series
        By account: the solver's status, or "failed".
    failures, notes : Series
        By account: why it failed, and any caveats.
    """

    weights: pd.Series
    status: pd.Series
    failures: pd.Series
    notes: pd.Series

    def __repr__(self) -> str:
        return f"AccountResults({len(self.status)} accounts, {len(self.failures)} failed)"


def rebalance_accounts(
    strategy: Strategy,
    returns: Table,
    accounts: Mapping[Hashable, Account] | Iterable[Account],
    *,
    factors: Table = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> AccountResults:
    """Fit and solve `strategy` for each account. One that fails does not stop the rest.

    Each account is fitted on the rows of `returns` where all its assets have a value. Accounts
    in a list are named by position. The other arguments are as for `backtest`.
    """
    if not is_built_in(strategy):
        raise InputError("rebalance_accounts takes a tailfolio strategy without a fit of its own")
    if not isinstance(accounts, Iterable):
        raise InputError("accounts must be Account objects, in a mapping or a list")
    named = dict(accounts) if isinstance(accounts, Mapping) else dict(enumerate(accounts))
    data = as_returns(returns, gaps=True)
    data.require_oldest_first()
    batch = AccountBatch.of(strategy, data, as_factors(factors, data), list(named.values()))
    bar = Progress(len(named), "account", progress)
    results, outcomes = run_in_parts(batch, len(named), worker_count(n_jobs), bar)
    return _assemble(
        pd.Index(list(named), name="account", tupleize_cols=False), data, results, outcomes
    )


def _assemble(
    names: pd.Index, data: Returns, results: list[Any], outcomes: Outcomes
) -> AccountResults:
    empty = [np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0)]
    sizes, assets, weights = map(np.concatenate, zip(empty, *results, strict=True))
    owners = np.repeat(np.arange(len(names)), sizes)
    failed, noted = sorted(outcomes.failures), sorted(outcomes.notes)
    solved = ~np.isin(owners, failed)
    index = pd.MultiIndex(
        levels=[names, pd.Index(data.names.keys, tupleize_cols=False)],  # type: ignore[list-item]
        codes=[owners[solved], assets[solved]],  # type: ignore[list-item]
        names=["account", "asset"],
    )
    reasons = [f"{type(outcomes.failures[k]).__name__}: {outcomes.failures[k]}" for k in failed]
    caveats = ["; ".join(outcomes.notes[k]) for k in noted]
    for items, messages, what in [(failed, reasons, "failed"), (noted, caveats, "had a caveat")]:
        if items:
            warn(
                f"{len(items)} of {len(names)} accounts {what}; "
                f"first, {names[items[0]]}: {messages[0]}"
            )
    return AccountResults(
        weights=pd.Series(weights[solved], index, name="weight"),
        status=pd.Series(outcomes.statuses, names, name="status"),
        failures=pd.Series(reasons, names[failed], name="failure", dtype=object),
        notes=pd.Series(caveats, names[noted], name="note", dtype=object),
    )
