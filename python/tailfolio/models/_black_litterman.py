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
    r"""Expected returns that start from those the market implies, and move towards your views.

    Sample means are too noisy to optimise on. This model starts from the means at which the
    market's weights :math:`m` would be optimal, :math:`\pi = \delta \Sigma m`, where :math:`\delta`
    is the risk aversion and :math:`\Sigma` is the model's covariance. For views that the portfolios
    :math:`P` will return :math:`q`, the mean and the covariance are

    .. math::

        \mu &= \pi + \Sigma P' A^{-1} (q - P \pi), \\
        V &= (1 + \tau) \Sigma - \tau \Sigma P' A^{-1} P \Sigma.

    Here :math:`A` is :math:`P \Sigma P'` with its diagonal divided by the confidences. The model's
    distribution is moved and stretched to have this mean and covariance, so it keeps its fat tails,
    and measures such as expected shortfall see the views too.

    The means are in excess of cash. So state your views in excess of cash, and leave the strategy's
    `risk_free` at zero.

    Parameters
    ----------
    views : DataFrame or array of shape (K, N), or mappings from assets to numbers
        One portfolio for each view: ``{"A": 1, "B": -1}`` is the return of A less that of B. Give
        several as a list, or as a mapping from their names. Assets that a view leaves out count as
        zero. In a backtest, a view lapses while one of its assets is absent.
    values : float, array of shape (K,) or mapping
        The expected return of each view's portfolio, per period and as a decimal.
    model : model, optional
        The model that gives the covariance and the shape. The default is ``Empirical()``.
    market_weights : array of shape (N,), Series or mapping, optional
        The market's weights or market values, which are scaled to sum to one. The default is equal
        weights.
    risk_aversion : float, default 1
        The market's expected excess return over its variance. From 2 to 3 is usual for shares.
    tau : float, default 0.05
        The uncertainty of the starting means, as a multiple of the covariance. It widens the
        covariance, and does not move the mean.
    confidences : float, array of shape (K,) or mapping, optional
        From 0 to 1: how far a view, if it were the only one, would move its portfolio's mean
        towards its value. The default is 0.5, which is the rule of He and Litterman.

    Attributes
    ----------
    distribution_ : Distribution
        The distribution with the views taken in.
    model_ : model
        The fitted copy of the model, without the views.
    converged_ : bool
        Whether its fit converged.

    Examples
    --------
    A view that energy will beat utilities by 0.5% a month moves weight from one to the other, and
    leaves the rest near the market's 25%.

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> views = [{"Enrgy": 1, "Utils": -1}]
    >>> model = tf.BlackLitterman(views, [0.005], risk_aversion=2.5, confidences=0.25)
    >>> tf.MaximumRatio(model=model).fit(returns).weights_.round(2).tolist()
    [0.25, 0.44, 0.25, 0.06]

    References
    ----------
    Black, F. and Litterman, R. (1992). Global portfolio optimization. Financial Analysts Journal.

    He, G. and Litterman, R. (1999). The intuition behind Black-Litterman model portfolios. Goldman
    Sachs Investment Management Research.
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
