"""GARCH scales and constant correlation, with Gaussian or generalized hyperbolic shocks."""

import pandas as pd

from .. import _core
from .._checks import check_choice, check_count, check_flag, check_number
from .._errors import InputError
from .._public import public
from .._returns import Returns
from .._types import Table
from ..distributions._base import Distribution
from ._base import LikelihoodModel
from ._ghyp import FAMILIES

_GARCH_COLUMNS = ["mu", "omega", "alpha", "beta"]


@public
class Comfort(LikelihoodModel):
    """The COMFORT model: a GARCH(1,1) scale for each asset, and one shock to all variances.

    Returns are mu + gamma G + sqrt(G) S Z. The scales S follow GARCH recursions, Z is Gaussian
    with constant correlation, and G is independent over time with E[G] = 1. Rows must be oldest
    first; their unit does not matter.

    Parameters
    ----------
    family : {"nig", "t", "laplace", "vg", "ghyp", "gaussian"}
        The law of G. "gaussian" has G = 1, and fits each asset by its own likelihood.
    skewed : bool
        Whether to fit gamma.
    max_iter : int
    tol : float
        The fit ends when an iteration changes the rows' weights E[1/G] by less than this, as a
        relative root mean square. "gaussian" uses neither `tol` nor `max_iter`.

    Attributes
    ----------
    distribution_ : GHypDistribution or GaussianDistribution
        The law of the period after the last row.
    garch_ : DataFrame
        mu, omega, alpha and beta of each asset. This and the tables below leave out cash, that
        is, any asset with a constant return.
    scales_ : DataFrame
        S on each row, given the rows before it.
    correlation_ : DataFrame
        The correlation of Z.
    asset_loglik_ : Series
        The log-likelihood of each asset's returns alone.
    asset_converged_ : Series
        Whether each asset's GARCH step reached a maximum.
    loglik_, n_iter_, converged_
    """

    garch_: pd.DataFrame
    scales_: pd.DataFrame
    correlation_: pd.DataFrame
    asset_loglik_: pd.Series
    asset_converged_: pd.Series

    def __init__(
        self, family: str = "nig", skewed: bool = False, *, max_iter: int = 1000, tol: float = 1e-8
    ) -> None:
        self.family = family
        self.skewed = skewed
        self.max_iter = max_iter
        self.tol = tol

    def _fit(self, data: Returns, y: Table) -> Distribution:
        options = self._options()
        data.require_oldest_first()
        report = options.fit(data.values)
        assets = pd.Index(data.names.subset(report.assets).keys)
        self.garch_ = pd.DataFrame(report.parameters[:, :4], assets, _GARCH_COLUMNS, copy=True)
        self.scales_ = pd.DataFrame(report.scales, data.index, assets, copy=True)
        self.correlation_ = pd.DataFrame(report.correlation, assets, assets, copy=True)
        self.asset_loglik_ = pd.Series(report.log_likelihoods, assets, copy=True)
        self.asset_converged_ = pd.Series(report.converged, assets)
        return self._record(report.fit, data.names)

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
            check_count(self.max_iter, "max_iter"),
            check_number(self.tol, "tol", above=0),
        )
