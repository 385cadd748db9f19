"""The LP and MILP bounds of Barkhagen et al. (2019), Section 3.2, and their branch and bound.

They bound m2^2 / m4 from above on a simplex: the numerator by its chords, and the denominator by
its tangent planes, which needs m4 to be convex, as it is for any distribution.
"""

import heapq
import itertools
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from ... import _core
from ..._common.types import Array
from ...constraints._base import Mandate
from ...distributions._base import Distribution
from ...errors import InputError

# Rows of nodes examined, the lower bound, the best value, and simplices deleted.
History = list[tuple[int, float, float, int]]

# The MILP has a binary for each ordering of the assets.
_MOST_MILP_ASSETS = 6
# Covers the rounding in the moments, and for the MILP the tolerances of the solver too.
_LP_MARGIN, _MILP_MARGIN = 1e-9, 1e-6
# Open simplices hold at most this many numbers in all.
_MOST_STORED = 10**8
# Covers the error in the least fourth moment, which a convex solve finds.
_ALPHA_MARGIN = 1e-6
# A point is polished only if it beats the best by this part of the gap.
_LEAST_IMPROVEMENT = 0.1


@dataclass(frozen=True)
class LinearBound:
    """Checked options: `kind` is "lp1", "lp2" or "milp", and `cuts` is the paper's n_c."""

    kind: str
    cuts: int

    def certify(
        self,
        problem: _core.kurtosis.Problem,
        distribution: Distribution,
        mandate: Mandate,
        best: _core.strategies.Solution,
        gap: float,
        seconds: float,
        node_limit: int,
    ) -> tuple[_core.strategies.Solution, str, History]:
        """Best-first bisection. Returns the best solution, the status, and the bounds' history."""
        end = time.monotonic() + seconds
        vertices, slacks = problem.simplex(best.weights)
        corners = vertices.shape[1]
        if self.kind == "milp" and corners > _MOST_MILP_ASSETS:
            raise InputError(
                f"bound='milp' needs {corners}! binaries a node for {corners} assets; use it on "
                f"at most {_MOST_MILP_ASSETS}, or use bound='bernstein'"
            )
        relaxation = _Relaxation(self, distribution, mandate, vertices, slacks, best.weights)
        node_limit = min(node_limit, 2 * _MOST_STORED // corners**2)
        floor = min(1.0, best.objective)
        history: History = [(0, floor, best.objective, 0)]
        # Entries are a bound, a number that breaks ties, and vertices in the root's coordinates.
        heap: list[tuple[float, int, Array]] = []
        nodes, closed, parent, children = 0, np.inf, floor, [np.eye(corners)]
        while nodes + len(children) <= node_limit:
            if time.monotonic() >= end:
                return best, "time_limit", history
            for cell in children:
                nodes += 1
                bound, point = relaxation.solve(cell, max(end - time.monotonic(), 0))
                level = best.objective * (1 - _LEAST_IMPROVEMENT * gap)
                if point is not None and relaxation.beats(point, level):
                    best = problem.improved(point, best)
                bound = max(bound, parent)
                if bound * (1 + gap) >= best.objective:
                    closed = min(closed, bound)
                else:
                    heapq.heappush(heap, (bound, nodes, cell))
            lower = min(closed, best.objective, heap[0][0] if heap else np.inf)
            # Each split adds two nodes and one piece; the pieces that are not open were deleted.
            history.append((nodes, lower, best.objective, (nodes + 1) // 2 - len(heap)))
            if lower * (1 + gap) >= best.objective:
                return best, "optimal", history
            parent, _, cell = heapq.heappop(heap)
            children = _bisect(cell)
        return best, "node_limit", history


class _Relaxation:
    """Problems P3, P4 and P6, with y and u substituted out."""

    def __init__(
        self,
        options: LinearBound,
        distribution: Distribution,
        mandate: Mandate,
        vertices: Array,
        slacks: Array,
        typical: Array,
    ) -> None:
        self._native = distribution._native
        # Scaled to a typical fourth moment of one, since the solver's tolerances are absolute.
        unit = distribution.moment(typical, 4) ** 0.25
        self._vertices, self._slacks = vertices / unit, slacks
        self._unit = unit
        self._tangent_points = _tangent_points(
            vertices.shape[1], 0 if options.kind == "lp1" else options.cuts
        )
        self._integer = options.kind == "milp"
        least = _core.strategies.minimum_risk(_core.risk.fourth_moment(), False).solve(
            self._native, mandate
        )
        # Eq. 12: alpha is a lower bound on the fourth moment of every feasible portfolio.
        proved = least.status == "optimal"
        self._alpha = (1 - _ALPHA_MARGIN) * (least.objective / unit) ** 4 * proved

    def beats(self, w: Array, level: float) -> bool:
        second, fourth = (self._native.moment_batch(w[:, None], order)[0] for order in (2, 4))
        return bool(fourth < level * second**2)

    def solve(self, cell: Array, seconds: float) -> tuple[float, Array | None]:
        """A lower bound on the kurtosis in a cell, and the portfolio at which it is attained.

        A solver that runs out of `seconds` proves nothing, and the bound is then zero.
        """
        nodes = cell @ _barycentric(len(cell))[0] if self._integer else cell
        points = self._vertices @ nodes
        chords = self._native.moment_batch(points, 2) ** 2
        touching = self._vertices @ cell @ self._tangent_points
        slopes = np.array([self._native.moment_gradient(w, 4) for w in touching.T])
        # By Euler's theorem the tangent at r is slope'(w - 3r/4).
        tangents = slopes @ points - 0.75 * np.sum(slopes * touching.T, axis=1, keepdims=True)
        rows = np.vstack([np.full(len(chords), self._alpha), tangents, -self._slacks @ nodes])
        limits = np.repeat([1.0, 0.0], [1 + len(tangents), len(self._slacks)])
        solver = self._solve_milp if self._integer else self._solve_lp
        ratio, mixture = solver(chords, rows, limits, seconds)
        bound = 1 / ratio if ratio > 0 else np.inf
        if mixture is None or mixture.sum() <= 0:
            return bound, None
        return bound, self._unit * points @ mixture / mixture.sum()

    def _solve_lp(
        self, chords: Array, rows: Array, limits: Array, seconds: float
    ) -> tuple[float, Array | None]:
        """The bound is recomputed from the multipliers, so it holds at any solver tolerance."""
        from scipy.optimize import linprog

        options = {"presolve": False, "time_limit": seconds}
        result = linprog(-chords, rows, limits, method="highs-ds", options=options)
        if result.status != 0:
            return np.inf, None
        multipliers = np.maximum(-result.ineqlin.marginals, 0)
        margin = _LP_MARGIN * (chords + multipliers @ np.abs(rows))
        shortfall = np.max(chords + margin - multipliers @ rows)
        if shortfall <= 0:
            return multipliers @ limits, result.x
        repair = shortfall / self._alpha if self._alpha > 0 else np.inf
        return multipliers @ limits + repair, result.x

    def _solve_milp(
        self, chords: Array, rows: Array, limits: Array, seconds: float
    ) -> tuple[float, Array | None]:
        from scipy.optimize import Bounds, LinearConstraint, milp

        if self._alpha <= 0:
            return np.inf, None
        member = _barycentric(self._vertices.shape[1])[1]
        count, pieces = member.shape
        binary = np.repeat([0, 1], [count, pieces])
        # Eq. 35 and 36 in one: a vertex has weight only if a piece that holds it is chosen.
        matrix = np.block(
            [[rows, np.zeros((len(rows), pieces))], [self._alpha * np.eye(count), -member]]
        )
        result = milp(
            np.r_[-chords, np.zeros(pieces)],
            integrality=binary,
            bounds=Bounds(0, np.where(binary, 1, np.inf)),
            constraints=[
                LinearConstraint(matrix, ub=np.r_[limits, np.zeros(count)]),
                LinearConstraint(binary, 1, 1),
            ],
            options={"mip_rel_gap": _MILP_MARGIN, "time_limit": seconds},
        )
        if result.status != 0:
            return np.inf, None
        return _MILP_MARGIN - result.mip_dual_bound * (1 + _MILP_MARGIN), result.x[:count]


def _tangent_points(corners: int, cuts: int) -> Array:
    """The barycentre, and `cuts` points on the way from it to each vertex (Eq. 37), as columns."""
    centre = np.full((corners, 1), 1 / corners)
    steps = [centre + (np.eye(corners) - centre) * j / cuts for j in range(1, cuts + 1)]
    return np.hstack([centre, *steps])


@cache
def _barycentric(corners: int) -> tuple[Array, Array]:
    """The centre of each face, one a column, and which pieces of the subdivision each is in."""
    faces = np.arange(1, 2**corners)
    inside = (faces >> np.arange(corners)[:, None]) & 1
    chains = np.cumsum(1 << np.array(list(itertools.permutations(range(corners)))), axis=1)
    member = (faces[:, None, None] == chains).any(axis=2)
    return inside / inside.sum(axis=0), member.astype(float)


def _bisect(cell: Array) -> list[Array]:
    """The two halves across a longest edge."""
    lengths = np.square(cell[:, :, None] - cell[:, None, :]).sum(axis=0)
    ends = list(np.unravel_index(lengths.argmax(), lengths.shape))
    halves = [cell.copy(), cell.copy()]
    for half, end in zip(halves, ends, strict=True):
        half[:, end] = cell[:, ends].mean(axis=1)
    return halves
