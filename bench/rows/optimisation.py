"""Minimum risk and maximum utility."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk
from yand_mvsk import crra_coefficients, yand_mvsk_solve

import tailfolio as tf

from ..data import crisis, simulated
from ..harness import Comparison, row, timed
from ..memory import peak_bytes


def no_higher(ours: float, peer: float) -> tuple[str, bool]:
    gain = (peer - ours) / abs(ours)
    return f"objective better by {gain:.0e}, relative", gain > -1e-12


def disutility(returns: np.ndarray, w: np.ndarray, use_mean: bool) -> float:
    p = returns @ w
    d = p - p.mean()
    return float(np.mean(d * d * (5 - 110 / 6 * d + 55 * d * d)) - use_mean * p.mean())


@row
def minimum_risk() -> Iterator[Comparison]:
    returns = crisis()
    for name, risk, measure, value, target in [
        (
            "historical ES",
            tf.ExpectedShortfall(),
            RiskMeasure.CVAR,
            lambda p: -np.sort(p)[:50].mean(),
            10,
        ),
        ("variance", tf.Volatility(), RiskMeasure.VARIANCE, np.var, 20),
    ]:
        seconds, ours = timed(lambda risk=risk: tf.MinimumRisk(risk).fit(returns).weights_)
        peer_seconds, peer = timed(lambda m=measure: MeanRisk(risk_measure=m).fit(returns).weights_)
        peer = peer.clip(0) / peer.clip(0).sum()
        check = no_higher(value(returns @ ours), value(returns @ peer))
        yield Comparison(
            f"Minimum {name} `fit`", "skfolio `MeanRisk`", seconds, peer_seconds, target, *check
        )


@row
def utility() -> Iterator[Comparison]:
    for assets, target in [(100, 10), (1000, 20)]:
        returns = simulated(1000, assets).to_numpy()
        seconds, ours = timed(partial(tf.MaximumUtility(10, use_mean=True).fit, returns))
        peer_seconds, peer = timed(partial(yand_mvsk_solve, returns, crra_coefficients(10)))
        values = [disutility(returns, w, True) for w in (ours.weights_, peer.x / peer.x.sum())]
        yield Comparison(
            f"CRRA utility `fit`, {assets:,} assets",
            "yand-mvsk",
            seconds,
            peer_seconds,
            target,
            *no_higher(*values),
        )


@row
def group_budgets() -> Iterator[Comparison]:
    returns, groups = simulated(1000, 18).to_numpy(), np.repeat([0, 1, 2], [4, 9, 5])
    law, risk = tf.EmpiricalDistribution(returns), tf.ModifiedES()
    native = risk._native()  # the peer gets our fastest evaluation of the shares

    def shares(genes: np.ndarray) -> np.ndarray:
        value, gradient = native.evaluate(law._native, genes)
        return np.bincount(groups, genes * gradient) / value

    strategy = tf.MaximumUtility(constraints=[tf.GroupRiskBudget(groups, risk)])
    seconds, ours = timed(lambda: strategy.fit(returns).weights_)
    peer_seconds, peer = timed(
        lambda: differential_evolution(
            lambda genes: disutility(returns, genes / genes.sum(), False),
            [(0, 1)] * 18,
            constraints=NonlinearConstraint(shares, 1 / 3 - 1e-3, 1 / 3 + 1e-3),
            polish=False,
            rng=0,
        )
    )
    check, agrees = no_higher(disutility(returns, ours, False), peer.fun)
    error = np.abs(shares(ours) - 1 / 3).max()
    yield Comparison(
        "Utility under group modified-ES budgets, 18 assets",
        "SciPy differential evolution, shares to 1e-3",
        seconds,
        peer_seconds,
        100,
        f"{check}; shares to {error:.0e}",
        agrees and error < 1e-8,
    )


@row
def factor_scaling() -> Iterator[Comparison]:
    tables, model = [simulated(1000, 500), simulated(1000, 5000)], tf.FactorModel(3)
    for name, strategy in [
        ("utility", tf.MaximumUtility(model=model)),
        ("fourth-moment parity", tf.RiskParity(tf.FourthMoment(), model=model)),
    ]:
        small, large = (timed(partial(strategy.fit, table))[0] for table in tables)
        peak = peak_bytes(
            "from tailfolio import *; r = simulated(1000, 5000)", f"{strategy!r}.fit(r)"
        )[1]
        yield Comparison(
            f"Three-factor {name} `fit`, 5,000 assets",
            "30 times the time at 500 assets",
            large,
            30 * small,
            1,
            f"{large / small:.0f} times the time; the process peaks at {peak / 2**20:.0f} MiB",
            peak < 2**30 and strategy.solution_.status == "optimal",
        )
