"""One strategy over many accounts."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.parallel import Progress, worker_count
from .._common.public import public
from .._common.types import Table
from .._common.warnings import warn
from .._inputs.returns import Returns, as_returns
from ..diagnostics._check import serious_findings, warn_of_findings
from ..errors import InputError
from ..strategies._base import Strategy
from ._account_batch import Account, AccountBatch
from ._caveats import count_kinds
from ._engine import Outcomes, run_in_parts
from ._fitting import is_built_in, unwrapped
from ._statistics import uninvested
from ._universe import Universe


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AccountResults:
    """What `rebalance_accounts` returns.

    Attributes
    ----------
    weights : Series
        Indexed by (account, asset), so `weights[name]` is one account's. Failures are left out.
    status : Series
        By account: the solver's status, "not_converged" if the model's fit did not, or "failed".
    failures, notes : Series
        By account: why it failed, and any caveats.
    """

    weights: pd.Series
    status: pd.Series
    failures: pd.Series
    notes: pd.Series

    @property
    def cash(self) -> pd.Series:
        """By account, what the weights leave of one. Borrowing is negative."""
        invested = self.weights.groupby(level="account", sort=False).sum()
        return uninvested(invested).rename("cash")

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
    max_gap: int | None = None,
    log_returns: bool = False,
) -> AccountResults:
    """Fit and solve `strategy` for each account. One that fails does not stop the rest.

    Each account is fitted on the dates that its assets share, with the moves in between
    compounded. An asset that is halted, stale or worthless gets no weight, and a note. Accounts in
    a list are named by position. The other arguments are as for `backtest`.
    """
    if not is_built_in(strategy := unwrapped(strategy)):
        raise InputError("rebalance_accounts takes a tailfolio strategy without a fit of its own")
    if not isinstance(accounts, Iterable):
        raise InputError("accounts must be Account objects, in a mapping or a list")
    named = dict(accounts) if isinstance(accounts, Mapping) else dict(enumerate(accounts))
    data = as_returns(returns, gaps=True)
    data.require_oldest_first()
    universe = Universe.of(
        data, factors, len(data.values), max_gap=max_gap, log_returns=log_returns
    )
    warn_of_findings(serious_findings(data, log_returns, max_gap), data)
    results = solve_accounts(strategy, universe, named, n_jobs, progress)
    if len(failures := results.failures):
        first = f"first, {failures.index[0]}: {failures.iloc[0]}"
        warn(f"{len(failures)} of {len(named)} accounts failed; {first}")
    return results


def solve_accounts(
    strategy: Strategy,
    universe: Universe,
    named: Mapping[Any, Account],
    n_jobs: int | None,
    progress: bool | None,
) -> AccountResults:
    """It warns of caveats, and leaves the failures to the caller."""
    batch = AccountBatch.of(strategy, universe, list(named.values()))
    bar = Progress(len(named), "account", progress)
    results, outcomes = run_in_parts(batch, len(named), worker_count(n_jobs), bar)
    names = pd.Index(list(named), name="account", tupleize_cols=False)
    return _assemble(names, universe.data, results, outcomes)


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
    reasons = list(outcomes.reasons.values())
    caveats = ["; ".join(outcomes.notes[k]) for k in noted]
    if noted:
        kinds = count_kinds(outcomes.notes, lambda k: f"for {names[k]}")
        warn(f"{len(noted)} of {len(names)} accounts had a caveat: {kinds}")
    return AccountResults(
        weights=pd.Series(weights[solved], index, name="weight"),
        status=pd.Series(outcomes.statuses, names, name="status"),
        failures=pd.Series(reasons, names[failed], name="failure", dtype=object),
        notes=pd.Series(caveats, names[noted], name="note", dtype=object),
    )
