"""Ratios, frontiers, other measures and limits on names, on skfolio's 20 stocks."""

import itertools
from functools import cache, partial

import numpy as np
import pandas as pd
import piqp
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp
from skfolio import RiskMeasure
from skfolio.datasets import load_sp500_dataset
from skfolio.optimization import HierarchicalRiskParity, MeanRisk, ObjectiveFunction, RiskBudgeting

import tailfolio as tf

from .. import peers
from ..checks import invested, lead, same_barrier, same_minimum, same_values, tail_mean
from ..data import fitted, shape, simulated
from ..harness import Check, Peer, Rows, alone, race
from .minimum import FIXED_COST

CDAR = tf.Drawdown(tf.ExpectedShortfall())
GENERAL = (
    "The peer is handed a small quadratic programme as bare arrays. We check the table, take steps "
    "that suit any smooth measure, and then prove and label each answer"
)


@cache
def stocks() -> tuple[pd.DataFrame, np.ndarray]:
    returns = load_sp500_dataset().pct_change().iloc[-1000:]
    return returns, returns.to_numpy()


def sharpe() -> Rows:
    returns, x = stocks()

    def by(solver) -> np.ndarray:
        mean = x.mean(axis=0)
        return solver(peers.unit_scale(peers.covariance(x)), mean[None] / mean.max(), np.ones(1))

    yield from race(
        f"Maximum Sharpe ratio, {shape(x)}",
        fitted(tf.MaximumRatio(), returns),
        [
            Peer("NumPy and DAQP", partial(by, peers.daqp_minimum), GENERAL),
            Peer("NumPy and PIQP", partial(by, peers.piqp_minimum), GENERAL),
            peers.skfolio(MeanRisk(ObjectiveFunction.MAXIMIZE_RATIO), returns),
        ],
        same_minimum(lambda w: -np.mean(x @ w) / np.std(x @ w)),
        headline=True,
    )


def frontier() -> Rows:
    returns, x = stocks()
    mean, least = x.mean(axis=0), tf.MinimumRisk().fit(returns).weights_
    # Inside both ends, so that every side solves the same 50 problems.
    targets = np.linspace(mean @ least, mean.max(), 52)[1:-1]

    def by_daqp() -> np.ndarray:
        hessian, mean = peers.unit_scale(peers.covariance(x)), x.mean(axis=0)
        rows, ends = np.array([np.ones(20), mean / mean.max()]), np.ones((50, 2))
        ends[:, 1] = targets / mean.max()
        return np.array([peers.daqp_minimum(hessian, rows, end) for end in ends])

    def check(ours: np.ndarray, peer: np.ndarray) -> Check:
        """A peer that misses its target a little gains risk by it, so the means are compared."""
        ours, peer = np.asarray(ours), invested(peer)
        matched = tf.frontier(tf.MinimumRisk(), returns, peer @ mean).weights
        text, passed = lead(*(np.std(x @ np.asarray(w).T, axis=0) for w in (matched, peer)))
        return Check(text, passed and np.abs(ours - peer).max() < 1e-2)

    yield from race(
        f"A mean-variance frontier of 50 points, {shape(x)}",
        lambda: tf.frontier(tf.MinimumRisk(), returns, targets).weights,
        [
            Peer("NumPy and DAQP", by_daqp, GENERAL),
            peers.skfolio(MeanRisk(min_return=targets), returns),
        ],
        check,
    )


def _cdar(w: np.ndarray) -> float:
    wealth = np.cumsum(stocks()[1] @ w)
    return tail_mean(np.maximum.accumulate(wealth.clip(0)) - wealth)


def _highs_drawdown(x: np.ndarray) -> np.ndarray:
    """The largest v with v + X'm <= 0 and m[t] - m[t + 1] <= q[t], for tail probabilities q."""
    (t, n), one = x.shape, sparse.eye_array(len(x))
    rows = sparse.block_array(
        [
            [None, np.ones((1, t)), None],
            [None, -one, one - sparse.eye_array(t, k=1)],
            [np.ones((n, 1)), None, x.T / x.std()],
        ],
        format="csc",
    )
    return peers.highs_prices(rows, np.repeat([20 / t, np.inf], t), n)


def drawdown() -> Rows:
    returns, x = stocks()
    cause = "The simplex method ends on a vertex after few pivots; we take interior-point steps"
    yield from race(
        f"Minimum CDaR, {shape(x)}",
        fitted(tf.MinimumRisk(CDAR), returns),
        [
            Peer("HiGHS, dual simplex on the dual", partial(_highs_drawdown, x), cause),
            peers.skfolio(MeanRisk(risk_measure=RiskMeasure.CDAR), returns),
        ],
        same_minimum(_cdar),
    )
    yield from race(
        f"CDaR parity, {shape(x)}",
        fitted(tf.RiskParity(CDAR), returns),
        [
            peer(RiskBudgeting(risk_measure=RiskMeasure.CDAR), returns)
            for peer in (peers.clarabel, peers.skfolio)
        ],
        same_barrier(_cdar),
    )


def _slsqp(objective) -> Peer:
    start = np.full(20, 1 / 20)
    return Peer("SciPy SLSQP, exact gradients", lambda: peers.slsqp(objective, start).x, FIXED_COST)


