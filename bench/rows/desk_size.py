"""A desk's sizes and a desk's mandate, against native solvers or the cost of one X'X."""

from functools import partial

import daqp
import numpy as np
import pandas as pd

import tailfolio as tf

from .. import peers
from ..checks import OUR_GAP, lead, same_minimum, same_values, tail_mean
from ..data import SECTORS, desk_returns, fitted, history, shape
from ..harness import Check, Measurement, Peer, Rows, in_grams, race, timed

ES = tf.ExpectedShortfall()
SECTOR_RANGE = 0.07, 0.11
TURNOVER = 0.3
LABELLED = (
    "The solve itself is the faster one. Ours also checks every limit on the answer, prices each, "
    "and builds a labelled `Solution` in Python"
)


def mandate(assets: int) -> list:
    """Caps of 5/N, a range for each sector, and a limit on turnover from 1/N."""
    sectors = tf.GroupBounds(np.arange(assets) % SECTORS, *SECTOR_RANGE)
    return [tf.Bounds(0, 5 / assets), sectors, tf.MaxTurnover(TURNOVER, 1 / assets)]


def breach(w: np.ndarray) -> float:
    """By how much the weights break that mandate."""
    n, (low, high) = len(w), SECTOR_RANGE
    sectors = np.bincount(np.arange(n) % SECTORS, w)
    limits = [-w.min(), w.max() - 5 / n, low - sectors.min(), sectors.max() - high]
    return max(*limits, abs(w.sum() - 1), np.abs(w - 1 / n).sum() - TURNOVER)


def solved(strategy, returns: pd.DataFrame):
    return lambda: strategy.fit(returns).solution_


def proof(solution: tf.Solution) -> Check:
    evidence = "residual" if solution.gap is None else "gap"
    return Check(f"{evidence} {solution.residual:.0e}", solution.status == "optimal")


def shortfall() -> Rows:
    for returns in desk_returns(500, 2500), desk_returns(50, 100_000):
        x = returns.to_numpy()
        yield from race(
            f"Minimum historical ES, {shape(x)}",
            fitted(tf.MinimumRisk(ES), returns),
            [Peer("HiGHS, dual simplex on the dual", partial(peers.highs_shortfall, x))],
            same_minimum(lambda w, x=x: tail_mean(-x @ w)),
            headline=True,
        )


def _shortfall_in_grams(returns: pd.DataFrame, limited: bool) -> Rows:
    x = returns.to_numpy()

    def check(solution: tf.Solution) -> Check:
        gap = tail_mean(-x @ solution.weights) / solution.lower_bound - 1
        allowed = not limited or breach(solution.weights) < 1e-9
        return Check(f"gap {abs(gap):.0e}", allowed and abs(gap) < OUR_GAP)

    strategy = tf.MinimumRisk(ES, constraints=mandate(x.shape[1]) if limited else None)
    work = f"Minimum historical ES{' under the mandate' * limited}, {shape(x)}"
    yield from in_grams(work, solved(strategy, returns), x, check)


def wide() -> Rows:
    returns = desk_returns(2000, 1260)
    yield from _shortfall_in_grams(returns, False)
    yield from _shortfall_in_grams(desk_returns(500, 2500), True)
    yield from _shortfall_in_grams(returns, True)

    def check(solution: tf.Solution) -> Check:
        text, passed = proof(solution)
        return Check(text, passed and breach(solution.weights) < 1e-9)

    yield from in_grams(
        f"Volatility parity under the mandate, {shape(returns)}",
        solved(tf.RiskParity(constraints=mandate(2000)), returns),
        returns,
        check,
    )


def walk_forward() -> Rows:
    window, days = 1000, 500
    returns, strategy = history().iloc[-window - days :], tf.MinimumRisk(ES)
    x = np.asfortranarray(returns)
    yield from race(
        f"Daily walk-forward of minimum historical ES, {shape(x[:window])}, a rebalance",
        lambda: tf.backtest(strategy, returns, window, 1, progress=False).weights.to_numpy(),
        [
            Peer(
                "Our own `fit` on each window",
                lambda: np.array([strategy.fit(x[t : t + window]).weights_ for t in range(days)]),
            )
        ],
        same_values("weights", 1e-8),
        per=days,
    )


