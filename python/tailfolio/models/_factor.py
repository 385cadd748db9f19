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
    r"""A model in which a few factors explain how the assets move together.

    Each asset's return is regressed on K factors :math:`f`, so that

    .. math:: X = \mu + B (f - E f) + e.

    The residuals :math:`e` are taken to be independent of the factors and of each other. This
    leaves far fewer numbers to estimate than the sample's coskewness and cokurtosis have, and it
    works with more assets than rows. The factors are principal components, unless you pass observed
    ones to `fit` as `y`, or to a backtest as `factors`.

    The result gives moments but no quantiles. For a measure of the tail, use `ModifiedES`, or wrap
    the model in `Simulated`.

    Parameters
    ----------
    n_factors : int, default 3
        The number of principal components of the covariance to use. If observed factors are given,
        all of those are used instead.
    half_life : float, optional
        The number of rows over which a row's weight halves, going back from the last row. By
        default all rows count equally.

    Attributes
    ----------
    distribution_ : FactorDistribution
        The fitted distribution, with the `loadings` :math:`B`.

    Examples
    --------
    The betas of four industries to the market:

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> market = tf.datasets.industry_factors()[["MktRF"]]
    >>> tf.FactorModel().fit(returns, market).distribution_.loadings[:, 0].round(2).tolist()
    [0.78, 0.83, 1.25, 0.53]

    References
    ----------
    Boudt, K., Lu, W. and Peeters, B. (2014). Asset allocation with higher order moments and factor
    models. Finvex white paper.
    """

    distribution_: FactorDistribution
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
