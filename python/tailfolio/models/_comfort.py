"""GARCH scales and their correlation, with Gaussian or generalized hyperbolic shocks."""

from functools import cached_property

import numpy as np
import pandas as pd

from .. import _core
from .._common.checks import check_choice, check_count, check_flag, check_number
from .._common.public import public
from .._common.types import Table
from .._inputs.returns import Returns
from ..distributions._base import Distribution
from ..distributions._mixture import GaussianDistribution, GHypDistribution
from ..errors import InputError
from ._base import LikelihoodModel
from ._ghyp import FAMILIES

_GARCH_COLUMNS = ["mu", "omega", "alpha", "beta", "leverage"]
_COMMON_SCALES = ["market", "residual"]


@public
class Comfort(LikelihoodModel):
    r"""A forecast from today's volatility: GARCH for each asset, with fat tails that all share.

    This is the COMFORT model. The return of asset :math:`i` in period :math:`t` is
    :math:`\mu_i + \gamma_i G_t + e_{it}`, where

    .. math::

        e_{it} &= \sqrt{G_t} \, s_{it} Z_{it}, \\
        s_{it}^2 &= \omega_i + \alpha_i e_{i,t-1}^2 + \beta_i s_{i,t-1}^2.

    The scale :math:`s` rises after large moves and then decays. The shocks :math:`Z` are correlated
    standard normal variables. :math:`G` is a random variance of mean one, which hits all the assets
    at once and is independent over time.

    Rows must be oldest first and cannot be weighted, and useful estimates need several hundred of
    them. Their unit does not matter. For the best forecasts of daily risk, use
    ``Comfort(leverage=True, correlation="dynamic")``. Portfolios that follow volatility trade
    heavily, so compare them after costs.

    Parameters
    ----------
    family : {"nig", "t", "laplace", "vg", "ghyp", "gaussian"}, default "nig"
        The distribution of the shocks, as in `GHyp`. "gaussian" has :math:`G = 1`.
    skewed : bool, default False
        Whether to fit the skew :math:`\gamma`, which is otherwise zero. "gaussian" has none.
    leverage : bool, default False
        Whether a loss may raise an asset's scale by more than a gain does, which is the GJR
        recursion.
    correlation : {"constant", "dynamic"}, default "constant"
        With "dynamic", :math:`Z` is split into a market factor and residuals. Each has a variance
        with its own recursion, so that correlations rise when the market falls. Their correlations
        also move, by the dynamic conditional correlation (DCC) recursion. The assets' GARCH
        parameters and the long-run correlation are then shrunk, by an amount chosen from the data.
    max_iter : int, default 1000
        The most iterations of the fit.
    tol : float, default 1e-8
        The fit ends when an iteration changes the rows' weights :math:`E[1/G]`, and any common
        variances, by less than this, as a relative root mean square. "gaussian" with constant
        correlation fits each asset alone, and uses neither `tol` nor `max_iter`.

    Attributes
    ----------
    distribution_ : GHypDistribution or GaussianDistribution
        The distribution of the period after the last row.
    garch_ : DataFrame
        Each asset's `mu`, `omega`, `alpha` and `beta`, and with `leverage` what a loss adds to
        `alpha`. This and the other tables leave out any asset with a constant return.
    scales_ : DataFrame of shape (T, N)
        The scales on each row, given the rows before it.
    correlation_ : DataFrame of shape (N, N)
        The correlation of :math:`Z` or, if that is dynamic, its long-run value.
    common_garch_ : DataFrame or None
        The GARCH parameters of the market and of the residuals. This and the next three are None
        unless the correlation is dynamic and there are several assets.
    common_scales_ : DataFrame or None
        The scales of the market and of the residuals, on each row.
    dcc_ : Series or None
        The `alpha` and `beta` of the DCC recursion.
    pooling_ : float or None
        How far the assets' GARCH parameters were drawn to their medians, from 0 to 0.9.
    loglik_ : float
        The joint log-likelihood at the reported parameters. The fit works in steps and does not
        maximise it, so it is no basis for a likelihood-ratio test.
    asset_loglik_ : Series
        The log-likelihood of each asset's returns alone.
    asset_converged_ : Series
        Whether each asset's GARCH step reached a maximum.
    n_iter_ : int
        The number of iterations taken.
    converged_ : bool
        Whether the iteration and every asset converged.

    Examples
    --------
    The forecast of monthly volatility is far higher just after the crash of 2008 than before it.

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> for end in ("2006-12", "2008-11"):
    ...     law = tf.Comfort("nig").fit(returns.loc[:end]).distribution_
    ...     print(end, round(tf.Volatility().value(law, [0.25] * 4), 3))
    2006-12 0.031
    2008-11 0.061

    References
    ----------
    Paolella, M. S. and Polak, P. (2015). COMFORT: a common market factor non-Gaussian returns
    model. Journal of Econometrics.

    Paolella, M. S., Polak, P. and Walker, P. S. (2023). Risk parity portfolio optimization under
    heavy-tailed returns and time-varying volatility. Working paper.

    Glosten, L. R., Jagannathan, R. and Runkle, D. E. (1993). On the relation between the expected
    value and the volatility of the nominal excess return on stocks. Journal of Finance.

    Engle, R. (2002). Dynamic conditional correlation: a simple class of multivariate generalized
    autoregressive conditional heteroskedasticity models. Journal of Business and Economic
    Statistics.
    """

    distribution_: GHypDistribution | GaussianDistribution
    garch_: pd.DataFrame
    scales_: pd.DataFrame
    correlation_: pd.DataFrame
    common_garch_: pd.DataFrame | None
    common_scales_: pd.DataFrame | None
    dcc_: pd.Series | None
    pooling_: float | None
    asset_converged_: pd.Series
    _why_unweighted = "its recursions take each row once, in order, and already favour recent rows"

    def __init__(
        self,
        family: str = "nig",
        skewed: bool = False,
        *,
        leverage: bool = False,
        correlation: str = "constant",
        max_iter: int = 1000,
        tol: float = 1e-8,
    ) -> None:
        self.family = family
        self.skewed = skewed
        self.leverage = leverage
        self.correlation = correlation
        self.max_iter = max_iter
        self.tol = tol

    # Under dynamic correlation the likelihoods take a factorisation for each row, which with
    # hundreds of assets is several times the cost of the fit. So they wait until they are read.
    @cached_property
    def loglik_(self) -> float:  # type: ignore[override]
        """The joint log-likelihood at the reported parameters."""
        self._refit_for_likelihoods()
        return self.loglik_

    @cached_property
    def asset_loglik_(self) -> pd.Series:
        """The log-likelihood of each asset's returns alone."""
        self._refit_for_likelihoods()
        return self.asset_loglik_

    def _refit_for_likelihoods(self) -> None:
        if getattr(self, "_deferred", None) is None:
            raise AttributeError("this Comfort has no likelihood until it is fitted")
        settings, values = self._deferred
        self._keep_likelihoods(Comfort(**settings)._options().fit(values, True))

    def _keep_likelihoods(self, report: _core.comfort.Report) -> None:
        self.loglik_ = report.fit.log_likelihood
        self.asset_loglik_ = pd.Series(report.log_likelihoods, self.garch_.index, copy=True)

    def _fit(self, data: Returns, y: Table) -> Distribution:
        options, dynamic = self._options(), self.correlation == "dynamic"
        data.require_oldest_first()
        report = options.fit(data.values, not dynamic)
        assets = pd.Index(data.names.subset(report.assets).keys)
        columns = _GARCH_COLUMNS if self.leverage else _GARCH_COLUMNS[:-1]
        self.garch_ = pd.DataFrame(report.parameters[:, : len(columns)], assets, columns, copy=True)
        self.scales_ = pd.DataFrame(report.scales, data.index, assets, copy=True)
        self.correlation_ = pd.DataFrame(report.correlation, assets, assets, copy=True)
        self.asset_converged_ = pd.Series(report.converged, assets)
        self._keep_dynamics(report)
        law = self._record(report.fit, data.names)
        if dynamic:
            settings = {name: getattr(self, name) for name in Comfort._get_param_names()}
            self._deferred = settings, np.array(data.values)
            for name in ("loglik_", "asset_loglik_"):
                self.__dict__.pop(name, None)
        else:
            self._keep_likelihoods(report)
        return law

    def _keep_dynamics(self, report: _core.comfort.Report) -> None:
        self.common_garch_ = self.common_scales_ = self.dcc_ = self.pooling_ = None
        if report.common_scales.size:
            parameters, rows = report.common_parameters[:, 1:-1], self.scales_.index
            self.common_garch_ = pd.DataFrame(
                parameters, _COMMON_SCALES, _GARCH_COLUMNS[1:], copy=True
            )
            self.common_scales_ = pd.DataFrame(
                report.common_scales, rows, _COMMON_SCALES, copy=True
            )
            self.dcc_ = pd.Series({"alpha": report.dcc_alpha, "beta": report.dcc_beta})
            self.pooling_ = report.pooling

    def _native(self) -> _core.models.Model:
        return self._options().model()

    def _options(self) -> _core.comfort.Options:
        family = FAMILIES.get(check_choice(self.family, "family", [*FAMILIES, "gaussian"]))
        skewed = check_flag(self.skewed, "skewed")
        if skewed and family is None:
            raise InputError('the "gaussian" family has no skew; use skewed=False, or "nig"')
        return _core.comfort.Options(
            family,
            skewed,
            check_flag(self.leverage, "leverage"),
            check_choice(self.correlation, "correlation", ["constant", "dynamic"]) == "dynamic",
            check_count(self.max_iter, "max_iter"),
            check_number(self.tol, "tol", above=0),
        )
