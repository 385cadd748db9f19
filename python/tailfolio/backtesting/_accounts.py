"""One strategy over many accounts."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._errors import InputError, TailfolioError, warn
from .._names import require_unique
from .._parallel import Progress, split, spread, worker_count
from .._public import public
from .._returns import Returns, as_factors, as_returns
from .._types import Array, IndexArray, PerName, Table
from ..constraints._base import Constraints, Mandate, apply_constraints, as_list
from ..strategies._base import Strategy, require_holdings
from ..strategies._risk_parity import RiskParity
from ._engine import Outcomes, is_built_in, native_pair, needs_only_covariance

_NO_HOLDINGS = np.empty(0)
_LARGEST_SHARED_COVARIANCE = 4000


@public
@dataclass(frozen=True, eq=False)
class Account:
    """What sets one account apart. Sequences follow the order of its `assets`.

    Parameters
    ----------
    assets : sequence of labels, optional
        All columns by default.
    budgets : mapping or sequence, optional
        Risk budgets, in place of those of a `RiskParity` strategy.
    constraints : list, optional
        They apply as well as the strategy's own.
    """

    assets: Iterable[Hashable] | None = None
    budgets: PerName | None = None
    constraints: Constraints = None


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
    batch = _Batch.of(strategy, data, as_factors(factors, data), list(named.values()))
    workers, results, outcomes = worker_count(n_jobs), [], Outcomes()
    with Progress(len(named), "account", progress) as bar:
        parts = split(len(named), workers)
        for *result, later in (
            spread(batch, parts, workers) if workers > 1 else (batch(part, bar) for part in parts)
        ):
            results.append(result)
            outcomes.extend(later)
            bar(len(outcomes.statuses))
    return _assemble(
        pd.Index(list(named), name="account", tupleize_cols=False), data, results, outcomes
    )


@dataclass(frozen=True)
class _Batch:
    strategy: Strategy
    data: Returns
    factors: Returns
    accounts: list[Account]
    covariance_only: bool
    share_covariance: bool

    @classmethod
    def of(
        cls, strategy: Strategy, data: Returns, factors: Returns, accounts: list[Any]
    ) -> "_Batch":
        if not all(isinstance(account, Account) for account in accounts):
            raise InputError("accounts must be Account objects, in a mapping or a list")
        constraints = [
            c
            for owner in [strategy, *accounts]
            for c in as_list(getattr(owner, "constraints", None))
        ]
        covariance_only = needs_only_covariance(strategy, constraints)
        n = data.names.count
        # One covariance of all assets, where that costs less than one for each account.
        share = covariance_only and n * n < min(500 * len(accounts), _LARGEST_SHARED_COVARIANCE**2)
        return cls(
            strategy,
            data,
            factors,
            accounts,
            covariance_only,
            share and not np.isnan(data.values).any(),
        )

    def __call__(
        self, part: range, progress: Callable[[int], None] = lambda done: None
    ) -> tuple[IndexArray, IndexArray, Array, Outcomes]:
        """The accounts' sizes, their assets and weights end to end, and their outcomes."""
        with self.data.names:
            house = self.strategy._mandate(self.data.names)
        plain = not house.budgets.size and not as_list(getattr(self.strategy, "constraints", None))
        assets, mandates, refused = [], [], {}
        for k, account in enumerate(self.accounts[part.start : part.stop]):
            try:
                positions, mandate = self._prepare(account, house, plain)
            except (TailfolioError, TypeError) as error:
                positions, mandate, refused[k] = [], house, error
            assets.append(positions)
            mandates.append(mandate)
        sizes = np.fromiter(map(len, assets), np.intp, len(assets))
        flat = np.fromiter(chain.from_iterable(assets), np.intp, sizes.sum())
        weights, outcomes = self._solve(flat, np.append(0, sizes.cumsum()), mandates, progress)
        for k in outcomes.failures.keys() | outcomes.notes.keys():
            names = self.data.names.subset(assets[k])
            if k in outcomes.notes:
                outcomes.notes[k] = [names.relabel(note) for note in outcomes.notes[k]]
            elif isinstance(failure := outcomes.failures[k], TailfolioError):
                failure.args = (names.relabel(str(failure)),)
        outcomes.failures |= refused
        return sizes, flat, weights, outcomes

    def _prepare(self, account: Account, house: Mandate, plain: bool) -> tuple[list[int], Mandate]:
        everything = self.data.names
        keys = everything.keys if account.assets is None else account.assets
        positions = everything.positions(keys, "the account")
        if len(set(positions)) < len(positions):
            require_unique(everything.subset(positions).keys, "the account's assets")
        if plain and account.budgets is None and account.constraints is None:
            return positions, house
        mandate, names = house.restricted(positions, _NO_HOLDINGS), everything.subset(positions)
        if account.budgets is not None:
            if not isinstance(self.strategy, RiskParity):
                raise InputError("the account has risk budgets, which only RiskParity takes")
            mandate.budgets = names.shares(account.budgets, "budgets")
        if account.constraints is not None:
            if not hasattr(self.strategy, "constraints"):
                raise InputError(f"{type(self.strategy).__name__} takes no constraints")
            with names:
                apply_constraints(account.constraints, mandate, names)
        require_holdings(mandate)
        return positions, mandate

    def _solve(
        self,
        assets: IndexArray,
        starts: IndexArray,
        mandates: list[Mandate],
        progress: Callable[[int], None],
    ) -> tuple[Array, Outcomes]:
        values = self.data.values
        native = native_pair(self.strategy, self.covariance_only)
        if native is not None:
            model, rule = native
            shared: Any = model.fit(values).distribution if self.share_covariance else None
            weights, *outcomes = _core.rolling.rebalance_accounts(
                values, self.factors.values, model, shared, rule, mandates, assets, starts, progress
            )
            return weights, Outcomes(*outcomes)  # type: ignore[arg-type]
        weights, record = np.zeros(len(assets)), Outcomes()
        universe = _core.rolling.Universe(values, len(values), False, 0, 1)
        for k, mandate in enumerate(mandates):
            progress(k)
            span = slice(starts[k], starts[k + 1])
            held = assets[span].tolist()
            try:
                rows = universe.complete_rows(held)
            except InputError as error:
                record.extend(Outcomes(["failed"], {0: error}))
                continue
            window, factors = self.data.part(rows, held), self.factors.rows_as_given(rows)
            if (found := record.attempt(self.strategy, window, factors, mandate)) is not None:
                weights[span] = found
        return weights, record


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
