"""The record of a backtest, and its summary."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .. import _core
from .._common.checks import check_tail_probability
from .._common.public import public
from .._common.warnings import warn
from ..errors import InputError
from ._statistics import ratio, shape_statistics, uninvested, weight_entropy


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest:
    """What `backtest` returns.

    Attributes
    ----------
    weights : DataFrame
        After each rebalance, dated by the first period held.
    returns, gross_returns, risk_free : Series
        By period: net of costs, before costs, and the rate.
    turnover, status : Series
        By rebalance: the sum of |target - drifted|, the first purchase included, and the solver's
        status, "not_converged" if the model's fit did not, or "failed".
    failures : Series
        The reason for each rebalance that failed; "next" stands for `next_weights`.
    notes : Series
        Every caveat, one an entry: those of a fit under its rebalance, and those about the data
        under the date on which they begin.
    next_weights : Series
        The target from the last window, for the period after the data.
    periods_per_year : float
    log_returns, drift : bool
    """

    weights: pd.DataFrame
    returns: pd.Series
    gross_returns: pd.Series
    risk_free: pd.Series
    turnover: pd.Series
    status: pd.Series
    failures: pd.Series
    next_weights: pd.Series
    periods_per_year: float
    log_returns: bool
    notes: pd.Series = field(default_factory=lambda: pd.Series(name="note", dtype=object))
    drift: bool = True

    def __repr__(self) -> str:
        rebalances, assets = self.weights.shape
        return f"Backtest({len(self.returns)} periods, {rebalances} rebalances, {assets} assets)"

    @property
    def excess_returns(self) -> pd.Series:
        return (self.returns - self.risk_free).rename("excess_return")

    @property
    def cash(self) -> pd.Series:
        """What the weights leave of one after each rebalance. Borrowing is negative."""
        return uninvested(self.weights.sum(axis=1)).rename("cash")

    @property
    def wealth(self) -> pd.Series:
        """The value of one unit at the end of each period."""
        growth = np.exp(self.returns) if self.log_returns else 1 + self.returns
        return pd.Series(growth).cumprod().rename("wealth")

    @property
    def drawdown(self) -> pd.Series:
        """The loss from the highest wealth so far, the initial unit included."""
        wealth = self.wealth
        return (1 - wealth / wealth.cummax().clip(lower=1)).rename("drawdown")

    @property
    def entropy(self) -> pd.Series:
        """The Shannon entropy of the weights at each rebalance: log N for 1/N."""
        return weight_entropy(self.weights)

    def summary(self, alpha: float = 0.05) -> pd.Series:
        """Statistics of the net returns.

        `return` (the mean), `compound_return`, `volatility`, `sharpe` and `sortino` are annualised,
        and `total_return` is over the whole run. `var`, `es` and `starr` are per period, at tail
        probability `alpha`. The ratios use excess returns. `turnover` is the mean per rebalance,
        without the first purchase.
        """
        alpha = check_tail_probability(alpha)
        returns, excess = self.returns.to_numpy(), self.excess_returns.to_numpy()
        mean, losses = excess.mean(), np.minimum(excess, 0)
        root, shape = np.sqrt(self.periods_per_year), shape_statistics(returns)
        sample, whole = _core.distributions.Empirical(returns[:, None]), np.ones(1)
        shortfall = _core.risk.expected_shortfall(alpha, True).evaluate(sample, whole)[0]
        later = self.turnover.to_numpy()[int((self.status != "failed").argmax()) + 1 :]
        growth = (returns if self.log_returns else np.log1p(returns)).sum()
        with np.errstate(over="ignore"):
            total, compound = np.expm1([growth, growth * self.periods_per_year / len(returns)])
        statistics = pd.Series(
            {
                "return": returns.mean() * self.periods_per_year,
                "compound_return": compound,
                "total_return": total,
                "volatility": returns.std() * root,
                "skewness": shape["skewness"],
                "kurtosis": shape["kurtosis"],
                "sharpe": ratio(mean, excess.std() if np.ptp(excess) > 0 else 0) * root,
                "sortino": ratio(mean, np.sqrt(np.mean(losses**2))) * root,
                "omega": ratio(np.maximum(excess, 0).sum(), np.abs(losses).sum()),
                "starr": ratio(mean, shortfall),
                "max_drawdown": self.drawdown.max(),
                "var": _core.risk.value_at_risk(alpha, True).evaluate(sample, whole)[0],
                "es": shortfall,
                "turnover": later.mean() if later.size else 0.0,
                "entropy": self.entropy.mean(),
                "jarque_bera": shape["jarque_bera"],
                "jarque_bera_p": shape["jarque_bera_p"],
                "periods": len(returns),
                "periods_per_year": self.periods_per_year,
            }
        )
        if undefined := statistics.index[statistics.isna()].tolist():
            warn(f"the returns do not vary, so these are undefined (NaN): {', '.join(undefined)}")
        return statistics


def compare(runs: Mapping[Hashable, Backtest], alpha: float = 0.05) -> pd.DataFrame:
    """The summaries side by side, one column a run. It warns if their periods differ."""
    if not isinstance(runs, Mapping) or not all(isinstance(run, Backtest) for run in runs.values()):
        raise InputError("compare takes a mapping from names to the results of backtest")
    periods = [run.returns.index for run in runs.values()]
    if not all(index.equals(periods[0]) for index in periods):
        warn("the runs cover different periods, so their statistics are not comparable")
    return pd.DataFrame({name: run.summary(alpha) for name, run in runs.items()})
