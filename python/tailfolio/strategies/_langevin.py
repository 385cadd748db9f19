"""The Langevin search: its options, and its paths shared out among workers."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _core
from .._config import require_memory
from .._parallel import split, spread
from .._types import Array
from ..distributions._base import Distribution

# The paths that the widest build advances together; a share of fewer would waste its lanes.
_BATCH = 24
_FEWEST_STEPS, _MOST_STEPS = 50, 500
# Between those, the default number of steps keeps the search to about this many nanoseconds.
_DEFAULT_WORK = 2e9


@dataclass(frozen=True)
class Langevin:
    """Checked options. `order` is 4 for kurtosis and 3 for squared skewness."""

    order: int
    n_paths: int
    n_steps: int | None
    step: float | None
    temperature: float | None
    seed: int
    keep_paths: bool
    workers: int

    def run(
        self, distribution: Distribution, box: tuple[Array, Array], seconds: float
    ) -> tuple[Array, Array | None]:
        """Each path's best portfolio, one a column and the lowest first; and the paths if kept."""
        steps, assets = self._steps(distribution), distribution.n_assets
        kept = steps + 2 if self.keep_paths else 1
        require_memory(2 * self.n_paths * kept * assets, f"{self.n_paths} Langevin paths")
        # The wall clock is the only one that workers on other machines share.
        task = partial(self._run_part, distribution, box, steps, time.time() + seconds)
        parts = split(self.n_paths, self.workers, _BATCH)
        bests, values, traces = zip(*spread(task, parts, self.workers), strict=True)
        lowest = np.concatenate(values)
        ranking = np.argsort(lowest, kind="stable")[: np.isfinite(lowest).sum()]
        points = np.hstack(bests)[:, ranking]
        if not self.keep_paths:
            return points, None
        return points, np.vstack([trace.T for trace in traces]).reshape(-1, steps + 1, assets)

    def _steps(self, distribution: Distribution) -> int:
        if self.n_steps is not None:
            return self.n_steps
        cost = self.n_paths * _core.kurtosis.gradient_cost(distribution._native, self.order)
        return min(max(int(_DEFAULT_WORK / cost), _FEWEST_STEPS), _MOST_STEPS)

    def _run_part(
        self,
        distribution: Distribution,
        box: tuple[Array, Array],
        steps: int,
        end: float,
        paths: range,
    ) -> tuple[Array, Array, Array]:
        return _core.kurtosis.langevin(
            distribution._native,
            *box,
            self.order,
            steps,
            self.step,
            self.temperature,
            self.seed,
            self.keep_paths,
            paths.start,
            len(paths),
            end - time.time(),
        )
