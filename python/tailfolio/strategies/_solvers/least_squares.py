"""Risk parity as least squares: f1 and f2 of Paolella, Polak and Walker (2023)."""

import numpy as np

from ... import _core
from ..._common.types import Array
from ...distributions._base import Distribution
from ...errors import ConvergenceError, InputError
from ...risk._base import Measure, native_measure
from .._solution import Solution

# The largest relative error in a share of risk that counts as parity.
_TOLERANCE = 1e-8
# SLSQP runs until it stalls, since f is a square and its tolerance is on f.
_SLSQP_OPTIONS = {"ftol": 1e-24, "maxiter": 1000}
# Each weight stays above this part of its starting value.
_LEAST_RATIO = 1e-9
# Stands in for an asset's own risk where that is not positive, so that the start is finite.
_LEAST_RISK = 1e-300
_GAUSS_NEWTON_STEPS = 4


class ParityResiduals:
    """f1 or f2 over the assets that have a budget, with exact derivatives.

    With c the contributions over their budgets, f1 = sum_ij (c_i - c_j)^2 = 2n |c - mean c|^2,
    and f2 = |contributions - budgets * risk|^2.
    """

    def __init__(self, method: str, risk: Measure, distribution: Distribution, budgets: Array):
        self._measure, self._distribution = risk._of_degree_one()._native(), distribution._native
        self._held = np.flatnonzero(budgets)
        self.budgets = budgets[self._held]
        n = len(self._held)
        if method == "f1":
            self._to_residuals = np.sqrt(2 * n) * (np.eye(n) - 1 / n) / self.budgets
        else:
            self._to_residuals = np.eye(n) - self.budgets[:, None]

    def weights(self, x: Array) -> Array:
        w = np.zeros(self._distribution.assets)
        w[self._held] = x
        return w

    def contributions(self, x: Array) -> Array:
        return x * self._measure.evaluate(self._distribution, self.weights(x))[1][self._held]

    def residuals(self, x: Array) -> tuple[Array, Array]:
        """The terms whose squares sum to f, and their Jacobian."""
        w = self.weights(x)
        marginal = self._measure.evaluate(self._distribution, w)[1][self._held]
        hessian = self._measure.hessian(self._distribution, w)[np.ix_(self._held, self._held)]
        return self._to_residuals @ (x * marginal), self._to_residuals @ (
            np.diag(marginal) + x[:, None] * hessian
        )

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        residuals, jacobian = self.residuals(x)
        return float(residuals @ residuals), 2 * residuals @ jacobian


def solve_least_squares(
    method: str, risk: Measure, distribution: Distribution, budgets: Array
) -> Solution:
    """Minimise f1 or f2 by SQP from naive risk parity. Empty `budgets` are equal ones."""
    from scipy.optimize import LinearConstraint, minimize

    measure, law = native_measure(risk, degree_one="RiskParity"), distribution._native
    if measure.historical(law):
        raise InputError(f"method={method!r} needs a smooth measure; use method='auto'")
    budgets = budgets if budgets.size else np.ones(distribution.n_assets)
    budgets = budgets / budgets.sum()
    problem = ParityResiduals(method, risk, distribution, budgets)
    n = len(problem.budgets)
    own_risks = np.array([measure.evaluate(law, problem.weights(unit))[0] for unit in np.eye(n)])
    start = np.sqrt(problem.budgets) / np.maximum(own_risks, _LEAST_RISK)
    start /= start.sum()
    level = problem.contributions(start).sum()

    # SLSQP begins with a unit Hessian, so it gets variables and values of order one.
    def scaled(u: Array) -> tuple[float, Array]:
        value, gradient = problem.value_and_gradient(start * u)
        return value / size, gradient * start / size

    x, iterations = start, 0
    if own_risks.min() > 0 and level > 0 and n > 1:
        size = (problem.residuals(start)[1] ** 2 @ start**2).sum() / n
        result = minimize(
            scaled,
            np.ones(n),
            jac=True,
            method="SLSQP",
            bounds=[(_LEAST_RATIO, None)] * n,
            constraints=LinearConstraint(start, 1, 1),
            options=_SLSQP_OPTIONS,
        )
        x, iterations = _polish(problem, start * result.x), int(result.nit)

    contributions = problem.contributions(x)
    total = contributions.sum()
    residual = np.abs(contributions / total / problem.budgets - 1).max() if total > 0 else np.inf
    if not residual <= _TOLERANCE:
        # The convex method names the cause if there is no solution at all.
        mandate = _core.strategies.Mandate()
        mandate.budgets = budgets
        _core.strategies.risk_parity(measure, 0).solve(law, mandate)
        raise ConvergenceError(
            f"method={method!r} fell short of parity (residual {residual:.3g}); use method='auto'"
        )
    weights = problem.weights(x)
    distribution._names.warn(filter(None, [measure.caveat(law, weights)]))
    return Solution(
        weights=weights,
        objective=float(total),
        status="optimal" if measure.convex(law) else "local",
        iterations=iterations,
        residual=float(residual),
        risk_shares=problem.weights(contributions / total),
        target_shares=budgets,
        labels=distribution.labels,
    )


def _polish(problem: ParityResiduals, x: Array) -> Array:
    """Gauss-Newton steps recover the digits that SQP loses by squaring the residuals."""
    for _ in range(_GAUSS_NEWTON_STEPS):
        residuals, jacobian = problem.residuals(x)
        if not np.isfinite(jacobian).all():
            break
        # The unknowns are relative changes, and the last row keeps the sum of the weights.
        system = np.vstack([jacobian * x, np.abs(jacobian * x).max() * x])
        step = np.linalg.lstsq(system, np.append(-residuals, 0.0))[0]
        x = x * (1 + step.clip(-0.5, 1))  # A step at most halves or doubles a weight.
    return x / x.sum()
