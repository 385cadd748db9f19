"""Views blended with the returns that the market implies (Black and Litterman, 1992)."""

import numpy as np
import pandas as pd

from .. import _core
from .._common.checks import check_number
from .._common.public import public
from .._common.types import Array, PerName, Table
from .._inputs.names import Names, as_rows, require_unique
from .._inputs.returns import Returns
from .._inputs.weights import WeightedReturns
from ..distributions._affine import affine_image
from ..distributions._base import Distribution
from ..errors import InputError
from ._base import Model, check_model, native_model
from ._sample import Empirical
from ._wrapper import Wrapper, places_in_whole, stated_values

# He and Litterman's rule: a view is as uncertain as the prior mean of its portfolio.
_USUAL_CONFIDENCE = 0.5


@public
class BlackLitterman(Wrapper):
    """Expected returns that start from the market's, and move towards your views.

    The prior mean is risk_aversion x covariance x market weights, an excess return. The model's
    distribution is moved and stretched to have the posterior mean and covariance, so it keeps its
    fat tails, and works with the same measures as before.

    Parameters
    ----------
    views : DataFrame, matrix, or mappings from assets to numbers
        One portfolio a row: ``{"A": 1, "B": -1}`` is the return of A less that of B. Assets that a
        row leaves out count as zero. In a backtest a view lapses while one of its assets is absent.
    values : number, sequence or mapping
        The expected return of each view's portfolio, per period.
    model : model, optional
        It gives the covariance and the shape; `Empirical()` by default.
    market_weights : sequence or mapping, optional
        Weights or market values, which are scaled to sum to one. Equal by default.
    risk_aversion : float
        The market's expected excess return divided by its variance.
    tau : float
        The variance of the prior mean, as a multiple of the covariance.
    confidences : number, sequence or mapping, optional
        From 0 to 1: how far a view, if alone, moves its portfolio's mean. The default is 0.5.

    Attributes
    ----------
    distribution_ : Distribution
    model_ : model
        The fitted clone.
    """

    _depends_on_unit = True

    def __init__(
        self,
        views: Table,
        values: PerName,
        *,
        model: Model | None = None,
        market_weights: PerName | None = None,
        risk_aversion: float = 1,
        tau: float = 0.05,
        confidences: PerName | None = None,
    ) -> None:
        self.views = views
        self.values = values
        self.model = model
        self.market_weights = market_weights
        self.risk_aversion = risk_aversion
        self.tau = tau
        self.confidences = confidences

    def _inner(self) -> Model:
        return Empirical() if self.model is None else check_model(self.model)

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        views, law = self._views(data.names.whole), self._fit_inner(data, y)
        mean, matrix, notes = views.posterior(law._native, places_in_whole(data.names))
        data.names.warn(notes)
        return affine_image(law, matrix, mean)

    def _native_on(self, table: Returns) -> _core.models.Model | None:
        views, inner = self._views(table.names), native_model(self._inner(), table)
        return None if inner is None else _core.models.black_litterman(inner, views)

    def _views(self, assets: Names) -> _core.models.Views:
        names, portfolios = _portfolios(self.views, assets)
        given = _USUAL_CONFIDENCE if self.confidences is None else self.confidences
        confidences = names.weights(given, "confidences", missing=_USUAL_CONFIDENCE)
        valid = (confidences >= 0) & (confidences <= 1)
        names.require(valid, confidences, "confidences", "numbers from 0 to 1")
        market = stated_values(
            1 if self.market_weights is None else self.market_weights, assets, "market_weights"
        )
        assets.require(market >= 0, market, "market_weights", "zero or more", ~np.isnan(market))
        return _core.models.Views(
            portfolios.T,
            names.weights(self.values, "values"),
            confidences,
            [names.name(k) for k in range(names.count)],
            market,
            check_number(self.risk_aversion, "risk_aversion", at_least=0),
            check_number(self.tau, "tau", at_least=0),
        )


def _portfolios(views: Table, assets: Names) -> tuple[Names, Array]:
    """The views' names, and their portfolios as rows."""
    if isinstance(views, pd.DataFrame):
        views = views.where(views.notna(), 0)
    labels, rows = as_rows(views, "views")
    require_unique(labels or (), "the names of the views")
    names = Names(None if labels == tuple(range(len(rows))) else labels, len(rows), "view")
    portfolios = np.zeros((len(rows), assets.count))
    for k, row in enumerate(rows):
        portfolios[k] = assets.vector(row, names.name(k), missing=0)
        if not portfolios[k].any():
            raise InputError(f"{names.name(k)} holds no asset; give one of them a coefficient")
    return names, portfolios
