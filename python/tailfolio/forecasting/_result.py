"""The record of a run of forecasts, and its summary."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._common.checks import check_flag
from .._common.public import public
from .._common.warnings import warn
from ._coverage import coverage_tests


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecasts:
    """Forecasts of a portfolio's tail risk, beside the returns that followed.

    `evaluate_forecasts` returns it. Each Series is dated by the period that was forecast. A *hit*
    is a period whose loss exceeded the forecast value at risk, and a good model has hits on a share
    `alpha` of the dates, not in clusters.

    Attributes
    ----------
    realised : Series
        The portfolio's return, before costs and without interest on cash.
    var : Series
        The forecast value at risk, with losses positive.
    es : Series
        The forecast expected shortfall, with losses positive.
    log_density : Series
        The log density of the realised return under the forecast, or NaN where that has no density.
    alpha : float
        The probability of the tail.
    failures : Series
        The reason for each date that was skipped because its fit failed.
    notes : Series
        Every caveat, by date.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> forecasts = tf.evaluate_forecasts(tf.Gaussian(), returns, window=120)
    >>> forecasts
    Forecasts(699 periods, 40 hits, alpha=0.05)
    >>> forecasts.to_frame()[["realised", "var", "es"]].loc["2008-10-31"].round(3).to_dict()
    {'realised': -0.147, 'var': 0.057, 'es': 0.073}

    References
    ----------
    Kupiec, P. H. (1995). Techniques for verifying the accuracy of risk measurement models. Journal
    of Derivatives.

    Christoffersen, P. F. (1998). Evaluating interval forecasts. International Economic Review.

    Patton, A. J., Ziegel, J. F. and Chen, R. (2019). Dynamic semiparametric models for expected
    shortfall (and value-at-risk). Journal of Econometrics.
    """

    realised: pd.Series
    var: pd.Series
    es: pd.Series
    log_density: pd.Series
    alpha: float
    failures: pd.Series = field(default_factory=lambda: pd.Series(name="failure", dtype=object))
    notes: pd.Series = field(default_factory=lambda: pd.Series(name="note", dtype=object))

    def __repr__(self) -> str:
        return f"Forecasts({len(self.var)} periods, {self.hits.sum()} hits, alpha={self.alpha:g})"

    @property
    def hits(self) -> pd.Series:
        """Whether the loss exceeded the forecast value at risk, on each date."""
        return (self.realised < -self.var).rename("hit")

    @property
    def fz0(self) -> pd.Series:
        r"""The FZ0 loss on each date, which scores the VaR and the ES together. Lower is better.

        For the return :math:`r`, it is

        .. math:: \max(-r - VaR, 0) / (\alpha ES) + VaR / ES + \log ES - 1.

        The true VaR and ES minimise its expectation (Patton, Ziegel and Chen, 2019). It is NaN
        where the forecast ES is not positive.
        """
        es = self.es.where(self.es > 0)
        excess = (-self.realised - self.var).clip(lower=0)
        return ((excess / self.alpha + self.var) / es + np.log(es) - 1).rename("fz0")

    def to_frame(self) -> pd.DataFrame:
        """Return the forecasts, returns, hits and scores as a table with one row for each date."""
        columns = [self.realised, self.var, self.es, self.hits, self.fz0, self.log_density]
        return pd.DataFrame({column.name: column for column in columns})

    def summary(self, exact: bool = True) -> pd.Series:
        """Test and score the forecasts.

        It warns of any statistic that is undefined, or that leaves dates out.

        Parameters
        ----------
        exact : bool, default True
            Whether the p-values are exact for this number of forecasts, as they can be for up to
            2,000 hits. If False they come from the chi-squared distribution, which other software
            reports, and which misleads when hits are few.

        Returns
        -------
        Series
            The counts `forecasts`, `alpha`, `hits` and `hit_rate`, and these statistics.

            - `kupiec` tests that hits come at the rate `alpha`, `independence` tests that one hit
              does not change the chance of the next, and `christoffersen` tests both. Each has a
              p-value, such as `kupiec_p`, and a small one speaks against the model.
            - `es_ratio` is the mean of the loss over the forecast ES on the dates of the hits.
              Above 1, the tail was deeper than forecast.
            - `fz0` is the mean FZ0 loss, for which lower is better, and `log_score` is the mean log
              density, for which higher is better. Compare them only between models of one
              portfolio.
        """
        hits, count = self.hits.to_numpy(), len(self.var)
        ratios = (-self.realised / self.es.where(self.es > 0))[hits]
        if caveats := self._caveats():
            warn("; ".join(caveats))
        return pd.Series(
            {
                "forecasts": count,
                "alpha": self.alpha,
                "hits": hits.sum(),
                "hit_rate": hits.mean(),
                **coverage_tests(hits, self.alpha, check_flag(exact, "exact")),
                "es_ratio": ratios.mean(),
                "fz0": self.fz0.mean(),
                "log_score": self.log_density.mean(),
            }
        )

    def _caveats(self) -> list[str]:
        count, caveats = len(self.var), []
        for lacking, cause, scores in [
            (self.es <= 0, "the forecast ES is not positive", "fz0 and es_ratio"),
            (
                self.log_density.isna(),
                "the forecast has no density, as with a sample or moments alone,",
                "log_score",
            ),
        ]:
            if lacking.all():
                caveats.append(f"{cause} on every date, which leaves {scores} undefined (NaN)")
            elif lacking.any():
                caveats.append(
                    f"{cause} on {lacking.sum()} of {count} dates, which are left out of {scores}"
                )
        if (self.es > 0).any() and not (self.hits & (self.es > 0)).any():
            caveats.append("no loss exceeded the VaR, which leaves es_ratio undefined (NaN)")
        return caveats
