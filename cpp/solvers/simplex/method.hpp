#pragma once

#include <optional>

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Whether risk + costs is a linear programme in one measure of a sample's rows, under linear
// limits, and few enough weights are likely to end between their bounds.
bool suits_simplex(const Problem& problem);

// Minimises that sum by the simplex method, on working sets of rows and of assets. `start` meets
// the limits; the answer to a nearby problem is a few pivots from this one's. The answer is proven
// by the gap to a dual bound. Returns nothing where it is not proven, and where several portfolios
// tie, since the vertex reached would then depend on the start and on the order of the assets.
std::optional<Solution> minimise_by_simplex(const Problem& problem, const Vector& start);

}  // namespace tailfolio
