"""Least squares on the contributions to kurtosis, for constraints that rule out exact parity."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._types import Array
from ..constraints._base import Mandate
from ..distributions._base import Distribution

_SETTLED = 1e-10
_EXACT = 1e-13


class Fit(NamedTuple):
    """Weights, their sum of squares, and their relative distance from a stationary point of it."""

    weights: Array
    misfit: float
    residual: float
    iterations: int


class ContributionFit:
    """Eq. 21 or, with `centred`, Eq. 22 of Braga, Nava and Zoia (2023), by Levenberg-Marquardt.

    The contributions c sum to zero, so Eq. 21 is 2N |c|^2 and Eq. 22 is |c|^2 + (w'c)^2 / N.
    """

    def __init__(self, distribution: Distribution, mandate: Mandate, centred: bool) -> None:
        self._distribution, self._mandate, self._centred = distribution, mandate, centred
        self._kurtosis = _core.risk.kurtosis()
        self._volatility = np.sqrt(distribution.covariance.diagonal())

    def feasible(self, starts: Array) -> list[Array]:
        """The nearest feasible weights to each column, leaving out those without risk."""
        n = len(starts)
        nearest = (self._minimise_model(w, 1, np.zeros(n), np.eye(n)) for w in starts.T)
        return [w for w in nearest if np.isfinite(self._linearise(w)[1]).all()]

    def descend(self, w: Array, max_iterations: int) -> Fit:
        """From feasible weights `w`."""
        errors, jacobian = self._linearise(w)
        damping, residual, iterations = 1e-2, np.inf, 0
        while iterations < max_iterations and residual > _SETTLED and damping < 1e12:
            iterations += 1
            misfit = float(errors @ errors)
            if misfit < _EXACT**2:
                return Fit(w, misfit, 0.0, iterations)
            # Steps are measured by the risk they move, against the portfolio's.
            metric = self._volatility**2 / (np.abs(w) @ self._volatility) ** 2
            curvature = jacobian.T @ jacobian + np.diag(damping * metric)
            slope = errors @ jacobian
            trial = self._minimise_model(w, misfit, slope, curvature)
            step = trial - w
            new_errors, new_jacobian = self._linearise(trial)
            promised = -float(2 * slope @ step + np.sum((jacobian @ step) ** 2))
            gained = misfit - float(new_errors @ new_errors)
            if promised < 1e-9 * misfit:
                # The change in value is lost in rounding, but the slopes still measure it.
                level = step - step.sum() * w
                gained = -float((slope + new_errors @ new_jacobian) @ level)
                promised = float(level @ curvature @ level)
            size = np.linalg.norm(errors) * np.abs(jacobian).max()
            residual = float(np.abs(curvature @ step).max() / size)
            if gained > 0:
                w, errors, jacobian = trial, new_errors, new_jacobian
                damping = max(damping * max(1 / 3, 1 - (2 * gained / promised - 1) ** 3), 1e-12)
            else:
                damping *= 4
        return Fit(w, float(errors @ errors), residual, iterations)

    def _linearise(self, w: Array) -> tuple[Array, Array]:
        native = self._distribution._native
        slope = self._kurtosis.evaluate(native, w)[1]
        errors = w * slope
        jacobian = np.diag(slope) + w[:, None] * self._kurtosis.hessian(native, w)
        if self._centred:
            root = np.sqrt(len(w))
            jacobian = np.vstack([jacobian, (errors + w @ jacobian) / root])
            errors = np.append(errors, w @ errors / root)
        return errors, jacobian

    def _minimise_model(self, w: Array, value: float, slope: Array, curvature: Array) -> Array:
        """The feasible x that minimises value + 2 slope's + s' curvature s, for s = x - w.

        Weights sum to one, so this is a quadratic form in x: a variance, which the core minimises.
        """
        centring = np.eye(len(w)) - w[:, None]
        linear = slope @ centring
        form = centring.T @ curvature @ centring + linear + linear[:, None] + value
        model = _core.distributions.Mixture(self._distribution.mean, (form + form.T) / 2)
        variance = _core.risk.disutility(0, 1, 0, 0)
        pulls = np.zeros(len(w))
        return _core.strategies.descend(variance, model, self._mandate, w[:, None], pulls)[
            0
        ].weights
