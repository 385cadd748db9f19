"""A slice of the stress run, the pairings that it leaves out, and proof that its checks bite."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone

import tailfolio as tf
from stress import pairings, problems
from stress.faults import FaultError
from stress.verdict import judge
from support import fat_tailed

RETURNS = fat_tailed(200, 5, dof=12)


OFF_THE_KINK = pytest.mark.xfail(reason="modified ES parity stops 1e-5 short of its kink")


@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[OFF_THE_KINK] * (k in (35, 36, 96))) for k in range(100)]
)
def test_a_hard_problem_is_answered_truly(seed):
    judge(problems.generate(seed))


@pytest.mark.parametrize("model", pairings.MODELS, ids=repr)
def test_a_pairing_that_does_not_exist_says_why(model):
    law = clone(model).fit(RETURNS).distribution_
    for pairing in pairings.MISSING:
        if pairing[0] is model:
            with pytest.raises(tf.TailfolioError, match=pairings.why_missing(*pairing)):
                pairings.build(*pairing).solve(law)


def judge_tampered(monkeypatch, strategy, tamper):
    """Judge `tamper(solve, law)` in place of the library's own answer."""
    solve = type(strategy).solve
    monkeypatch.setattr(type(strategy), "solve", lambda self, law: tamper(solve, law))
    return judge(problems.Problem(RETURNS, strategy, "none"))


@pytest.mark.parametrize(
    ("risk", "model"),
    [
        (tf.Volatility(), tf.Empirical()),
        (tf.ExpectedShortfall(), tf.Empirical()),
        (tf.ExpectedShortfall(), tf.GHyp("nig", True)),
        (tf.FourthMoment(), tf.FactorModel(1)),
        (tf.ModifiedES(), tf.Empirical()),
    ],
    ids=repr,
)
@pytest.mark.parametrize("rule", [tf.MinimumRisk, tf.RiskParity])
def test_weights_that_are_slightly_off_are_caught(monkeypatch, rule, risk, model):
    strategy = rule(risk, model=model, constraints=[tf.Bounds(0, 0.3)])

    def tamper(solve, law):
        solution = solve(strategy, law)
        w = 0.98 * solution.weights + 0.02 / 5
        value = risk.value(law, w)
        shares = risk.contributions(law, w) / value
        return replace(solution, weights=w, objective=value, risk_shares=shares)

    with pytest.raises(FaultError, match=r"optimum|stationary|budgets|balanced"):
        judge_tampered(monkeypatch, strategy, tamper)


@pytest.mark.parametrize(
    ("error", "fault"),
    [
        (tf.ConvergenceError("stalled"), "unanswered"),
        (tf.InfeasibleError("no portfolio meets these constraints together"), "untrue"),
        (tf.InfeasibleError("the problem is unbounded"), "untrue"),
        (tf.InfeasibleError("a portfolio has no risk at all"), "untrue"),
        (tf.InputError("the skew loadings are zero or linearly dependent"), "untrue"),
    ],
)
def test_giving_up_on_a_well_posed_problem_is_caught(monkeypatch, error, fault):
    def tamper(solve, law):
        raise error

    with pytest.raises(FaultError, match=fault):
        judge_tampered(monkeypatch, tf.MinimumRisk(model=tf.GHyp("nig", True)), tamper)


def test_the_problems_reach_every_solver():
    drawn = [problems.generate(seed) for seed in range(100)]
    assets = np.array([problem.returns.shape[1] for problem in drawn])
    assert (assets > 128).any()
    assert ((assets > 32) & (assets <= 128)).any()
    assert any(problem.window for problem in drawn)
    assert {"industries", "stocks"} <= {problem.hardship for problem in drawn}
