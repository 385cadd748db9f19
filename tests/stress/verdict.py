"""Run one problem and judge it."""

import re
import warnings
from dataclasses import replace

import numpy as np
from sklearn.base import clone

import tailfolio as tf

from . import laws, measures, oracle, statement
from .answers import check_answer, check_frontier, check_limits, is_ratio_parity
from .faults import HEDGED, TOLERANCE, require, within
from .measures import kind
from .refusals import check_refusal, singular

OUTCOMES = {
    "optimal": 'Confirmed "optimal"',
    "local": 'Confirmed "local"',
    "infeasible": "A true `InfeasibleError`: the limits conflict",
    "unbounded": "A true `InfeasibleError`: the problem is unbounded",
    "no excess": "A true `InfeasibleError`: no portfolio has a positive excess return",
    "riskless": "A true `InfeasibleError`: a portfolio has no risk",
    "unusable data": "A true `InputError`: the data do not suit the model or the strategy",
    "no such moment": "A true `InputError`: the fitted t law lacks the moment",
    "ruined": "A true error: the backtest loses everything",
    "no fit": "No answer: the model's fit did not converge",
    "not convex": "No proof or no answer, and said so: the problem is not convex",
    "hedged": "No proof or no answer, and said so: rounding hides the risk of a near-perfect hedge",
    "undecided": "Not judged: the oracle failed",
    "unanswered": "**A well-posed convex problem without a proven answer**",
    "wrong": "**A wrong answer, an untrue error or a crash**",
}
COST_BPS = 10
COST = COST_BPS / 1e4
# A search that finds nothing claims no proof.
FOUND_NONE = (
    "searches found a portfolio|no portfolio was found|no solution of risk parity was found"
)


def _lost_in_rounding(strategy, s):
    """Whether the answer is a hedge so good that its risk cannot be resolved."""
    if kind(strategy) == "FourMomentMarkowitz":
        return singular(s.law.covariance)
    if s.form == "sum" and (s.risk is None or measures.needs_rows(s.risk, s.law)):
        return False
    if s.form == "parity":
        w = oracle.least_risk(replace(s, risk=tf.Volatility())).weights
    else:
        w = oracle.optimum(s).weights
    if w is None or not np.abs(w).max() < oracle.FAR:
        return False
    in_cash = np.abs(w) @ laws.volatilities(s.law) < HEDGED * s.positions(w)
    return s.cancellation(w) < HEDGED**2 and not in_cash


def _without_proof(strategy, s, reason):
    """The library may give up only where the problem is not convex, or is lost in rounding."""
    if not s.convex:
        return "not convex"
    require(_lost_in_rounding(strategy, s), "unanswered", reason)
    return "hedged"


def _unweighted(problem, law):
    """The same law from repeated rows, so that the checks need know nothing of weights."""
    if problem.counts is None:
        return law
    return tf.EmpiricalDistribution(np.repeat(problem.returns.to_numpy(), problem.counts, axis=0))


def _judge_fit(problem):
    """The outcome, the statement and the weights; the last two may be None."""
    strategy, s = problem.strategy, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            law = clone(problem.model).fit(problem.returns, None, problem.counts).distribution_
            s = statement.read(strategy, _unweighted(problem, law))
            solution = strategy.solve(law)
        except tf.TailfolioError as error:
            if isinstance(error, tf.ConvergenceError) or re.search(FOUND_NONE, str(error)):
                return _without_proof(strategy, s, error) if s else "no fit", s, None
            return check_refusal(problem, s, error), s, None
    check_limits(s, solution.weights)
    if solution.status not in ("optimal", "local"):
        warned = any(warning.category is tf.TailfolioWarning for warning in caught)
        require(warned, "no warning of a missing proof", solution.status)
        reason = f"{solution.status}, residual {solution.residual:.0e}"
        return _without_proof(strategy, s, reason), s, solution.weights
    check_answer(strategy, s, solution)
    if problem.points:
        check_frontier(s, tf.frontier(strategy, law, problem.points))
    return solution.status, s, solution.weights


