"""The record of a backtest, and its summary."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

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
    """The record of a `backtest`: what was held, what it earned and what went wrong.

    Attributes
    ----------
    weights : DataFrame
        The weights after each rebalance, dated by the first period for which they are held.
    returns : Series
        The portfolio's return in each period, after costs.
    gross_returns : Series
        The same before costs.
    risk_free : Series
        The risk-free rate of each period.
    turnover : Series
        For each rebalance, the sum of ``abs(target - drifted)`` over the assets. The first purchase
        is included.
    status : Series
        For each rebalance, the solver's status, "not_converged" if the model's fit did not
        converge, or "failed".
    failures : Series
        The reason for each rebalance that failed. The label "next" stands for `next_weights`.
    notes : Series
        Every caveat, one an entry. Those of a fit are under its rebalance, and those about the data
        are under the date on which they begin.
    next_weights : Series
        The target from the last window, for the period after the data.
    periods_per_year : float
        The factor by which `summary` annualises.
    log_returns : bool
        Whether the returns here are log returns.
    drift : bool
        Whether the weights moved with prices between rebalances.

    Examples
    --------
    >>> import tailfolio as tf
    >>> run = tf.backtest(tf.RiskParity(), tf.datasets.industries(), 120, every="year")
    >>> run
    Backtest(699 periods, 59 rebalances, 12 assets)
    >>> run.summary()[["return", "volatility", "max_drawdown"]].round(3).to_dict()
    {'return': 0.116, 'volatility': 0.139, 'max_drawdown': 0.463}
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
        """The returns after costs, less the risk-free rate."""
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
        """Statistics of the returns after costs.

        Parameters
        ----------
        alpha : float, default 0.05
            The tail probability of `var`, `es` and `starr`.

        Returns
        -------
        Series
            `return` (the mean), `compound_return`, `volatility`, `sharpe` and `sortino` are
            annualised, and `total_return` and `max_drawdown` are over the whole run. `var`, `es`
            and `starr` (the mean over `es`) are per period. `omega` is the gains over the losses.
            The ratios use excess returns. `turnover` is the mean per rebalance, without the first
            purchase, and `entropy` is the mean of that attribute. `skewness`, `kurtosis`,
            `jarque_bera` and its p-value `jarque_bera_p` say how far the returns are from Gaussian.
            `periods` and `periods_per_year` come last.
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


def compare(runs: Mapping[Any, Backtest], alpha: float = 0.05) -> pd.DataFrame:
    """Set the summaries of several backtests side by side.

    It warns if the runs cover different periods. To ask whether a difference in Sharpe ratios is
    more than chance, use `sharpe_test`.

    Parameters
    ----------
    runs : mapping
        A `Backtest` for each name, as `backtest_grid` returns them.
    alpha : float, default 0.05
        The tail probability of `var`, `es` and `starr`.

    Returns
    -------
    DataFrame
        A column for each run, and a row for each statistic of `Backtest.summary`.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()
    >>> strategies = {"parity": tf.RiskParity(), "1/N": tf.EqualWeight()}
    >>> runs = tf.backtest_grid(strategies, returns, 120, every="year", cost_bps=10)
    >>> tf.compare(runs).loc["max_drawdown"].round(2).to_dict()
    {'parity': 0.46, '1/N': 0.49}
    """
    if not isinstance(runs, Mapping) or not all(isinstance(run, Backtest) for run in runs.values()):
        raise InputError("compare takes a mapping from names to the results of backtest")
    periods = [run.returns.index for run in runs.values()]
    if not all(index.equals(periods[0]) for index in periods):
        warn("the runs cover different periods, so their statistics are not comparable")
    return pd.DataFrame({name: run.summary(alpha) for name, run in runs.items()})
