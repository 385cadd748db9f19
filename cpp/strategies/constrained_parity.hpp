#pragma once

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Risk budgeting where the limits rule out `parity`, the exact answer. The problem's barrier holds
// the budgets b.
//
// By ratio, it minimises log R(w) - sum b log w, which depends on the feasible set alone. Otherwise
// it follows Richard and Roncalli (2019): the least of R(w) - lambda sum b log w without the limit
// on the sum of the weights, at the lambda that meets that limit. If none does, lambda is the risk
// of `parity` and the sum is imposed. So if `parity` was not found, and is only a guess, there may
// be no answer.
Solution constrained_parity(Problem problem, const Solution& parity, bool by_ratio);

// For a search under a measure that is not convex, which met weights whose risk is not positive.
[[noreturn]] void fail_without_loss();

}  // namespace tailfolio