def _holding(strategy, previous):
    constraints = [
        replace(c, previous=previous) if hasattr(c, "previous") else c
        for c in getattr(strategy, "constraints", None) or []
    ]
    return clone(strategy).set_params(constraints=constraints) if constraints else strategy


def _check_same_answer(strategy, s, fitted, held):
    """Where many portfolios are optimal, the backtest may hold another than `fit`."""
    if np.abs(held - fitted).max() > 100 * TOLERANCE:
        check_limits(s, held)
        comparable = s.risk is not None or s.reward.any()
        comparable &= s.form != "parity" or is_ratio_parity(strategy)
        (loss, size), other = s.loss(fitted), s.loss(held)[0]
        error = abs(other - loss) / size if comparable else np.abs(held - fitted).max()
        within(error, TOLERANCE, "the backtest differs from fit")


def _judge_rebalance(problem, start, drifted):
    strategy = _holding(problem.strategy, drifted) if drifted.any() else problem.strategy
    returns = problem.returns.iloc[start - problem.window : start]
    return strategy, *_judge_fit(replace(problem, strategy=strategy, returns=returns))


def _is_ruined(problem):
    """Whether holding what `fit` gives, and paying for the trades, loses all of the wealth."""
    x, window, drifted = problem.returns, problem.window, np.zeros(problem.returns.shape[1])
    for start in range(window, len(x), problem.every):
        fitted = _judge_rebalance(problem, start, drifted)[-1]
        held = drifted if fitted is None else fitted
        if COST * np.abs(held - drifted).sum() >= 1:
            return True
        drifted = held
        for r in x.iloc[start : start + problem.every].to_numpy():
            if (growth := 1 + drifted @ r) <= 0:
                return True
            drifted = drifted * (1 + r) / growth
    return False


def _judge_backtest(problem):
    """Every rebalance is judged as a fit from the drifted holdings; the last gives the outcome."""
    x, window, every = problem.returns, problem.window, problem.every
    try:
        run = tf.backtest(
            problem.strategy, x, window, every, COST_BPS, on_failure="hold", progress=False
        )
    except tf.TailfolioError as error:
        if "loses everything" in str(error):
            require(_is_ruined(problem), "untrue error (ruined)", error)
            return "ruined"
        outcome, _, w = _judge_fit(replace(problem, returns=x.iloc[:window]))
        require(w is None, "the backtest fails where fit does not", error)
        return outcome
    if any("stale price" in note for note in run.notes):
        # A backtest treats a stale price as a halt, where `fit` only warns.
        return _judge_fit(replace(problem, returns=x.iloc[:window]))[0]
    drifted = np.zeros(x.shape[1])
    for start in range(window, len(x), every):
        strategy, outcome, s, fitted = _judge_rebalance(problem, start, drifted)
        held, failed = run.weights.loc[x.index[start]].to_numpy(), x.index[start] in run.failures
        require(failed == (fitted is None), "only one of the backtest and fit fails", outcome)
        if failed:
            within(np.abs(held - drifted).max(), 1e-12, "a failed rebalance trades")
        elif outcome in ("optimal", "local"):
            _check_same_answer(strategy, s, fitted, held)
        cost, drifted = COST * np.abs(held - drifted).sum(), held
        for date, r in x.iloc[start : start + every].iterrows():
            growth = 1 + drifted @ r
            error = abs(run.returns[date] - ((1 - cost) * growth - 1))
            within(error / max(1, np.abs(drifted).sum()), 1e-12, "the backtest's accounts differ")
            cost, drifted = 0, drifted * (1 + r.to_numpy()) / growth
    return outcome


def judge(problem):
    """A key of `OUTCOMES`. Raises `FaultError`, or `UndecidedError` if the oracle fails."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return _judge_backtest(problem) if problem.window else _judge_fit(problem)[0]
