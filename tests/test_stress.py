"""A slice of the stress run, the pairings that it leaves out, and proof that its checks bite."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone

import tailfolio as tf
from stress import mixes, oracle, pairings, problems, relaxation, statement
from stress.__main__ import main
from stress.faults import TOLERANCE, FaultError
from stress.record import Record, Result
from stress.verdict import judge
from support import fat_tailed

RETURNS = fat_tailed(200, 6, dof=12)
# Seeds 116, 215 and 344 have over 128 assets.
SEEDS = [*range(70), 116, 215, 344]
# A skewed t that barely has a variance, and parity beside a near-perfect hedge, twice.
SEEDS += [3120, 3323, 3637]
# Modified VaR and ES on the edge of their valid region, where a small gain can hide a slope.
SEEDS += [4063, 5994]
# Parity under a limit that rules out a near-perfect hedge.
SEEDS += [6303]
# The best ratio beside such a hedge.
SEEDS += [938]
# A ratio that curves sharply in a bound, which is no fault of its shadow price.
SEEDS += [9661]
# Edges for the checks: an unbounded ratio that stalls Clarabel, a risk that is all but zero, a t
# law without a covariance, twin assets, a gamma law of small shape, and a backtest that is ruined.
SEEDS += [230, 12640, 13651, 18099, 20132, 35697]
# Parity in proportion under limits that rule out a near-perfect hedge, and limits in conflict.
SEEDS += [24228, 29457, 29103]
# Quantiles under an extreme skew, and shares that rounding spoils beside a hedge.
SEEDS += [48901, 68578, 27858, 35086]
# Diversification at a perfect hedge, beside cash, and from a start with a negative ratio.
SEEDS += [84846, 56916, 81522]
# Best ratios at which no limit binds, and parity under a limit that only just rules out a hedge.
SEEDS += [68214, 36758, 78442]
# Parity where modified ES meets modified VaR, and minima on the curved edge of their valid region.
SEEDS += [45747, 82017, 74544, 48749, 60899, 82229, 39474, 70490]
# Edges for the checks: a t law that barely has a variance, close leaves, and no skewness at all.
SEEDS += [96705, 51697, 135913, 81110, 101490]
# A cluster without risk, twin assets under a limit on tracking error, and parity lost in a hedge.
SEEDS += [163655, 144863, 172526]
# The last has an entropic drawdown whose tail holds little more than one row.
MIXES = [*range(40), 146]
# A ratio that is unbounded beside an l2 penalty, and an optimum that is the benchmark itself.
MIXES += [1055, 2227]
SOLVABLE = [seed for seed in range(22) if seed not in (4, 11)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_hard_problem_is_answered_truly(seed):
    judge(problems.generate(seed))


@pytest.mark.parametrize("seed", MIXES)
def test_a_mandate_agrees_with_cvxpy(seed):
    judge(mixes.generate(seed))


@pytest.mark.parametrize("seed", [0, 1, 2, 19, 43])
def test_a_mandate_on_working_sets_agrees_with_cvxpy(seed):
    judge(mixes.generate_large(seed))


@pytest.mark.parametrize("seed", range(4))
def test_a_limit_on_names_agrees_with_enumeration(seed):
    judge(mixes.generate_discrete(seed))


@pytest.mark.filterwarnings("ignore:the sample kurtosis was raised")
@pytest.mark.parametrize("model", pairings.MODELS, ids=repr)
def test_a_pairing_that_does_not_exist_says_why(model):
    law = clone(model).fit(RETURNS).distribution_
    for pairing in pairings.MISSING:
        if pairing[0] is model:
            with pytest.raises(tf.TailfolioError, match=pairings.why_missing(*pairing)):
                pairings.build(*pairing, RETURNS).solve(law)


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
        w = 0.98 * solution.weights + 0.02 / 6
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


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize("rule", [tf.MinimumRisk, tf.MaximumRatio])
def test_a_wrong_shadow_price_is_caught(monkeypatch, rule, factor):
    strategy = rule(model=tf.Empirical(), constraints=[tf.Bounds(0, 0.22)])

    def tamper(solve, law):
        solution = solve(strategy, law)
        solution.limits["shadow_price"] *= factor
        return solution

    with pytest.raises(FaultError, match="shadow price"):
        judge_tampered(monkeypatch, strategy, tamper)


def test_a_second_best_set_of_names_is_caught(monkeypatch):
    strategy = tf.MinimumRisk(model=tf.Empirical(), constraints=[tf.MaxAssets(2)])

    def tamper(solve, law):
        others = tf.Bounds(0, 1.0 * (np.arange(6) != solve(strategy, law).weights.argmax()))
        return solve(tf.MinimumRisk(constraints=[others, tf.MaxAssets(2)]), law)

    with pytest.raises(FaultError, match="not the optimum"):
        judge_tampered(monkeypatch, strategy, tamper)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", SOLVABLE)
def test_the_quick_bound_never_passes_the_optimum_of_cvxpy(seed):
    problem = mixes.generate(seed)
    law = clone(problem.model).fit(problem.returns).distribution_
    s = statement.read(problem.strategy, law)
    best = oracle.optimum(s, problem.strategy.solve(law).weights)
    loss, size = s.loss(best.weights)
    for part in (0, 1e-4, 0.1):
        w = (1 - part) * best.weights + part / law.n_assets
        assert not relaxation.proves(s, w, loss + TOLERANCE / 2 * size)


def run_recorded(monkeypatch, path, *arguments):
    monkeypatch.setattr("sys.argv", ["stress", "--jobs", "1", "--record", str(path), *arguments])
    with pytest.raises(SystemExit) as ending:
        main()
    return ending.value.code


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_an_interrupted_run_goes_on_from_its_record(monkeypatch, tmp_path, capsys):
    path = tmp_path / "record"
    Record(path, "hard").add(0, Result("wrong", "an old fault"))
    path.write_text(path.read_text() + '{"seed": 1, "outc')
    assert run_recorded(monkeypatch, path, "2", "--label", "new") == 1
    assert "an old fault (1): 0" in capsys.readouterr().out
    assert [result.label for result in Record(path, "hard").results.values()] == ["", "new"]
    assert run_recorded(monkeypatch, path, "0", "--again") == 0
    assert "2 problems" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("date,price\n", "not a record"),
        ('{"format": 2, "suite": "hard"}\n', "format 2"),
        ('{"format": 1, "suite": "mixes"}\n', "suite mixes"),
        ('{"format": 1, "suite": "hard"}\n{"seed": 3}\n', "line 2"),
    ],
)
def test_another_file_is_not_taken_for_a_record(monkeypatch, tmp_path, capsys, text, reason):
    path = tmp_path / "record"
    path.write_text(text)
    assert run_recorded(monkeypatch, path, "1") == 2
    assert reason in capsys.readouterr().err
    assert path.read_text() == text


def test_the_problems_reach_every_solver():
    drawn = [problems.generate(seed) for seed in SEEDS]
    assets = np.array([problem.returns.shape[1] for problem in drawn])
    assert (assets > 128).any()
    assert ((assets > 32) & (assets <= 128)).any()
    assert any(problem.window for problem in drawn)
    assert {"industries", "stocks"} <= {problem.hardship for problem in drawn}
