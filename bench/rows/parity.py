"""Risk parity, singly and in batches."""

from collections.abc import Iterator
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType

import numpy as np
import pandas as pd
from skfolio import RiskMeasure
from skfolio.optimization import RiskBudgeting

import tailfolio as tf

from ..data import crisis, history, simulated
from ..harness import Comparison, row, timed

ES = tf.ExpectedShortfall()
NIG_PARITY = tf.RiskParity(ES, model=tf.GHyp("nig"))


def share_error(gradient: np.ndarray, w: np.ndarray) -> float:
    return float(np.abs(len(w) * gradient * w / (gradient @ w) - 1).max())


def skfolio_fit(measure: RiskMeasure, returns: pd.DataFrame) -> tuple[float, np.ndarray]:
    return timed(lambda: RiskBudgeting(risk_measure=measure).fit(returns).weights_)


def no_worse(gradient, ours: np.ndarray, peer: np.ndarray) -> tuple[str, bool]:
    """Compare the largest relative errors of the risk shares."""
    mine, theirs = share_error(gradient(ours), ours), share_error(gradient(peer), peer)
    return f"share error {mine:.0e}, peer {theirs:.0e}", mine <= max(theirs, 1e-10)


def nig_check(returns: pd.DataFrame, w: np.ndarray) -> tuple[str, bool]:
    law = tf.GHyp("nig", tol=1e-12).fit(returns).distribution_
    error = share_error(ES.gradient(law, w), w)
    return f"share error {error:.0e} under a tighter fit; the peer has no NIG", error < 1e-6


@row
def walk_forward() -> Iterator[Comparison]:
    returns = history()
    last = returns.iloc[-1000:]
    seconds, run = timed(lambda: tf.backtest(NIG_PARITY, returns, 1000, progress=False))
    yield Comparison(
        "Daily walk-forward, NIG ES parity, per rebalance",
        "skfolio CVaR budgeting fit",
        seconds / len(run.weights),
        skfolio_fit(RiskMeasure.CVAR, last)[0],
        100,
        *nig_check(last, run.next_weights.to_numpy()),
    )
    seconds, run = timed(lambda: tf.backtest(tf.RiskParity(), returns, 1000, progress=False))
    peer_seconds, peer = skfolio_fit(RiskMeasure.VARIANCE, last)
    yield Comparison(
        "Daily walk-forward, volatility parity, per rebalance",
        "skfolio variance budgeting fit",
        seconds / len(run.weights),
        peer_seconds,
        300,
        *no_worse(np.cov(last.T).dot, run.next_weights.to_numpy(), peer),
    )


@row
def fourth_moment() -> Iterator[Comparison]:
    import riskfolio

    returns = crisis()
    x = (returns - returns.mean()).to_numpy()

    def riskfolio_fit() -> np.ndarray:
        portfolio = riskfolio.Portfolio(returns=returns, p_em=2)
        portfolio.assets_stats(method_mu="hist", method_cov="hist")
        return portfolio.rp_optimization(rm="EM").to_numpy().ravel()

    seconds, ours = timed(lambda: tf.RiskParity(tf.FourthMoment()).fit(returns).weights_)
    peer_seconds, peer = timed(riskfolio_fit)
    yield Comparison(
        "Fourth-moment parity `fit`",
        'Riskfolio-Lib `rm="EM"`',
        seconds,
        peer_seconds,
        150,
        *no_worse(lambda w: x.T @ (x @ w) ** 3, ours, peer),
    )


@row
def shortfall() -> Iterator[Comparison]:
    returns = crisis()
    peer_seconds, peer = skfolio_fit(RiskMeasure.CVAR, returns)
    seconds, ours = timed(lambda: tf.RiskParity(ES).fit(returns).weights_)
    mine, theirs = (
        np.log(-np.sort(returns @ w)[:50].mean()) - np.log(w).mean() for w in (ours, peer)
    )
    yield Comparison(
        "Historical ES parity `fit`",
        "skfolio CVaR budgeting",
        seconds,
        peer_seconds,
        10,
        f"objective lower by {theirs - mine:.0e}",
        mine <= theirs + 1e-12,
    )
    seconds, ours = timed(lambda: NIG_PARITY.fit(returns).weights_)
    yield Comparison(
        "Cold NIG fit and ES parity",
        "skfolio CVaR budgeting",
        seconds,
        peer_seconds,
        20,
        *nig_check(returns, ours),
    )


def load_vanilla() -> ModuleType:
    """riskparityportfolio's C++ module alone: the package itself imports JAX, undeclared."""
    folders = find_spec("riskparityportfolio").submodule_search_locations
    spec = PathFinder.find_spec("vanilla", folders)
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def from_covariance(vanilla: ModuleType, assets: int) -> Iterator[Comparison]:
    covariance = np.cov(simulated(2 * assets, assets).to_numpy().T)
    budgets, law = np.full(assets, 1 / assets), tf.GaussianDistribution(0, covariance)
    # The loosest tolerance at which the peer's shares are right to 1e-9.
    for tolerance in 10.0 ** -np.arange(4, 16):
        peer = vanilla.design(covariance, budgets, tolerance, 1000, "choi")
        if share_error(covariance @ peer, peer) < 1e-9:
            break
    peer_seconds = timed(lambda: vanilla.design(covariance, budgets, tolerance, 1000, "choi"))[0]
    strategy = tf.RiskParity()
    for work, solve, target in [
        ("a ready covariance", lambda: strategy.solve(law), 1),
        (
            "a matrix still to be checked",
            lambda: strategy.solve(tf.GaussianDistribution(0, covariance)),
            None,
        ),
    ]:
        seconds, ours = timed(solve)
        yield Comparison(
            f"Volatility parity from {work}, {assets:,} assets",
            'riskparityportfolio "choi"',
            seconds,
            peer_seconds,
            target,
            *no_worse(covariance.dot, ours.weights, peer),
        )


@row
def ready_covariance() -> Iterator[Comparison]:
    vanilla = load_vanilla()
    for assets in (100, 1000):
        yield from from_covariance(vanilla, assets)


@row
def accounts() -> Iterator[Comparison]:
    returns, rng = simulated(1000, 500), np.random.default_rng(0)
    labels = returns.columns.to_numpy()
    book = [tf.Account(rng.choice(labels, 30, replace=False).tolist()) for _ in range(10_000)]
    seconds, result = timed(
        lambda: tf.rebalance_accounts(tf.RiskParity(), returns, book, progress=False)
    )
    first = returns[book[0].assets]
    peer_seconds, peer = skfolio_fit(RiskMeasure.VARIANCE, first)
    yield Comparison(
        "10,000 accounts of 30 out of 500 assets, per account",
        "skfolio variance budgeting fit",
        seconds / len(book),
        peer_seconds,
        300,
        *no_worse(np.cov(first.T).dot, result.weights[0].to_numpy(), peer),
    )
