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
from ..errors import InputError
from ._base import LikelihoodModel
from ._ghyp import FAMILIES

_GARCH_COLUMNS = ["mu", "omega", "alpha", "beta", "leverage"]
_COMMON_SCALES = ["market", "residual"]


@public
class Comfort(LikelihoodModel):
    """The COMFORT model: a GARCH scale for each asset, and one shock to all variances.

    Returns are mu + gamma G + sqrt(G) S Z. The scales S follow GARCH(1,1) recursions, Z is
    Gaussian, and G is independent over time with E[G] = 1. Rows must be oldest first; their unit
    does not matter. For the best forecasts of daily risk use
    `Comfort(leverage=True, correlation="dynamic")`.

    Parameters
    ----------
    family : {"nig", "t", "laplace", "vg", "ghyp", "gaussian"}
        The law of G. "gaussian" has G = 1.
    skewed : bool
        Whether to fit gamma.
    leverage : bool
        Whether a loss may move an asset's scale by more than a gain does (the GJR recursion).
    correlation : {"constant", "dynamic"}
        With "dynamic", Z is a market factor plus residuals. Each of the two has a variance that
        follows its own recursion, so correlation rises when the market falls, and their
        correlations follow a DCC recursion. The assets' GARCH parameters and the long-run
        correlation are then shrunk, by as much as the data call for.
    max_iter : int
    tol : float
        The fit ends when an iteration changes the rows' weights E[1/G], and any common variances,
        by less than this, as a relative root mean square. "gaussian" with constant correlation
        fits each asset by its own likelihood, and uses neither `tol` nor `max_iter`.

    Attributes
    ----------
    distribution_ : GHypDistribution or GaussianDistribution
        The law of the period after the last row.
    garch_ : DataFrame
        mu, omega, alpha and beta of each asset, and with `leverage` what a loss adds to alpha.
        This and the tables below leave out cash, that is, any asset with a constant return.
    scales_ : DataFrame
        S on each row, given the rows before it.
    correlation_ : DataFrame
        The correlation of Z; if that is dynamic, its long-run value.
    common_garch_, common_scales_ : DataFrame or None
        The parameters and the scales of the market and of the residuals. These and the next two
        are None unless the correlation is dynamic and there are several assets.
    dcc_ : Series or None
        alpha and beta of the DCC recursion.
    pooling_ : float or None
        How far the assets' alpha, beta and leverage are drawn to their medians, from 0 to 0.9.
    asset_loglik_ : Series
        The log-likelihood of each asset's returns alone.
    asset_converged_ : Series
        Whether each asset's GARCH step reached a maximum.
    loglik_, n_iter_, converged_
    """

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
