"""Minimum risk and maximum utility."""

from functools import partial

import numpy as np
import pandas as pd
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk
from yand_mvsk import crra_coefficients, yand_mvsk_solve

import tailfolio as tf

from .. import peers
from ..checks import invested, lead, same_minimum, tail_mean
from ..data import crisis, fitted, history, shape, simulated
from ..harness import Check, Peer, Rows, race

FIXED_COST = (
    "The solve takes microseconds on both sides. Our `fit` also checks the table and the options, "
    "clones the model, and builds a labelled `Solution`, all in Python; the peer gets a bare array"
)
# As many as our own search under group risk budgets makes.
STARTS = 24


def _variance(returns: pd.DataFrame, headline: bool) -> Rows:
    x = returns.to_numpy()

    def by(solver):
        return solver(peers.unit_scale(peers.covariance(x)), np.ones((1, x.shape[1])), np.ones(1))

    yield from race(
        f"Minimum variance, {shape(x)}",
        fitted(tf.MinimumRisk(), returns),
        [
            Peer("NumPy and DAQP", partial(by, peers.daqp_minimum), FIXED_COST),
            Peer("NumPy and PIQP", partial(by, peers.piqp_minimum), FIXED_COST),
            peers.skfolio(MeanRisk(), returns),
        ],
        same_minimum(lambda w: np.std(x @ w)),
        headline=headline,
    )


def variance() -> Rows:
    yield from _variance(crisis(), False)
    yield from _variance(simulated(1000, 500), True)


def _shortfall(returns: pd.DataFrame, with_skfolio: bool) -> Rows:
    x = returns.to_numpy()
    rivals = [Peer("HiGHS, dual simplex on the dual", partial(peers.highs_shortfall, x))]
    if with_skfolio:  # it takes many seconds on the larger tables
        rivals.append(peers.skfolio(MeanRisk(risk_measure=RiskMeasure.CVAR), returns))
    yield from race(
        f"Minimum historical ES, {shape(x)}",
        fitted(tf.MinimumRisk(tf.ExpectedShortfall()), returns),
        rivals,
        same_minimum(lambda w: tail_mean(-x @ w)),
    )


def shortfall() -> Rows:
    yield from _shortfall(crisis(), True)
    yield from _shortfall(history().iloc[-5000:], False)
    yield from _shortfall(simulated(260, 1000), False)


def disutility(centred: np.ndarray, mean: np.ndarray, w: np.ndarray) -> tuple[float, np.ndarray]:
    """Minus the CRRA utility of risk aversion 10, to fourth order, and its gradient."""
    d = centred @ w
    value = np.mean(d * d * (5 + d * (55 * d - 110 / 6))) - mean @ w
    return value, centred.T @ (d * (10 + d * (220 * d - 55))) / len(d) - mean


def _utility(assets: int) -> Rows:
    x = simulated(1000, assets).to_numpy()
    objective = partial(disutility, x - x.mean(axis=0), x.mean(axis=0))
    start = np.full(assets, 1 / assets)
    yield from race(
        f"CRRA utility, {shape(x)}",
        fitted(tf.MaximumUtility(10, use_mean=True), x),
        [
            Peer("SciPy SLSQP, exact gradients", lambda: peers.slsqp(objective, start).x),
            Peer("yand-mvsk", lambda: yand_mvsk_solve(x, crra_coefficients(10)).x),
        ],
        same_minimum(lambda w: objective(w)[0]),
    )


def utility() -> Rows:
    yield from _utility(100)
    yield from _utility(300)


def group_budgets() -> Rows:
    x, groups = simulated(1000, 18).to_numpy(), np.repeat([0, 1, 2], [4, 9, 5])
    law, risk = tf.EmpiricalDistribution(x), tf.ModifiedES()
    objective = partial(disutility, x - x.mean(axis=0), np.zeros(18))
    # The third share follows from the other two.
    excess = (groups == np.arange(2)[:, None]) - 1 / 3
    unit = risk.value(law, np.full(18, 1 / 18))

    # The peer borrows our C++ derivatives of modified ES, which are quicker than NumPy's.
    def residual(w: np.ndarray) -> np.ndarray:
        return excess @ risk.contributions(law, w) / unit

    def jacobian(w: np.ndarray) -> np.ndarray:
        return (excess * risk.gradient(law, w) + (excess * w) @ risk.hessian(law, w)) / unit

    def multistart() -> np.ndarray:
        shares = {"type": "eq", "fun": residual, "jac": jacobian}
        starts = np.random.default_rng(0).dirichlet(np.ones(18), STARTS)
        ends = [peers.slsqp(objective, start, shares) for start in starts]
        return min((end.x for end in ends if end.success), key=lambda w: objective(w)[0])

    def check(ours: np.ndarray, peer: np.ndarray) -> Check:
        text, passed = lead(objective(ours)[0], objective(invested(peer))[0])
        error = np.abs(residual(ours)).max()
        return Check(f"{text}; share error {error:.0e}", passed and error < 1e-8)

    yield from race(
        f"Utility under group budgets of modified ES, {shape(x)}",
        fitted(tf.MaximumUtility(constraints=[tf.GroupRiskBudget(groups, risk)]), x),
        [Peer(f"SciPy SLSQP, exact derivatives, {STARTS} starts", multistart)],
        check,
    )


ROWS = [variance, shortfall, utility, group_budgets]
