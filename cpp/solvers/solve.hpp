#pragma once

#include <functional>

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

// The dispatcher. From the outside in: the search over holdings, ratios, and then a sum of terms by
// SQP, the interior-point method or a sequence of convex models.
//
// `guess` may be any weights, unless there is a barrier: then it meets the linear limits and is
// positive. A problem without an answer gives kInfeasible or kUnbounded. If only ceilings are in
// the way, the weights are those that come closest, and the objective is their largest breach.
namespace tailfolio {

// Solves a problem of the form kSum, ignoring its holdings.
using SumSolver = std::function<Solution(const Problem&, const Vector& guess)>;

Solution solve_sum(const Problem& problem, const Vector& guess);

// A `custom` solver takes the place of solve_sum, for constraints that a Problem cannot state.
Solution solve_continuous(const Problem& problem, const Vector& guess,
                          const SumSolver& custom = {});
Solution solve(const Problem& problem, const Vector& guess, const SumSolver& custom = {});

// A convex problem of any form by the interior-point method, with a verdict if that fails.
Solution solve_convex(const Problem& problem, const Vector& start);

// Whether SQP can take the problem: it is smooth, and all its limits are linear.
bool suits_sqp(const Problem& problem);

// Throws, with the cause, unless the solution has weights.
void require_found(const Problem& problem, const Solution& solution);

}  // namespace tailfolio
