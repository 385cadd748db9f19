#pragma once

#include <optional>

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// A proximal gradient method for smooth, convex terms beside a barrier on every weight that can
// move, under linear limits; the form is kSum, or kParity with a fixed net exposure. Near parity
// the barrier is as curved as the risk, so a diagonal model gains about a digit a step, and a step
// costs one gradient however many limits bind. `start` is positive, and need not meet the limits.
// Returns nothing for any other problem, and where it ends without a proof.
std::optional<Solution> minimise_proximally(const Problem& problem, const Vector& start);

}  // namespace tailfolio
