"""Shrinkage, views and weighted rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
from skfolio import RiskMeasure
from skfolio.moments import EmpiricalCovariance, EquilibriumMu
from skfolio.optimization import MeanRisk
from skfolio.prior import BlackLitterman, EmpiricalPrior
from sklearn.covariance import LedoitWolf

import tailfolio as tf

from ..checks import invested, lead, same_values
from ..data import crisis, desk_returns, fitted, history, real, shape
from ..harness import Check, Peer, Rows, alone, race

WINDOW = 1000
SHORT_WINDOWS = (60, 120, 250)
SPLIT = 1  # a price that doubles in a day was not adjusted for a split
HELD = 125  # rows for which each portfolio is held
# Long-only variance gains little, as the ban on short sales already shrinks a covariance.
LONG_ONLY_TIE = 1.01


class ByScikitLearn(LedoitWolf):
    """A subclass is not recognised, so scikit-learn fits it."""


def ledoit_wolf() -> Rows:
    def run(estimator: LedoitWolf) -> np.ndarray:
        strategy = tf.RiskParity(model=tf.Gaussian(estimator))
        return tf.backtest(strategy, returns, WINDOW, progress=False).weights.to_numpy()

    returns = history().iloc[: WINDOW + 256]
    yield from race(
        f"Daily walk-forward of parity under Ledoit-Wolf, {returns.shape[1]} assets, per rebalance",
        lambda: run(LedoitWolf()),
        [Peer("scikit-learn", lambda: run(ByScikitLearn()))],
        same_values("weights", 1e-8),
        per=len(returns) - WINDOW,
    )


def _markets() -> dict[str, pd.DataFrame]:
    markets = {"simulated": desk_returns(50, 5000), "simulated, wide": desk_returns(100, 2500)}
    for name, file in {"Dow": "dow28_prices", "Euro Stoxx": "eurostoxx50_prices"}.items():
        if (returns := real(file)) is not None:
            whole = returns.dropna(axis=1, thresh=len(returns) - 50).dropna()
            markets[name] = whole.loc[:, whole.max() < SPLIT]
    return markets


def _shrunk_risk(name: str, x: np.ndarray, window: int) -> Rows:
    strategies = [
        tf.MinimumRisk(risk, constraints=[tf.Bounds(lower, 1)])
        for lower in (0, -1)
        for risk in (tf.Volatility(), tf.FourthMoment())
    ]
    ends = range(max(SHORT_WINDOWS), len(x) - HELD, HELD)

    def check(laws: list[tf.ShrunkDistribution]) -> Check:
        """Each holding period counts the same, or one bad price would decide a fourth moment."""
        risks = [
            [
                s.risk(tf.EmpiricalDistribution(x[end : end + HELD]), s.solve(law).weights)
                for s in strategies
            ]
            for end, shrunk in zip(ends, laws, strict=True)
            for law in (shrunk, shrunk.base)
        ]
        ratios = np.exp(np.log(np.divide(risks[::2], risks[1::2])).mean(axis=0))
        text = "volatility and fourth moment out of sample over the sample's: "
        text += "{:.3f} and {:.3f} long only, {:.3f} and {:.3f} long-short".format(*ratios)
        return Check(text, ratios[0] < LONG_ONLY_TIE and ratios[1:].max() < 1)

    yield from alone(
        f"`Shrunk()` fit, {name}, {shape(x[:window])}",
        lambda: [tf.Shrunk().fit(x[end - window : end]).distribution_ for end in ends],
        check,
        per=len(ends),
    )


def shrunk() -> Rows:
    for name, returns in _markets().items():
        for window in SHORT_WINDOWS:
            yield from _shrunk_risk(name, returns.to_numpy(), window)


def shrunk_at_size() -> Rows:
    def check(w: np.ndarray) -> Check:
        future = tf.EmpiricalDistribution(returns[250:])
        ratio = risk(future, w) / risk(future, tf.MinimumRisk(risk).fit(past).weights_)
        return Check(f"{ratio:.3f} of the sample's risk out of sample", ratio < 1)

    returns, risk = desk_returns(500, 5000), tf.FourthMoment()
    past, strategy = returns[:250], tf.MinimumRisk(risk, model=tf.Shrunk())
    yield from alone(
        f"`Shrunk()` and least fourth moment, {shape(past)}", fitted(strategy, past), check
    )


def black_litterman() -> Rows:
    returns, covariance = crisis(), EmpiricalCovariance(ddof=0)
    a, b, c = returns.columns[:3]
    ours = tf.BlackLitterman([{a: 1, b: -1}, {c: 1}], [2e-4, 1e-3])
    start = EmpiricalPrior(EquilibriumMu(covariance_estimator=covariance), covariance)
    theirs = BlackLitterman([f"{a} - {b} == 0.0002", f"{c} == 0.001"], prior_estimator=start)
    yield from race(
        f"Black-Litterman posterior, {shape(returns)}",
        lambda: ours.fit(returns).distribution_.mean,
        [Peer("skfolio", lambda: theirs.fit(returns).return_distribution_.mu)],
        same_values("means", 1e-12),
    )


def weighted_shortfall() -> Rows:
    returns, risk = crisis(), tf.ExpectedShortfall()
    law = tf.Empirical(half_life=250).fit(returns).distribution_

    class Decaying(EmpiricalPrior):
        def fit(self, X: pd.DataFrame, y: None = None) -> "Decaying":
            found = super().fit(X).return_distribution_
            self.return_distribution_ = replace(found, sample_weight=law.probabilities)
            return self

    theirs = MeanRisk(risk_measure=RiskMeasure.CVAR, prior_estimator=Decaying())
    yield from race(
        f"Minimum ES of weighted rows, {shape(returns)}",
        fitted(tf.MinimumRisk(risk, model=tf.Empirical(half_life=250)), returns),
        [Peer("skfolio", fitted(theirs, returns))],
        lambda ours, peer: lead(risk(law, invested(ours)), risk(law, invested(peer))),
    )


ROWS = [ledoit_wolf, shrunk, shrunk_at_size, black_litterman, weighted_shortfall]
