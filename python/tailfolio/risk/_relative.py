"""Risk against a benchmark."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.names import Names
from ..distributions._base import Distribution, check_distribution
from ..errors import InputError
from ._base import Measure, check_measure, native_measure

_NO_BENCHMARK = np.empty(0)


@public
@dataclass(eq=False)
class Relative(Measure):
    """The risk of the difference from a benchmark, such as the tracking error.

    It is `measure` at the active weights :math:`w - b`, where :math:`b` holds the benchmark's
    weights. It can be the risk of `MinimumRisk`, `MeanRisk` or `MaximumRatio`, or be limited by
    `MaxRisk`.

    To track an index that cannot be bought, add its returns as a column, give ``{"INDEX": 1}`` as
    the benchmark, and hold its weight at zero with ``Bounds(upper={"INDEX": 0})``.

    Parameters
    ----------
    measure : measure
        The risk of the active weights. ``Volatility()`` gives the tracking error.
    benchmark : float, array of shape (N,), Series or mapping
        The benchmark's weights. One number is the weight of every asset, and assets that a mapping
        leaves out have none.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> sample = tf.EmpiricalDistribution(returns)
    >>> tracking_error = tf.Relative(tf.Volatility(), benchmark=0.25)
    >>> round(tracking_error.value(sample, [0.4, 0.1, 0.25, 0.25]), 4)
    0.0072
    """

    measure: Measure
    benchmark: PerName

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        check_measure(self.measure, "Relative's measure")

    def _native(self) -> _core.risk.Measure:
        raise InputError(
            "Relative can be the risk of MinimumRisk, MeanRisk or MaximumRatio, or of MaxRisk, "
            "but cannot be used here. A relative drawdown is Relative(Drawdown(...), benchmark)"
        )

    def value(self, distribution: Distribution, w: PerName) -> float:
        return self.measure.value(distribution, self._active(distribution, w))

    def gradient(self, distribution: Distribution, w: PerName) -> Array:
        return self.measure.gradient(distribution, self._active(distribution, w))

    def hessian(self, distribution: Distribution, w: PerName) -> Array:
        return self.measure.hessian(distribution, self._active(distribution, w))

    def contributions(self, distribution: Distribution, w: PerName) -> Array:
        """Return each active weight times its marginal risk."""
        return self.measure.contributions(distribution, self._active(distribution, w))

    def _active(self, distribution: Distribution, w: PerName) -> Array:
        weights = check_distribution(distribution)._weights(w)
        return weights - self._benchmark(distribution._names)

    def _benchmark(self, assets: Names) -> Array:
        return assets.vector(self.benchmark, "Relative's benchmark", missing=0)


def absolute_measure(risk: object, argument: str = "risk") -> _core.risk.Measure:
    """The C++ form of a measure, leaving out any benchmark."""
    while isinstance(risk, Relative):
        risk = risk.measure
    return native_measure(risk, argument=argument)


def benchmark_of(risk: object, assets: Names) -> Array:
    """The weights that a measure is relative to; empty if there are none."""
    if not isinstance(risk, Relative):
        return _NO_BENCHMARK
    inner = benchmark_of(risk.measure, assets)
    return risk._benchmark(assets) + (inner if inner.size else 0)
