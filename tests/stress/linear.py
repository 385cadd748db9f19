"""A small linear programme, handed straight to HiGHS: cvxpy takes far longer to state one."""

import highspy
import numpy as np

OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 20_000,
}


class LinearProgramme:
    """An expression is an array of coefficients, of the constant one and then of each variable.

    It may be shorter than that, and then does not depend on the later variables.
    """

    def __init__(self):
        self._lower, self._upper, self._rows = np.ones(1), np.ones(1), []

    def widen(self, x):
        wide = np.zeros((*np.shape(x)[:-1], len(self._lower)))
        wide[..., : np.shape(x)[-1]] = x
        return wide

    def add(self, *terms):
        return sum(map(self.widen, terms))

    def variables(self, count, lower=-np.inf, upper=np.inf):
        first = len(self._lower)
        self._lower = np.concatenate([self._lower, np.full(count, lower)])
        self._upper = np.concatenate([self._upper, np.full(count, upper)])
        return np.eye(count, first + count, first)

    def hold(self, x, lower=-np.inf, upper=np.inf):
        x = np.atleast_2d(x)
        self._rows.append((x, np.full(len(x), lower, float), np.full(len(x), upper, float)))

    def largest(self, expressions):
        """The largest of them, for use where less is better."""
        if len(expressions) == 1:
            return expressions[0]
        top = self.variables(1)[0]
        for x in expressions:
            self.hold(top - self.widen(x), 0)
        return top

    def minimise(self, objective):
        """The least value and the variables. Infeasible is inf; unbounded or unsolved is -inf."""
        blocks, floors, ceilings = zip(*self._rows, strict=True)
        matrix, cost = np.vstack([self.widen(x) for x in blocks]), self.widen(objective)
        if not (np.isfinite(matrix).all() and np.isfinite(cost).all()):
            return -np.inf, None
        rows, columns = np.nonzero(matrix)
        starts, values = np.searchsorted(rows, np.arange(len(matrix))), matrix[rows, columns]
        ends = np.concatenate(floors), np.concatenate(ceilings)
        solver = highspy.Highs()
        for name, value in OPTIONS.items():
            solver.setOptionValue(name, value)
        steps = [
            solver.addVars(len(cost), self._lower, self._upper),
            solver.changeColsCost(len(cost), np.arange(len(cost)), cost),
            solver.addRows(len(matrix), *ends, len(values), starts, columns, values),
            solver.run(),
        ]
        status = None if highspy.HighsStatus.kError in steps else solver.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return solver.getObjectiveValue(), np.array(solver.getSolution().col_value[1:])
        return np.inf if status == highspy.HighsModelStatus.kInfeasible else -np.inf, None
