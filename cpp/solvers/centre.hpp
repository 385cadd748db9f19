#pragma once

#include <optional>

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// For a norm of w - centre beside some costs, under linear limits: the centre itself, if it can be
// proved the minimum. It lies on the norm's kink, where rounding can deny other methods a proof.
std::optional<Solution> prove_centre(const Problem& problem);

}  // namespace tailfolio
