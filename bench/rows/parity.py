"""Risk parity, singly and in batches."""

from collections.abc import Callable

import numpy as np
import riskfolio
from skfolio import RiskMeasure
from skfolio.optimization import RiskBudgeting

import tailfolio as tf

from .. import peers
from ..checks import OUR_SHARE_ERROR, same_barrier, same_parity, same_values, share_error, tail_mean
from ..data import crisis, fitted, history, shape, simulated
from ..harness import Peer, Rows, race
from .minimum import FIXED_COST

DESCENT = "NumPy and riskparityportfolio"
WINDOW = 1000


def descent_like(covariance: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The peer's solver, at the loosest tolerance that gives our accuracy on this matrix."""
    design, budgets = peers.coordinate_descent(), np.full(len(covariance), 1 / len(covariance))
    for tolerance in 10.0 ** -np.arange(4, 16):
        w = design(covariance, budgets, tolerance, 1000, "choi")
        if share_error(covariance @ w, w) < OUR_SHARE_ERROR:
            break
    # The transpose has the layout that the peer reads without a copy.
    return lambda matrix: design(matrix.T, budgets, tolerance, 1000, "choi")


def volatility() -> Rows:
    returns = crisis()
    x = returns.to_numpy()
    descend = descent_like(peers.covariance(x))
    yield from race(
        f"Volatility parity, {shape(x)}",
        fitted(tf.RiskParity(), returns),
        [
            Peer(DESCENT, lambda: descend(peers.covariance(x)), FIXED_COST),
            peers.skfolio(RiskBudgeting(), returns),
        ],
        same_parity(peers.covariance(x).dot),
    )


def _from_covariance(assets: int) -> Rows:
    covariance = peers.covariance(simulated(2 * assets, assets).to_numpy())
    descend, strategy = descent_like(covariance), tf.RiskParity()
    law = tf.GaussianDistribution(0, covariance)
    for source, solve, cause in [
        (
            "a ready `GaussianDistribution`",
            lambda: strategy.solve(law).weights,
            "Both solvers make a few passes over the matrix. We also check the options and build "
            "a `Solution` in Python",
        ),
        (
            "a bare covariance",
            lambda: strategy.solve(tf.GaussianDistribution(0, covariance)).weights,
            "`GaussianDistribution` proves that its matrix is positive semidefinite, which takes a "
            "factorisation; the peer checks nothing. Build the distribution once, or use `fit`",
        ),
    ]:
        yield from race(
            f"Volatility parity from {source}, {assets:,} assets",
            solve,
            [Peer("riskparityportfolio", lambda: descend(covariance), cause)],
            same_parity(covariance.dot),
        )


def from_covariance() -> Rows:
    yield from _from_covariance(100)
    yield from _from_covariance(1000)


def fourth_moment() -> Rows:
    returns = crisis()
    x = returns.to_numpy()
    centred = x - x.mean(axis=0)

    def newton() -> np.ndarray:
        """Minimises m4(y) / 4 - sum log y."""
        z = x - x.mean(axis=0)
        y = 1 / z.std(axis=0)
        y *= (len(y) / np.mean((z @ y) ** 4)) ** 0.25
        while True:
            p = z @ y
            gradient = z.T @ (p * p * p) / len(p)
            if np.abs(gradient * y - 1).max() < OUR_SHARE_ERROR:
                return y / y.sum()
            scaled = z * p[:, None]
            hessian = 3 / len(p) * (scaled.T @ scaled) + np.diag(y**-2)
            step = np.linalg.solve(hessian, gradient - 1 / y)
            y -= step / max(1, 2 * (step / y).max())

    def riskfolio_fit() -> np.ndarray:
        portfolio = riskfolio.Portfolio(returns=returns, p_em=2)
        portfolio.assets_stats(method_mu="hist", method_cov="hist")
        return portfolio.rp_optimization(rm="EM").to_numpy().ravel()

    yield from race(
        f"Fourth-moment parity, {shape(x)}",
        fitted(tf.RiskParity(tf.FourthMoment()), returns),
        [
            Peer("Newton's method in NumPy", newton, FIXED_COST),
            Peer('Riskfolio-Lib `rm="EM"`', riskfolio_fit),
        ],
        same_parity(lambda w: centred.T @ (centred @ w) ** 3),
    )


def shortfall() -> Rows:
    returns = crisis()
    yield from race(
        f"Historical ES parity, {shape(returns)}",
        fitted(tf.RiskParity(tf.ExpectedShortfall()), returns),
        [
            peer(RiskBudgeting(risk_measure=RiskMeasure.CVAR), returns)
            for peer in (peers.clarabel, peers.skfolio)
        ],
        same_barrier(lambda w: tail_mean(-returns.to_numpy() @ w)),
        headline=True,
    )


def walk_forward() -> Rows:
    returns = history()
    x = returns.to_numpy()
    descend = descent_like(peers.covariance(x[:WINDOW]))

    def loop() -> np.ndarray:
        sums, products, weights = x[:WINDOW].sum(axis=0), x[:WINDOW].T @ x[:WINDOW], []
        for old, new in zip(x[:-WINDOW], x[WINDOW:], strict=True):
            weights.append(descend((products - sums[:, None] * (sums / WINDOW)) / WINDOW))
            sums += new - old
            products += new[:, None] * new - old[:, None] * old
        return np.array(weights)

    yield from race(
        f"Warm daily walk-forward of volatility parity, {x.shape[1]} assets, per rebalance",
        lambda: tf.backtest(tf.RiskParity(), returns, WINDOW, progress=False).weights.to_numpy(),
        [
            Peer(
                f"{DESCENT}, updating the covariance",
                loop,
                "A backtest also keeps the universe, the drifted holdings and the costs; the "
                "peer's loop gives weights alone",
            )
        ],
        same_values("weights", 1e-6),
        per=len(x) - WINDOW,
    )


def accounts() -> Rows:
    returns, rng = simulated(1000, 500), np.random.default_rng(0)
    x, chosen = returns.to_numpy(), [np.sort(rng.choice(500, 30, False)) for _ in range(10_000)]
    book = [tf.Account(returns.columns[assets].tolist()) for assets in chosen]
    descend = descent_like(peers.covariance(x[:, chosen[0]]))

    def loop() -> list[np.ndarray]:
        covariance = peers.covariance(x)
        return [descend(covariance[assets[:, None], assets]) for assets in chosen]

    yield from race(
        "Volatility parity for 10,000 accounts of 30 out of 500 assets, per account",
        lambda: tf.rebalance_accounts(tf.RiskParity(), returns, book, progress=False),
        [
            Peer(
                f"{DESCENT}, sharing one covariance",
                loop,
                "We look up each account's assets by label, in Python, and label its weights; "
                "the peer gets column numbers",
            )
        ],
        lambda ours, peer: same_values("weights", 1e-6)(
            np.array([ours.weights[at] for at in range(len(book))]), np.array(peer)
        ),
        per=len(book),
    )


ROWS = [volatility, from_covariance, fourth_moment, shortfall, walk_forward, accounts]
