#pragma once

#include <vector>

#include "solvers/solution.hpp"
#include "strategies/mandate.hpp"

namespace tailfolio {

// The best local minimum of the measure, from many starts, at which every group has its share of
// risk. The limits are feasible. Throws if no start reaches the shares.
Solution minimise_under_group_budgets(const Measure& measure, const Distribution& distribution,
                                      const std::vector<GroupBudget>& budgets, Limits limits);

}  // namespace tailfolio
