"""Comoments from a few factors (Boudt, Lu and Peeters, 2014)."""

from .. import _core
from .._checks import check_count
from .._names import Names
from .._public import public
from .._returns import Returns, as_factors
from .._types import Table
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

    Attributes
    ----------
    distribution_ : FactorDistribution
    """

    def __init__(self, n_factors: int = 3) -> None:
        self.n_factors = n_factors

    def _fit(self, data: Returns, y: Table) -> Distribution:
        components = check_count(self.n_factors, "n_factors")
        observed = as_factors(y, data).values
        native, scores = _core.models.fit_factors(data.values, observed, components)
        centred = scores - scores.mean(axis=0)
        factors = EmpiricalDistribution(Returns(centred, Names(None, scores.shape[1]), None))
        # Rebuilt on these very factors, so that a pickled copy gives the same bits.
        native = _core.distributions.Factor(
            native.mean(), native.loadings, factors._native, native.residuals
        )
        return FactorDistribution._wrap(native, data.names, factors=factors)

    def _native(self) -> _core.models.Model:
        return _core.models.factor(check_count(self.n_factors, "n_factors"))
