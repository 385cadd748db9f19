"""HiGHS keeps to the time that a search has left."""

import pytest
import scipy.optimize

import tailfolio as tf
from support import fat_tailed


@pytest.mark.parametrize(("bound", "solver"), [("lp2", "linprog"), ("milp", "milp")])
def test_a_solver_out_of_time_proves_nothing(monkeypatch, bound, solver):
    solve, limits = getattr(scipy.optimize, solver), []

    def out_of_time(*arguments, options, **keywords):
        limits.append(options["time_limit"])
        return solve(*arguments, options=options | {"time_limit": 0}, **keywords)

    monkeypatch.setattr(scipy.optimize, solver, out_of_time)
    strategy = tf.MinimumKurtosis("branch_and_bound", time_limit=3600, node_limit=5, bound=bound)
    with pytest.warns(tf.TailfolioWarning):
        solution = strategy.fit(fat_tailed(300, 4)).solution_
    assert limits == sorted(limits, reverse=True)
    assert 0 < limits[-1] <= limits[0] < 3600
    assert (solution.status, solution.lower_bound) == ("node_limit", 1)
