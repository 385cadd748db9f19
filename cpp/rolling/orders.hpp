#pragma once

#include <utility>

#include "common/types.hpp"

namespace tailfolio {

// Whole-lot orders of least deviation d' Q d from the target weights, within the cash.
//
// This is a quadratic knapsack problem, and NP-hard. Putting a price on cash separates the assets
// and gives a first answer. Groups of assets are then chosen afresh by beam search, with the rest
// held fixed, until that stops helping. The work is bounded and the result is deterministic.
//
// `terms` has a column for each `Position`, account after account. Account k begins at starts[k],
// and may spend budgets[k]. Q is `metric`, which is positive definite and for a single account, or
// the identity if that is empty. Returns the orders, and by account what it still lacks after every
// possible sale, which is zero if it can pay.
std::pair<Vector, Vector> find_orders(const MatrixView& terms, const Indices& starts,
                                      const Vector& budgets, const MatrixView& metric);

}  // namespace tailfolio
