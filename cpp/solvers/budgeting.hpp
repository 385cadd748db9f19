#pragma once

#include "common/objective.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

struct BudgetProblem {
  const Vector& budgets;  // non-negative, summing to one
  const Vector& scales;   // the assets' volatilities, or anything of their size
  bool convex;
};

// The long-only portfolio whose risk shares equal the budgets, for any smooth measure of degree
// one: a fast fixed-point iteration, then if need be Newton's method on R(y) - sum b log y. Steps
// come from conjugate gradients, so the cost is a few Hessian products; a factorisation takes over
// where those are slow. The residual is the largest relative error of a share, and a zero budget
// keeps a weight of zero. `start` is positive wherever the budget is. Throws if it meets a
// portfolio without risk, which rules out a solution.
Solution solve_budgets(Objective& risk, const BudgetProblem& problem, const Vector& start);

// Throws if the long-only portfolio w has no risk to speak of, which rules out parity.
void require_risk(const Vector& w, double risk, const Vector& scales);

}  // namespace tailfolio
