"""General solvers, called as directly as they allow, on data scaled to suit them."""

from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import daqp
import highspy
import numpy as np
import pandas as pd
import piqp
from scipy import sparse
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.optimize import minimize

from .harness import Peer, SelfTimed

# The accuracy that our "optimal" promises; no peer is asked for more.
TOLERANCE = 1e-8
DAQP_EQUALITY = 5
# The quickest that we found: the data are dense and already scaled.
HIGHS_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}


def covariance(x: np.ndarray) -> np.ndarray:
    centred = x - x.mean(axis=0)
    return centred.T @ centred / len(x)


def unit_scale(matrix: np.ndarray) -> np.ndarray:
    return matrix * (len(matrix) / matrix.trace())


def daqp_minimum(hessian: np.ndarray, rows: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The least w'Hw with w >= 0 and rows w = ends."""
    n = len(hessian)
    upper, lower = np.concatenate([np.full(n, 1e30), ends]), np.concatenate([np.zeros(n), ends])
    sense = np.zeros(len(upper), np.intc)
    sense[n:] = DAQP_EQUALITY
    return daqp.solve(hessian, np.zeros(n), rows, upper, lower, sense, primal_tol=TOLERANCE)[0]


def piqp_minimum(hessian: np.ndarray, rows: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """As `daqp_minimum`."""
    solver, zero = piqp.DenseSolver(), np.zeros(len(hessian))
    solver.setup(hessian.T, zero, np.asfortranarray(rows), ends, x_l=zero)
    solver.solve()
    return solver.result.x


def highs_prices(rows: sparse.csc_array, upper: np.ndarray, n: int) -> np.ndarray:
    """The weights of a scenario programme, as the prices of its dual, by dual simplex.

    The dual maximises its first variable. The others lie between 0 and `upper`. The first row
    equals one, and the rest are at most zero; the last `n` belong to the assets.
    """
    height, width = rows.shape
    cost, lower, ends = np.zeros(width), np.zeros(width), np.zeros(height)
    cost[0], lower[0], ends[0] = -1, -np.inf, 1
    solver = highspy.Highs()
    for option, value in HIGHS_OPTIONS.items():
        solver.setOptionValue(option, value)
    by_column, minimise = 1, 1
    solver.passModel(
        *(width, height, rows.nnz, by_column, minimise, 0.0),
        *(cost, lower, np.r_[np.inf, upper], np.where(ends, 1, -np.inf), ends),
        *(rows.indptr, rows.indices, rows.data, np.zeros(width, np.int32)),
    )
    solver.run()
    return -np.array(solver.getSolution().row_dual[-n:])


def highs_shortfall(x: np.ndarray) -> np.ndarray:
    """Minimum 5% ES: the largest v with v + X'q <= 0, for probabilities q of at most 20 / T."""
    t, n = x.shape
    columns = np.ones((t + 1, n + 1))
    columns[0, 0], columns[1:, 1:] = 0, x / x.std()
    height = np.arange(n + 1, dtype=np.int32)
    parts = columns.ravel(), np.tile(height, t + 1), np.arange(t + 2, dtype=np.int32) * (n + 1)
    return highs_prices(sparse.csc_array(parts), np.full(t, 20 / t), n)


def slsqp(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    *equalities: dict[str, Any],
) -> Any:
    """SciPy's SLSQP over long-only portfolios, with exact gradients and a scaled objective."""
    scale, ones = abs(objective(start)[0]), np.ones(len(start))
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": lambda w: ones}
    return minimize(
        lambda w: tuple(part / scale for part in objective(w)),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=[budget, *equalities],
        options={"ftol": TOLERANCE, "maxiter": 500},
    )


def hierarchical_parity(x: np.ndarray) -> np.ndarray:
    """Ward's tree in its optimal order, halved again and again, as skfolio does by default."""
    matrix = covariance(x)
    variances = matrix.diagonal()
    distances = np.sqrt((1 - matrix / np.sqrt(np.outer(variances, variances))).clip(0) / 2)
    order = leaves_list(
        linkage(distances[np.triu_indices(len(matrix), 1)], "ward", optimal_ordering=True)
    )
    matrix, inverse, w = matrix[order][:, order], 1 / variances[order], np.ones(len(order))
    spans = [(0, len(w))]
    for start, stop in spans:
        halves = slice(start, (start + stop) // 2), slice((start + stop) // 2, stop)
        risks = [inverse[h] @ matrix[h, h] @ inverse[h] / inverse[h].sum() ** 2 for h in halves]
        for half, other in zip(halves, reversed(risks), strict=True):
            w[half] *= other / sum(risks)
        spans += [(h.start, h.stop) for h in halves if h.stop - h.start > 1]
    return w[np.argsort(order)]


def skfolio(estimator: Any, returns: pd.DataFrame) -> Peer:
    return Peer(f"skfolio `{type(estimator).__name__}`", lambda: estimator.fit(returns).weights_)


def clarabel(estimator: Any, returns: pd.DataFrame) -> Peer:
    """skfolio's conic programme, counting only the time that the solver itself reports."""

    def solve() -> SelfTimed:
        estimator.set_params(save_problem=True).fit(returns)
        return SelfTimed(estimator.problem_.solver_stats.solve_time, estimator.weights_)

    return Peer("Clarabel's own time on skfolio's programme", solve)


@cache
def coordinate_descent() -> Callable[..., np.ndarray]:
    """riskparityportfolio's C++ solver alone: the package itself imports JAX, undeclared."""
    folders = find_spec("riskparityportfolio").submodule_search_locations
    spec = PathFinder.find_spec("vanilla", folders)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.design
