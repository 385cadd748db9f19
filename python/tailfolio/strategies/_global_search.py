"""Search, then certify: the steps that the global strategies share."""

import math
import time
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .. import _core
from .._errors import InputError, collect_warnings, warn
from .._types import Array
from ..constraints._base import Mandate
from ..distributions._base import Distribution
from ..distributions._mixture import Mixture
from ._langevin import Langevin
from ._linear_bounds import History, LinearBound
from ._solution import Solution

# Without a time or node limit, a certificate stops after this many nanoseconds of work. They are
# counted and not timed, so the answer does not depend on the machine's load.
_DEFAULT_WORK = 1.5e10
_DEFAULT_LINEAR_NODES = {"lp1": 200_000, "lp2": 200_000, "milp": 10_000}
_NO_NODE_LIMIT = 2**62
# A squared skewness this small is zero, which nothing can beat.
_NO_SKEWNESS = 1e-16


@dataclass(frozen=True, eq=False, kw_only=True)
class GlobalSolution(Solution):
    """A `Solution` with the record of its search.

    Attributes
    ----------
    history : DataFrame or None
        `nodes`, `lower_bound` and `upper_bound` as the certificate went on, if one was tried.
    paths : (n_paths, n_steps + 1, N) array or None
        The weights along each Langevin path, if they were asked for.
    dimensionality : float or None
        Set by `MaximumDimensionality`, where it is defined.
    """

    history: pd.DataFrame | None = field(default=None, repr=False)
    paths: Array | None = field(default=None, repr=False)
    dimensionality: float | None = field(default=None, repr=False)


@dataclass(frozen=True)
class GlobalSearch:
    """Checked options. Without `linear`, the certificate is the core's."""

    method: str
    gap: float
    time_limit: float | None
    node_limit: int | None
    langevin: Langevin
    linear: LinearBound | None

    def solve(self, distribution: Distribution, mandate: Mandate) -> GlobalSolution:
        seconds = math.inf if self.time_limit is None else self.time_limit
        end = time.monotonic() + seconds
        problem = _core.kurtosis.Problem(distribution._native, mandate, self.langevin.order)
        obstacle = self._obstacle(distribution)
        if obstacle and self.method == "branch_and_bound":
            raise InputError(f"{obstacle}; use method='langevin', which searches without proof")
        certifies = self.method != "langevin" and not obstacle

        points, paths = np.empty((distribution.n_assets, 0)), None
        if self.method != "branch_and_bound":
            share = 1 / 3 if certifies else 2 / 3
            points, paths = self.langevin.run(distribution, problem.box(), share * seconds)
        best = problem.polish(points, end - time.monotonic())
        self._require_possible(best.objective)

        if certifies and not _is_elliptical(distribution):
            best, status, history = self._certify(problem, distribution, mandate, best, end)
            found = GlobalSolution._from_native(best, distribution._names)
            return replace(self._with_bounds(found, status, history), paths=paths)
        # Zero proves itself, whatever rounding has left in the local solver's residual.
        at_zero = self.langevin.order == 3 and best.objective <= _NO_SKEWNESS
        with collect_warnings() if at_zero else nullcontext():
            found = replace(GlobalSolution._from_native(best, distribution._names), paths=paths)
        if at_zero:
            return replace(found, status="optimal", lower_bound=0.0, gap=0.0)
        if self.langevin.order == 4 and _is_elliptical(distribution):
            warn(
                "every portfolio has the same kurtosis under a Gaussian or symmetric GHyp law, so "
                "these weights are arbitrary; use the Empirical, FactorModel or MetaGaussian model"
            )
            return replace(found, status="optimal", lower_bound=found.objective, gap=0.0)
        if obstacle and self.method == "auto" and self.langevin.order == 4:
            warn(f"the minimum is not certified: {obstacle}. These are the best weights found")
        return found

    def _obstacle(self, distribution: Distribution) -> str:
        """Why no certificate can be tried, or nothing."""
        if self.langevin.order == 3:
            return "there is no certificate for SquaredSkewness"
        most, assets = _core.kurtosis.MOST_CERTIFIED_ASSETS, distribution.n_assets
        if assets > most:
            return f"a certificate needs the cokurtosis of all {assets} assets, and takes {most}"
        return ""

    def _require_possible(self, value: float) -> None:
        if self.langevin.order == 4 and value < 0.5:
            raise InputError(
                f"the comoments give some portfolio a kurtosis of {value:.4g}, and no distribution "
                "has one below 1; check that the cokurtosis and covariance belong together"
            )

    def _certify(
        self,
        problem: _core.kurtosis.Problem,
        distribution: Distribution,
        mandate: Mandate,
        best: _core.strategies.Solution,
        end: float,
    ) -> tuple[_core.strategies.Solution, str, History]:
        unlimited = self.time_limit is None and self.node_limit is None
        seconds, nodes = end - time.monotonic(), self.node_limit or _NO_NODE_LIMIT
        if self.linear is None:
            work = _DEFAULT_WORK if unlimited else math.inf
            return problem.certify(best, self.gap, seconds, work, nodes)
        nodes = _DEFAULT_LINEAR_NODES[self.linear.kind] if unlimited else nodes
        return self.linear.certify(problem, distribution, mandate, best, self.gap, seconds, nodes)

    def _with_bounds(self, found: GlobalSolution, status: str, history: History) -> GlobalSolution:
        nodes, lower, upper = np.array(history).T
        bound = float(lower[-1])
        gap = 1 - bound / found.objective
        if status != "optimal":
            remedy = "a larger gap" if status == "precision_limit" else "more time_limit or nodes"
            warn(
                f"the minimum is not certified: at its {status} the proof shows only that no "
                f"kurtosis is below {bound:.6g}, against {found.objective:.6g} for these weights "
                f"(gap {gap:.3g}); allow {remedy}, or use method='langevin' to skip the proof"
            )
        table = pd.DataFrame(
            {"nodes": nodes.astype(int), "lower_bound": lower, "upper_bound": upper}
        )
        return replace(
            found,
            status=status,
            iterations=int(nodes[-1]),
            lower_bound=bound,
            gap=gap,
            history=table,
        )


def _is_elliptical(distribution: Distribution) -> bool:
    return isinstance(distribution, Mixture) and not distribution._native.gamma.any()
