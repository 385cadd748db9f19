#pragma once

#include <vector>

#include "solvers/solution.hpp"
#include "strategies/mandate.hpp"

namespace tailfolio {

// A local minimum of  measure(w) - sum pulls_i log w_i  within the mandate's limits, from each
// column of `starts`. A start at which that is not finite gives an infinite objective.
std::vector<Solution> descend(const Measure& measure, const Distribution& distribution,
                              const Mandate& mandate, const MatrixView& starts,
                              const Vector& pulls);

}  // namespace tailfolio
