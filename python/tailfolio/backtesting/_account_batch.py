"""Accounts turned into mandates and solved, a range at a time, by any worker."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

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
_LABELLED = pd.Index, pd.Series
_ACCOUNTS_A_THREAD = 128  # in a lot: few enough that their mandates stay in the cache


@public
@dataclass(frozen=True, eq=False)
class Account:
    """What sets one account apart from the others in `rebalance_accounts`.

    Nothing is checked until the account is solved, so a mistake in it fails that account alone.
    Plain sequences, here and in the constraints, follow the order of its `assets`.

    Parameters
    ----------
    assets : sequence of labels, optional
        The columns of the returns that it may hold. By default it may hold them all.
    budgets : mapping or sequence, optional
        Each asset's share of the risk, in place of the budgets of a `RiskParity` strategy.
    constraints : constraint or list of constraints, optional
        Its own limits, such as `Bounds` or `MaxTurnover`. They apply as well as the strategy's.

    Examples
    --------
    >>> import tailfolio as tf
    >>> account = tf.Account(["Utils", "Hlth", "Enrgy"], constraints=[tf.Bounds(0, 0.5)])
    >>> returns = tf.datasets.industries()
    >>> results = tf.rebalance_accounts(tf.MinimumRisk(), returns, {"Ames": account})
    >>> results.weights["Ames"].round(2).to_dict()
    {'Utils': 0.5, 'Hlth': 0.32, 'Enrgy': 0.18}
    """

    assets: Iterable[Hashable] | None = None
    budgets: PerName | None = None
    constraints: Constraints = None


class _Lot(NamedTuple):
    """Consecutive accounts, ready to be solved. One that was refused has no assets."""

    assets: IndexArray  # end to end
    starts: IndexArray
    mandates: list[Mandate | None]
    refused: Mapping[int, Exception]


# Takes a lot, a report of progress, and other work to be done once in the meantime.
_Solver: TypeAlias = Callable[
    [_Lot, Callable[[int], None], Callable[[], None]], tuple[Array, Outcomes]
]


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
        aligner, solve = new_aligner(house, names), self._solver(house)
        accounts = self.accounts[part.start : part.stop]
        size = _ACCOUNTS_A_THREAD * _core.runtime.thread_count()
        lots = [self._align(accounts[:size], house, aligner)]
        found, outcomes = [], Outcomes()

        # Only one thread can read Python's objects, so it does that while the others solve.
        def align_next() -> None:
            if (start := len(outcomes.statuses) + size) < len(accounts):
                lots.append(self._align(accounts[start : start + size], house, aligner))

        while lots:
            lot = lots.pop()
            weights, later = solve(lot, lambda k: progress(len(outcomes.statuses) + k), align_next)
            later.failures |= lot.refused
            outcomes.extend(later)
            found.append((np.diff(lot.starts), lot.assets, weights))
            progress(len(outcomes.statuses))
        sizes, assets, weights = map(np.concatenate, zip(*found, strict=True))
        return (sizes, assets, weights), outcomes

    def _align(self, accounts: list[Account], house: Mandate, aligner: Aligner) -> _Lot:
        assets: list[int] = []
        starts, mandates, refused = [0], [], {}
        for k, account in enumerate(accounts):
            try:
                positions, mandate = self._prepare(account, house, aligner)
            except (TailfolioError, TypeError) as error:
                positions, mandate, refused[k] = [], None, error
            assets += positions
            starts.append(len(assets))
            mandates.append(mandate)
        flat = np.fromiter(assets, np.intp, len(assets))
        return _Lot(flat, np.array(starts, np.intp), mandates, refused)

    def _prepare(
        self, account: Account, house: Mandate, aligner: Aligner
    ) -> tuple[list[int], Mandate | None]:
        """Its assets, and their mandate if the account adds to the strategy's."""
        everything = self.universe.data.names
        keys = everything.keys if account.assets is None else account.assets
        keys = items_of(keys) if isinstance(keys, _LABELLED) else keys
        keys = keys if isinstance(keys, str) else list(keys)
        positions = None if isinstance(keys, str) else aligner.locate(keys)
        if positions is None:  # one of these says why
            places = everything.positions(keys, "the account")
            require_unique(everything.subset(places).keys, "the account's assets")
        assert positions is not None
        if account.budgets is None and account.constraints is None:
            require_holdings(house)
            return positions, None
        mandate = aligner.open()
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

    def _solver(self, house: Mandate) -> _Solver:
        universe, data = self.universe, self.universe.data
        native = native_pair(self.strategy, self.constraints, self.covariance_only, data)
        if native is None:
            return partial(self._solve_in_python, house)
        model, rule = native
        shared: Any = model.fit(data.values).distribution if self.share_covariance else None

        def solve(
            lot: _Lot, progress: Callable[[int], None], meanwhile: Callable[[], None]
        ) -> tuple[Array, Outcomes]:
            weights, statuses, remarks = _core.rolling.rebalance_accounts(
                data.values,
                universe.factors.values,
                universe.native,
                model,
                shared,
                rule,
                house,
                lot.mandates,
                lot.assets,
                lot.starts,
                progress,
                meanwhile,
            )
            return weights, Outcomes.from_native(statuses, remarks, data.names)

        return solve

    def _solve_in_python(
        self,
        house: Mandate,
        lot: _Lot,
        progress: Callable[[int], None],
        meanwhile: Callable[[], None],
    ) -> tuple[Array, Outcomes]:
        meanwhile()
        data, assets, starts = self.universe.data, lot.assets, lot.starts
        weights, outcomes = np.zeros(len(assets)), Outcomes()
        for k, own in enumerate(lot.mandates):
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
