"""Risk parity as least squares: f1 and f2 of Paolella, Polak and Walker (2023)."""

import numpy as np

from ... import _core
from ..._common.types import Array
from ...distributions._base import Distribution
from ...errors import ConvergenceError, InputError
from ...risk._base import Measure, native_measure
from .._solution import Solution


class ShareMisfit:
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
            self._misfit = np.sqrt(2 * n) * (np.eye(n) - 1 / n) / self.budgets
        else:
            self._misfit = np.eye(n) - self.budgets[:, None]

    def weights(self, x: Array) -> Array:
        w = np.zeros(self._distribution.assets)
        w[self._held] = x
        return w

    def contributions(self, x: Array) -> Array:
        return x * self._measure.evaluate(self._distribution, self.weights(x))[1][self._held]

    def residuals(self, x: Array) -> tuple[Array, Array]:
        """The terms whose squares sum to f, and their Jacobian."""
        w = self.weights(x)
        slope = self._measure.evaluate(self._distribution, w)[1][self._held]
        hessian = self._measure.hessian(self._distribution, w)[np.ix_(self._held, self._held)]
        return self._misfit @ (x * slope), self._misfit @ (np.diag(slope) + x[:, None] * hessian)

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
    misfit = ShareMisfit(method, risk, distribution, budgets)
    n = len(misfit.budgets)
    alone = np.array([measure.evaluate(law, misfit.weights(unit))[0] for unit in np.eye(n)])
    start = np.sqrt(misfit.budgets) / np.maximum(alone, 1e-300)
    start /= start.sum()
    level = misfit.contributions(start).sum()

    # SLSQP begins with a unit Hessian, so it gets variables and values of order one.
    def scaled(u: Array) -> tuple[float, Array]:
        value, gradient = misfit.value_and_gradient(start * u)
        return value / size, gradient * start / size

    x, iterations = start, 0
    if alone.min() > 0 and level > 0 and n > 1:
        size = (misfit.residuals(start)[1] ** 2 @ start**2).sum() / n
        result = minimize(
            scaled,
            np.ones(n),
            jac=True,
            method="SLSQP",
            bounds=[(1e-9, None)] * n,
            constraints=LinearConstraint(start, 1, 1),
            options={"ftol": 1e-24, "maxiter": 1000},
        )
        x, iterations = _polish(misfit, start * result.x), int(result.nit)

    contributions = misfit.contributions(x)
    total = contributions.sum()
    residual = np.abs(contributions / total / misfit.budgets - 1).max() if total > 0 else np.inf
    if not residual <= 1e-8:
        # The convex method names the cause if there is no solution at all.
        mandate = _core.strategies.Mandate()
        mandate.budgets = budgets
        _core.strategies.risk_parity(measure, 0).solve(law, mandate)
        raise ConvergenceError(
            f"method={method!r} fell short of parity (residual {residual:.3g}); use method='auto'"
        )
    weights = misfit.weights(x)
    distribution._names.warn(filter(None, [measure.caveat(law, weights)]))
    return Solution(
        weights=weights,
        objective=float(total),
        status="optimal" if measure.convex(law) else "local",
        iterations=iterations,
        residual=float(residual),
        risk_shares=misfit.weights(contributions / total),
        target_shares=budgets,
        labels=distribution.labels,
    )


def _polish(misfit: ShareMisfit, x: Array) -> Array:
    """Gauss-Newton steps recover the digits that SQP loses by squaring the residuals."""
    for _ in range(4):
        residuals, jacobian = misfit.residuals(x)
        if not np.isfinite(jacobian).all():
            break
        system = np.vstack([jacobian * x, np.abs(jacobian * x).max() * x])
        step = np.linalg.lstsq(system, np.append(-residuals, 0.0))[0]
        x = x * (1 + step.clip(-0.5, 1))
    return x / x.sum()
