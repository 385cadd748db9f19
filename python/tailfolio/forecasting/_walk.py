"""The refit-and-forecast loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._common.types import Array, IndexArray
from ..backtesting._engine import Outcomes, native_rule
from ..backtesting._fitting import NO_HOLDINGS
from ..backtesting._universe import Universe
from ..constraints._base import Mandate, as_list
from ..models._base import fitted_clone, native_model
from ._portfolios import Portfolio

BLOCK = 32  # forecasts that share warm starts
FIGURES = ("realised", "var", "es", "log_density")  # of each portfolio, in the core's order


@dataclass(frozen=True)
class ForecastWalk:
    """All that decides the forecasts. It pickles, so any worker can run a part of it."""

    model: Any
    universe: Universe
    portfolios: list[Portfolio]
    rows: IndexArray
    realised: Array  # of the assets, one column a forecast
    alpha: float
    stop_at_failure: bool

    def __call__(
        self, part: range, progress: Callable[[int], None] = lambda done: None
    ) -> tuple[Array, Outcomes]:
        """The figures, one column a forecast, for a range that starts at a multiple of `BLOCK`."""
        data, span = self.universe.data, slice(part.start, part.stop)
        strategies = [portfolio.strategy for portfolio in self.portfolios]
        with data.names:
            mandates = [each and each._mandate(data.names) for each in strategies]
        rules = [
            each and native_rule(each, as_list(getattr(each, "constraints", None)))
            for each in strategies
        ]
        model = native_model(self.model, data)
        if model is None or rules.count(None) > strategies.count(None):
            return self._run_in_python(part, mandates, progress)
        weights = [portfolio.on(span).weights for portfolio in self.portfolios]
        figures, statuses, remarks = _core.rolling.forecast_walk(
            data.values,
            self.universe.factors.values,
            self.universe.native,
            model,
            list(zip(weights, rules, mandates, strict=True)),
            self.rows[span],
            self.realised[:, span],
            self.alpha,
            BLOCK,
            self.stop_at_failure,
            progress,
        )
        return figures, Outcomes.from_native(statuses, remarks, data.names)

    def _run_in_python(
        self, part: range, mandates: list[Mandate | None], progress: Callable[[int], None]
    ) -> tuple[Array, Outcomes]:
        figures, outcomes = np.zeros((len(FIGURES) * len(mandates), len(part))), Outcomes()
        for done in outcomes.pending(len(part), self.stop_at_failure, progress):
            with outcomes.attempt() as notes:
                figures[:, done] = self._forecast(part[done], mandates, notes).ravel("F")
                outcomes.statuses.append("optimal")
        return figures, outcomes

    def _forecast(self, k: int, mandates: list[Mandate | None], notes: list[str]) -> Array:
        sample = self.universe.sample(self.rows[k])
        assets = sample.assets
        notes += sample.notes
        held = np.empty((len(assets), len(mandates)), order="F")
        with sample.returns.names:
            law = fitted_clone(self.model, sample.returns, sample.factors).distribution_
            for p, (portfolio, mandate) in enumerate(zip(self.portfolios, mandates, strict=True)):
                if portfolio.strategy is None or mandate is None:
                    held[:, p] = portfolio.on([k]).weights[assets, 0]
                else:
                    own = mandate.restricted(assets, NO_HOLDINGS)
                    held[:, p] = portfolio.strategy._solve(law, own).weights
            figures, caveats = _core.rolling.forecast_tails(
                law._native, held, self.realised[assets, k], self.alpha
            )
        notes += caveats
        return figures
