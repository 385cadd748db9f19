#pragma once

#include <functional>

#include "common/objective.hpp"
#include "solvers/program.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

struct MinimiseOptions {
  double tolerance = 1e-11;  // on the relative KKT residual
  Index max_iterations = 300;
  // The objective's linear part, if it has one. Its size counts in the residual's scale, since at
  // the best ratio of return to risk the rest cancels it, in value and in slope.
  Vector linear{};
};

// Minimises the objective plus the charges, from a feasible start, by sequential quadratic
// programming with exact Hessians. Each step looks only at the assets held and at the most
// promising of the rest, so a sparse solution is cheap however many assets there are.
// The status is kLocal at a KKT point: only the caller knows whether the problem is convex.
Solution minimise(Objective& objective, const Program& program, const Vector& start,
                  const MinimiseOptions& options = {});

using LocalSolver = std::function<Solution(const Vector& start)>;

// Follows ever sharper roundings of the objective's kinks, if it has any, from `solution`. It
// ends early where it can slide a rounding exactly onto its kink.
Solution follow_kinks(Objective& objective, Solution solution, const LocalSolver& solve);

// solve(start), and then follow_kinks if that ended without a proof.
Solution solve_through_kinks(Objective& objective, const Vector& start, const LocalSolver& solve);

}  // namespace tailfolio