def entropic() -> Rows:
    returns, x = stocks()
    count = 0.05 * len(x)

    def value(w: np.ndarray) -> float:
        def bound(z: float) -> float:
            return z * (logsumexp(-(x @ w) / z) - np.log(count))

        return minimize_scalar(bound, bounds=(1e-4, 1), options={"xatol": 1e-12}).fun

    def with_gradient(w: np.ndarray) -> tuple[float, np.ndarray]:
        """Newton's method finds t = 1 / z, where the tilted law's entropy is log(1 / alpha)."""
        losses = -(x @ w)
        gaps, t = losses - losses.max(), 1 / losses.std()
        while True:
            q = np.exp(t * gaps)
            total = q.sum()
            q /= total
            mean = q @ gaps
            step = (t * mean - np.log(total / count)) / (t * (q @ (gaps * gaps) - mean * mean))
            if abs(step) < 1e-10 * t:
                return q @ losses, -(q @ x)
            t -= np.clip(step, -t / 2, t / 2)

    yield from race(
        f"Minimum EVaR, {shape(x)}",
        fitted(tf.MinimumRisk(tf.EntropicVaR()), returns),
        [_slsqp(with_gradient), peers.skfolio(MeanRisk(risk_measure=RiskMeasure.EVAR), returns)],
        same_minimum(value),
    )


def semi_variance() -> Rows:
    returns, x = stocks()
    centred = x - x.mean(axis=0)

    def objective(w: np.ndarray) -> tuple[float, np.ndarray]:
        below = np.minimum(centred @ w, 0)
        return below @ below, 2 * (below @ centred)

    def by_piqp() -> np.ndarray:
        (t, n), solver = x.shape, piqp.SparseSolver()
        weights = np.r_[np.ones(n), np.zeros(t)]
        solver.setup(
            sparse.csc_matrix(sparse.diags_array((1 - weights) / t)),
            np.zeros(n + t),
            sparse.csc_matrix(weights),
            np.ones(1),
            sparse.csc_matrix(sparse.hstack([centred / centred.std(), sparse.eye_array(t)])),
            h_l=np.zeros(t),
            x_l=np.where(weights, 0, -np.inf),
        )
        solver.solve()
        return solver.result.x[:n]

    yield from race(
        f"Minimum semi-variance, {shape(x)}",
        fitted(tf.MinimumRisk(tf.LowerMoment()), returns),
        [
            _slsqp(objective),
            Peer("PIQP, sparse", by_piqp),
            peers.skfolio(MeanRisk(risk_measure=RiskMeasure.SEMI_VARIANCE), returns),
        ],
        same_minimum(lambda w: np.sqrt(objective(w)[0])),
    )


def hierarchical() -> Rows:
    returns, x = stocks()
    yield from race(
        f"Hierarchical risk parity, {shape(x)}",
        fitted(tf.HierarchicalParity(), returns),
        [
            Peer("NumPy and SciPy's linkage", partial(peers.hierarchical_parity, x), FIXED_COST),
            peers.skfolio(HierarchicalRiskParity(), returns),
        ],
        same_values("weights", 1e-9),
    )


def _enumerated(x: np.ndarray, sets: list[np.ndarray]) -> np.ndarray:
    """The best long-only portfolio among the unconstrained minima of every set of names."""
    covariance, best, w = peers.covariance(x), 0.0, np.zeros(x.shape[1])
    for names in sets:
        blocks = covariance[names[:, :, None], names[:, None, :]]
        y = np.linalg.solve(blocks, np.ones((*names.shape, 1)))[..., 0]
        precision = y.sum(axis=1) * (y >= 0).all(axis=1)
        if precision[at := precision.argmax()] > best:
            best, w = precision[at], 0 * w
            w[names[at]] = y[at] / best
    return w


def few_names() -> Rows:
    returns, x = stocks()
    strategy = tf.MinimumRisk(tf.Variance(), constraints=[tf.MaxAssets(5)])
    sets = [np.array(list(itertools.combinations(range(20), size))) for size in range(1, 6)]

    def check(ours: np.ndarray, peer: np.ndarray) -> Check:
        text, passed = same_minimum(lambda w: np.std(x @ w))(ours, peer * (peer > 1e-6))
        status = strategy.solution_.status
        return Check(f"{status}; {text}", passed and status == "optimal" and (ours != 0).sum() <= 5)

    scip = peers.skfolio(MeanRisk(cardinality=5, solver="SCIP"), returns)
    yield from race(
        f"Minimum variance in 5 names, proven, {shape(x)}",
        fitted(strategy, returns),
        [
            Peer("NumPy, every set of names at once", partial(_enumerated, x, sets)),
            Peer(f"{scip.name} with SCIP", scip.solve),
        ],
        check,
    )


def many_names() -> Rows:
    # A weak market spreads the minimum over many names, so that the limit binds.
    returns = simulated(1000, 500, market=0.5)
    caps = [tf.Bounds(0, 0.04)]
    relaxed = tf.MinimumRisk(tf.Variance(), constraints=caps).fit(returns).solution_
    strategy = tf.MinimumRisk(tf.Variance(), constraints=[*caps, tf.MaxAssets(50, time_limit=5)])

    def check(found: tf.Solution) -> Check:
        held, variance = np.count_nonzero(found.weights), np.var(returns @ found.weights)
        free = np.count_nonzero(relaxed.weights)
        text = f"{found.status}, gap {found.gap:.1e}; holds {held}, and {free} without the limit"
        ordered = relaxed.objective * (1 - 1e-6) <= found.lower_bound <= variance * (1 + 1e-9)
        return Check(text, held <= 50 < free and ordered)

    yield from alone(
        f"Minimum variance in 50 names, with a time limit of 5 s, {shape(returns)}",
        lambda: strategy.fit(returns).solution_,
        check,
    )


ROWS = [sharpe, frontier, drawdown, entropic, semi_variance, hierarchical, few_names, many_names]
