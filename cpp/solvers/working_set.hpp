#pragma once

#include <functional>
#include <optional>

#include "solvers/interior/method.hpp"

namespace tailfolio {

using ConvexSolver =
    std::function<Solution(const Problem&, const Vector& start, const InteriorSettings&)>;

// Solves a convex problem on a few of its assets and of its rows, and adds those that the answer
// shows to matter, until none does. The cost then follows the size of the answer. Returns nothing
// if the problem does not look sparse, or turns out not to be. `start` meets the linear limits.
std::optional<Solution> solve_on_working_set(const Problem& problem, const Vector& start,
                                             const ConvexSolver& solve_whole);

}  // namespace tailfolio
