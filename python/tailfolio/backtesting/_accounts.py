"""One strategy over many accounts."""

from collections.abc import Iterable, Mapping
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
    """The weights that `rebalance_accounts` found, and what became of each account.

    Attributes
    ----------
    weights : Series
        Indexed by account and asset, so ``weights[name]`` is one account's portfolio. Accounts that
        failed are left out.
    status : Series
        By account: the solver's status, "not_converged" if the model's fit did not converge, or
        "failed".
    failures : Series
        The reason, for each account that failed.
    notes : Series
        The caveats, for each account that has any, such as an asset that was left out.

    Examples
    --------
    >>> import tailfolio as tf
    >>> accounts = {"Ames": tf.Account(["Utils", "Hlth"]), "Boyd": tf.Account(["Enrgy", "Money"])}
    >>> results = tf.rebalance_accounts(tf.RiskParity(), tf.datasets.industries(), accounts)
    >>> results.status.to_dict()
    {'Ames': 'optimal', 'Boyd': 'optimal'}
    >>> results.weights["Boyd"].round(2).to_dict()
    {'Enrgy': 0.49, 'Money': 0.51}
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
    accounts: Mapping[Any, Account] | Iterable[Account],
    *,
    factors: Table = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_gap: int | None = None,
    log_returns: bool = False,
) -> AccountResults:
    """Fit and solve one strategy for many accounts, each with its own assets and limits.

    An account that fails does not stop the rest. Each is fitted on the dates that its assets share,
    with the moves in between compounded. An asset that is halted, stale or worthless gets no
    weight, and the account gets a note. The accounts are solved on all of the process's threads,
    and the answers do not depend on how many there are.

    Parameters
    ----------
    strategy : strategy
        One of tailfolio's, such as ``RiskParity()``. Its own constraints apply to every account.
    returns : (T, N) table
        The history of every asset that any account may hold, oldest first. All its rows are used.
        NaN marks a period without a price.
    accounts : mapping or list of Account
        The accounts by name. Those in a list are named by their position.
    factors : (T, K) table, optional
        Observed factors, which are passed to the model as `y`.
    n_jobs : int, optional
        Spread the accounts over this many joblib workers, each with one thread. -1 takes every
        processor. By default this process does the work, unless ``joblib.parallel_config`` says
        otherwise.
    progress : bool, optional
        Whether to show a bar. By default one appears on a terminal after two seconds.
    max_gap : int, optional
        An asset with no price for more than this many periods, beyond its usual closures, is
        halted. The default is a week.
    log_returns : bool, default False
        Whether `returns` are log returns.

    Returns
    -------
    AccountResults
        The weights and the status of every account. One warning counts any that failed.

    Examples
    --------
    >>> import tailfolio as tf
    >>> accounts = {
    ...     "Ames": tf.Account(["Utils", "Hlth", "Enrgy"]),
    ...     "Boyd": tf.Account(["Utils", "Hlth"], budgets=[0.8, 0.2]),
    ... }
    >>> results = tf.rebalance_accounts(tf.RiskParity(), tf.datasets.industries(), accounts)
    >>> results.weights["Boyd"].round(2).to_dict()
    {'Utils': 0.78, 'Hlth': 0.22}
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
