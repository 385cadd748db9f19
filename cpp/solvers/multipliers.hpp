#pragma once

#include <optional>

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Takes a point near a local minimum of a smooth sum under smooth ceilings, with its prices, to
// that minimum, by the method of multipliers (Hestenes, 1969; Rockafellar, 1973). The residual is
// that of the KKT conditions. Nothing if the problem does not suit it, or no such point is found.
std::optional<Solution> refine_by_multipliers(const Problem& problem, const Solution& near);

}  // namespace tailfolio
