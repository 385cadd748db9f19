#pragma once

#include <optional>

#include "common/objective.hpp"
#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Whether the limits are few, and are all bounds, rows or turnover.
bool suits_dual_pivoting(const Limits& limits);

// Minimises a quadratic model of the objective, plus the charges, within the problem's limits. It
// needs no feasible start, and from a cold one it is several times faster than SQP.
// The status is kLocal if the answer is a KKT point of the objective itself, as for a variance, and
// otherwise the weights are only a start. Returns nothing if the model is not clearly convex, the
// limits seem to conflict, or the minimum is zero.
std::optional<Solution> minimise_model(Objective& objective, const Problem& problem);

}  // namespace tailfolio
