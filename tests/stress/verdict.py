"""Run one problem and judge it."""

import warnings

import numpy as np
from sklearn.base import clone

import tailfolio as tf

from .answers import check_limits, check_optimality
from .problems import generate
from .refusals import check_refusal


def judge(number):
    """How problem `number` ended. Raises if the library's answer or claim was wrong."""
    problem, law = generate(number), None
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        try:
            law = clone(problem.strategy.model).fit(problem.returns).distribution_
            solution = problem.strategy.fit(problem.returns).solution_
        except tf.ConvergenceError:
            return "said it could not: ConvergenceError"
        except tf.TailfolioError as error:
            if "searches found a portfolio" in str(error):  # which claims no proof
                return "said it could not: no search met the group budgets"
            check_refusal(problem, law, error)
            return f"true {type(error).__name__}"
        check_limits(problem, law, solution.weights)
        if solution.status not in ("optimal", "local"):
            assert any(warning.category is tf.TailfolioWarning for warning in caught)
            return f"said it could not: feasible weights, status {solution.status}"
        check_optimality(problem, law, solution)
        return f"confirmed {solution.status}"
