#pragma once

#include "solvers/budgeting.hpp"

namespace tailfolio {

// A root of the budget equations  y_i dR/dy_i = b_i  by Levenberg-Marquardt in log y, where their
// Jacobian is the symmetric  diag(y dR/dy) + Y H Y.  By Euler's theorem R(y) = 1 at a root.
//
// Where R is not convex a root can be a saddle of log R - sum b log y, which no descent reaches.
// Each step factorises an N x N matrix. The residual is that of solve_budgets.
Solution find_budget_root(Objective& risk, const BudgetProblem& problem, const Vector& start);

}  // namespace tailfolio
