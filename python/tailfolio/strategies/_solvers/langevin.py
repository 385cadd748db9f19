"""The Langevin search: its options, and its paths shared out among workers."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import _core
from ..._common.config import require_memory
from ..._common.parallel import split, spread
from ..._common.types import Array
from ...distributions._base import Distribution

# The widest vector build advances this many paths at once, so workers get multiples of it.
_BATCH = 24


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

    def native(self, steps: int, trace: bool = False) -> _core.kurtosis.Walk:
        return _core.kurtosis.Walk(self.order, steps, self.step, self.temperature, self.seed, trace)

    def run(
        self, distribution: Distribution, box: tuple[Array, Array], steps: int, seconds: float
    ) -> tuple[Array, Array, Array | None]:
        """Each path's best portfolio, one a column; their values; and the paths if kept."""
        assets = distribution.n_assets
        kept = steps + 2 if self.keep_paths else 1
        require_memory(2 * self.n_paths * kept * assets, f"{self.n_paths} Langevin paths")
        # The wall clock is the only one that workers on other machines share.
        task = partial(self._run_part, distribution, box, steps, time.time() + seconds)
        parts = split(self.n_paths, self.workers, _BATCH)
        bests, values, traces = zip(*spread(task, parts, self.workers), strict=True)
        paths = None
        if self.keep_paths:
            paths = np.vstack([trace.T for trace in traces]).reshape(-1, steps + 1, assets)
        return np.hstack(bests), np.concatenate(values), paths

    def _run_part(
        self,
        distribution: Distribution,
        box: tuple[Array, Array],
        steps: int,
        end: float,
        paths: range,
    ) -> tuple[Array, Array, Array]:
        walk = self.native(steps, self.keep_paths)
        return _core.kurtosis.langevin(
            distribution._native, *box, walk, paths.start, len(paths), end - time.time()
        )
