#pragma once

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// A sum of smooth terms under linear limits, by the fastest method that suits it, and SQP
// otherwise. `guess` is as for solve_sum.
Solution solve_smooth(const Problem& problem, const Vector& guess);

// A diversified portfolio within the linear limits. `start` meets them, and is kept under a
// barrier.
Vector central_start(const Problem& problem, const Vector& start);

}  // namespace tailfolio
