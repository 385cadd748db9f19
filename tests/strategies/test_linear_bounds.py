"""The bounds of Barkhagen et al. (2019), against their programmes as HiGHS solves them."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import tailfolio as tf
from support import fat_tailed

pytestmark = pytest.mark.filterwarnings("ignore:the minimum is not certified")


def root_bound(law, bound, cuts, cap):
    """P3, P4 or P6 on the whole simplex, with one binary for each piece of the subdivision."""
    n = law.n_assets
    corners, centre = np.eye(n), np.full(n, 1 / n)
    steps = [] if bound == "lp1" else range(1, cuts + 1)
    touching = [centre] + [centre + (v - centre) * j / cuts for j in steps for v in corners]
    pieces = [[frozenset([i]) for i in range(n)]]
    if bound == "milp":
        orders = itertools.permutations(range(n))
        pieces = [[frozenset(order[: k + 1]) for k in range(n)] for order in orders]
    faces = list({face for piece in pieces for face in piece})
    points = np.array([corners[list(face)].mean(axis=0) for face in faces])
    member = np.array([[face in piece for piece in pieces] for face in faces], float)

    least = tf.MinimumRisk(tf.FourthMoment(), constraints=tf.Bounds(0, cap)).solve(law)
    alpha = least.objective**4
    tangents = [law.moment(r, 4) + (points - r) @ law.moment_gradient(r, 4) for r in touching]
    rows = np.vstack([np.full(len(faces), alpha), *tangents, (points - cap).T])
    binary = np.repeat([0, 1], member.shape)
    best = milp(
        np.r_[[-(law.moment(w, 2) ** 2) for w in points], np.zeros(len(pieces))],
        integrality=binary,
        bounds=Bounds(0, np.where(binary, 1, np.inf)),
        constraints=[
            LinearConstraint(
                np.c_[rows, np.zeros((len(rows), len(pieces)))],
                ub=np.repeat([1, 0], [1 + len(tangents), n]),
            ),
            LinearConstraint(np.c_[alpha * np.eye(len(faces)), -member], ub=0),
            LinearConstraint(binary, 1, 1),
        ],
        options={"mip_rel_gap": 1e-9},
    )
    return -1 / best.fun


@pytest.mark.parametrize(("bound", "cuts"), [("lp1", 1), ("lp2", 1), ("lp2", 3), ("milp", 2)])
@pytest.mark.parametrize(("assets", "cap"), [(3, 1), (4, 1), (4, 0.6)])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_bound_is_the_optimum_of_the_papers_programme(bound, cuts, assets, cap, seed):
    # A common factor keeps that bound above one, which every kurtosis exceeds in any case.
    returns = 100 * fat_tailed(300, assets + 1, seed).to_numpy()
    law = tf.EmpiricalDistribution(returns[:, 1:] / 2 + returns[:, :1])
    options = {"bound": bound, "cuts": cuts, "constraints": tf.Bounds(0, cap)}
    solution = tf.MinimumKurtosis("branch_and_bound", node_limit=1, **options).solve(law)
    assert solution.lower_bound > 1
    assert solution.lower_bound == pytest.approx(root_bound(law, bound, cuts, cap), rel=1e-5)


@pytest.mark.parametrize("bound", ["lp1", "lp2", "milp"])
@pytest.mark.parametrize("seed", range(5))
def test_the_whole_search_agrees_with_the_default_proof(bound, seed):
    returns, limits = fat_tailed(150, 4, seed), tf.GroupBounds([0, 0, 1, 1], upper={0: 0.7})
    usual = tf.MinimumKurtosis(constraints=limits).fit(returns).solution_
    found = tf.MinimumKurtosis(bound=bound, constraints=limits).fit(returns).solution_
    assert found.status == "optimal"
    assert usual.lower_bound <= found.objective
    assert found.objective / 1.001 <= found.lower_bound <= usual.objective


def test_a_search_keeps_to_its_time_and_its_memory():
    law = tf.EmpiricalDistribution(fat_tailed(200, 10))
    hurried = tf.MinimumKurtosis("branch_and_bound", time_limit=0.05, bound="lp2").solve(law)
    assert hurried.status == "time_limit"
    former = tf.memory_limit()
    tf.set_memory_limit(2**22)
    try:
        cramped = tf.MinimumKurtosis("branch_and_bound", time_limit=np.inf, bound="lp2").solve(law)
    finally:
        tf.set_memory_limit(former)
    assert cramped.status == "node_limit"
    assert 1000 < cramped.iterations < 2**22 / 100
