"""Accounts turned into mandates and solved, a range at a time, by any worker."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from .. import _core
from .._errors import InputError, TailfolioError
from .._names import require_unique
from .._public import public
from .._returns import Returns
from .._types import Array, IndexArray, PerName
from ..constraints._base import Constraints, Mandate, apply_constraints, as_list
from ..strategies._base import Strategy, require_holdings
from ..strategies._risk_parity import RiskParity
from ._engine import Outcomes, native_pair, needs_only_covariance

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


@dataclass(frozen=True)
class AccountBatch:
    strategy: Strategy
    data: Returns
    factors: Returns
    accounts: list[Account]
    covariance_only: bool
    share_covariance: bool

    @classmethod
    def of(
        cls, strategy: Strategy, data: Returns, factors: Returns, accounts: list[Any]
    ) -> "AccountBatch":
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
    ) -> tuple[tuple[IndexArray, IndexArray, Array], Outcomes]:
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
        return (sizes, flat, weights), outcomes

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
