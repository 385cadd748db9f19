"""Comoments from a few factors (Boudt, Lu and Peeters, 2014)."""

from dataclasses import replace

from .. import _core
from .._common.checks import check_count
from .._common.public import public
from .._common.types import Table
from .._inputs.names import Names
from .._inputs.returns import as_factors
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ..distributions._empirical import EmpiricalDistribution
from ..distributions._factor import FactorDistribution
from ._base import Model


@public
class FactorModel(Model):
    """Least squares on factors, with independent residuals. It works with more assets than rows.

    Parameters
    ----------
    n_factors : int
        Principal components of the covariance to use. If `fit` is given observed factors as `y`,
        all of those are used instead.
    half_life : float, optional
        The number of rows over which a row's weight halves, going back from the last.

    Attributes
    ----------
    distribution_ : FactorDistribution
    """

    _why_unweighted = None

    def __init__(self, n_factors: int = 3, half_life: float | None = None) -> None:
        self.n_factors = n_factors
        self.half_life = half_life

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        components = check_count(self.n_factors, "n_factors")
        observed = as_factors(y, data).values
        native, scores = _core.models.fit_factors(data.values, observed, data.weights, components)
        rows = WeightedReturns(
            scores, Names(None, scores.shape[1]), None, weights=data.weights[data.counted]
        )
        factors = EmpiricalDistribution(replace(rows, values=scores - rows.probabilities @ scores))
        # Rebuilt on these very factors, so that a pickled copy gives the same bits.
        native = _core.distributions.Factor(
            native.mean(), native.loadings, factors._native, native.residuals
        )
        return FactorDistribution._wrap(native, data.names, factors=factors)

    def _native(self) -> _core.models.Model:
        return _core.models.factor(check_count(self.n_factors, "n_factors"))