def ready_law() -> Rows:
    n, returns = 28, desk_returns(28, 1000)
    covariance = peers.covariance(returns.to_numpy())
    law = tf.GaussianDistribution(returns.mean(), covariance)
    strategy = tf.MinimumRisk(constraints=mandate(n)[:2])
    rows = np.vstack([np.ones(n), np.arange(SECTORS)[:, None] == np.arange(n) % SECTORS])
    lower = np.r_[np.zeros(n), 1, [SECTOR_RANGE[0]] * SECTORS]
    upper = np.r_[[5 / n] * n, 1, [SECTOR_RANGE[1]] * SECTORS]
    sense = np.where(lower == upper, peers.DAQP_EQUALITY, 0).astype(np.intc)
    problem = peers.unit_scale(covariance), np.zeros(n), rows, upper, lower, sense
    yield from race(
        "Minimum variance from a ready law and a mandate seen before, 28 assets, caps and sectors",
        lambda: strategy.solve(law).weights,
        [Peer("DAQP", lambda: daqp.solve(*problem, primal_tol=peers.TOLERANCE)[0], LABELLED)],
        lambda ours, peer: lead(ours @ covariance @ ours, peer @ covariance @ peer),
    )


def measures_and_limits() -> Rows:
    n, returns = 500, desk_returns(500, 2500)
    tracking = tf.Relative(tf.Volatility(), np.full(n, 1 / n))

    def shortfall_under(*limits) -> tf.MinimumRisk:
        return tf.MinimumRisk(ES, constraints=limits)

    strategies = {
        "Minimum semi-deviation": tf.MinimumRisk(tf.LowerMoment()),
        "Minimum first lower moment": tf.MinimumRisk(tf.LowerMoment(1)),
        "Minimum entropic VaR": tf.MinimumRisk(tf.EntropicVaR()),
        "Minimum worst loss": tf.MinimumRisk(tf.WorstLoss()),
        "Minimum CDaR": tf.MinimumRisk(tf.Drawdown(ES)),
        "Least maximum drawdown": tf.MinimumRisk(tf.Drawdown(tf.WorstLoss())),
        "Minimum ulcer index": tf.MinimumRisk(tf.Drawdown(tf.LowerMoment(2, 0))),
        "Least tracking error for a mean": tf.MinimumRisk(tracking, constraints=tf.MinReturn(6e-4)),
        "Maximum Sharpe ratio": tf.MaximumRatio(),
        "Maximum mean over ES": tf.MaximumRatio(ES),
        "Mean against ES": tf.MeanRisk(ES, 0.1),
        "Hierarchical parity": tf.HierarchicalParity(),
        "Most return under a limit on ES": tf.MaximumReturn(constraints=tf.MaxRisk(ES, 0.011)),
        "ES under a limit on volatility": shortfall_under(tf.MaxRisk(tf.Volatility(), 0.0039)),
        "ES under a limit on tracking error": shortfall_under(tf.MaxRisk(tracking, 0.002)),
        "ES of a 130/30 book": shortfall_under(tf.Bounds(-0.1, 0.1), tf.MaxGrossExposure(1.6)),
        "ES with a range of net exposure": shortfall_under(tf.NetExposure(0.8, 1)),
        "ES with a penalty on turnover": shortfall_under(tf.TurnoverPenalty(0.002, 1 / n)),
        "ES with a penalty on weights": shortfall_under(tf.WeightPenalty(l2=0.01)),
    }
    for name, strategy in strategies.items():
        ours, plain = timed(solved(strategy, returns), solved(tf.MinimumRisk(ES), returns))
        text, passed = proof(ours.answer)
        cost = f"{ours.seconds / plain.seconds:.1f} times minimum ES; {text}"
        yield Measurement(f"{name}, {shape(returns)}", ours.seconds, cost, passed)


ROWS = [shortfall, wide, walk_forward, ready_law, measures_and_limits]
