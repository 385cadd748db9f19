#pragma once

#include <optional>

#include "common/objective.hpp"
#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Whether the limits are few, and are all bounds or rows.
bool suits_dual_pivoting(const Limits& limits);

// Minimises the objective's quadratic model at `centre`, which has the usual net exposure and need
// not meet the other limits. This is the dual method of Goldfarb and Idnani (1983), as principal
// pivots on one small matrix; from a cold start it is several times faster than SQP.
// The status is kLocal if the answer is a KKT point of the objective itself, as for a variance, and
// otherwise the weights are only a start. Returns nothing if the model is not clearly convex, the
// limits seem to conflict, or the minimum is zero.
std::optional<Solution> minimise_model(Objective& objective, const Limits& limits,
                                       const Vector& centre);

}  // namespace tailfolio
