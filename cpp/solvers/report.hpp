#pragma once

#include <utility>

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// What the objective and the other limits charge for each unit by which a weight falls, and rises.
// The two differ where turnover or gross exposure has a kink.
std::pair<Vector, Vector> weight_slopes(const Limits& limits, const Solution& solution);

// Every limit's value, range and shadow price at the solution. The prices are those of the
// objective that was minimised. A limit on holdings has none, and gets NaN.
LimitReport report_limits(const Problem& problem, const Solution& solution);

}  // namespace tailfolio
