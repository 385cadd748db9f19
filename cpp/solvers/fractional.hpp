#pragma once

#include <functional>
#include <optional>

#include "solvers/solve.hpp"

namespace tailfolio {

// A problem of the form kRatio or kParity. The interior-point method takes a convex one whole.
// Where SQP is faster, or the problem is not convex, it is a short sequence of sums.
Solution solve_fraction(const Problem& problem, const Vector& guess, const SumSolver& custom);

bool may_hold_nothing(const Problem& problem);

// Throws if the constraints of a ratio can be met, but only without an excess return.
void require_positive_excess(const Problem& problem);

// The root of a function that crosses zero once, upwards, starting from zero. It is the point last
// evaluated. Nothing if there is none within 16 of zero.
std::optional<double> find_crossing(const std::function<double(double)>& function);

}  // namespace tailfolio
