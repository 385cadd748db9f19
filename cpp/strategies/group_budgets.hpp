#pragma once

#include <vector>

#include "solvers/solve.hpp"
#include "strategies/mandate.hpp"

namespace tailfolio {

// Pins at zero the assets of a group that may have no risk. Throws if a budget cannot be met, or
// its measure cannot be shared out.
void prepare_group_budgets(const std::vector<GroupBudget>& budgets,
                           const Distribution& distribution, Limits& limits);

// One local search for a minimum at which every group has its share of risk. It borrows both.
SumSolver group_budget_search(const std::vector<GroupBudget>& budgets,
                              const Distribution& distribution);

}  // namespace tailfolio
