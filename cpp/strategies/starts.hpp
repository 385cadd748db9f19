#pragma once

#include <functional>

#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Fills the least risky assets first. From here an active-set method has few assets to drop.
Vector sparse_guess(const Limits& limits, const Vector& dispersions);

// Guess number `index` of a fixed sequence: inverse volatility, equal weights, then ever more
// concentrated random portfolios. Draws go to the assets in order of risk, so the guesses do not
// depend on the order of the columns.
Vector spread_guess(Index index, const Vector& dispersions);

// The best of solve(0), ..., solve(count - 1), run in parallel. A start that failed has an infinite
// residual. Iterations are summed.
Solution best_of(Index count, const std::function<Solution(Index)>& solve);

}  // namespace tailfolio
