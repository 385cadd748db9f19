#pragma once

#include "solvers/problem.hpp"

// Problems without an answer.
namespace tailfolio {

// Throws an error that names a set of constraints in conflict, from which none can be dropped.
[[noreturn]] void fail_infeasible(const Problem& problem);
[[noreturn]] void fail_unbounded();

// Where no trade within the turnover limit meets the other limits, changes the limits as
// `on_conflict` asks, and adds a note to them. Otherwise does nothing.
void settle_turnover_conflict(Problem& problem);

}  // namespace tailfolio
