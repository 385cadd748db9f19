#pragma once

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Every limit's value, range and shadow price at the solution. The prices are those of the
// objective that was minimised. A limit on holdings has none, and gets NaN.
LimitReport report_limits(const Problem& problem, const Solution& solution);

}  // namespace tailfolio
