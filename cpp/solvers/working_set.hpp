#pragma once

#include <optional>

#include "solvers/solve.hpp"

namespace tailfolio {

// Most assets of a large problem end at rest: on their lower bound, at zero, or untraded. This
// solves for a few of them with the others pinned there, and adds those whose prices say that they
// would move, until none would. The cost then follows the size of the answer. Returns nothing if
// the problem does not look sparse, or turns out not to be. `start` meets the linear limits.
std::optional<Solution> solve_on_working_set(const Problem& problem, const Vector& start,
                                             const SumSolver& solve_whole);

}  // namespace tailfolio
