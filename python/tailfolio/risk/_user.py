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

    Write `value(distribution, w)` and `gradient(distribution, w)`; solvers pass `w` as an array in
    column order. `hessian` is taken from differences of the gradient, unless you write it too.
    Strategies that use such a measure run on the Python loop of a backtest.

    Attributes
    ----------
    convex : bool
        Set it to True if the measure is convex in the weights. The answer is then "optimal" after
        one search; otherwise it is the best of several, and "local".
    """

    convex: bool = False

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self) -> None:
        pass

    def __post_init__(self) -> None:
        pass

    def value(self, distribution: Distribution, w: Any) -> float:
        raise InputError(f"{type(self).__name__} must define value(self, distribution, w)")

    def gradient(self, distribution: Distribution, w: Any) -> Array:
        raise InputError(f"{type(self).__name__} must define gradient(self, distribution, w)")

    def hessian(self, distribution: Distribution, w: Any) -> Array:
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
        names = signature(type(self)).parameters
        return {name: getattr(self, name) for name in names if hasattr(self, name)}

    def set_params(self, **params: Any) -> Self:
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
