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
    """What `evaluate_forecasts` returns. Each Series is dated by the period forecast.

    Attributes
    ----------
    realised : Series
        The portfolio's return.
    var, es : Series
        The forecasts, as losses.
    log_density : Series
        Of the realised return under the forecast; NaN where that has no density.
    alpha : float
    failures, notes : Series
        Why each skipped date failed, and every caveat.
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
        """Whether the loss exceeded the VaR."""
        return (self.realised < -self.var).rename("hit")

    @property
    def fz0(self) -> pd.Series:
        """The loss of Patton, Ziegel and Chen (2019); NaN where the ES is not positive.

        It is max(-r - VaR, 0) / (alpha ES) + VaR / ES + log ES - 1, and lower is better.
        """
        es = self.es.where(self.es > 0)
        excess = (-self.realised - self.var).clip(lower=0)
        return ((excess / self.alpha + self.var) / es + np.log(es) - 1).rename("fz0")

    def to_frame(self) -> pd.DataFrame:
        """Every Series by date, side by side."""
        columns = [self.realised, self.var, self.es, self.hits, self.fz0, self.log_density]
        return pd.DataFrame({column.name: column for column in columns})

    def summary(self, exact: bool = True) -> pd.Series:
        """Tests and scores. It warns of any that is undefined, or that leaves dates out.

        `kupiec` tests the rate of hits, `independence` whether a hit makes the next more likely,
        and `christoffersen` both. Their p-values are exact for the number of forecasts, or with
        `exact=False` from the chi-squared laws. `es_ratio` is the mean of loss over ES on the dates
        of the hits, and should be near 1. `fz0` is the mean loss, and lower is better. `log_score`
        is the mean log density, and higher is better.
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
