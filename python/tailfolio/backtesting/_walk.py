"""The refit-and-solve loop of a backtest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._common.types import Array, IndexArray
from ..constraints._base import Mandate, as_list
from ..errors import InputError
from ..models._comfort import Comfort
from ..strategies._base import Strategy
from ._engine import Outcomes, native_pair, needs_only_covariance
from ._fitting import Recipe, is_built_in
from ._universe import Universe


@dataclass(frozen=True)
class Walk:
    """All that decides the target weights. It pickles, so any worker can run a part of it."""

    recipe: Recipe
    universe: Universe
    risk_free: Array
    ends: IndexArray
    lag: int
    drift: bool
    stop_at_failure: bool

    @property
    def block(self) -> int:
        """Rebalances that share warm starts. It must not depend on the length of the data."""
        strategy = self.recipe.strategy
        if is_built_in(strategy) and isinstance(strategy._new_model(), Comfort):
            return 4  # Its fits start afresh and dwarf the solve, so long blocks only idle threads.
        return 64 if len(self.ends) < 2 or self.ends[1] - self.ends[0] == 1 else 16

    def mandate(self) -> Mandate | None:
        strategy, names = self.recipe.strategy, self.universe.data.names
        if not isinstance(strategy, Strategy):
            return None
        with names:
            mandate = strategy._mandate(names)
        if mandate.path_dependent and not is_built_in(strategy):
            raise InputError(
                f"{type(strategy).__name__} has its own fit or solve, so the backtest cannot "
                "hand it the drifted holdings; drop MaxTurnover and TurnoverPenalty"
            )
        return mandate if is_built_in(strategy) else None

    def is_chained(self, mandate: Mandate | None) -> bool:
        """Whether each rebalance needs the holdings that the last one left."""
        return self.recipe.takes_holdings if mandate is None else mandate.path_dependent

    def ledger(self) -> _core.rolling.Ledger:
        universe = self.universe
        return _core.rolling.Ledger(
            universe.data.values, self.risk_free, universe.native, self.drift
        )

    def __call__(
        self, part: range, progress: Callable[[int], None] = lambda done: None
    ) -> tuple[Array, Outcomes]:
        """Targets, one column a rebalance, for a range that starts at a multiple of `block`."""
        ends, mandate = self.ends[part.start : part.stop], self.mandate()
        strategy, universe = self.recipe.strategy, self.universe
        constraints = as_list(getattr(strategy, "constraints", None))
        # With many more assets than rows, the sample is the smaller description.
        narrow = universe.data.names.count <= max(universe.window, 200)
        covariance_only = narrow and needs_only_covariance(strategy, constraints)
        native = native_pair(strategy, constraints, covariance_only, universe.data)
        if native is None or mandate is None or self.recipe.steps:
            return self._run_in_python(ends, mandate, progress)
        targets, statuses, remarks = _core.rolling.walk_forward(
            self.ledger(),
            universe.factors.values,
            universe.native,
            *native,
            mandate,
            ends,
            self.lag,
            self.block,
            self.stop_at_failure,
            progress,
        )
        return targets, Outcomes.from_native(statuses, remarks, universe.data.names)

    def _run_in_python(
        self, ends: IndexArray, mandate: Mandate | None, progress: Callable[[int], None]
    ) -> tuple[Array, Outcomes]:
        recipe, outcomes = self.recipe.fresh(), Outcomes()
        targets = np.zeros((self.universe.data.names.count, len(ends)), order="F")
        holdings, chained = _core.rolling.Holdings(self.ledger()), self.is_chained(mandate)
        for k in outcomes.pending(len(ends), self.stop_at_failure, progress):
            end = ends[k]
            with outcomes.attempt() as notes:
                sample = self.universe.sample(end)
                notes += sample.notes
                assets, weights, status = recipe.fit(sample, mandate, holdings.at(end))
                targets[assets, k] = weights
                outcomes.statuses.append(status)
                if chained:
                    holdings.order(targets[:, k], end + self.lag)
        return targets, outcomes
