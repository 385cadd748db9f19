"""The interface of every risk measure."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .. import _core
from .._common.types import Array, PerName
from .._common.warnings import warn
from ..distributions._base import Distribution, check_distribution
from ..errors import InputError


@dataclass(unsafe_hash=True)
class Measure:
    """A function of a distribution and weights. Losses are positive.

    Weights `w` are a sequence in the assets' order, or a Series or mapping aligned by label.
    Subclasses are dataclasses that write `_native`.
    """

    def __post_init__(self) -> None:
        self._native()

    def _native(self) -> _core.risk.Measure:
        """Check the parameters, and build the measure in C++."""
        raise NotImplementedError

    def value(self, distribution: Distribution, w: PerName) -> float:
        """Return the risk of a portfolio, with losses positive.

        Parameters
        ----------
        distribution : Distribution
            The distribution of the assets' returns, such as a fitted model's `distribution_`.
        w : array of shape (N,), Series or mapping
            The weights, in the assets' order or by label.
        """
        return float(self._finite(self._evaluate(distribution, w)[0], "value"))

    def __call__(self, distribution: Distribution, w: PerName) -> float:
        return self.value(distribution, w)

    def gradient(self, distribution: Distribution, w: PerName) -> Array:
        """Return the N marginal risks: the derivatives of `value` in the weights `w`."""
        return self._finite(self._evaluate(distribution, w)[1], "gradient")

    def hessian(self, distribution: Distribution, w: PerName) -> Array:
        """Return the N x N matrix of second derivatives of `value` in the weights `w`."""
        weights = check_distribution(distribution)._weights(w)
        return self._finite(self._native().hessian(distribution._native, weights), "Hessian")

    def contributions(self, distribution: Distribution, w: PerName) -> Array:
        """Return each asset's contribution to the risk: its weight times its marginal risk.

        They sum to `value` if the measure is of degree one, which means that it doubles when the
        weights do.
        """
        return self.gradient(distribution, w) * distribution._weights(w)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters by name, as a scikit-learn estimator does.

        This lets a grid search vary ``risk__alpha``. With `deep`, the parameters of an inner
        measure are listed too.
        """
        params = {field.name: getattr(self, field.name) for field in fields(self)}
        for name, inner in list(params.items()):
            if deep and isinstance(inner, Measure):
                params |= {f"{name}__{key}": value for key, value in inner.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Check and set parameters by name, and return the measure itself."""
        self._require_known(params)
        own = {name: value for name, value in params.items() if "__" not in name}
        vars(self).update(replace(self, **own).get_params(deep=False))
        for name in params.keys() - own.keys():
            outer, _, inner = name.partition("__")
            getattr(self, outer).set_params(**{inner: params[name]})
        return self

    def _require_known(self, params: dict[str, Any]) -> None:
        if unknown := params.keys() - self.get_params().keys():
            raise InputError(f"{type(self).__name__} has no parameter {min(unknown)!r}")

    def _of_degree_one(self) -> "Measure":
        """The measure whose contributions are shared out: volatility stands in for variance."""
        return self

    def _evaluate(self, distribution: Distribution, w: PerName) -> tuple[float, Array]:
        weights = check_distribution(distribution)._weights(w)
        native = self._native()
        result = native.evaluate(distribution._native, weights)
        if caveat := native.caveat(distribution._native, weights):
            warn(caveat)
        return result

    def _finite(self, result: Any, what: str) -> Any:
        if not np.isfinite(result).all():
            raise InputError(
                f"{type(self).__name__} has no {what} at these weights, where the portfolio's "
                "variance is zero; hold at least one risky position"
            )
        return result


def check_measure(risk: object, argument: str = "risk") -> Measure:
    if not isinstance(risk, Measure):
        raise InputError(f"{argument} must be a measure such as ExpectedShortfall(), not {risk!r}")
    return risk


def native_measure(
    risk: object, *, degree_one: str | None = None, argument: str = "risk"
) -> _core.risk.Measure:
    """The C++ form of a `risk` argument. `degree_one` names a user that needs risk shares."""
    measure = check_measure(risk, argument)
    native = (measure._of_degree_one() if degree_one else measure)._native()
    if degree_one and native.scale_free:
        raise InputError(
            f"{degree_one} cannot share out {type(risk).__name__}, whose contributions sum to "
            "zero; use FourthMoment(), or KurtosisParity"
        )
    if degree_one and not native.degree_one:
        raise InputError(
            f"{degree_one} cannot share out {risk!r}, whose contributions do not sum to it; use a "
            "threshold of zero, or none"
        )
    return native
