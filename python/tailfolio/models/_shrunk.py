"""Comoments mixed with those of a more rigid model."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from .. import _core
from .._common.checks import check_choice, check_number
from .._common.public import public
from .._common.types import Array, Table
from .._common.warnings import collect_warnings
from .._inputs.returns import Returns, as_factors
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ..distributions._blend import ShrunkDistribution
from ._base import Model, check_model, fitted_clone, native_model
from ._factor import FactorModel
from ._sample import Empirical
from ._with_mean import WithMean
from ._wrapper import Wrapper

_SAMPLE, _ONE_FACTOR = Empirical(), FactorModel(1)


@public
class Shrunk(Wrapper):
    r"""A model's comoments, moved part of the way to those of a steadier model.

    With few rows for each asset, an optimiser finds portfolios that were safe in the sample only by
    chance. A target with few parameters is biased but steady, and a mix of the two usually does
    better than either. For the intensity :math:`\rho`, each central moment of a portfolio, of order
    2, 3 or 4, is

    .. math:: (1 - \rho) \, m_{model} + \rho \, m_{target}.

    It helps most where short positions are allowed. The result gives moments but no quantiles. For
    a measure of the tail, use `ModifiedES` or ``Simulated(Shrunk())``.

    Parameters
    ----------
    model : model, default Empirical()
        The model to shrink. It also gives the mean.
    target : model, default FactorModel(1)
        The model to shrink towards.
    intensity : "auto" or float from 0 to 1, default "auto"
        The target's share. "auto" takes the share that best describes held-out rows, at the cost of
        five more fits of both models.

    Attributes
    ----------
    distribution_ : ShrunkDistribution
        The mix of the two fitted distributions.
    intensity_ : float
        The intensity that was used.
    model_ : model
        The fitted copy of the model.
    target_ : model
        The fitted copy of the target.
    converged_ : bool
        Whether both fits converged.

    Examples
    --------
    >>> import tailfolio as tf
    >>> three_years = tf.datasets.industries().tail(36)
    >>> round(tf.Shrunk().fit(three_years).intensity_, 2)
    0.7

    References
    ----------
    Martellini, L. and Ziemann, V. (2010). Improved estimates of higher-order comoments and
    implications for portfolio selection. Review of Financial Studies.
    """

    distribution_: ShrunkDistribution
    intensity_: float
    target_: Model

    def __init__(
        self,
        model: Model = _SAMPLE,
        target: Model = _ONE_FACTOR,
        intensity: float | str = "auto",
    ) -> None:
        self.model = model
        self.target = target
        self.intensity = intensity

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn. A part is copied before it changes, as the defaults are shared."""
        for name in ("model", "target"):
            if any(key.startswith(f"{name}__") for key in params):
                setattr(self, name, clone(getattr(self, name)))
        super().set_params(**params)
        return self

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        intensity, law = self._intensity(), self._fit_inner(data, y)
        self.target_ = self._fit_part(check_model(self.target, "target"), data, y)
        self.intensity_ = self._cross_validate(data, y) if intensity is None else intensity
        return ShrunkDistribution(law, self.target_.distribution_, self.intensity_)

    def _cross_validate(self, data: WeightedReturns, y: Table) -> float:
        laws: list[Distribution] = []  # Kept alive here, since the core borrows their arrays.
        models = _without_mean(self.model), _without_mean(self.target)

        def fit_both(rows: list[int], weights: Array) -> list[_core.distributions.Distribution]:
            index = None if data.index is None else data.index[rows]
            values = np.asfortranarray(data.values[rows])
            part = WeightedReturns(values, data.names, index, weights=weights)
            factors = None if y is None else observed[rows]
            laws[:] = [fitted_clone(model, part, factors).distribution_ for model in models]
            return [law._native for law in laws]

        # The folds would only repeat the warnings of the fits to all the rows.
        with collect_warnings():
            observed = as_factors(y, data).values
            return _core.models.cross_validated_intensity(data.values, data.weights, fit_both)

    def _native_on(self, table: Returns) -> _core.models.Model | None:
        if type(self.model) is WithMean:
            shrunk = Shrunk(self.model.model, self.target, self.intensity)
            return WithMean(shrunk, self.model.mean)._native_on(table)
        inner = native_model(self._inner(), table)
        target = native_model(check_model(_without_mean(self.target), "target"), table)
        if inner is None or target is None:
            return None
        return _core.models.shrunk(inner, target, self._intensity())

    def _intensity(self) -> float | None:
        if isinstance(self.intensity, str):
            check_choice(self.intensity, "intensity", ["auto"])
            return None
        return check_number(self.intensity, "intensity", at_least=0, at_most=1)


def _without_mean(model: Model) -> Model:
    """The model inside any `WithMean`.

    The mean changes no comoment, and a dated table of means may start after the rows of a fold.
    """
    return _without_mean(model.model) if type(model) is WithMean else model
