#pragma once

#include "solvers/minimise.hpp"
#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// A local minimum of a sum that is not convex, and that SQP cannot take. Each step replaces the
// terms that are not convex by convex quadratic models, keeps the others as they are, and solves
// that problem. Ceilings that are not convex enter an exact penalty, so every model is feasible.
// The residual is the relative gain that the last model still promised. `start` meets the linear
// limits.
Solution minimise_sequentially(const Problem& problem, const Vector& start,
                               const MinimiseOptions& options = {});

}  // namespace tailfolio
