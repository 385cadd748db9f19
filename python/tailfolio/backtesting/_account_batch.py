"""Accounts turned into mandates and solved, a range at a time, by any worker."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._common.public import public
from .._common.types import Array, IndexArray, PerName
from .._inputs.names import items_of, require_unique
from ..constraints._base import (
    Aligner,
    Constraint,
    Constraints,
    Mandate,
    apply_constraints,
    as_list,
    new_aligner,
)
from ..errors import InputError, TailfolioError
from ..strategies._base import Strategy, require_holdings
from ..strategies._risk_parity import RiskParity
from ._engine import Outcomes, native_pair, needs_only_covariance
from ._fitting import NO_HOLDINGS, solve_sample
from ._universe import Universe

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
    universe: Universe
    accounts: list[Account]
    constraints: list[Any]  # those with a risk measure, of the strategy and of all the accounts
    covariance_only: bool
    share_covariance: bool

    @classmethod
    def of(cls, strategy: Strategy, universe: Universe, accounts: list[Any]) -> "AccountBatch":
        if not all(isinstance(account, Account) for account in accounts):
            raise InputError("accounts must be Account objects, in a mapping or a list")
        constraints = [
            c
            for owner in [strategy, *accounts]
            for c in as_list(getattr(owner, "constraints", None))
            if hasattr(c, "risk") or hasattr(c, "measure")
        ]
        covariance_only = needs_only_covariance(strategy, constraints)
        n = universe.data.names.count
        # One covariance of all assets, where that costs less than one for each account.
        share = covariance_only and n * n < min(500 * len(accounts), _LARGEST_SHARED_COVARIANCE**2)
        share = share and universe.native.is_complete()
        return cls(strategy, universe, accounts, constraints, covariance_only, share)

    def __call__(
        self, part: range, progress: Callable[[int], None] = lambda done: None
    ) -> tuple[tuple[IndexArray, IndexArray, Array], Outcomes]:
        """The accounts' sizes, their assets and weights end to end, and their outcomes."""
        names = self.universe.data.names
        with names:
            house = self.strategy._mandate(names)
        assets, mandates, refused, aligner = [], [], {}, new_aligner(house, names)
        for k, account in enumerate(self.accounts[part.start : part.stop]):
            try:
                positions, mandate = self._prepare(account, house, aligner)
            except (TailfolioError, TypeError) as error:
                positions, mandate, refused[k] = [], None, error
            assets.append(positions)
            mandates.append(mandate)
        sizes = np.fromiter(map(len, assets), np.intp, len(assets))
        flat = np.fromiter(chain.from_iterable(assets), np.intp, sizes.sum())
        starts = np.append(0, sizes.cumsum())
        weights, outcomes = self._solve(flat, starts, house, mandates, progress)
        outcomes.failures |= refused
        return (sizes, flat, weights), outcomes

    def _prepare(
        self, account: Account, house: Mandate, aligner: Aligner
    ) -> tuple[list[int], Mandate | None]:
        """Its assets, and their mandate if the account adds to the strategy's."""
        everything = self.universe.data.names
        keys = everything.keys if account.assets is None else account.assets
        keys = items_of(keys) if isinstance(keys, pd.Index | pd.Series) else keys
        positions = everything.positions(keys, "the account")
        if len(set(positions)) < len(positions):
            require_unique(everything.subset(positions).keys, "the account's assets")
        if account.budgets is None and account.constraints is None:
            require_holdings(house)
            return positions, None
        mandate = aligner.open(positions)
        if account.budgets is not None:
            if not isinstance(getattr(self.strategy, "strategy", self.strategy), RiskParity):
                raise InputError("the account has risk budgets, which only RiskParity takes")
            mandate.budgets = everything.subset(positions).shares(account.budgets, "budgets")
        if account.constraints is not None:
            if not hasattr(self.strategy, "constraints"):
                raise InputError(f"{type(self.strategy).__name__} takes no constraints")
            for constraint in as_list(account.constraints):
                if not (isinstance(constraint, Constraint) and constraint._apply_quickly(aligner)):
                    names = everything.subset(positions)
                    with names:
                        apply_constraints([constraint], mandate, names)  # type: ignore[list-item]
        require_holdings(mandate)
        return positions, mandate

    def _solve(
        self,
        assets: IndexArray,
        starts: IndexArray,
        house: Mandate,
        mandates: list[Mandate | None],
        progress: Callable[[int], None],
    ) -> tuple[Array, Outcomes]:
        data = self.universe.data
        native = native_pair(self.strategy, self.constraints, self.covariance_only, data)
        if native is not None:
            model, rule = native
            shared: Any = model.fit(data.values).distribution if self.share_covariance else None
            weights, statuses, remarks = _core.rolling.rebalance_accounts(
                data.values,
                self.universe.factors.values,
                self.universe.native,
                model,
                shared,
                rule,
                house,
                mandates,
                assets,
                starts,
                progress,
            )
            return weights, Outcomes.from_native(statuses, remarks, data.names)
        weights, outcomes = np.zeros(len(assets)), Outcomes()
        for k, own in enumerate(mandates):
            progress(k)
            named = assets[starts[k] : starts[k + 1]]
            with outcomes.attempt() as notes:
                sample = self.universe.sample(len(data.values), named.tolist())
                notes += sample.notes
                places = np.flatnonzero(np.isin(named, sample.assets))
                whole, kept = (house, sample.assets) if own is None else (own, places.tolist())
                mandate = whole.restricted(kept, NO_HOLDINGS)
                solution, status = solve_sample(self.strategy, sample, mandate)
                weights[starts[k] + places] = solution.weights
                outcomes.statuses.append(status)
        return weights, outcomes
