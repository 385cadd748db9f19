"""Measures that users write in Python."""

import copy
from collections.abc import Iterable
from inspect import signature
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np

from .. import _core
from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.estimator import parts_of
from .._inputs.names import as_floats
from ..distributions._base import Distribution, check_distribution
from ..errors import InputError
from ._base import Measure

# The step of the differences that stand in for a Hessian, relative to the largest weight.
_STEP = 1e-6
# A callback from the core gets only the C++ distribution. This maps its id to the Python object.
_DISTRIBUTIONS: WeakValueDictionary[int, Distribution] = WeakValueDictionary()


@public
class RiskMeasure(Measure):
    """The base class for a smooth measure of your own, as an objective or as a limit.

    Subclass it, and write ``value(distribution, w)`` and ``gradient(distribution, w)``. Solvers
    pass `w` as an array in column order. The Hessian comes from differences of the gradient, at one
    call for each asset, unless you write `hessian` too. `RiskParity` also needs the measure to
    double when the weights do. A backtest runs such a measure on its Python loop, which is slower
    than the C++ one.

    Attributes
    ----------
    convex : bool
        Set it to True if the measure is convex in the weights. The answer is then "optimal" after
        one search. By default it is False, and the answer is the best of several searches, with the
        status "local".

    Examples
    --------
    >>> import tailfolio as tf
    >>> import numpy as np
    >>> class ExponentialLoss(tf.RiskMeasure):
    ...     convex = True
    ...
    ...     def value(self, distribution, w):
    ...         return np.exp(-10 * distribution.returns @ w).mean()
    ...
    ...     def gradient(self, distribution, w):
    ...         x = distribution.returns
    ...         return -10 * np.exp(-10 * x @ w) @ x / len(x)
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.MinimumRisk(ExponentialLoss()).fit(returns).weights_.round(2).tolist()
    [0.43, 0.13, 0.03, 0.41]
    """

    convex: bool = False

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self) -> None:
        pass

    def __post_init__(self) -> None:
        pass

    def value(self, distribution: Distribution, w: Any) -> float:
        """Return the risk of the weights `w` under `distribution`. A subclass must write it."""
        raise InputError(f"{type(self).__name__} must define value(self, distribution, w)")

    def gradient(self, distribution: Distribution, w: Any) -> Array:
        """Return the N derivatives of `value` in the weights. A subclass must write it."""
        raise InputError(f"{type(self).__name__} must define gradient(self, distribution, w)")

    def hessian(self, distribution: Distribution, w: Any) -> Array:
        """Return the N x N second derivatives, by default from differences of `gradient`."""
        weights = check_distribution(distribution)._weights(w)
        step = _STEP * (np.abs(weights).max() or 1)
        here = np.asarray(self.gradient(distribution, weights))
        moved = [self.gradient(distribution, row) for row in weights + step * np.eye(len(weights))]
        slopes = (np.array(moved) - here) / step
        return (slopes + slopes.T) / 2

    def contributions(self, distribution: Distribution, w: PerName) -> Array:
        weights = check_distribution(distribution)._weights(w)
        return weights * self.gradient(distribution, weights)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the arguments of the subclass's constructor that it keeps as attributes."""
        names = signature(type(self)).parameters
        return {name: getattr(self, name) for name in names if hasattr(self, name)}

    def set_params(self, **params: Any) -> Self:
        """Set parameters by name, and return the measure itself."""
        self._require_known(params)
        vars(self).update(params)
        return self

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self)

    def _native(self) -> _core.risk.Measure:
        return _core.risk.python_measure(_Callbacks(self), bool(self.convex))


class _Callbacks:
    """What the core calls. It checks what the user's methods return."""

    def __init__(self, measure: RiskMeasure) -> None:
        self._measure = measure

    def evaluate(self, native: _core.distributions.Distribution, w: Array) -> tuple[float, Array]:
        value = self._call("value", native, w, ())
        return float(value), self._call("gradient", native, w, w.shape)

    def hessian(self, native: _core.distributions.Distribution, w: Array) -> Array:
        return self._call("hessian", native, w, w.shape * 2)

    def _call(self, method: str, native: object, w: Array, shape: tuple[int, ...]) -> Array:
        what = f"{type(self._measure).__name__}.{method}"
        distribution = _DISTRIBUTIONS.get(id(native))
        if distribution is None:
            raise InputError(f"{what} is written in Python, and cannot be used here")
        # A solver tries weights outside a measure's domain, and steps back from them.
        with np.errstate(all="ignore"):
            result = as_floats(getattr(self._measure, method)(distribution, w.copy()), what)
        if result.shape != shape:
            raise InputError(f"{what} must return shape {shape}, and returned {result.shape}")
        return result


def make_known(distribution: Distribution) -> None:
    """Let measures written in Python be called on this distribution, while it lives."""
    _DISTRIBUTIONS[id(distribution._native)] = distribution


def calls_python(parts: Iterable[object]) -> bool:
    """Whether any of these strategies, constraints or measures uses a measure written in Python."""
    return any(isinstance(part, RiskMeasure) for part in parts_of(list(parts)))
