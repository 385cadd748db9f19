"""The refit-and-solve loop of a backtest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._errors import InputError
from .._returns import Returns
from .._types import Array, IndexArray
from ..constraints._base import Mandate, as_list
from ..strategies._base import Strategy
from ._engine import Outcomes, is_built_in, native_pair, needs_only_covariance, private_copy


@dataclass(frozen=True)
class Walk:
    """All that decides the target weights. It pickles, so any worker can run a part of it."""

    strategy: Any
    data: Returns
    factors: Returns
    risk_free: Array
    ends: IndexArray
    window: int
    expanding: bool
    lag: int
    drift: bool
    log_returns: bool
    max_gap: int
    min_coverage: float
    stop_at_failure: bool

    @property
    def block(self) -> int:
        """Rebalances that share warm starts. It must not depend on the length of the data."""
        return 64 if len(self.ends) < 2 or self.ends[1] - self.ends[0] == 1 else 16

    def mandate(self) -> Mandate | None:
        if not isinstance(self.strategy, Strategy):
            return None
        with self.data.names:
            mandate = self.strategy._mandate(self.data.names)
        if mandate.path_dependent and not is_built_in(self.strategy):
            raise InputError(
                f"{type(self.strategy).__name__} has its own fit or solve, so the backtest cannot "
                "hand it the drifted holdings; drop MaxTurnover and TurnoverPenalty"
            )
        return mandate if is_built_in(self.strategy) else None

    def universe(self) -> _core.rolling.Universe:
        return _core.rolling.Universe(
            self.data.values, self.window, self.expanding, self.max_gap, self.min_coverage
        )

    def __call__(
        self, part: range, progress: Callable[[int], None] = lambda done: None
    ) -> tuple[Array, Outcomes]:
        """Targets, one column a rebalance, for a range that starts at a multiple of `block`."""
        ends, mandate = self.ends[part.start : part.stop], self.mandate()
        constraints = as_list(getattr(self.strategy, "constraints", None))
        # With many more assets than rows, the sample is the smaller description.
        narrow = self.data.names.count <= max(self.window, 200)
        native = native_pair(
            self.strategy, narrow and needs_only_covariance(self.strategy, constraints)
        )
        if native is None or mandate is None:
            return self._run_in_python(ends, mandate, progress)
        targets, *outcomes = _core.rolling.walk_forward(
            self.data.values,
            self.risk_free,
            self.drift,
            self.log_returns,
            self.factors.values,
            self.universe(),
            *native,
            mandate,
            ends,
            self.lag,
            self.block,
            self.stop_at_failure,
            progress,
        )
        return targets, Outcomes(*outcomes)  # type: ignore[arg-type]

    def _run_in_python(
        self, ends: IndexArray, mandate: Mandate | None, progress: Callable[[int], None]
    ) -> tuple[Array, Outcomes]:
        strategy, universe = private_copy(self.strategy), self.universe()
        targets, outcomes = np.zeros((self.data.names.count, len(ends))), Outcomes()
        holdings, held_from = np.empty(0), 0
        for k, end in enumerate(ends):
            if self.stop_at_failure and outcomes.failures:
                outcomes.statuses.append("failed")
                continue
            progress(k)
            try:
                assets, rows = universe.select(end)
            except InputError as error:
                outcomes.extend(Outcomes(["failed"], {0: error}))
                continue
            if holdings.size and held_from < end:
                holdings, held_from = self.drifted(holdings, held_from, end), end
            weights = outcomes.attempt(
                strategy,
                self.data.part(rows, assets),
                self.factors.rows_as_given(rows),
                None if mandate is None else mandate.restricted(assets, holdings),
            )
            if weights is not None:
                targets[assets, k] = weights
                if mandate is not None and mandate.path_dependent:
                    holdings, held_from = targets[:, k], end + self.lag
        return targets, outcomes

    def drifted(self, weights: Array, begin: int, end: int) -> Array:
        returns, risk_free = self.data.values[begin:end], self.risk_free[begin:end]
        return _core.rolling.hold(returns, risk_free, self.drift, self.log_returns, weights)
