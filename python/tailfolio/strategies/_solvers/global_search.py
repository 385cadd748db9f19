"""Search, then certify: the steps that the global strategies share."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ... import _core
from ..._common.config import memory_limit
from ..._common.types import Array, Labels
from ..._common.warnings import warn
from ...constraints._base import Mandate
from ...distributions._base import Distribution
from .._certificate import KurtosisCertificate
from .._global_search import GlobalSolution
from .langevin import Langevin

_DEFAULT_LINEAR_NODES = 1_000_000
_NO_NODE_LIMIT = 2**62
_HISTORY_COLUMNS = ("nodes", "lower_bound", "upper_bound", "deleted")
# The records of cpp/kurtosis/proof.hpp.
_SPLIT = np.dtype([("cell", "i4"), ("moved", "i2"), ("towards", "i2"), ("scale", "f4")])
_MULTIPLIER = np.dtype([("cell", "i4"), ("row", "i4"), ("value", "f8")])


@dataclass(frozen=True)
class LinearBound:
    """One of the bounds of Barkhagen et al. (2019): "lp1", "lp2" or "milp", with its `cuts`."""

    kind: str
    cuts: int


@dataclass(frozen=True)
class GlobalSearch:
    """A search's checked options. `linear` replaces the usual proof by an LP or MILP bound."""

    method: str
    gap: float
    time_limit: float | None
    node_limit: int | None
    langevin: Langevin
    linear: LinearBound | None

    def native(self) -> _core.kurtosis.Search:
        return _core.kurtosis.Search(
            self.langevin.native(self.langevin.n_steps or 0),
            0 if self.method == "branch_and_bound" else self.langevin.n_paths,
            self.method != "langevin",
            self.gap,
            self.time_limit,
            self.node_limit,
            memory_limit(),
        )

    def solve(self, distribution: Distribution, mandate: Mandate) -> GlobalSolution:
        """Search and certify as the core does, but use workers and keep the proof and the paths."""
        end = time.monotonic() + (math.inf if self.time_limit is None else self.time_limit)
        search = self.native()
        problem = _core.kurtosis.Problem(distribution._native, mandate, self.langevin.order)
        certifies, steps, seconds = search.plan(distribution._native)
        points, values, paths = np.empty((distribution.n_assets, 0)), np.empty(0), None
        if self.method != "branch_and_bound":
            points, values, paths = self.langevin.run(distribution, problem.box(), steps, seconds)
        best = search.polish(problem, points, values, end - time.monotonic())

        seconds, certificate = end - time.monotonic(), None
        history: Any
        if certifies and self.linear is not None:
            kind = self.linear.kind
            cuts = 0 if kind == "lp1" else self.linear.cuts
            default = _DEFAULT_LINEAR_NODES if self.time_limit is None else _NO_NODE_LIMIT
            limits = seconds, self.node_limit or default, memory_limit()
            best, status, history = _core.kurtosis.bisect(
                problem, mandate, best, cuts, kind == "milp", self.gap, *limits
            )
        else:
            best, status, history, proof = search.conclude(problem, best, seconds)
            if proof is None:
                warn(
                    "the bound is proved, but its record outgrew the memory limit, so the solution "
                    "has no certificate; raise the limit with set_memory_limit to keep it"
                )
            elif certifies:
                certificate = _certificate(history[-1][1], problem, distribution.labels, proof)
        return replace(
            GlobalSolution._from_native(best, distribution._names),
            status=status,
            history=_history_table(history) if len(history) else None,
            certificate=certificate,
            paths=paths,
        )


def _history_table(history: ArrayLike) -> pd.DataFrame:
    nodes, *others = np.transpose(history)
    return pd.DataFrame(dict(zip(_HISTORY_COLUMNS, [nodes.astype(int), *others], strict=False)))


def _certificate(
    bound: float, problem: _core.kurtosis.Problem, labels: Labels | None, proof: tuple[Any, ...]
) -> KurtosisCertificate:
    level, anchor, scales, faces, splits, multipliers, squares = proof
    lower, upper = problem.box()
    return KurtosisCertificate(
        lower_bound=bound,
        lower=lower,
        upper=upper,
        rows=np.reshape([row for row, _ in faces], (-1, len(lower))),
        floors=np.array([floor for _, floor in faces]),
        labels=labels,
        level=level,
        anchor=anchor,
        scales=scales,
        splits=np.frombuffer(splits, _SPLIT).copy(),
        multipliers=np.frombuffer(multipliers, _MULTIPLIER).copy(),
        squares={cell: _factors(len(faces), *parts) for cell, *parts in squares},
    )


def _factors(
    faces: int, shape: tuple[int, ...], flat: Array, units: Array, rows: list[int], row_units: Array
) -> tuple[Array, Array, Array]:
    """The factors of cpp/kurtosis/squares.hpp in full, without their constants and units."""
    (main_rank, side_rank, cut_rank, used), n = shape, len(units)
    i, j = np.triu_indices(n)
    pair = np.empty((n, n), int)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    ends = np.cumsum([len(i) * main_rank, side_rank * len(i) * n, used * cut_rank * n * n])
    main, sides, thin, _ = np.split(flat, ends)
    both = np.outer(units, units)
    main = main.reshape(len(i), main_rank).T[:, pair] * math.sqrt(3) / both
    sides = sides.reshape(side_rank, len(i), n)[:, pair] * np.sqrt(6 / both)[:, :, None] / units
    cuts = np.zeros((faces, cut_rank, n, n))
    weights = np.sqrt(12 * row_units[:used, None, None, None] / units[:, None]) / units
    cuts[rows[:used]] = thin.reshape(used, cut_rank, n, n) * weights
    return main, np.moveaxis(sides, 0, 2), cuts.swapaxes(1, 2)
