#pragma once

#include "solvers/solve.hpp"

namespace tailfolio {

// Solves a problem that limits the number of names or their least size: a good portfolio by
// rounding and swaps, and then best-first branch and bound. For a convex problem `lower_bound` is
// a true bound, however the search ends.
Solution choose_holdings(const Problem& problem, const Vector& guess, const SumSolver& custom);

}  // namespace tailfolio
