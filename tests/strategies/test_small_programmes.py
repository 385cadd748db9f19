"""Least variance under caps, sectors and turnover, against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest

import tailfolio as tf
from support import fat_tailed


@pytest.mark.parametrize("seed", range(24))
def test_least_variance_from_drifted_holdings(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 60))
    covariance, sectors = np.cov(100 * fat_tailed(300, n, seed).to_numpy().T), np.arange(n) % 3
    # Some of it is cash, some names are not held, and some are over their cap.
    held = 0.97 * rng.dirichlet(np.full(n, 4)) * (rng.random(n) < 0.9)
    floor, limit, rate = rng.choice([0, -0.02]), rng.choice([0.6, 0.9, 3]), rng.choice([0, 0.02])
    limits = [tf.Bounds(floor, 2 / n), tf.GroupBounds(sectors, 0.3, 0.36)]
    limits += [tf.MaxTurnover(limit, held), tf.TurnoverPenalty(rate, held)]
    law = tf.GaussianDistribution(np.zeros(n), covariance)
    found = tf.MinimumRisk(tf.Variance(), constraints=limits).solve(law)

    w = cp.Variable(n)
    totals, traded = (np.arange(3)[:, None] == sectors) @ w, cp.norm1(w - held)
    rules = [traded <= limit, cp.sum(w) == 1, w >= floor, w <= 2 / n, totals >= 0.3, totals <= 0.36]
    least = cp.Problem(cp.Minimize(cp.quad_form(w, covariance) + rate * traded), rules)
    least.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(least.value, rel=1e-8)
    price = found.limits.loc["MaxTurnover", "shadow_price"]
    assert price == pytest.approx(-rules[0].dual_value, abs=1e-5)
    assert found.iterations == 1  # The pivots proved it, with no help from SQP.


@pytest.mark.parametrize("n", [4, 7, 8, 9, 16, 28, 41])
def test_least_variance_under_caps_and_sectors(n):
    covariance, sectors = np.cov(100 * fat_tailed(300, n, n).to_numpy().T), np.arange(n) % 3
    limits = [tf.Bounds(0, 1.6 / n), tf.GroupBounds(sectors, 0.3, 0.36)]
    law = tf.GaussianDistribution(np.zeros(n), covariance)
    found = tf.MinimumRisk(tf.Variance(), constraints=limits).solve(law)

    w = cp.Variable(n)
    totals = (np.arange(3)[:, None] == sectors) @ w
    rules = [cp.sum(w) == 1, w >= 0, w <= 1.6 / n, totals >= 0.3, totals <= 0.36]
    least = cp.Problem(cp.Minimize(cp.quad_form(w, covariance)), rules)
    least.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    assert (found.status, found.iterations) == ("optimal", 1)
    assert found.objective == pytest.approx(least.value, rel=1e-8)
